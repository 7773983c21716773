import { CUT_SELECTOR } from "../common/erc2535";
import { createFinding, type Finding } from "../common/findings";
import type { Selector } from "../common/hex";
import { listOf, quoted } from "../common/words";
import { checkAbis } from "./abi-changes";
import { membersBySelector, signatureIn, type DiamondContract } from "./diamond-contract";
import { checkEvents } from "./event-changes";
import { ZERO_SELECTOR } from "./reachable";
import { ERC1155, ERC173, ERC20, ERC721, isWhole, type Standard } from "./standards";

type Served = Map<Selector, DiamondContract>;

const WATCHED_STANDARDS = [ERC20, ERC721, ERC1155, ERC173];

/** What a cut does to the functions that callers see, and what it cannot do to them. */
export function checkSurface(before: readonly DiamondContract[], after: readonly DiamondContract[]): Finding[] {
  const [was, willBe] = [membersBySelector(before), membersBySelector(after)];
  return [
    ...changedImmutables(was, willBe),
    ...removedZeroSelector(was, willBe),
    ...WATCHED_STANDARDS.flatMap((standard) => partialInterface(standard, was, willBe)),
    ...checkAbis(before, after),
    ...checkEvents(before, after),
  ];
}

function changedImmutables(was: Served, willBe: Served): Finding[] {
  return [...was].flatMap(([selector, member]): Finding[] => {
    const next = willBe.get(selector);
    if (member.kind !== "diamond" || next?.kind === "diamond") return [];
    const signature = signatureIn(next, selector) ?? signatureIn(member, selector) ?? selector;
    const message = `${quoted(signature)} is an immutable function of the diamond: no cut can replace or remove it.`;
    const hint = next
      ? `Add it to the \`exclude\` of ${next.name}.`
      : "This diamond cannot be frozen: remove `frozen`.";
    return [createFinding("selector-immutable", `${(next ?? member).name}.${signature}`, { message, hint })];
  });
}

function removedZeroSelector(was: Served, willBe: Served): Finding[] {
  const member = was.get(ZERO_SELECTOR);
  if (!member || willBe.has(ZERO_SELECTOR) || was.get(CUT_SELECTOR)?.facts?.core) return [];
  const message = `The cut removes selector ${ZERO_SELECTOR}, which corrupts the table of some diamonds that pack their selectors.`;
  const hint =
    "Route it to a function that reverts instead, or waive this once you know that the diamond's cut handles it.";
  return [createFinding("selector-zero", ZERO_SELECTOR, { aliases: [member.name], message, hint })];
}

function partialInterface(standard: Standard, was: Served, willBe: Served): Finding[] {
  if (!isWhole(standard, was) || isWhole(standard, willBe)) return [];
  const others = WATCHED_STANDARDS.filter((other) => isWhole(other, willBe));
  const selectors = Object.keys(standard.functions);
  const isLeftOver = (selector: Selector): boolean =>
    willBe.has(selector) && !others.some((other) => selector in other.functions);
  if (!selectors.some(isLeftOver)) return [];
  const missing = selectors.filter((selector) => !willBe.has(selector));
  return [
    createFinding("interface-partial", standard.name, {
      aliases: [standard.name.replace("-", "")],
      message: `The diamond implements ${standard.name}, and would lose ${listOf(missing.map((selector) => quoted(standard.functions[selector]!)))} from it.`,
      hint: "Keep the whole interface routed, or remove all of it.",
    }),
  ];
}
