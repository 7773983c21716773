import { randomUUID } from "node:crypto";
import http from "node:http";
import type { AddressInfo } from "node:net";
import { text as readBody } from "node:stream/consumers";
import solc from "solc";
import { oncePer } from "../../src/common/once";
import type { Anvil } from "../support/anvil";
import { compileJson } from "../support/solc";

export const KEY = "SECRETKEY1234567890ABCDEFGHIJKLMNO";
const VERSION = solc.version().replace(".Emscripten.clang", "");

/** Compiles only the contract that is asked for, as both services do. */
const compile = oncePer((request: string) => {
  const { input, id } = JSON.parse(request);
  const [, unit, name] = /^(.*):(.*)$/.exec(id);
  const outputSelection = { [unit]: { [name]: ["evm.bytecode.object", "evm.bytecode.linkReferences"] } };
  const output = JSON.parse(
    compileJson(JSON.stringify({ ...input, settings: { ...input.settings, outputSelection } })),
  );
  return output.contracts?.[unit]?.[name]?.evm.bytecode.object as string | undefined;
});

export interface Seen {
  service: "etherscan" | "sourcify";
  action: string;
  address?: string;
  url: string;
  input?: any;
}

interface Reply {
  status?: number;
  headers?: Record<string, string>;
  body: unknown;
}

export const notOk = (result: string): Reply => ({ body: { status: "0", message: "NOTOK", result } });
const ok = (result: unknown): Reply => ({ body: { status: "1", message: "OK", result } });
export const sourcifyError = (customCode: string, message = customCode) => ({
  customCode,
  message,
  errorId: randomUUID(),
});

/**
 * Etherscan's API v2 under /etherscan, the same without a key under /blockscout, and Sourcify's API v2 under /sourcify,
 * on loopback. Each recompiles what it is sent, and compares it with the code that created the contract on the chain.
 */
export class MockExplorer {
  url: string;
  seen: Seen[] = [];
  /** `etherscan:0x…` or `sourcify:0x…`, with how well the source matched. */
  verified = new Map<string, string>();
  /** Answers a request in the service's place. */
  intercept?: (request: Seen) => Reply | undefined;
  private readonly jobs = new Map<string, { polls: number; finish(): Promise<Reply> }>();
  private readonly server = http.createServer(async (request, response) => {
    const { status = 200, headers, body } = await this.answer(request, await readBody(request));
    response.writeHead(status, headers).end(typeof body === "string" ? body : JSON.stringify(body));
  });

  constructor(private readonly chain: Anvil) {}

  async start() {
    await new Promise<void>((resolve) => this.server.listen(0, "127.0.0.1", resolve));
    this.url = `http://127.0.0.1:${(this.server.address() as AddressInfo).port}`;
    return this;
  }

  stop() {
    this.server.close().closeAllConnections();
  }

  reset() {
    Object.assign(this, { seen: [], verified: new Map(), intercept: undefined });
  }

  get urls() {
    return { etherscan: `${this.url}/etherscan/v2/api`, sourcify: `${this.url}/sourcify` };
  }

  submissions(address?: string) {
    return this.seen.filter((one) => one.action === "submit" && (!address || one.address === address));
  }

  private async answer(request: http.IncomingMessage, body: string): Promise<Reply> {
    const url = new URL(request.url, this.url);
    const chainId = String(Number(await this.chain.provider.send("eth_chainId", [])));
    const note = (what: Omit<Seen, "url">) => {
      const seen = { ...what, url: request.url };
      this.seen.push(seen);
      return this.intercept?.(seen);
    };
    const type = request.method === "POST" ? request.headers["content-type"] : "";
    const [, contract] = /^\/blockscout\/api\/v2\/smart-contracts\/(\w+)$/.exec(url.pathname) ?? [];
    if (contract) {
      const body = { is_verified: this.verified.has(`etherscan:${contract}`) };
      return note({ service: "etherscan", action: "rest", address: contract }) ?? { body };
    }
    if (url.pathname.startsWith("/sourcify/"))
      return this.sourcify(url.pathname, type === "application/json" ? JSON.parse(body) : undefined, chainId, note);
    const form = new URLSearchParams(type.startsWith("application/x-www-form-urlencoded") ? body : "");
    return this.etherscan(url, form, chainId, note);
  }

