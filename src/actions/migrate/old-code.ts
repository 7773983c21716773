import { DiamondError } from "../../common/errors";
import type { Finding } from "../../common/findings";
import { selectorOf, ZERO_ADDRESS, ZERO_WORD, type Address } from "../../common/hex";
import { count, listOf, quoted } from "../../common/words";
import type { RehearsedCalls } from "../../cut/planning/call-plan";
import type { Inspector } from "../../live/inspector";
import { membersBySelector, participantsOf, signatureIn, type DiamondContract } from "../../plan/diamond-contract";
import { TRANSFER_OWNERSHIP_SELECTOR } from "../../plan/standards";
import { EMPTY_HISTORY, mapStorage } from "../../storage/index";

export const OWNER_SELECTOR = selectorOf("owner()");
export const UPGRADE_SELECTORS = ["upgradeTo(address)", "upgradeToAndCall(address,bytes)"].map(selectorOf);
const UUPS_SELECTORS = [...UPGRADE_SELECTORS, ...["proxiableUUID()", "UPGRADE_INTERFACE_VERSION()"].map(selectorOf)];
/** As the rehearsal prints them. */
const BLANK_RESULTS = new Set(["0", '""', "false", "[]", "0x", ZERO_ADDRESS, ZERO_WORD]);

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

/** A view that goes blank reads from another place than before, which a comparison by position takes for new data. */
export function checkLostState(rehearsed: RehearsedCalls, members: readonly DiamondContract[]): RehearsedCalls {
  const coreServesOwner = membersBySelector(members).get(OWNER_SELECTOR)?.facts?.core === true;
  const isBlank = (answer: string): boolean => BLANK_RESULTS.has(answer) || answer.startsWith("reverts: ");
  const lost = rehearsed.rehearsal.changed.filter(({ before, after }) => !isBlank(before) && isBlank(after));
  const findings = lost.map(({ signature, before, after }): Finding => ({
    rule: "migrate-state-lost",
    severity: "error",
    at: signature,
    aliases: [signature.split("(")[0]!],
    message: `${quoted(signature)} answers ${before} now, and after the migration ${after.startsWith("reverts") ? "it" : "it answers"} ${after}.`,
    hint:
      signature === "owner()" && coreServesOwner
        ? "The core serves `owner()` now, from a slot of its own. Copy the old owner there in an init step, with `LibCoreOwner.set` of diamond-facet-manager/facets/lib/LibCoreOwner.sol."
        : "The facet looks for the value elsewhere than the old implementation kept it. Build it on the same storage, with the same major version of any base contract, or copy the value in an init step.",
  }));
  const saysOwnerLost = lost.some(({ signature }) => signature === "owner()");
  const others = rehearsed.findings.filter(({ rule }) => !saysOwnerLost || rule !== "owner-lost");
  return { ...rehearsed, findings: [...others, ...findings] };
}

export function upgradedMeanwhile(address: Address): Error {
  return new DiamondError(
    "refused",
    `${address} was upgraded after the plan was made, so the migration was not sent.`,
    {
      hint: "Run it again, with --against naming the build of the new implementation.",
    },
  );
}

function unmatched({ address }: DiamondContract, against: string | undefined): Finding {
  return {
    rule: "storage-unknown",
    severity: "error",
    at: address,
    message: `The implementation at ${address} matches no contract of ${against === undefined ? "" : `${against} or of `}this build, so neither its storage nor its functions can be checked.`,
    hint: "Build the checkout that it was deployed from, with the same compiler settings, and name it with --against.",
  };
}

function droppedFunctions(old: DiamondContract, after: readonly DiamondContract[]): Finding[] {
  const served = membersBySelector(after);
  const dropped = [
    ...old.selectors.flatMap((one) => (served.has(one) || UUPS_SELECTORS.includes(one) ? [] : signatureIn(old, one)!)),
    ...old.facts!.abi.flatMap(({ type }) => (type === "receive" || type === "fallback" ? `${type}()` : [])),
  ].sort();
  if (dropped.length === 0) return [];
  return [
    {
      rule: "migrate-functions-dropped",
      severity: "warning",
      at: old.name,
      message: `${count(dropped.length, "function")} of ${old.name} would disappear: ${listOf(dropped.map(quoted), Infinity)}.`,
      hint: "List a facet for each one that callers still need. The diamond itself accepts ether, and runs no code for it.",
    },
  ];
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
  return [
    {
      rule: "owner-split",
      severity: "warning",
      at: facets[0]!,
      aliases: facets,
      message: `${listOf(facets)} would go on using the owner that ${old.name} stored, while the right to cut is kept in the core's own slot. ${movesOld ? "`transferOwnership` would move the old owner, and leave the right to cut behind." : "`transferOwnership` would move the right to cut, and leave the old owner behind."}`,
      hint: "For one owner, guard the facets with `onlyOwner` from diamond-facet-manager/facets/DiamondGuards.sol, and leave `owner` and `transferOwnership` to the core.",
    },
  ];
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
      {
        rule: "initializer-exposed",
        severity: "error",
        at: `${facet.name}.${signature.split("(")[0]}`,
        aliases: [`${facet.name}.${signature}`],
        message: `${quoted(signature)} of ${facet.name} does not read the flag that ${old.name} set when it ran, so anyone could run it again.`,
        hint: "List it under the facet's `exclude`.",
        file,
        line,
      },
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
