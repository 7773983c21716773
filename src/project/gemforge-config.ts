import path from "node:path";
import vm from "node:vm";
import { readText } from "../build/disk";
import { DEVELOPMENT_CHAINS } from "../common/chains";
import { inputError } from "../common/errors";
import type { Argument, Environment } from "../manifest/index";
import { asList, asObject, asText } from "../common/objects";
import { quoted } from "../common/words";

export const GEMFORGE_CONFIG = "gemforge.config.cjs";

/** What a manifest can take from Gemforge's config. Its wallets are never read. */
export interface GemforgeConfig {
  /** The path of the deployments file, from the project's root. */
  deployments?: string;
  init?: { contract?: string; function?: string };
  targets: GemforgeTarget[];
}

export interface GemforgeTarget {
  name: string;
  /** As the config has it, so it may hold a key. Read it with `targetUrl` or `publicUrl`. */
  rpcUrl?: string;
  initArgs?: Argument[];
}

/**
 * The config is JavaScript. It runs here with no module and no environment, so that no secret is within its reach:
 * a variable reads as its own name between marks, and whatever comes from a module reads as `UNKNOWN`.
 */
const UNKNOWN = "\u0000";
const LOCAL_URL = /^https?:\/\/(localhost|127\.0\.0\.1|\[::1\])(:\d+)?\/?$/;
const VARIABLE = /\uE000(\w+)\uE001/g;
const PRELUDE = `
  const unknown = new Proxy(function () {}, {
    get: (_, key) => (key === Symbol.toPrimitive || key === "toJSON" ? () => ${JSON.stringify(UNKNOWN)} : unknown),
    apply: () => unknown,
    construct: () => unknown,
  });
  var process = { env: new Proxy({}, { get: (_, name) => "\\uE000" + String(name) + "\\uE001" }), cwd: () => unknown };
  var require = () => unknown, __dirname = unknown, __filename = unknown, module = { exports: {} }, exports = module.exports;`;
const RESULT = `(({ paths, diamond, networks, targets }) => JSON.stringify({ paths, diamond, networks, targets }, (key, value) => {
  if (typeof value === "bigint") return String(value);
  if (typeof value !== "function") return value;
  try { return key === "rpcUrl" ? value() : null; } catch { return null; }
}))(module.exports)`;

/** Undefined if there is none, and the reason if it cannot be read. */
export function readGemforgeConfig(root: string): GemforgeConfig | { failure: string } | undefined {
  const text = readText(path.join(root, GEMFORGE_CONFIG));
  if (text === undefined) return undefined;
  let json: unknown;
  try {
    const script = `${PRELUDE}\n(function () {\n${text}\n})();\n${RESULT}`;
    json = JSON.parse(vm.runInNewContext(script, Object.create(null) as object, { timeout: 2_000 }) as string);
  } catch (error) {
    // Its message may quote the config, and so a key.
    return { failure: `it throws ${asText(asObject(error).name) ?? "an error"} when it runs without its modules` };
  }
  const { paths, diamond, networks, targets } = asObject(json);
  const { init } = asObject(diamond);
  // Gemforge 1 had no targets, and named only the init contract.
  const all = targets ?? Object.fromEntries(Object.keys(asObject(networks)).map((network) => [network, { network }]));
  return {
    deployments: asText(asObject(asObject(paths).generated).deployments),
    init: { contract: asText(init) ?? asText(asObject(init).contract), function: asText(asObject(init).function) },
    targets: Object.entries(asObject(all)).map(([name, target]) => {
      const { network, initArgs } = asObject(target);
      const url = asText(asObject(asObject(networks)[asText(network) ?? ""]).rpcUrl);
      return {
        name,
        rpcUrl: url?.includes(UNKNOWN) ? undefined : url,
        initArgs: asList(initArgs) && (argumentOf(initArgs) as Argument[] | undefined),
      };
    }),
  };
}

/** For a caller to which a missing config and an unreadable one are the same. */
export function gemforgeConfigOrEmpty(root: string): GemforgeConfig {
  const config = readGemforgeConfig(root);
  return config && "targets" in config ? config : { targets: [] };
}

/** Gemforge has no mark for a fork. Projects say so in the name, or point a real chain's target at a local node. */
export function isForkTarget(name: string, chainId: number | undefined, targets: readonly GemforgeTarget[]): boolean {
  const isLocal = LOCAL_URL.test(targets.find((target) => target.name === name)?.rpcUrl ?? "");
  return /fork/i.test(name) || (isLocal && chainId !== undefined && !DEVELOPMENT_CHAINS.has(chainId));
}

/** The URL to connect to. */
export function targetUrl({ name, rpcUrl }: GemforgeTarget, environment: Environment): string | undefined {
  return rpcUrl?.replace(VARIABLE, (_, variable: string) => {
    if (environment[variable]) return environment[variable];
    throw inputError(
      `${GEMFORGE_CONFIG} takes the URL of ${quoted(name)} from ${variable}, which is not set.`,
      "Set it in the environment or in .env, or pass --rpc-url.",
    );
  });
}

/** The URL for a manifest. Any literal part may be a key, so it has to be local, or have its key in a variable. */
export function publicUrl({ rpcUrl: url = "" }: GemforgeTarget): string | undefined {
  const endsInVariable =
    /^(https?:\/\/([\w-]{1,20}\.)*[a-z]+(:\d+)?\/([a-z]{1,12}\d?\/)*(\?[a-z_-]+=)?)?\uE000\w+\uE001\/?$/i;
  return LOCAL_URL.test(url) || endsInVariable.test(url) ? (argumentOf(url) as string) : undefined;
}

/** Undefined if a part of it is unknown, or is a number that JavaScript has rounded. */
function argumentOf(value: unknown): Argument | undefined {
  if (typeof value === "string")
    return value.includes(UNKNOWN) ? undefined : value.replace(/\$(?=[{$])/g, () => "${$}").replace(VARIABLE, "$${$1}");
  if (typeof value === "boolean" || Number.isSafeInteger(value)) return value as Argument;
  if (typeof value !== "object" || value === null) return undefined;
  const members = Object.entries(value).map(([key, member]) => [key, argumentOf(member)] as const);
  if (members.some(([, member]) => member === undefined)) return undefined;
  return (Array.isArray(value) ? members.map(([, member]) => member) : Object.fromEntries(members)) as Argument;
}
