import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import net, { type AddressInfo } from "node:net";
import { json } from "node:stream/consumers";
import { findProxy } from "../../src/chain/http/proxy";
import { startAnvil, type Anvil } from "../support/anvil";
import { vault } from "../support/diamond";
import { skipWithout } from "../support/programs";
import { runDiamond, TestProject } from "../support/project";
import { spawnDiamond } from "../support/run";

const PASSWORD = "p@ss/word";
const AUTHORIZATION = `Basic ${Buffer.from(`alice:${PASSWORD}`).toString("base64")}`;

describe("the proxy for a server", () => {
  const proxyOf = (url: string, env = {}) =>
    findProxy(new URL(url), { HTTPS_PROXY: "secure:3128", HTTP_PROXY: "http://plain", ...env })?.url.host;

  it("comes from the variable of its scheme, the lower-case one first", () => {
    expect(proxyOf("https://rpc.test")).to.equal("secure:3128");
    expect(proxyOf("http://rpc.test")).to.equal("plain");
    expect(proxyOf("https://rpc.test", { https_proxy: "lower" })).to.equal("lower");
    expect(proxyOf("https://rpc.test", { HTTPS_PROXY: "" })).to.equal(undefined);
  });

  it("is never used for this machine", () => {
    for (const host of ["localhost", "node.localhost", "127.0.0.1", "127.9.9.9", "[::1]", "0.0.0.0"])
      expect(proxyOf(`http://${host}:8545`), host).to.equal(undefined);
    expect(proxyOf("http://127.0.0.1.test")).to.equal("plain");
  });

  it("is not used for what NO_PROXY lists", () => {
    const cases: [entry: string, exempt: string, other?: string][] = [
      ["*", "rpc.test"],
      ["other.test, RPC.test", "eth.rpc.test", "myrpc.test"],
      [".rpc.test", "eth.rpc.test", "rpc.test"],
      ["*.rpc.test", "eth.rpc.test", "rpc.test"],
      ["rpc.test:443", "rpc.test", "rpc.test:8545"],
      ["192.0.2.0/25", "192.0.2.7", "192.0.2.200"],
      ["192.0.2.0/99 192.0.2.7", "192.0.2.7", "192.0.2.70"],
      ["[2001:db8::1]:443", "[2001:db8::1]", "[2001:db8::1]:8545"],
      ["2001:db8::/64", "[2001:db8::1]", "[2001:db8:1::1]"],
    ];
    for (const [entry, exempt, other] of cases) {
      expect(proxyOf(`https://${exempt}`, { NO_PROXY: entry }), entry).to.equal(undefined);
      if (other) expect(proxyOf(`https://${other}`, { no_proxy: entry }), entry).to.equal("secure:3128");
    }
  });

  it("is refused, and not shown, if it is not an HTTP proxy's URL", () => {
    for (const HTTPS_PROXY of ["socks5://alice:secret@gate", "http://alice:123/secret@gate", "http://alice:secret@"])
      expect(() => proxyOf("https://rpc.test", { HTTPS_PROXY })).to.throw(/^HTTPS_PROXY is not(?!.*(alice|secret))/);
  });
});