  private async etherscan(url: URL, form: URLSearchParams, chainId: string, note): Promise<Reply> {
    const query = url.searchParams;
    const actions = { getsourcecode: "lookup", verifysourcecode: "submit", checkverifystatus: "poll" };
    const action = query.get("module") === "contract" && actions[query.get("action")];
    const address = query.get("address") ?? form.get("contractaddress") ?? undefined;
    const input = JSON.parse(form.get("sourceCode"));
    const intercepted = note({ service: "etherscan", action, address, input });
    if (intercepted) return intercepted;
    if (!["/etherscan/v2/api", "/blockscout/api"].includes(url.pathname)) return { status: 404, body: "<html>" };
    if (url.pathname.startsWith("/etherscan") && query.get("apikey") !== KEY)
      return notOk("Invalid API Key (#err2)|10");
    if (query.get("chainid") !== chainId)
      return notOk("Missing or unsupported chainid parameter (required for v2 api)");

    const isVerified = this.verified.has(`etherscan:${address}`);
    if (action === "lookup" && url.pathname.startsWith("/blockscout"))
      return ok([
        { Address: address.toLowerCase(), ...((await this.hasVerifiedCode(address)) && { SourceCode: "…" }) },
      ]);
    if (action === "lookup") return ok([{ SourceCode: isVerified ? "{{…}}" : "", SimilarMatch: "" }]);
    if (action === "poll") return this.poll(query.get("guid"), notOk("Pending in queue"), notOk("Unknown UID"));
    if (action !== "submit") return notOk("Error! Missing Or invalid Action name");
    if (isVerified) return notOk("Contract source code already verified");
    if (form.get("codeformat") !== "solidity-standard-json-input") return notOk("Invalid codeformat");
    if (form.get("compilerversion") !== `v${VERSION}`) return notOk("Invalid Or Not supported solc version");
    const created = await this.creationOf(address);
    if (!created) return notOk(`Unable to locate ContractCode at ${address}`);
    return ok(
      this.open(async () => {
        const code = compile(JSON.stringify({ input, id: form.get("contractname") }));
        if (!code) return notOk("Fail - Unable to verify. Solidity Compilation Error");
        if (withoutMetadata(code + form.get("constructorArguments")) !== withoutMetadata(created.code))
          return notOk("Fail - Unable to verify. Compiled contract deployment bytecode does NOT match");
        this.verified.set(`etherscan:${address}`, "match");
        return ok("Pass - Verified");
      }),
    );
  }

  private async sourcify(path: string, body: any, chainId: string, note): Promise<Reply> {
    const [, route, first, address] = /^\/sourcify\/v2\/(contract|verify)\/([^/]+)(?:\/(0x\w{40}))?$/.exec(path) ?? [];
    const action = route === "contract" ? "lookup" : body ? "submit" : "poll";
    const intercepted = note({ service: "sourcify", action, address, input: body?.stdJsonInput });
    if (intercepted) return intercepted;
    if (!route) return { status: 404, body: sourcifyError("route_not_found") };
    if (action === "poll")
      return this.poll(
        first,
        { body: { isJobCompleted: false } },
        { status: 404, body: sourcifyError("job_not_found") },
      );
    if (first !== chainId) return { status: 400, body: sourcifyError("unsupported_chain") };

    const match = this.verified.get(`sourcify:${address}`) ?? null;
    if (action === "lookup") return { status: match ? 200 : 404, body: { match, chainId, address } };
    if (match) return { status: 409, body: sourcifyError("already_verified") };
    if (body.compilerVersion !== VERSION) return { status: 400, body: sourcifyError("invalid_parameter") };
    const verificationId = this.open(async () => {
      const found = await this.sourcifyMatch(address, body);
      if (!["match", "exact_match"].includes(found))
        return { body: { isJobCompleted: true, contract: { match: null }, error: sourcifyError(found) } };
      this.verified.set(`sourcify:${address}`, found);
      return { body: { isJobCompleted: true, contract: { match: found } } };
    });
    return { status: 202, body: { verificationId } };
  }

  /** Sourcify takes libraries' addresses and the constructor's arguments from the chain. */
  private async sourcifyMatch(address: string, { stdJsonInput, contractIdentifier, creationTransactionHash }) {
    const created = await this.creationOf(address);
    if (!created) return "contract_not_deployed";
    if (creationTransactionHash && creationTransactionHash !== created.hash) return "creation_bytecode_match_error";
    const unlinked = compile(JSON.stringify({ input: stdJsonInput, id: contractIdentifier }));
    if (!unlinked) return "compiler_error";
    const code = unlinked.replace(/__\$\w{34}\$__/g, (_, at) => created.code.slice(at, at + 40));
    if (created.code.startsWith(code)) return "exact_match";
    return withoutMetadata(created.code).startsWith(withoutMetadata(code)) ? "match" : "no_match";
  }

  /** Blockscout shows the source of any verified contract with the same code. */
  private async hasVerifiedCode(address: string) {
    const verified = [...this.verified.keys()].flatMap((key) => /^etherscan:(.*)/.exec(key)?.[1] ?? []);
    const [code, ...others] = await Promise.all([address, ...verified].map((one) => this.chain.provider.getCode(one)));
    return others.includes(code);
  }

  private open(finish: () => Promise<Reply>) {
    const id = randomUUID();
    this.jobs.set(id, { polls: 0, finish });
    return id;
  }

  /** Every job is pending when it is first asked for. */
  private poll(id: string, pending: Reply, unknown: Reply) {
    const job = this.jobs.get(id);
    return !job ? unknown : job.polls++ === 0 ? pending : job.finish();
  }

  /** By the node's traces, so that a contract which a factory made is found too. */
  private async creationOf(address: string) {
    const { provider } = this.chain;
    const hash = (await provider.send("ots_getContractCreator", [address]))?.hash;
    const traces = hash ? await provider.send("trace_transaction", [hash]) : [];
    const trace = traces.find(({ result }) => result?.address === address.toLowerCase());
    return trace && { hash, code: trace.action.init.slice(2) as string };
  }
}

function withoutMetadata(code: string) {
  return code.replace(/a264697066735822[0-9a-f]{68}/g, "");
}
