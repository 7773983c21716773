import { createFinding, type Finding } from "../common/findings";
import { hashText } from "../common/hex";
import { listOf, quoted } from "../common/words";
import type { StoredRoot, UseMask } from "../storage/types";
import { membersBySelector, signatureIn, type ContractFacts } from "./diamond-contract";
import type { Transition } from "./transition";

export const LEAN_NOTE = "This diamond has the lean core, which has had no audit.";

const LIB_DIAMOND = BigInt(hashText("diamond.standard.diamond.storage"));
/** The slots of `LibDiamond`'s struct that hold routes. The interfaces and the owner come after them. */
const ROUTE_SLOTS = 3n;
/** In a `UseMask`. */
const FIRST_FIELD_BIT = 2;

export function isLeanDiamond(facts: ContractFacts | undefined): boolean {
  return facts?.core === true && facts.name === "LeanDiamond";
}

/** A lean diamond leaves the reference's selector table empty, so no code that a cut brings in may rely on it. */
export function checkLeanTable({ before, after, init, dispatcher }: Transition): Finding[] {
  if (!isLeanDiamond(dispatcher)) return [];
  const was = membersBySelector(before);
  return [...after, ...init].flatMap((member): Finding[] => {
    const { name, facts, kind, address, selectors } = member;
    if (!facts || kind === "diamond") return [];
    const { entries, roots } = facts.analysis;
    const rootUsedBy = (selector: string): StoredRoot | undefined => {
      const { uses = {} } = entries[selector] ?? entries.receive ?? entries.fallback ?? {};
      return roots.find((root, index) => usesRoutes(root, uses[index]));
    };
    const users = selectors.filter((one) => (kind === "init" || was.get(one)?.address !== address) && rootUsedBy(one));
    if (users.length === 0) return [];
    const functions = listOf(users.map((selector) => quoted(signatureIn(member, selector) ?? selector)));
    const message = `${functions} of ${name} ${users.length > 1 ? "use" : "uses"} the selector table of \`LibDiamond\`, which a lean diamond leaves empty. Only the owner and the interfaces are kept there.`;
    const hint = `Use the diamond's own loupe and \`diamondCut\` instead, as in \`IDiamondLoupe(address(this)).facetAddress(selector)\`, or remove ${name}.${before.length > 0 ? "" : ' Or set `"core": "reference"`.'}`;
    return [createFinding("core-mismatch", name, { message, hint, file: facts.source })];
  });
}

function usesRoutes({ slot, space, type, types }: StoredRoot, mask: UseMask | undefined): boolean {
  if (mask === undefined || space !== "storage" || !/^0x[0-9a-f]+$/.test(slot)) return false;
  const holdsRoutes = (offset: string): boolean => {
    const index = BigInt(slot) + BigInt(offset) - LIB_DIAMOND;
    return index >= 0n && index < ROUTE_SLOTS;
  };
  const struct = typeof type === "number" ? types[type] : undefined;
  if (struct?.kind !== "struct") return holdsRoutes("0");
  const fields = types.flatMap((one) => (one.kind === "struct" ? one.fields : []));
  const isUsed = (bit: number): boolean => ((BigInt(`0x${mask}`) >> BigInt(bit)) & 1n) === 1n;
  return struct.fields.some((field) => holdsRoutes(field.slot) && isUsed(FIRST_FIELD_BIT + fields.indexOf(field)));
}
