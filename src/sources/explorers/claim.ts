import type { CompilerInput } from "../../build/index";
import { functionsOf, signatureOf, type Abi } from "../../common/abi";
import { isTooDeep, TOO_DEEP_JSON } from "../../common/json";
import { asList, asObject, asText, isObject } from "../../common/objects";

/** What an explorer says of an address, reduced to values that are safe to show and to compile. It may be false. */
export interface Claim {
  /** The contract's name, if the explorer gave an identifier. */
  name?: string;
  signatures: string[];
  /** Absent if it cannot be compiled here; `obstacle` then says why. */
  source?: ClaimedSource;
  /** Ends a sentence that starts "The source…". */
  obstacle?: string;
}

export interface ClaimedSource {
  release: string;
  input: CompilerInput;
  /** The source unit that declares the contract. */
  unit?: string;
}

/** The same, as an explorer wrote it. */
export interface RawClaim {
  /** `Name` or `path:Name`. */
  contract: unknown;
  file?: unknown;
  language: unknown;
  compilerVersion: unknown;
  sources: unknown;
  settings: unknown;
  abi: unknown;
}

const IDENTIFIER = /^[A-Za-z_$][\w$]{0,99}$/;
const SIGNATURE = /^[A-Za-z_$][\w$]*\([\w[\](),]*\)$/;
const RELEASE = /^v?(0\.(?:0|[1-9]\d?)\.(?:0|[1-9]\d{0,2}))(?:\+commit\.[0-9a-f]{6,40}(?:\.[\w.+]+)?)?$/;
const OLDEST_RELEASE = "0.5.16";

/**
 * The settings that shape the code. Of those left out, `modelChecker` would start solvers. `libraries` would fix an
 * address in the code, and so vouch for a library whose code was never compared; addresses are read from the chain.
 */
const CODE_SETTINGS = ["optimizer", "viaIR", "viaSSACFG", "metadata", "debug", "eofVersion", "experimental"];
const MIXED_CASE_FORKS = ["tangerineWhistle", "spuriousDragon"];

export function claimOf(raw: RawClaim): Claim {
  const qualified = asText(raw.contract) ?? "";
  const colon = qualified.lastIndexOf(":");
  const name = IDENTIFIER.exec(qualified.slice(colon + 1))?.[0];
  const named = { name, signatures: signaturesOf(raw.abi) };

  const version = asText(raw.compilerVersion) ?? "";
  const release = RELEASE.exec(version)?.[1];
  const sources = textsOf(raw.sources);
  const refuse = (obstacle: string): Claim => ({ ...named, obstacle });
  if (/vyper/i.test(`${version} ${asText(raw.language)}`)) return refuse("is Vyper, and only Solidity can be checked");
  if (!/^solidity$/i.test(asText(raw.language) ?? "Solidity")) return refuse("is not Solidity");
  if (/-(nightly|pre)/.test(version)) return refuse("needs a nightly or a prerelease of solc, which is never fetched");
  if (release === undefined) return refuse("names a compiler that is not a release of solc");
  if (release.localeCompare(OLDEST_RELEASE, "en", { numeric: true }) < 0)
    return refuse(`needs solc ${release}, and the storage check needs ${OLDEST_RELEASE} or later`);
  // Etherscan's reply has the compiler's input as text, which may nest deeper than the reply does.
  if (isTooDeep(raw.settings)) return refuse(`has compiler settings whose JSON ${TOO_DEEP_JSON}`);
  if (!sources) return refuse("does not hold the text of each of its files");

  const units = Object.keys(sources);
  const files = [asText(raw.file), qualified.slice(0, Math.max(colon, 0))];
  const declaration = new RegExp(`\\b(contract|library)\\s+${name?.replaceAll("$", "\\$")}(?![\\w$])`);
  const unit = units.find((one) => files.includes(one)) ?? units.find((one) => declaration.test(sources[one]!.content));
  const input = { language: "Solidity", sources, settings: settingsOf(raw.settings) };
  return { ...named, source: { release, input, unit } };
}

/** A file without its text has `urls` instead, which would have the compiler read from this machine. */
function textsOf(sources: unknown): CompilerInput["sources"] | undefined {
  const texts: [string, { content: string }][] = [];
  for (const [unit, source] of Object.entries(asObject(sources))) {
    const content = asText(isObject(source) ? source.content : source);
    if (content === undefined) return undefined;
    texts.push([unit, { content }]);
  }
  return texts.length > 0 ? Object.fromEntries(texts) : undefined;
}

function settingsOf(given: unknown): CompilerInput["settings"] {
  const all = asObject(given);
  const remappings = asList(all.remappings)?.filter((one) => typeof one === "string");
  const fork = asText(all.evmVersion)?.toLowerCase() || "default";
  return {
    ...Object.fromEntries(Object.entries(all).filter(([key, value]) => CODE_SETTINGS.includes(key) && value !== null)),
    ...(remappings && { remappings }),
    ...(fork !== "default" && { evmVersion: MIXED_CASE_FORKS.find((one) => one.toLowerCase() === fork) ?? fork }),
  };
}

function signaturesOf(abi: unknown): string[] {
  try {
    const signatures = functionsOf((typeof abi === "string" ? JSON.parse(abi) : abi) as Abi).map(signatureOf);
    return signatures.filter((signature) => SIGNATURE.test(signature));
  } catch {
    return []; // it is not an ABI
  }
}
