import { errorAt } from "../common/errors";
import { toWord } from "../common/hex";
import { describePath } from "./position";
import type { Manifest } from "./schema";
import type { Argument, Environment, Path, Spec } from "./types";
import type { Scalar } from "./values";
import { namesIn } from "./variables";

/** Variables that hold a key or a password by convention, whatever their prefix. */
const SECRET_NAME =
  /PRIV(ATE)?_?KEY|MNEMONIC|PASSWORD|SEED_?PHRASE|(^|_)PK$|(DEPLOYER|SIGNER|WALLET|OWNER|ADMIN|API)_KEY$/i;
/** Anything shorter could be part of an honest argument by chance. */
const SHORTEST_SECRET = 16;

/** A value that must never reach a chain, a record or any output. */
export interface Secret {
  /** What messages call it. */
  label: string;
  value: string;
}

/** The keys among the variables, and the variables of which the networks' URLs are made. */
export function secretsOf(environment: Environment, { networks = {} }: Manifest): Secret[] {
  const inUrls = ["ETH_RPC_URL", ...Object.values(networks).flatMap(({ url = "" }) => namesIn(url))];
  return Object.entries(environment).flatMap(([name, value]) =>
    value && (SECRET_NAME.test(name) || inUrls.includes(name)) ? { label: `the value of ${name}`, value } : [],
  );
}

/** Arguments are published: plans print them, records keep them, and transactions carry them. */
export function refuseSecretArguments(spec: Spec, secrets: readonly Secret[]): void {
  const known = secrets
    .map(({ label, value }) => ({ label, value: normal(value) }))
    .filter(({ value }) => value.length >= SHORTEST_SECRET);
  const check = (value: Argument, path: Path): void => {
    if (typeof value === "object") return Object.values(value).forEach((item) => check(item, path));
    const text = normal(value);
    const secret = known.find((one) => text.includes(one.value));
    if (!secret) return;
    throw errorAt(
      spec.locate(path),
      `${describePath(path)} holds ${secret.label}, which is secret. It would be published on the chain.`,
      "Pass the account's address instead, such as `${deployer}`. If the value is public, keep it in a variable of another name.",
    );
  };
  check(spec.core?.args ?? [], ["core", "args"]);
  for (const [key, { args }] of Object.entries(spec.facets)) check(args, ["facets", key, "args"]);
  spec.init.forEach((step, index) => {
    for (const key of ["id", "args", "constructorArgs"] as const) check(step[key], ["init", index, key]);
  });
  spec.probes.forEach(({ args }, index) => check(args, ["probes", index, "args"]));
  for (const setting of spec.settings)
    for (const key of ["keys", "value", "args", "from"] as const) check(setting[key] ?? [], [...setting.path, key]);
  spec.allow.forEach((waiver, index) => check({ ...waiver }, ["allow", index]));
}

/** A key is the same in either case, with or without `0x`, and as a number. */
function normal(value: Scalar | boolean): string {
  const text = String(value).trim().toLowerCase();
  return /^\d{65,78}$/.test(text) ? toWord(BigInt(text)).slice(2) : text.replace(/^0x/, "");
}
