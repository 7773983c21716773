import type { CompiledContract } from "../build/index";
import { functionsOf, signatureOf, type Abi, type AbiEntry } from "../common/abi";
import { CUT_SELECTOR } from "../common/erc2535";
import type { Finding } from "../common/findings";
import type { Address, Hex, Selector } from "../common/hex";
import { withFile } from "../common/places";
import type { Analysis, Participant } from "../storage/index";
import { isCoreFunction, WELL_KNOWN_FUNCTIONS } from "./standards";

/** What a chain cannot tell about a contract. It comes from a build or from the record. */
export interface ContractFacts {
  name: string;
  source: string;
  /** Equal for contracts whose executable code, and that of their libraries, is equal. */
  identity: Hex;
  abi: Abi;
  selectors: Record<Selector, string>;
  analysis: Analysis;
  /** Set on the contracts that this package ships. */
  core?: true;
  /** ABI-encoded. Absent where they are not known. */
  constructorArgs?: Hex;
}

/** A contract whose code runs on a diamond's storage: a facet, an init contract, or the diamond itself. */
export interface DiamondContract {
  /** An offline check has no addresses, and puts any text here that tells the members apart. */
  address: Address;
  /** The address again, where no name is known. */
  name: string;
  kind: "facet" | "init" | "diamond";
  /** Those routed to it; for an init contract, those that the cut calls. */
  selectors: Selector[];
  facts?: ContractFacts;
  /** It stays although the manifest does not list it. */
  isImplied?: boolean;
}

/** The build's contract of this name and file, which may be another version than the one described. */
export function builtVersionOf(
  described: Pick<ContractFacts, "name" | "source"> | undefined,
  contracts: readonly CompiledContract[],
): CompiledContract | undefined {
  return described && contracts.find(({ name, source }) => name === described.name && source === described.source);
}

export function signatureIn(member: DiamondContract | undefined, selector: Selector): string | undefined {
  return member?.facts?.selectors[selector] ?? WELL_KNOWN_FUNCTIONS[selector];
}

/** Where a finding about a function stands, and what a waiver may call that. */
export function placeOfFunction(
  { name, facts }: DiamondContract,
  signature: string,
): Pick<Finding, "at" | "aliases" | "file"> {
  const [at, file] = [`${name}.${signature}`, facts?.source];
  return { at, aliases: [at.split("(")[0]!, signature, withFile(file, at)], file };
}

export function membersBySelector(members: readonly DiamondContract[]): Map<Selector, DiamondContract> {
  return new Map(members.flatMap((member) => member.selectors.map((selector) => [selector, member])));
}

/** Several checks ask for the functions of every facet. */
const signatures = new WeakMap<Abi, Map<string, AbiEntry>>();

/** The ABI entries of the functions that are routed to a member. */
export function routedFunctions({ facts, selectors }: DiamondContract): Map<Selector, AbiEntry> {
  if (!facts) return new Map();
  const bySignature =
    signatures.get(facts.abi) ?? new Map(functionsOf(facts.abi).map((one) => [signatureOf(one), one]));
  signatures.set(facts.abi, bySignature);
  return new Map(
    selectors.flatMap((selector) => {
      const entry = bySignature.get(facts.selectors[selector] ?? "");
      return entry ? [[selector, entry]] : [];
    }),
  );
}

/**
 * The members, and a default implementation as one more facet, which serves each of its functions that has no route.
 */
export function withDefault(
  members: readonly DiamondContract[],
  fallback: DiamondContract | undefined,
): readonly DiamondContract[] {
  if (!fallback?.facts) return members;
  const routed = membersBySelector(members);
  const selectors = Object.keys(fallback.facts.selectors).filter((selector) => !routed.has(selector));
  return [...members, { ...fallback, selectors }];
}

/** The members whose layout is known, as the storage check takes them. */
export function participantsOf(members: readonly DiamondContract[]): Participant[] {
  return members.flatMap((member) => {
    if (!member.facts) return [];
    const { analysis, constructorArgs, source } = member.facts;
    return { name: member.name, source, role: roleOf(member), analysis, selectors: member.selectors, constructorArgs };
  });
}

function roleOf({ kind, facts, selectors }: DiamondContract): Participant["role"] {
  if (kind === "init") return "init";
  // A facet that only cuts has to delegatecall; saying so would be a false alarm.
  const isMachinery = selectors.includes(CUT_SELECTOR) && selectors.every(isCoreFunction);
  return kind === "diamond" || facts?.core || isMachinery ? "core" : "facet";
}
