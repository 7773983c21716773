import { functionsOf, signatureOf, type Abi, type AbiEntry, type AbiParameter } from "../common/abi";
import { selectorOf, type Selector } from "../common/hex";
import { routedFunctions, type DiamondContract } from "./diamond-contract";

const KINDS: readonly AbiEntry["type"][] = ["function", "event", "error"];

const CUT: AbiParameter[] = [
  {
    ...parameter("tuple[]", "_diamondCut"),
    internalType: "struct IDiamondCut.FacetCut[]",
    components: [
      parameter("address", "facetAddress"),
      parameter("uint8", "action"),
      parameter("bytes4[]", "functionSelectors"),
    ],
  },
  parameter("address", "_init"),
  parameter("bytes", "_calldata"),
];

const FACETS: AbiParameter = {
  ...parameter("tuple[]"),
  internalType: "struct IDiamondLoupe.Facet[]",
  components: [parameter("address", "facetAddress"), parameter("bytes4[]", "functionSelectors")],
};

/** Each implied function as its standard declares it, with the event that the standard has it emit. */
const STANDARD_ENTRIES: readonly Abi[] = [
  [mutation("diamondCut", CUT), event("DiamondCut", CUT, false)],
  [view("facets", [], FACETS)],
  [view("facetFunctionSelectors", [parameter("address", "_facet")], parameter("bytes4[]"))],
  [view("facetAddresses", [], parameter("address[]"))],
  [view("facetAddress", [parameter("bytes4", "_functionSelector")], parameter("address"))],
  [view("supportsInterface", [parameter("bytes4", "interfaceId")], parameter("bool"))],
  [view("owner", [], parameter("address"))],
  [
    mutation("transferOwnership", [parameter("address", "_newOwner")]),
    event("OwnershipTransferred", [parameter("address", "previousOwner"), parameter("address", "newOwner")], true),
  ],
];

/**
 * The ABI of a diamond: exactly the functions that are routed, and the events and errors of its contracts, each
 * signature once. It is sorted, so the order of the loupe has no bearing on it. A selector whose facet is unknown is
 * left out, unless it is an implied function.
 *
 * Events that differ in `indexed` share a topic and lay out their logs differently, so each form is kept.
 */
export function mergedAbi(members: readonly DiamondContract[]): Abi {
  const inUse = members
    .filter(({ kind, selectors }) => kind === "diamond" || selectors.length > 0)
    .sort((a, b) => compare(a.name, b.name));
  const routed = inUse.filter(({ kind }) => kind !== "init");
  const entries = [
    ...routed.flatMap((member) => [...routedFunctions(member).values()]),
    ...inUse.flatMap(({ facts }) => facts?.abi.filter(({ type }) => type === "event" || type === "error") ?? []),
    ...standardEntries(new Set(routed.flatMap(({ facts, selectors }) => (facts ? [] : selectors)))),
  ];
  const unique = new Map<string, AbiEntry>();
  for (const entry of entries) {
    const key = `${KINDS.indexOf(entry.type)} ${signatureOf(entry)} ${logShapeOf(entry)}`;
    if (!unique.has(key)) unique.set(key, entry);
  }
  return [...unique.values()].sort(
    (a, b) => KINDS.indexOf(a.type) - KINDS.indexOf(b.type) || compare(signatureOf(a), signatureOf(b)),
  );
}

function logShapeOf({ anonymous, inputs = [] }: AbiEntry): string {
  return [anonymous, ...inputs.map(({ indexed }) => indexed)].map((flag) => Number(flag === true)).join("");
}

function standardEntries(selectors: ReadonlySet<Selector>): Abi {
  return STANDARD_ENTRIES.filter((abi) => selectors.has(selectorOf(signatureOf(functionsOf(abi)[0]!)))).flat();
}

/** By code unit, so that the order is the same in every locale. */
function compare(a: string, b: string): number {
  return Number(a > b) - Number(a < b);
}

function parameter(type: string, name = ""): AbiParameter {
  return { name, type };
}

function view(name: string, inputs: AbiParameter[], output: AbiParameter): AbiEntry {
  return { type: "function", name, inputs, outputs: [output], stateMutability: "view" };
}

function mutation(name: string, inputs: AbiParameter[]): AbiEntry {
  return { type: "function", name, inputs, outputs: [], stateMutability: "nonpayable" };
}

function event(name: string, inputs: AbiParameter[], indexed: boolean): AbiEntry {
  return { type: "event", name, inputs: inputs.map((input) => ({ ...input, indexed })), anonymous: false };
}
