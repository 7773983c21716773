// Loads a project's config with the project's own Hardhat, answers one question and ends. It is a process of its own
// because Hardhat installs global hooks, and a config can print, exit or keep the event loop alive.
import fs from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { pathToFileURL } from "node:url";
import type { Answers, CompilerProfile, Failure, HardhatRequest, ToolchainNetwork } from "./protocol";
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
  userConfig: { networks?: Record<string, Record<string, unknown> | undefined> };
  network: { provider: unknown; createServer(network: string, hostname: string, port: number): Promise<Server> };
  hooks?: { registerHandlers(category: string, handlers: object): void };
  run(task: string, args: object): Promise<Server>;
}

interface Hardhat3 {
  importUserConfig(file: string): Promise<object>;
  createHardhatRuntimeEnvironment(config: object, options: object, root: string): Promise<Runtime>;
}

/** A failure whose message is known to hold no secret. */
class SafeError extends Error {
  constructor(
    message: string,
    readonly hint: string,
    readonly variable?: string,
  ) {
    super(message);
  }
}

/** A plugin asked for a password, and there is no terminal to type it in. */
class PasswordNeeded extends Error {}

const LOOPBACK = "127.0.0.1";

const UNUSED_SETTINGS = ["gas", "gasPrice", "gasMultiplier", "maxFeePerGas", "maxPriorityFeePerGas", "ledgerAccounts"];

/** The config sees what it would under `npx hardhat --network NAME`: those arguments, and no variable of ours. */
async function loadHardhat({ folder, major, config, cli, network }: HardhatRequest): Promise<Runtime> {
  const load = createRequire(path.join(fs.realpathSync(folder), "package.json"));
  process.argv = [process.execPath, cli, ...(network === undefined ? [] : ["--network", network])];
  if (major < 3) {
    if (network !== undefined) nameNetworkOnce(network);
    // Unlike the package's main module, this one can load a TypeScript config.
    load("./register");
    return load("./") as Runtime;
  }
  const importOwn = <T>(name: string): Promise<T> => import(pathToFileURL(load.resolve(name)).href) as Promise<T>;
  // As Hardhat's own command does, so that a config can import TypeScript.
  (load("tsx/esm/api") as { register(): void }).register();
  const hardhat = await importOwn<Hardhat3>("hardhat/hre");
  const userConfig = await hardhat.importUserConfig(config);
  return hardhat.createHardhatRuntimeEnvironment(userConfig, { config, network }, process.cwd());
}

/** Hardhat 2's `register` takes the network only from a variable, which it reads before it loads the config. */
function nameNetworkOnce(network: string): void {
  const real = process.env;
  const get = (): string => ((process.env = real), network);
  process.env = Object.create(real, { HARDHAT_NETWORK: { get } }) as NodeJS.ProcessEnv;
}

async function answer(hre: Runtime, { question, network, major }: HardhatRequest): Promise<Answers[keyof Answers]> {
  const { paths, solidity, networks } = hre.config;
  const remote = Object.keys(networks).filter((name) => networks[name]!.url !== undefined);
  const named = async (): Promise<ToolchainNetwork | null> =>
    network !== undefined && remote.includes(network) ? readNetwork(hre, network) : null;
  switch (question.ask) {
    case "config": {
      const sources = typeof paths.sources === "string" ? [paths.sources] : paths.sources.solidity;
      return {
        paths: { sources, artifacts: paths.artifacts, cache: paths.cache },
        compilers: solidity.profiles ?? { default: solidity },
        networks: remote,
        network: major < 3 ? await named() : undefined,
      };
    }
    case "network":
      if (!process.stdin.isTTY) refusePrompts(hre);
      return named();
    case "serve":
      return serve(hre, major);
  }
}

async function readNetwork({ config, userConfig }: Runtime, name: string): Promise<ToolchainNetwork> {
  const { url, httpHeaders = {}, chainId, from, accounts } = config.networks[name]!;
  const headers = Object.keys(httpHeaders).length > 0 ? httpHeaders : undefined;
  const unused = UNUSED_SETTINGS.filter((key) => (userConfig.networks?.[name]?.[key] ?? "auto") !== "auto");
  const network = { url: (await valueOf(url)) || undefined, headers, chainId, from, ...(unused[0] && { unused }) };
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
  try {
    return await setting.get();
  } catch (error) {
    throw variableProblem(setting.name ?? "", error);
  }
}

/** Without this, a prompt would wait for ever, or end the process without a word. */
function refusePrompts({ hooks }: Runtime): void {
  const refuse = (): Promise<never> => Promise.reject(new PasswordNeeded());
  hooks?.registerHandlers("userInterruptions", { requestSecretInput: refuse, requestInput: refuse });
}

/**
 * The keystore asks for its password for any variable that the environment lacks, and is passed over in CI
 * (NomicFoundation/hardhat, packages/hardhat-keystore/src/internal/hook-handlers/configuration-variables.ts). The
 * numbers are those of packages/hardhat-errors/src/descriptors.ts.
 */
function variableProblem(name: string, error: unknown): SafeError {
  const variable = `the configuration variable ${name}`;
  const setIt = `set ${name} in the environment`;
  if (error instanceof PasswordNeeded) {
    return new SafeError(
      `${variable} is not set, and Hardhat's keystore needs its password, which can only be typed in a terminal`,
      `Run the command in a terminal, with nothing piped into it, or ${setIt}.`,
    );
  }
  const { failure: code } = describe(error);
  if (code === "HHE50000") {
    return new SafeError(
      `${variable} could not be read, because the password of Hardhat's keystore is wrong or the keystore is damaged`,
      `Run the command again with the right password, or ${setIt}.`,
    );
  }
  if (code === "HHE7")
    return new SafeError(
      `${variable} is not set`,
      `Set ${name} in the environment or in .env. Outside CI, Hardhat's keystore can hold it too.`,
      name,
    );
  return new SafeError(`${variable} could not be read (${code})`, `To do without the plugin that holds it, ${setIt}.`);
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
function describe(error: unknown): Failure {
  if (error instanceof SafeError) return { failure: error.message, hint: error.hint, variable: error.variable };
  if (!(error instanceof Error)) return { failure: "an error" };
  if (error.message.startsWith("HH100:")) return { failure: "HH100", lacksNetwork: true };
  const missing = /^Cannot find (?:module|package) '[^']+'/.exec(error.message)?.[0];
  const variable = /^HH1201: .*?variable '(\w+)'/.exec(error.message)?.[1];
  if (variable !== undefined)
    return {
      failure: `the configuration variable ${variable} is not set`,
      hint: "Set the variable in the environment.",
    };
  return { failure: missing ?? /^HHE?\d+/.exec(error.message)?.[0] ?? error.name };
}

async function main(request: HardhatRequest): Promise<void> {
  const stop = (): never => process.exit();
  const serving = request.question.ask === "serve";
  if (serving) whenParentIsGone(stop);
  try {
    reply({ answer: await answer(await loadHardhat(request), request) });
    if (!serving) stop();
  } catch (error) {
    reply(describe(error));
    stop();
  }
}

void main(JSON.parse(process.argv[2]!) as HardhatRequest);
