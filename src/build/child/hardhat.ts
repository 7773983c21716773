// Loads a project's config with the project's own Hardhat, answers one question and ends. It is a process of its own
// because Hardhat installs global hooks, and a config can print, exit or keep the event loop alive.
import fs from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { pathToFileURL } from "node:url";
import type { Answers, CompilerProfile, HardhatRequest, Question, ToolchainNetwork } from "./protocol";
import { reply, whenParentIsGone } from "./reply";

/** A string in Hardhat 2; a configuration variable in Hardhat 3. */
type Setting = string | { name?: string; get(): Promise<string> };

interface NetworkConfig {
  type?: string;
  url?: Setting;
  httpHeaders?: Record<string, string>;
  chainId?: number;
  from?: string;
  accounts?:
    | "remote"
    | Setting[]
    | { mnemonic: Setting; path: string; initialIndex: number; count: number; passphrase?: Setting };
  forking?: unknown;
  mining?: object;
}

interface Server {
  listen(): Promise<{ port: number }>;
}

/** What is used of Hardhat's runtime environment, across both major versions. */
interface Runtime {
  config: {
    paths: { sources: string | { solidity: string[] }; artifacts: string; cache: string };
    solidity: CompilerProfile & { profiles?: Record<string, CompilerProfile> };
    networks: Record<string, NetworkConfig>;
  };
  network: { provider: unknown; createServer(network: string, hostname: string, port: number): Promise<Server> };
  run(task: string, args: object): Promise<Server>;
}

interface Hardhat3 {
  importUserConfig(file: string): Promise<object>;
  createHardhatRuntimeEnvironment(config: object, options: object, root: string): Promise<Runtime>;
}

/** A failure whose message is known to hold no secret. */
class SafeError extends Error {}

const LOOPBACK = "127.0.0.1";

async function loadHardhat({ folder, major, config }: HardhatRequest): Promise<Runtime> {
  const load = createRequire(path.join(fs.realpathSync(folder), "package.json"));
  if (major < 3) {
    // Unlike the package's main module, this one can load a TypeScript config.
    load("./register");
    return load("./") as Runtime;
  }
  const importOwn = <T>(name: string): Promise<T> => import(pathToFileURL(load.resolve(name)).href) as Promise<T>;
  // As Hardhat's own command does, so that a config can import TypeScript.
  (load("tsx/esm/api") as { register(): void }).register();
  const hardhat = await importOwn<Hardhat3>("hardhat/hre");
  return hardhat.createHardhatRuntimeEnvironment(await hardhat.importUserConfig(config), { config }, process.cwd());
}

async function answer(hre: Runtime, question: Question, major: number): Promise<Answers[keyof Answers]> {
  const { paths, solidity, networks } = hre.config;
  const remote = Object.keys(networks).filter((name) => networks[name]!.url !== undefined);
  switch (question.ask) {
    case "paths": {
      const sources = typeof paths.sources === "string" ? [paths.sources] : paths.sources.solidity;
      return { sources, artifacts: paths.artifacts, cache: paths.cache };
    }
    case "compilers":
      return solidity.profiles ?? { default: solidity };
    case "networks":
      return remote;
    case "network":
      return remote.includes(question.name) ? readNetwork(networks[question.name]!) : null;
    case "serve":
      return serve(hre, major);
  }
}

async function readNetwork({
  url,
  httpHeaders = {},
  chainId,
  from,
  accounts,
}: NetworkConfig): Promise<ToolchainNetwork> {
  const headers = Object.keys(httpHeaders).length > 0 ? httpHeaders : undefined;
  const network = { url: (await valueOf(url)) || undefined, headers, chainId, from };
  try {
    return { ...network, ...(await readAccounts(accounts)) };
  } catch (error) {
    return { ...network, accountsProblem: describe(error) };
  }
}

async function readAccounts(accounts: NetworkConfig["accounts"]): Promise<ToolchainNetwork> {
  if (accounts === undefined || accounts === "remote") return {};
  if (!Array.isArray(accounts)) {
    const { mnemonic, path, initialIndex, count, passphrase } = accounts;
    const phrase = await valueOf(mnemonic);
    return { mnemonic: { phrase, path, initialIndex, count, passphrase: await valueOf(passphrase) } };
  }
  const privateKeys: string[] = [];
  for (const key of accounts) privateKeys.push((await valueOf(key)).trim().replace(/^(0x)?/i, "0x"));
  return privateKeys.length > 0 ? { privateKeys } : {};
}

async function valueOf(setting: Setting | undefined = ""): Promise<string> {
  if (typeof setting === "string") return setting;
  const unset = new SafeError(`the configuration variable ${setting.name} is not set, or its keystore is locked`);
  // Without a terminal, a keystore's prompt is never answered, and the event loop runs dry.
  const abandoned = new Promise<never>((_, reject) => process.once("beforeExit", () => reject(unset)));
  try {
    return await Promise.race([setting.get(), abandoned]);
  } catch {
    throw unset;
  }
}

/** Serves the simulated network without the `node` task, which plugins extend to run deploy scripts. */
async function serve(hre: Runtime, major: number): Promise<string> {
  const { networks } = hre.config;
  const simulated = ["default", ...Object.keys(networks)].find((name) => networks[name]?.type === "edr-simulated");
  const name = simulated ?? "hardhat";
  const network = networks[name]!;
  network.forking = undefined;
  network.mining = { ...network.mining, auto: true, interval: 0 };
  const server =
    major < 3
      ? await hre.run("node:create-server", { hostname: LOOPBACK, port: 0, provider: hre.network.provider })
      : await hre.network.createServer(name, LOOPBACK, 0);
  return `http://${LOOPBACK}:${(await server.listen()).port}`;
}

/** Hardhat's errors quote the offending values, keys and URLs among them, so only known forms are passed on. */
function describe(error: unknown): string {
  if (error instanceof SafeError) return error.message;
  if (!(error instanceof Error)) return "an error";
  const missing = /^Cannot find (?:module|package) '[^']+'/.exec(error.message)?.[0];
  const variable = /^HH1201: .*?variable '(\w+)'/.exec(error.message)?.[1];
  if (variable !== undefined) return `the configuration variable ${variable} is not set`;
  return missing ?? /^HHE?\d+/.exec(error.message)?.[0] ?? error.name;
}

async function main(request: HardhatRequest): Promise<void> {
  const stop = (): never => process.exit();
  const serving = request.question.ask === "serve";
  if (serving) whenParentIsGone(stop);
  try {
    reply({ answer: await answer(await loadHardhat(request), request.question, request.major) });
    if (!serving) stop();
  } catch (error) {
    reply({ failure: describe(error) });
    stop();
  }
}

void main(JSON.parse(process.argv[2]!) as HardhatRequest);
