import type { Finding } from "../../common/findings";
import { groupByEach } from "../../common/group";
import { explainKeyOrder } from "../explain/move";
import type { Layout } from "../model/layouts";

/** Keys that are hashed in another order give the same normal form, but other slots. */
export function checkKeyOrder(before: Layout[], after: Layout[]): Finding[] {
  const place = (layout: Layout): string[] => (layout.root.keys || layout.keyOrders.size > 0 ? [layout.place] : []);
  const places = groupByEach(after, place);
  return [...groupByEach(before, place)].flatMap(([key, olds]) => {
    const nexts = places.get(key) ?? [];
    const reordered = byWidth(olds, nexts) ?? byInput(olds, nexts);
    return reordered ? [explainKeyOrder(...reordered)] : [];
  });
}

function byWidth(olds: Layout[], nexts: Layout[]): [Layout, Layout] | undefined {
  const order = ({ root }: Layout): string => root.keys?.join() ?? "";
  for (const next of nexts.filter((layout) => !olds.map(order).includes(order(layout)))) {
    const old = olds.find((layout) => haveSameKeys(order(layout), order(next)) && layout.sharesFunctionWith(next));
    if (old) return [old, next];
  }
  return undefined;
}

/** The same call with the same arguments gives up one order of them for another. */
function byInput(olds: Layout[], nexts: Layout[]): [Layout, Layout] | undefined {
  const has = (layouts: Layout[], selector: string, order: string): boolean =>
    layouts.some(({ keyOrders }) => keyOrders.get(selector)?.includes(order));
  for (const old of olds) {
    for (const [selector, orders] of old.keyOrders) {
      const lost = orders.filter((order) => !has(nexts, selector, order));
      const replaces = (order: string): boolean =>
        !has(olds, selector, order) && lost.some((former) => haveSameKeys(former, order));
      const next = nexts.find(({ keyOrders }) => keyOrders.get(selector)?.some(replaces));
      if (next) return [old, next];
    }
  }
  return undefined;
}

function haveSameKeys(a: string, b: string): boolean {
  return a.split(",").sort().join() === b.split(",").sort().join();
}
