import { OWNER_SELECTOR, TRANSFER_OWNERSHIP_SELECTOR } from "../../common/erc2535";
import { refusalError } from "../../common/errors";
import { createFinding, type Finding } from "../../common/findings";
import { selectorOf, type Address } from "../../common/hex";
import { count, listOf, quoted } from "../../common/words";
import type { RehearsedCalls } from "../../cut/calls/call-plan";
import type { Inspector } from "../../live/inspector";
import { membersBySelector, participantsOf, signatureIn, type DiamondContract } from "../../rules/diamond-contract";
import { EMPTY_HISTORY, mapStorage } from "../../storage/index";

export const UPGRADE_SELECTORS = ["upgradeTo(address)", "upgradeToAndCall(address,bytes)"].map(selectorOf);
const UUPS_SELECTORS = [...UPGRADE_SELECTORS, ...["proxiableUUID()", "UPGRADE_INTERFACE_VERSION()"].map(selectorOf)];
/** A proxy's implementation as the one facet that has served everything so far. */
export async function readOldCode(inspector: Inspector, address: Address): Promise<DiamondContract> {
  const member = await inspector.member({ address, selectors: [] }, "facet");
  const { facts } = member;
  if (!facts) return member;
  // The slots that UUPS writes are the proxy's own and stay in use, so they must not show as retired data.
  const entries = { ...facts.analysis.entries, ...Object.fromEntries(UUPS_SELECTORS.map((one) => [one, {}])) };
  const analysis = { ...facts.analysis, entries };
  return { ...member, selectors: Object.keys(facts.selectors), facts: { ...facts, analysis } };
}

/** What the facets leave undone of the old implementation's job. */
export function checkOldCode(
  old: DiamondContract,
  after: readonly DiamondContract[],
  against: string | undefined,
): Finding[] {
  return old.facts
    ? [...droppedFunctions(old, after), ...reopenedInitializers(old, after), ...strandedOwner(old, after)]
    : [unmatched(old, against)];
}

/** A view that turns empty reads another place than before, which a comparison by position would take for new data. */
export function checkLostState(rehearsed: RehearsedCalls, members: readonly DiamondContract[]): RehearsedCalls {
  const { emptied = [] } = rehearsed;
  const coreServesOwner = membersBySelector(members).get(OWNER_SELECTOR)?.facts?.core === true;
  const findings = emptied.map(({ signature, name, selector, before, after, reverts }) =>
    createFinding("migrate-state-lost", signature, {
      aliases: [name],
      message: `${quoted(signature)} returns ${before} now, and after the migration it ${reverts ? "" : "returns "}${after}.`,
      hint:
        selector === OWNER_SELECTOR && coreServesOwner
          ? "The core implements `owner()` now, and uses a slot of its own. Copy the old owner there in an init step, with `LibCoreOwner.set` from diamond-facet-manager/facets/lib/LibCoreOwner.sol."
          : "The facet reads the value from another slot than the old implementation wrote. Build it on the same storage layout, with the same major version of any base contract, or copy the value in an init step.",
    }),
  );
  const saysOwnerLost = emptied.some(({ selector }) => selector === OWNER_SELECTOR);
  const others = rehearsed.findings.filter(({ rule }) => !saysOwnerLost || rule !== "owner-lost");
  return { ...rehearsed, findings: [...others, ...findings] };
}

export function upgradedMeanwhile(address: Address): Error {
  return refusalError(
    `${address} was upgraded after the plan was made, so the migration was not sent.`,
    "Run it again, with --against naming the build of the new implementation.",
  );
}

function unmatched({ address }: DiamondContract, against: string | undefined): Finding {
  return createFinding("storage-unknown", address, {
    message: `The implementation at ${address} matches no contract of ${against === undefined ? "" : `${against} or of `}this build, so neither its storage nor its functions can be checked.`,
    hint: "Build the checkout that it was deployed from, with the same compiler settings, and name it with --against.",
  });
}

