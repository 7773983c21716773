import type { Routes } from "../../common/erc2535";
import { hashHex, hashText, toWord, ZERO_WORD, type Address, type Hex, type Selector } from "../../common/hex";
import { facetsOf } from "../../rules/routes";

const ROOT = BigInt(hashText("diamond.standard.diamond.storage"));
const [ROUTE_OF_SELECTOR, SELECTORS_OF_FACET, FACETS] = [ROOT, ROOT + 1n, ROOT + 2n];
export const OWNER_SLOT = ROOT + 4n;
const SELECTORS_PER_SLOT = 8;

/** The slots of the reference `LibDiamond` for these routes. */
export function referenceTable(routes: Routes, replacing: Routes, owner?: Address): Record<Hex, Hex> {
  const slots: Record<Hex, Hex> = {};
  const set = (slot: bigint, value: bigint | number): void => void (slots[toWord(slot)] = toWord(value));
  for (const [selector, facet] of replacing) {
    slots[toWord(routeSlot(selector))] = ZERO_WORD;
    slots[toWord(facetSlot(facet))] = ZERO_WORD;
  }

  const facets = facetsOf(routes);
  set(FACETS, facets.length);
  facets.forEach(({ address, selectors }, position) => {
    set(elementsOf(FACETS) + BigInt(position), BigInt(address));
    set(facetSlot(address), selectors.length);
    set(facetSlot(address) + 1n, position);
    selectors.forEach((selector, index) => set(routeSlot(selector), (BigInt(index) << 160n) | BigInt(address)));
    for (let start = 0; start < selectors.length; start += SELECTORS_PER_SLOT) {
      const packed = selectors
        .slice(start, start + SELECTORS_PER_SLOT)
        .reduceRight((word, selector) => (word << 32n) | BigInt(selector), 0n);
      set(elementsOf(facetSlot(address)) + BigInt(start / SELECTORS_PER_SLOT), packed);
    }
  });
  if (owner) set(OWNER_SLOT, BigInt(owner));
  return slots;
}

function routeSlot(selector: Selector): bigint {
  return BigInt(hashHex(selector.padEnd(66, "0") + toWord(ROUTE_OF_SELECTOR).slice(2)));
}

function facetSlot(facet: Address): bigint {
  return BigInt(hashHex(toWord(BigInt(facet)) + toWord(SELECTORS_OF_FACET).slice(2)));
}

function elementsOf(array: bigint): bigint {
  return BigInt(hashHex(toWord(array)));
}
