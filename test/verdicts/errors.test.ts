import fs from "node:fs";
import http from "node:http";
import type { AddressInfo } from "node:net";
import zlib from "node:zlib";
import { expect } from "chai";
import { COMMANDS } from "../../src/cli/commands";
import { acceptedFlags } from "../../src/cli/vet-flags";
import { check, createDiamonds } from "../../src/index";
import { failure, WITH_FEE } from "../history/support";
import { useChain, vault } from "../support/diamond";
import { runDiamond } from "../support/project";
import { isSend, refusal, startProxy, type Fault } from "../support/proxy";
import { App } from "./support";

describe("a failure after the cut is mined", () => {
  const chain = useChain();
  const isCut = (call) => isSend(call) && call.params[0].data.startsWith("0x1f931c1c");

  async function failing(makeFault: (app: App) => Fault, manifest = {}, ...args: string[]) {
    const app = new App(chain).build(vault(), { networks: { live: {} } });
    await app.cut("--network", "live");
    app.build(WITH_FEE, { networks: { live: manifest } });
    const proxy = await startProxy(chain.url, { fault: makeFault(app) });
    const run = await app
      .run("cut", "--yes", "--json", "--network", "live", "--rpc-url", proxy.url, ...args)
      .finally(proxy.stop);
    const { hash } = run.json.transactions.find(({ label }) => label === "cut");
    expect(run.json.error.message).to.match(new RegExp(`^The cut is live: transaction ${hash}`));
    expect(run.code).to.equal(3);
    return app;
  }

  it("says first that it is live when the record cannot be written, and the next run records it", async () => {
    const folder = ".diamond/live/contracts";
    const app = await failing((one) => ({
      call(call, forward) {
        if (isCut(call)) fs.renameSync(one.path(folder), one.path("aside"));
        if (isCut(call)) one.write(folder, "");
        return forward();
      },
    }));
    expect((await app.json("cut", "--yes", "--network", "live")).json.error.message).to.match(/^The cut is live/);
    fs.renameSync(app.remove(folder).path("aside"), app.path(folder));
    expect((await app.cut("--network", "live")).transactions).to.deep.equal([]);
  });

  it("says so when the change of owner behind it is refused", async () => {
    const isTransfer = (call) => isSend(call) && call.params[0].data.startsWith("0xf2fde38b");
    await failing(() => ({ call: (call, forward) => (isTransfer(call) ? refusal("not today") : forward()) }), {
      owner: chain.accounts[1],
    });
  });

  it("says so when the node fails afterwards", async () => {
    let isMined = false;
    await failing(() => ({
      call(call, forward) {
        isMined ||= isCut(call);
        return isMined && call.method === "eth_getCode" ? refusal("the database is closed") : forward();
      },
    }));
  });
});

