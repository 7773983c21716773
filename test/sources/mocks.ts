import { createHash } from "node:crypto";
import http from "node:http";
import type { AddressInfo } from "node:net";
import { gzipSync } from "node:zlib";

type Answer = [status: number, body: unknown, headers?: Record<string, string>];

/** A server on loopback that lists the URLs it was asked for. */
async function serve(answer: (url: URL) => Answer) {
  const requests: { url: URL; at: number }[] = [];
  const server = http.createServer((request, response) => {
    const url = new URL(request.url!, origin);
    requests.push({ url, at: Date.now() });
    const [status, body, headers] = answer(url);
    response.writeHead(status, { "content-type": "application/json", ...headers });
    response.end(Buffer.isBuffer(body) ? body : JSON.stringify(body));
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  server.unref().on("connection", (socket) => socket.unref());
  return { origin, requests };
}

/** A compiled contract, as its deployer would submit it. */
export interface Published {
  name: string;
  unit: string;
  version: string;
  input: { language: string; sources: Record<string, any>; settings: any };
  abi: unknown[];
}

/** Sourcify's lookup, after argotorg/sourcify's services/server/src/apiv2.yaml, and Etherscan's `getsourcecode`. */
export async function startExplorers() {
  const sourcify = new Map<string, Published>();
  const etherscan = new Map<string, object>();
  /** Answers that come before the usual ones, each once. */
  const faults: ((url: URL) => Answer | undefined)[] = [];
  const { origin, requests } = await serve((url) => {
    const fault = faults[0]?.(url);
    if (fault) return faults.shift() && fault;
    const [, chainId, address] = /^\/server\/v2\/contract\/(\d+)\/(0x\w{40})$/.exec(url.pathname) ?? [];
    if (address) return sourcifyAnswer(sourcify.get(address), { chainId, address }, url.searchParams.get("fields")!);
    const query = Object.fromEntries(url.searchParams);
    if (url.pathname !== "/v2/api" || query.action !== "getsourcecode" || !query.chainid) return [404, "Not found"];
    const unverified = { SourceCode: "", ABI: "Contract source code not verified", ContractName: "" };
    return [200, { status: "1", message: "OK", result: [etherscan.get(query.address) ?? unverified] }];
  });
  const [sourcifyUrl, etherscanUrl] = [`${origin}/server`, `${origin}/v2/api`];
  const flags = ["--sourcify-url", sourcifyUrl, "--etherscan-url", etherscanUrl, "--rate-limit", "500"];
  return { sourcify, etherscan, faults, requests, sourcifyUrl, etherscanUrl, flags };
}

function sourcifyAnswer(found: Published | undefined, about: object, fields: string): Answer {
  if (!found) return [404, { match: null, creationMatch: null, runtimeMatch: null, ...about }];
  const { name, unit, version, input, abi } = found;
  const compilation = {
    language: input.language,
    compilerVersion: version,
    name,
    fullyQualifiedName: `${unit}:${name}`,
  };
  const asked = Object.entries({ stdJsonInput: input, compilation, abi }).filter(([key]) => fields.includes(key));
  return [200, { match: "match", creationMatch: null, runtimeMatch: "match", ...about, ...Object.fromEntries(asked) }];
}

function etherscanEntry({ name, version, input: { settings }, abi }: Published, SourceCode: string) {
  return {
    SourceCode,
    ABI: JSON.stringify(abi),
    ContractName: name,
    CompilerVersion: `v${version}`,
    OptimizationUsed: settings.optimizer.enabled ? "1" : "0",
    Runs: String(settings.optimizer.runs),
    EVMVersion: settings.evmVersion ?? "Default",
    Library: "",
  };
}

/** Each way in which `getsourcecode` gives a source. */
export const ETHERSCAN_FORMATS = {
  standardJson: (one: Published) => ({
    ...etherscanEntry(one, `{${JSON.stringify(one.input, null, 2)}}`),
    ContractFileName: one.unit,
  }),
  fileMap: (one: Published) => etherscanEntry(one, JSON.stringify(one.input.sources)),
  flat: (one: Published) => etherscanEntry(one, one.input.sources[one.unit].content.replaceAll("\n", "\r\n")),
  // blockscout/blockscout, apps/block_scout_web/lib/block_scout_web/views/api/rpc/contract_view.ex
  blockscout: ({ name, unit, version, input: { sources, settings }, abi }: Published) => ({
    Address: "0x",
    SourceCode: sources[unit].content,
    ABI: JSON.stringify(abi),
    ContractName: name,
    CompilerVersion: `v${version}`,
    OptimizationUsed: String(settings.optimizer.enabled),
    OptimizationRuns: settings.optimizer.runs,
    EVMVersion: settings.evmVersion ?? "default",
    FileName: unit,
    AdditionalSources: Object.entries(sources)
      .filter(([file]) => file !== unit)
      .map(([Filename, { content }]) => ({ Filename, SourceCode: content })),
  }),
};

/** An npm registry with the packages that a test publishes. */
export async function startRegistry() {
  const packuments = new Map<string, any>();
  const tarballs = new Map<string, Buffer>();
  const { origin, requests } = await serve(({ pathname }) => {
    const found = tarballs.get(pathname) ?? packuments.get(pathname);
    return found ? [200, found] : [404, { error: "Not found" }];
  });
  function publish(
    manifest: { name: string; version: string; scripts?: object },
    files: Record<string, Buffer | string>,
  ) {
    const { name, version } = manifest;
    const file = `/${name}/-/${name}-${version}.tgz`;
    const tarball = gzipSync(tar({ "package.json": JSON.stringify(manifest), ...files }), { level: 0 });
    const dist = {
      tarball: origin + file,
      integrity: `sha512-${createHash("sha512").update(tarball).digest("base64")}`,
    };
    tarballs.set(file, tarball);
    const versions = { ...packuments.get(`/${name}`)?.versions, [version]: { ...manifest, dist } };
    packuments.set(`/${name}`, { name, "dist-tags": { latest: version }, versions });
    return dist;
  }
  const env = (home: string) => ({
    HOME: home,
    npm_config_registry: origin,
    npm_config_cache: `${home}/npm`,
    npm_config_fetch_retries: "0",
    npm_config_update_notifier: "false",
  });
  return { publish, env, requests };
}

function tar(files: Record<string, Buffer | string>) {
  const entries = Object.entries(files).flatMap(([name, content]) => {
    const body = Buffer.from(content);
    const header = Buffer.alloc(512);
    header.write(`package/${name}`);
    header.write("0000644\0", 100);
    header.write(body.length.toString(8).padStart(11, "0"), 124);
    header.write(`${" ".repeat(8)}0`, 148);
    header.write("ustar\u000000", 257);
    header.write(
      `${header
        .reduce((sum, byte) => sum + byte, 0)
        .toString(8)
        .padStart(6, "0")}\0 `,
      148,
    );
    return [header, body, Buffer.alloc(-body.length & 511)];
  });
  return Buffer.concat([...entries, Buffer.alloc(1024)]);
}
