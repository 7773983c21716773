import { functionsOf, signatureOf, type AbiEntry } from "../../common/abi";
import { DiamondError } from "../../common/errors";
import { createFinding, type Finding } from "../../common/findings";
import { ZERO_ADDRESS, type Address, type Hex } from "../../common/hex";
import { listOf, quoted } from "../../common/words";
import { takesArguments } from "../../live/inspector";
import { SET_ERC165 } from "../../live/past-storage";
import { calleeOf, type PastCall, type PastCut } from "../../live/timeline";
import type { Argument } from "../../manifest/index";
import type { InitEntry } from "../../manifest/schema";
import type { Artifact, Catalog } from "../../project/catalog";
import { manifestKey } from "../../project/likely-facets";
import { manifestArguments } from "./constructor-args";
import type { Drafting } from "./draft-manifest";
import { rewriteArguments, variableName } from "./portable-args";

export interface StepDrafting extends Drafting {
  cuts: readonly PastCut[];
  deployer?: Address;
  hasOwnCore: boolean;
  /** The manifest's key of each facet that it lists. */
  keys: ReadonlyMap<Address, string>;
}

/** An init step for every network, and what it was on the imported one. */
export interface DraftedStep {
  entry: InitEntry;
  /** The function's name, where `entry` has its signature. */
  name: string;
  /** The arguments as they were, where `entry` has variables for addresses of this network. */
  here: Pick<InitEntry, "args" | "constructorArgs">;
  /** This tool ran it, so the diamond itself remembers the id. */
  isMarked: boolean;
}

/** The init calls of the diamond's history, as the steps that give a new diamond the same state. */
export async function draftSteps(
  drafting: StepDrafting,
): Promise<{ steps: DraftedStep[]; findings: Finding[]; notes: string[] }> {
  const calls = drafting.cuts.flatMap((cut) =>
    // The plan keeps the reference core's ERC-165 table up to date by itself.
    cut.calls.filter(({ data }) => drafting.hasOwnCore || !data.startsWith(SET_ERC165)).map((call) => ({ cut, call })),
  );
  const decoded = await Promise.all(calls.map(({ cut, call }) => decodeCall(drafting, cut, call)));
  const ids = new Set(calls.flatMap(({ call }) => call.id ?? []));
  const variables = new Map<Address, string>();
  const steps: DraftedStep[] = [];
  const findings: Finding[] = [];
  const changed = new Set<string>();
  decoded.forEach((found, index) => {
    const { cut, call } = calls[index]!;
    if ("why" in found) return void findings.push(undecoded(cut, call, found));
    if (found.isOtherCode) changed.add(found.artifact.contract.name);
    const id = call.id ?? freeName(`${found.artifact.contract.name}.${found.entry.name}`, "-", ids);
    ids.add(id);
    steps.push({ ...stepOf(drafting, found, id, variables), isMarked: call.id !== undefined });
  });

  const written = `The manifest has the init calls of the diamond's history, for new diamonds: ${listOf(
    steps.map(({ entry }) => quoted(entry.id)),
    12,
  )}. They never run on this one. Remove any that only migrated old data.`;
  const specific = `These steps were given addresses that belong to this network. Elsewhere, set ${listOf([...variables.values()], 12)}, or override the step's \`args\`.`;
  const differs = `The build's ${listOf([...changed])} is not the code that ran on this diamond. Check that it still does what a new diamond needs.`;
  const notes = [steps.length > 0 && written, variables.size > 0 && specific, changed.size > 0 && differs];
  return { steps, findings, notes: notes.filter((note) => note !== false) };
}

interface Decoded {
  artifact: Artifact;
  entry: AbiEntry;
  args: Argument[];
  constructorArgs: Argument[];
  /** The build has a contract of that name, with other code than the one that ran. */
  isOtherCode: boolean;
}

interface Undecoded {
  name: string;
  why: string;
}

