import { CUT_SELECTOR } from "../common/erc2535";
import { createFinding, type Finding } from "../common/findings";
import { hashText, type Selector } from "../common/hex";
import { listOf, quoted, withCommas } from "../common/words";
import type { StoredRoot, UseMask } from "../storage/types";
import { tablesOf } from "./core-checks";
import { membersBySelector, signatureIn, type ContractFacts } from "./diamond-contract";
import { DIAMOND_LOUPE } from "./standards";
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

/** A lean diamond leaves the reference's selector table empty, so none of its code may rely on that. */
export function checkLeanTable(transition: Transition): Finding[] {
  return isLeanDiamond(transition.dispatcher) ? [...checkLiveMachinery(transition), ...checkNewCode(transition)] : [];
}

function checkNewCode({ before, after, init }: Transition): Finding[] {
  const was = membersBySelector(before);
  return [...after, ...init].flatMap((member): Finding[] => {
    const { name, facts, kind, address, selectors } = member;
    if (!facts || kind === "diamond") return [];
    const isNew = (selector: Selector): boolean => kind === "init" || was.get(selector)?.address !== address;
    const users = selectors.filter((one) => isNew(one) && usesReferenceTable(facts, one));
    if (users.length === 0) return [];
    const functions = listOf(users.map((selector) => quoted(signatureIn(member, selector) ?? selector)));
    const message = `${functions} of ${name} ${users.length > 1 ? "use" : "uses"} the selector table of \`LibDiamond\`, which a lean diamond leaves empty. Only the owner and the interfaces are kept there.`;
    const hint = `Use the diamond's own loupe and \`diamondCut\` instead, as in \`IDiamondLoupe(address(this)).facetAddress(selector)\`, or remove ${name}.${before.length > 0 ? "" : ' Or set `"core": "reference"`.'}`;
    return [createFinding("core-mismatch", name, { message, hint, file: facts.source })];
  });
}

const WAY_BACK = {
  cut: "The owner can undo that with one `diamondCut`: no cuts, the former LeanCutFacet as `_init`, and as `_calldata` the `diamondCut` that replaces 0x1f931c1c with that facet. `diamond history --json` has its address.",
  loupe:
    "The owner can undo that with a `diamondCut` that gives the loupe's functions to the former LeanLoupeFacet. `diamond history --json` has its address.",
};

/** The core takes any facet that its owner gives it, also a cut or a loupe that was written for another table. */
function checkLiveMachinery({ before, after, dispatcher }: Transition): Finding[] {
  const [was, willBe] = [membersBySelector(before), membersBySelector(after)];
  const findings = [CUT_SELECTOR, ...Object.keys(DIAMOND_LOUPE.functions)].flatMap((selector) => {
    const [facet, isCut] = [was.get(selector), selector === CUT_SELECTOR];
    // A cut can replace the loupe. It cannot replace the facet that would have to make it.
    if (!facet || (!isCut && willBe.get(selector)?.address !== facet.address)) return [];
    const { name, address, facts } = facet;
    if (facts && !usesReferenceTable(facts, selector) && tablesOf(dispatcher!, facet, selector)?.isShared !== false)
      return [];
    const effect = isCut ? "no cut changes a route" : "the loupe does not show the routes";
    const cause = facts
      ? `which uses another selector table, so ${effect}`
      : `whose code is unknown. Unless it was written for the lean core, ${effect}`;
    return createFinding("core-mismatch", name, {
      severity: facts ? "error" : "warning",
      aliases: [address],
      message: `The ${isCut ? "`diamondCut`" : "loupe"} of this lean diamond is served by ${name}, ${cause}.`,
      hint: WAY_BACK[isCut ? "cut" : "loupe"],
    });
  });
  return [...new Map(findings.map((finding) => [finding.message, finding])).values()];
}

/** The router reads one slot to take plain ether, and spends 158 gas besides. */
const TRANSFER = { stipend: 2_300n, routing: 158n };

export function checkLeanTransfer(name: string, coldRead: bigint | undefined): Finding[] {
  if (coldRead === undefined || TRANSFER.routing + coldRead <= TRANSFER.stipend) return [];
  return [
    createFinding("transfer-refused", name, {
      message: `This chain charges ${withCommas(coldRead)} gas for a first read of storage. A lean diamond needs one to accept ether, so Solidity's \`transfer\` and \`send\`, which give 2,300 gas, would fail. WETH's \`withdraw\` pays that way.`,
      hint: 'Use `"core": "reference"` on this network. If the diamond is never paid that way, waive this.',
    }),
  ];
}

function usesReferenceTable({ analysis: { entries, roots } }: ContractFacts, selector: Selector): boolean {
  const { uses = {} } = entries[selector] ?? entries.receive ?? entries.fallback ?? {};
  return roots.some((root, index) => usesRoutes(root, uses[index]));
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