describe("a secret in the wrong place", () => {
  const chain = useChain();
  const KEY = `0x${"ab12".repeat(16)}`;
  const STEP = `${vault()} contract Setup { function run(string memory) external {} }`;
  const stepWith = (argument: string) => ({
    init: [{ id: "setup", contract: "Setup", function: "run", args: [argument] }],
  });

  it("is not repeated by any flag or argument of any command", async () => {
    const app = new App(chain).build(vault());
    const { address } = await app.apply();
    for (const secret of ["http://user:HUSH-HUSH@127.0.0.1:1/v2/HUSH-HUSH", "node.example.org/v2/HUSH-HUSH", KEY]) {
      for (const command of COMMANDS) {
        const valued = acceptedFlags(command).filter(
          ({ value }) => value && value !== "url" && (value !== "hex" || secret !== KEY),
        );
        const enabling = (flag) => (flag.requires ? [`--${flag.requires[0]}`] : []);
        const lines = [
          ...valued.map((flag) => [`--${flag.name}`, secret, ...enabling(flag)]),
          ...(command.argument && secret !== KEY ? [[secret]] : []),
        ];
        for (const args of lines) {
          const { code, output } = await app.text(command.name, ...args);
          expect([code === 0, /HUSH|ab12ab12/.test(output)], `${command.name} ${args[0]}: ${output}`).to.deep.equal([
            false,
            false,
          ]);
        }
      }
    }
    expect([app.record().address, JSON.stringify(app.recordFiles()).includes("HUSH")]).to.deep.equal([address, false]);
    expect((await failure(check({ root: app.dir, against: "https://HUSH.example.org/HUSH" }))).message).not.to.include(
      "HUSH",
    );
  });

  it("is refused as an argument, from the manifest, from --args or from the library", async () => {
    const app = new App(chain);
    const cases: [object, Record<string, string>, string[]][] = [
      [stepWith("${PRIVATE_KEY}"), { PRIVATE_KEY: KEY }, ["check"]],
      [stepWith("${DEPLOYER_KEY}"), { DEPLOYER_KEY: KEY }, ["check", "--format", "markdown"]],
      [stepWith(`key: ${KEY.slice(2).toUpperCase()}`), { PRIVATE_KEY: KEY }, ["plan", "--rpc-url", chain.url]],
      [
        { ...stepWith("${NODE}"), networks: { live: { url: "${NODE}" } } },
        { NODE: `https://example.org/${KEY}` },
        ["check"],
      ],
      [
        stepWith("plain"),
        { PRIVATE_KEY: KEY },
        ["create", "a", "--predict", "--rpc-url", chain.url, "--args", JSON.stringify({ setup: [KEY] })],
      ],
    ];
    for (const [manifest, env, args] of cases) {
      const { code, output } = await runDiamond(app.build(STEP, manifest).dir, args, env);
      expect([code, /ab12ab12/i.test(output), output.includes("secret")], output).to.deep.equal([2, false, true]);
    }
    app.write(".env", `PRIVATE_KEY=${KEY}`);
    expect(
      (await failure(createDiamonds(app.options({ salts: ["a"], initArgs: { setup: [BigInt(KEY)] } })))).message,
    ).to.include("secret");
  });

  it("cannot make a network's name a path", async () => {
    const app = new App(chain).build(vault());
    for (const network of ["../outside", "a/b", "a\nb"]) {
      expect((await app.json("cut", "--yes", "--network", network)).code).to.equal(2);
      expect((await failure(check({ root: app.dir, network }))).message).to.include("file name");
    }
    expect(await chain.sent()).to.equal(0);
  });
});

describe("what a server sends", () => {
  const chain = useChain();
  const BOMB = Buffer.concat(Array(80).fill(zlib.gzipSync(Buffer.alloc(2 ** 20, " "))));

  async function against<T>(handler: http.RequestListener, use: (url: string) => Promise<T>) {
    const server = http.createServer(handler);
    await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
    return use(`http://127.0.0.1:${(server.address() as AddressInfo).port}`).finally(() =>
      server.close().closeAllConnections(),
    );
  }
  const bomb: http.RequestListener = (_, response) =>
    void response.writeHead(200, { "content-encoding": "gzip" }).end(BOMB);

  it("is limited after decompression, for a node and for an explorer", async () => {
    const app = new App(chain).build(vault());
    await app.apply();
    const node = await against(bomb, (url) => app.run("loupe", "--rpc-url", url));
    const explorer = await against(bomb, (url) => app.text("verify", "--sourcify-url", url));
    expect([node, explorer].map(({ code, output }) => [code, output.includes("limit of 64 MiB")])).to.deep.equal([
      [3, true],
      [5, true],
    ]);
  });

  it("stays text in a stack trace", async () => {
    const forging: http.RequestListener = (_, response) => void response.writeHead(401).end("no ##[error]forged");
    const { stderr } = await against(forging, (url) =>
      runDiamond(new App(chain).build(vault()).dir, ["plan", "--rpc-url", url], { DIAMOND_DEBUG: "1" }),
    );
    expect([/\n +at /.test(stderr), stderr.includes("##[")]).to.deep.equal([true, false]);
  });
});
