import { createFinding, type Finding } from "../common/findings";
import type { Selector } from "../common/hex";
import { quoted } from "../common/words";
import { membersBySelector, signatureIn, type ContractFacts, type DiamondContract } from "./diamond-contract";
import type { Transition } from "./transition";

export const ZERO_SELECTOR: Selector = "0x00000000";

/** A route that a cut adds or replaces. */
export interface NewRoute {
  selector: Selector;
  facet: DiamondContract;
  /** It is there for plain transfers of ether, which have no data and so count as selector zero. */
  isTransfer: boolean;
}

export function newRoutes(before: readonly DiamondContract[], after: readonly DiamondContract[]): NewRoute[] {
  const was = membersBySelector(before);
  return [...membersBySelector(after)].flatMap(([selector, facet]) => {
    const old = was.get(selector);
    // `selector-immutable` tells of a function that the loupe lists as the diamond's own.
    if (facet.kind === "diamond" || old?.kind === "diamond" || old?.address === facet.address) return [];
    // Venus's router and facets inherit the same public variables. Replacing their getters changes nothing either way.
    if ([old, facet].every((one) => one?.facts?.analysis.entries[selector]?.getter)) return [];
    return { selector, facet, isTransfer: selector === ZERO_SELECTOR && !facet.facts?.selectors[selector] };
  });
}

/** The functions that a cut brings in and that no call would reach, as far as the code's descriptions tell. */
export function checkReachable({ before, after, dispatcher }: Transition): Finding[] {
  const routes = newRoutes(before, after);
  const hasReceive = (facts?: ContractFacts): boolean => facts?.abi.some(({ type }) => type === "receive") ?? false;
  // A proxy's own functions, and its `receive()`, may well pass the call on.
  const takes = ({ selector, isTransfer }: NewRoute): boolean => {
    if (!dispatcher) return false;
    const { entries, hazards, receives } = dispatcher.analysis;
    if (isTransfer) return hasReceive(dispatcher) && (dispatcher.core === true || !receives);
    return (
      selector in dispatcher.selectors &&
      !entries[selector]?.hazards?.some((index) => hazards[index]!.kind === "delegatecall")
    );
  };
  const isReceiveRouted = hasReceive(membersBySelector(after).get(ZERO_SELECTOR)?.facts);
  const isLive = (facet: DiamondContract): boolean => before.some(({ address }) => address === facet.address);
  const receivers = [...new Set(routes.map(({ facet }) => facet))].filter(
    (facet) => facet.facts?.analysis.receives && !isReceiveRouted && !isLive(facet),
  );
  return [
    ...routes.filter(takes).map(shadowed),
    ...receivers.map((facet) => unroutedReceive(facet, hasReceive(dispatcher))),
  ];
}

export function shadowed({ selector, facet, isTransfer }: NewRoute): Finding {
  const signature = isTransfer ? "receive()" : (signatureIn(facet, selector) ?? selector);
  const cause = isTransfer
    ? "the diamond's own `receive()` takes the ether first"
    : "the diamond's own code has that function, although its loupe does not list it";
  return createFinding("selector-unreachable", `${facet.name}.${signature}`, {
    message: `${quoted(signature)} of ${facet.name} would never run: ${cause}.`,
    hint: isTransfer ? MOVE_RECEIVE : `Rename the function, or add it to the \`exclude\` of ${facet.name}.`,
    file: facet.facts?.source,
  });
}

const MOVE_RECEIVE = "Move its work into a payable function with a name, and have senders call that.";

function unroutedReceive({ name, facts }: DiamondContract, isShadowed: boolean): Finding {
  const cause = isShadowed
    ? "the diamond's own `receive()` takes the ether, and runs no facet"
    : "the manifest does not route plain transfers to it";
  return createFinding("selector-unreachable", `${name}.receive()`, {
    severity: "warning",
    message: `\`receive()\` of ${name} would never run: ${cause}.`,
    hint: isShadowed ? MOVE_RECEIVE : `List the facet's \`selectors\`, with "${ZERO_SELECTOR}" among them.`,
    file: facts?.source,
  });
}