describe("a command behind a proxy", () => {
  let chain: Anvil, app: TestProject, node: https.Server, gateway: http.Server, seen: string[];
  const portOf = (server: net.Server) => (server.address() as AddressInfo).port;
  const proxyUrl = (password = PASSWORD) => `http://alice:${encodeURIComponent(password)}@127.0.0.1:${portOf(gateway)}`;
  const planAt = (url: string) => ["plan", "--rpc-url", url];

  async function answer(request: http.IncomingMessage, response: http.ServerResponse) {
    const body = JSON.stringify(await json(request));
    const reply = await fetch(chain.url, { method: "POST", body, headers: { "content-type": "application/json" } });
    response.end(await reply.text());
  }

  /** The gateway takes every name for the test's own node, so no name is ever looked up. */
  before(async function () {
    skipWithout(this, "openssl");
    chain = await startAnvil();
    app = new TestProject().build(vault());
    const names = "subjectAltName=DNS:rpc.invalid,IP:192.0.2.1";
    const certify = `req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=node -addext ${names}`;
    execFileSync("openssl", certify.split(" "), { cwd: app.dir, stdio: "pipe" });
    node = https.createServer({ key: app.read("key.pem"), cert: app.read("cert.pem") }, answer);
    gateway = http.createServer((request, response) => {
      const given = request.headers["proxy-authorization"];
      seen.push(`${request.url} ${request.headers.host}`);
      if (given !== AUTHORIZATION) return void response.writeHead(407).end(given);
      if (request.url.includes("blocked")) return void response.writeHead(404).end(`No route: ${given} ${PASSWORD}`);
      void answer(request, response);
    });
    gateway.on("connect", ({ url, headers }, socket) => {
      seen.push(url);
      const status = headers["proxy-authorization"] !== AUTHORIZATION ? 407 : url.includes("blocked") ? 403 : 200;
      socket.on("error", () => socket.destroy()).write(`HTTP/1.1 ${status} -\r\n\r\n`);
      if (status !== 200) return void socket.end();
      const upstream = net.connect(portOf(node), "127.0.0.1").on("error", () => socket.destroy());
      socket.pipe(upstream).pipe(socket);
    });
    await Promise.all([node, gateway].map((server) => once(server.listen(0, "127.0.0.1"), "listening")));
  });
  beforeEach(() => (seen = []));
  after(async () => {
    if (!chain) return;
    for (const server of [node, gateway]) server.close().closeAllConnections();
    await chain.stop();
  });

  it("reaches an https:// node through one tunnel, and checks its certificate", async () => {
    const env = { HTTPS_PROXY: proxyUrl(), NODE_EXTRA_CA_CERTS: "cert.pem", DEBUG: "*" };
    const [named, numbered, impostor] = await Promise.all(
      ["rpc.invalid", "192.0.2.1", "other.invalid"].map((host) =>
        spawnDiamond(app.dir, planAt(`https://${host}/key`), env),
      ),
    );
    expect([named.code, numbered.code], named.output + numbered.output).to.eql([0, 0]);
    expect(named.output).to.not.include("alice").and.not.include(AUTHORIZATION.slice(6));
    expect(impostor.stderr).to.include("has no trusted TLS connection");
    expect(seen).to.have.members(["rpc.invalid:443", "192.0.2.1:443", "other.invalid:443"]);
  });

  it("hands the proxy the whole URL of an http:// node", async () => {
    const run = await runDiamond(app.dir, planAt("http://rpc.invalid:8545/key"), { http_proxy: proxyUrl() });
    expect(run.code, run.output).to.equal(0);
    expect([...new Set(seen)]).to.eql(["http://rpc.invalid:8545/key rpc.invalid:8545"]);
  });

  it("says what the proxy refused, without its credentials", async () => {
    const closed = net.createServer();
    await once(closed.listen(0, "127.0.0.1"), "listening");
    const nobody = `http://alice:wrong-word@127.0.0.1:${portOf(closed)}`;
    closed.close();
    for (const [url, proxy, cause] of [
      ["https://rpc.invalid", proxyUrl("wrong-word"), "of HTTPS_PROXY rejects its user name or password"],
      ["http://rpc.invalid", proxyUrl("wrong-word"), "of HTTP_PROXY rejects its user name or password"],
      ["https://blocked.invalid", proxyUrl(), "of HTTPS_PROXY answered HTTP 403"],
      ["http://blocked.invalid", proxyUrl(), "HTTP 404: No route"],
      ["https://rpc.invalid", nobody, "of HTTPS_PROXY opened no tunnel (ECONNREFUSED)"],
      ["http://rpc.invalid", nobody, "of HTTP_PROXY takes no connection (ECONNREFUSED)"],
    ]) {
      const { code, output } = await runDiamond(app.dir, planAt(url), { HTTPS_PROXY: proxy, HTTP_PROXY: proxy });
      expect([code, output.includes(cause)], output).to.eql([3, true]);
      for (const secret of ["alice", "wrong-word", PASSWORD, AUTHORIZATION.slice(6)])
        expect(output).to.not.include(secret);
    }
  });
});
