import { getAddress } from "ethers/address";
import { MARK, MARKER_CODE, type Simulate } from "../../chain/read/simulate";
import type { FacetCut } from "../../common/erc2535";
import type { Finding } from "../../common/findings";
import type { Address } from "../../common/hex";
import { listOf, quoted } from "../../common/words";
import { cutsWholeFacets } from "../../live/dialects/dialect";
import { PROBE_SELECTOR } from "../../live/dialects/probe";
import { Inspector } from "../../live/inspector";
import { signatureIn } from "../../rules/diamond-contract";
import { shadowed, type NewRoute } from "../../rules/reachable";
import { incomplete, upToLastCut, type RehearsalInput } from "./input";
import { tryFurtherCut } from "./trial-cut";

const MARKER: Address = getAddress(`0x${"d1a0d0002".padStart(40, "0")}`);

/**
 * The new routes that the code in front of the selector table might answer itself: any dispatcher spells out its
 * selectors.
 */
export async function mayBeShadowed(
  inspector: Inspector,
  routers: readonly Address[],
  routes: readonly NewRoute[],
): Promise<NewRoute[]> {
  const codes = await Promise.all(routers.map(inspector.code));
  return routes.filter(({ selector }) => codes.some((code) => code.includes(selector.replace(/^0x(00)*/, ""))));
}

/** After the cut, routes the suspects to code that only marks its answer, and calls each. */
export async function checkRoutesReach(simulate: Simulate, input: RehearsalInput): Promise<Finding[]> {
  const { name, diamond, dialect, overrides, routes } = input;
  const suspects = input.suspects?.filter(({ selector }) => routes.has(selector)) ?? [];
  if (suspects.length === 0) return [];
  const cuts: FacetCut[] = [
    { action: "add", address: MARKER, selectors: [PROBE_SELECTOR] },
    { action: "replace", address: MARKER, selectors: suspects.map(({ selector }) => selector) },
  ];

  const reads = [PROBE_SELECTOR, ...suspects.map(({ selector, isTransfer }) => (isTransfer ? "0x" : selector))];
  const result = cutsWholeFacets(dialect)
    ? undefined
    : await tryFurtherCut(simulate, input, {
        after: upToLastCut(input),
        overrides: { ...overrides, [MARKER]: { code: MARKER_CODE } },
        cut: { cuts },
        reads: reads.map((data) => ({ to: diamond, data })),
      });
  const [control, ...answers] = result?.read.map(({ data }) => data === MARK) ?? [];
  if (control) return suspects.filter((_, index) => answers[index] === false).map(shadowed);
  const signatures = suspects.map(({ facet, selector }) => quoted(signatureIn(facet, selector) ?? selector));
  return [incomplete(name, `It could not show that calls of ${listOf(signatures)} get past the diamond's own code.`)];
}