async function decodeCall(
  { inspector, live, catalog, deployed, keys }: StepDrafting,
  cut: PastCut,
  call: PastCall,
): Promise<Decoded | Undecoded> {
  const address = calleeOf(call, live.address, cut.after);
  const [code, found] = await Promise.all([inspector.code(address), inspector.identify(address)]);
  const name = found?.facts.name ?? deployed.get(address)?.name;
  const fail = (why: string): Undecoded => ({ name: name ?? address, why });
  if (address === live.address) return fail("it ran the diamond's own code");
  const matches = catalog?.match(code) ?? [];
  const artifact = matches.find(({ contract }) => contract.name === name) ?? matches[0] ?? namesake(catalog, name);
  if (!artifact) return fail("the build does not have that contract");
  const { abi, selectors } = artifact.contract;
  const entry = functionsOf(abi).find((one) => signatureOf(one) === selectors[call.data.slice(0, 10)]);
  if (!entry) return fail(`the build's ${artifact.contract.name} has no such function`);
  const args = manifestArguments([{ ...entry, type: "constructor" }], `0x${call.data.slice(10)}`);
  if (!args) return fail(`its data are not the arguments of ${quoted(signatureOf(entry))}`);

  // A step of a listed facet runs on that facet, which has its arguments already.
  const isListed = [...keys.values()].includes(manifestKey(catalog!, artifact.contract));
  const encoded: Hex | undefined =
    isListed || !takesArguments(artifact) ? "0x" : (await inspector.recorded(address))?.constructorArgs;
  const constructorArgs = encoded === "0x" ? [] : encoded && manifestArguments(abi, encoded);
  if (!constructorArgs) return fail("the arguments of that contract's constructor could not be recovered");
  return { artifact, entry, args, constructorArgs, isOtherCode: matches.length === 0 };
}

function namesake(catalog: Catalog | undefined, name: string | undefined): Artifact | undefined {
  try {
    const artifact = name !== undefined && catalog?.has(name) ? catalog.find(name) : undefined;
    return artifact?.contract.kind === "contract" ? artifact : undefined;
  } catch (error) {
    if (error instanceof DiamondError) return undefined; // several contracts have the name
    throw error;
  }
}

function stepOf(
  { live, catalog, deployer, keys }: StepDrafting,
  { artifact: { contract }, entry, args, constructorArgs }: Decoded,
  id: string,
  variables: Map<Address, string>,
): Omit<DraftedStep, "isMarked"> {
  // Where one account has two parts, the later entry wins.
  const placeholders = new Map<Argument | undefined, string>([
    [deployer, "${deployer}"],
    [live.owner, "${owner}"],
    ...[...keys].map(([address, key]) => [address, `\${facet:${key}}`] as const),
    [live.address, "${diamond}"],
    [ZERO_ADDRESS, ZERO_ADDRESS],
  ]);
  const both = (called: AbiEntry | undefined, values: Argument[]): (Argument[] | undefined)[] => {
    if (values.length === 0) return [];
    let isSpecific = false;
    const rewrite = (other: (address: Address, path: string[]) => string): Argument[] =>
      rewriteArguments(called!.inputs!, values, (value, { parameter, path }) =>
        parameter.type === "address" ? (placeholders.get(value) ?? other(value as Address, path)) : undefined,
      );
    const portable = rewrite((address, path) => {
      isSpecific = true;
      const taken = new Set(variables.values());
      if (!variables.has(address)) variables.set(address, freeName(variableName([contract.name, ...path]), "_", taken));
      return `\${${variables.get(address)}}`;
    });
    return [portable, isSpecific ? rewrite((address) => address) : undefined];
  };
  const [portable, here] = both(entry, args);
  const [constructed, constructedHere] = both(
    contract.abi.find(({ type }) => type === "constructor"),
    constructorArgs,
  );
  const isOverloaded = functionsOf(contract.abi).filter(({ name }) => name === entry.name).length > 1;
  const callee = {
    contract: manifestKey(catalog!, contract),
    function: isOverloaded ? signatureOf(entry) : entry.name!,
  };
  return {
    entry: { id: id.replaceAll("${", () => "$${"), ...callee, args: portable, constructorArgs: constructed },
    name: entry.name!,
    here: { args: here, constructorArgs: constructedHere },
  };
}

function freeName(name: string, separator: string, taken: ReadonlySet<string>): string {
  let free = name;
  for (let number = 2; taken.has(free); number++) free = `${name}${separator}${number}`;
  return free;
}

function undecoded({ transaction }: PastCut, { id, data }: PastCall, { name, why }: Undecoded): Finding {
  const what = id === undefined ? "an init call" : `the init step ${quoted(id)}`;
  return createFinding("import-init", id ?? name, {
    message: `Transaction ${transaction} made ${what}, to function ${data.slice(0, 10)} of ${name}, which could not be decoded: ${why}. The manifest lacks it, so a new diamond would not get what it wrote.`,
    hint: "If a new diamond needs it, add a step under `init`, and list this diamond in the step's `doneOn` on this network.",
  });
}