function droppedFunctions(old: DiamondContract, after: readonly DiamondContract[]): Finding[] {
  const served = membersBySelector(after);
  const dropped = [
    ...old.selectors.flatMap((one) => (served.has(one) || UUPS_SELECTORS.includes(one) ? [] : signatureIn(old, one)!)),
    ...old.facts!.abi.flatMap(({ type }) => (type === "receive" || type === "fallback" ? `${type}()` : [])),
  ].sort();
  if (dropped.length === 0) return [];
  const message = `${count(dropped.length, "function")} of ${old.name} would disappear: ${listOf(dropped.map(quoted), Infinity)}.`;
  const hint =
    "List a facet for each one that callers still need. The diamond itself accepts ether, and runs no code for it.";
  return [createFinding("migrate-functions-dropped", old.name, { message, hint })];
}

/** The core keeps its owner in a slot of its own, so code that still reads the old one has a second owner. */
function strandedOwner(old: DiamondContract, after: readonly DiamondContract[]): Finding[] {
  if (!old.selectors.includes(OWNER_SELECTOR)) return [];
  const oldOwner = new Set(usedFields([{ ...old, selectors: [OWNER_SELECTOR] }]).map(({ place }) => place));
  const uses = usedFields(after).filter(({ place }) => oldOwner.has(place));
  const facets = [...new Set(uses.flatMap((use) => use.facets))];
  // An old implementation may have kept its owner where the core does.
  const isCore = (name: string): boolean => after.some((member) => member.name === name && member.facts?.core);
  if (facets.length === 0 || facets.some(isCore)) return [];
  const movesOld = !membersBySelector(after).get(TRANSFER_OWNERSHIP_SELECTOR)?.facts?.core;
  const message = `${listOf(facets)} would keep using the owner that ${old.name} stored, while the right to cut is kept in the core's own slot. ${movesOld ? "`transferOwnership` would move the old owner, and leave the right to cut behind." : "`transferOwnership` would move the right to cut, and leave the old owner behind."}`;
  const hint =
    "For one owner, guard the facets with `onlyOwner` from diamond-facet-manager/facets/DiamondGuards.sol, and leave `owner` and `transferOwnership` to the core.";
  return [createFinding("owner-split", facets[0]!, { severity: "warning", aliases: facets, message, hint })];
}

/** An initializer that stays routed has run only if it looks for its flag where the old one set it. */
function reopenedInitializers(old: DiamondContract, after: readonly DiamondContract[]): Finding[] {
  const served = membersBySelector(after);
  return old.selectors.flatMap((selector): Finding[] => {
    const facet = served.get(selector);
    const initializer = facet?.facts?.analysis.entries[selector]?.initializer;
    if (!initializer || initializer.guarded) return [];
    const [before = [], now = []] = [old, facet].map((member) =>
      usedFields([{ ...member, selectors: [selector] }]).flatMap(({ name, place }) =>
        /initialized/i.test(name) ? place : [],
      ),
    );
    if (before.length === 0 || now.some((place) => before.includes(place))) return [];
    const { signature, file, line } = initializer;
    return [
      createFinding("initializer-exposed", `${facet.name}.${signature.split("(")[0]}`, {
        aliases: [`${facet.name}.${signature}`],
        message: `${quoted(signature)} of ${facet.name} does not read the flag that ${old.name} set when it ran, so anyone could run it again.`,
        hint: "List it under the facet's `exclude`.",
        file,
        line,
      }),
    ];
  });
}

function usedFields(members: readonly DiamondContract[]): { name: string; place: string; facets: string[] }[] {
  return mapStorage(participantsOf(members), EMPTY_HISTORY).flatMap(({ slot, fields }) =>
    fields
      .filter(({ facets }) => facets.length > 0 && /^0x[0-9a-f]+$/.test(slot))
      .map((field) => ({
        name: field.name,
        place: `${BigInt(slot) + BigInt(field.slot)}:${field.offset}`,
        facets: field.facets,
      })),
  );
}
