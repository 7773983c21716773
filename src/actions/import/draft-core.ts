import type { AbiParameter } from "../../common/abi";
import { CUT_SELECTOR } from "../../common/erc2535";
import { ZERO_ADDRESS, type Address, type Hex } from "../../common/hex";
import { listOf } from "../../common/words";
import { isDiamondBeacon } from "../../live/address-kind";
import { CUTS, takesCuts, type Argument } from "../../manifest/index";
import type { Manifest } from "../../manifest/schema";
import type { Artifact } from "../../project/catalog";
import { manifestKey } from "../../project/likely-facets";
import { constructorTypes, encodeClaimed, manifestArguments } from "./constructor-args";
import type { Drafting } from "./draft-manifest";
import type { StepDrafting } from "./draft-steps";
import { rewriteArguments, variableName, type Place } from "./portable-args";

const OWNER = /owner|governor|admin/i;

/** The build's contract that the diamond is, unless that is a shipped core, or only a proxy in front of one. */
export async function findOwnCore(
  { inspector, live, catalog, deployed }: Drafting,
  routers: readonly Address[],
  creation: Hex | undefined,
): Promise<Artifact | undefined> {
  const { facts } = live.members[0]!;
  if (facts?.core || routers.length > 1 || live.members.some(isDiamondBeacon)) return undefined;
  const matches = catalog?.match(await inspector.code(live.address)) ?? [];
  // A diamond has the same code as the contract that it inherits its `fallback` from, and another constructor.
  const named = (name?: string): Artifact | undefined => matches.find(({ contract }) => contract.name === name);
  const created = matches.find(({ contract }) => creation?.includes(contract.creation.object.slice(2)));
  return created ?? named(deployed.get(live.address)?.name) ?? named(facts?.name) ?? matches[0];
}

/** Whether the constructor is given facets, which the manifest then has to list. */
export function takesFacets({ contract }: Artifact): boolean {
  const isFacet = (one: AbiParameter): boolean =>
    takesCuts(one) || (one.type === "address" && /facet|cut|loupe/i.test(one.name)) || !!one.components?.some(isFacet);
  return parametersOf(contract).some(isFacet);
}

/** The manifest's `core`. `creation` is the data of the transaction that created the diamond. */
export function draftCore(
  drafting: StepDrafting,
  { contract }: Artifact,
  creation: Hex | undefined,
): { core: Manifest["core"]; notes: string[] } {
  const { live, catalog, deployed } = drafting;
  const key = manifestKey(catalog!, contract);
  const parameters = parametersOf(contract);
  if (parameters.length === 0)
    return { core: ["reference", "lean"].includes(key) ? { contract: key } : key, notes: [] };

  // The factory's data has a salt before the code.
  const tails = [0, 64].map((salt) => creation && `0x${creation.slice(contract.creation.object.length + salt)}`);
  const claims = [live.members[0]!.facts?.constructorArgs, ...tails, deployed.get(live.address)?.args];
  const encoded = claims.map((claim) => encodeClaimed(constructorTypes(contract.abi), claim)).find(Boolean);
  const recovered = encoded === undefined ? undefined : manifestArguments(contract.abi, encoded);

  const open: string[] = [];
  const leaveOpen = ({ parameter, path }: Place, value?: Argument): string => {
    const name = variableName([contract.name, ...path]);
    open.push(`${name} (${typeof value === "string" ? `${value} here` : parameter.type})`);
    return `\${${name}}`;
  };
  const args = recovered
    ? rewriteArguments(parameters, recovered, (value, place) => portable(drafting, value, place, leaveOpen))
    : rewriteArguments(parameters, parameters.map(blank), (_, place) => guess(drafting, place, leaveOpen));
  const fillIn = `Before a new diamond is deployed, set ${listOf(open, 12)}, or write the values in the \`args\` of \`core\`.`;
  const lost = `The arguments of ${contract.name}'s constructor could not be recovered, so those in \`core\` go by the names of its parameters. Check them.`;
  return { core: { contract: key, args }, notes: [...(recovered ? [] : [lost]), ...(open.length > 0 ? [fillIn] : [])] };
}

function parametersOf({ abi }: Artifact["contract"]): AbiParameter[] {
  return [...(abi.find(({ type }) => type === "constructor")?.inputs ?? [])];
}

type LeaveOpen = (place: Place, value?: Argument) => string;

/** What an argument of this diamond stands for on any network. */
function portable(drafting: StepDrafting, value: Argument, place: Place, leaveOpen: LeaveOpen): Argument | undefined {
  const { live, deployer, cuts } = drafting;
  const { type, name } = place.parameter;
  if (takesCuts(place.parameter)) return CUTS;
  // The constructor's init call is one of the manifest's steps, and must not run twice.
  const calls = cuts[0]?.calls ?? [];
  const isCall = (data: Hex): boolean => data.length > 2 && (value as Hex).includes(data.slice(2));
  if (type === "bytes") return calls.some(({ data }) => isCall(data)) ? "0x" : undefined;
  if (type !== "address" || value === ZERO_ADDRESS) return undefined;
  const served = [...(cuts[0]?.after ?? live.routes)].flatMap(([selector, facet]) => (facet === value ? selector : []));
  const isInit =
    /^_*init(Contract|Address)?$/i.test(name) || (served.length === 0 && calls.some(({ target }) => target === value));
  if (isInit && calls.length > 0) return ZERO_ADDRESS;
  const facet = served.map((selector) => facetServing(drafting, selector)).find(Boolean);
  const isOwner = value === live.owner || value === deployer || /owner/i.test(name);
  return facet ?? (isOwner ? "${owner}" : leaveOpen(place, value));
}

function guess(drafting: StepDrafting, place: Place, leaveOpen: LeaveOpen): Argument | undefined {
  const { type, name } = place.parameter;
  if (takesCuts(place.parameter)) return CUTS;
  if (type === "tuple") return undefined;
  if (/^_*init(Contract|Address|Calldata|Data)?$/i.test(name) && ["address", "bytes"].includes(type))
    return type === "address" ? ZERO_ADDRESS : "0x";
  if (type !== "address") return leaveOpen(place);
  if (OWNER.test(name)) return "${owner}";
  return (/cut/i.test(name) ? facetServing(drafting, CUT_SELECTOR) : undefined) ?? leaveOpen(place);
}

/** The shape of a value, for `guess` to fill. */
function blank({ type, components }: AbiParameter): Argument {
  return type === "tuple" ? components!.map(blank) : "";
}

/** The facet that the constructor was given may have been replaced since. */
function facetServing({ live, keys }: StepDrafting, selector: string): string | undefined {
  const key = keys.get(live.routes.get(selector) ?? "");
  return key && `\${facet:${key}}`;
}
