import type { Directory } from "../../build/output/lean-directory";
import type { Routes } from "../../common/erc2535";
import { totalWork, type Work } from "../../common/gas";
import { groupBy } from "../../common/group";
import { hashHex, hashText, toWord, type Address, type Hex, type Selector } from "../../common/hex";
import type { RouteChange } from "../../rules/routes";
import type { RoutingTable } from "./core";
import { OWNER_SLOT } from "./reference-table";

const ROOT = BigInt(hashHex(toWord(BigInt(hashText("diamond-facet-manager.lean")) - 1n))) & ~0xffn;
const [SINGLES, UNLISTED, GROUPS] = [ROOT, ROOT + 1n, ROOT + 2n];
const SELECTORS_PER_SLOT = 8;
const SPILLED = 1n << 255n;

// The work of contracts/LibLeanTable.sol, rounded up.
const PER_CUT: Work = { gas: 55_000 };
const PER_FACET: Work = { gas: 7_000 };
const PER_LISTED: Work = { gas: 1_800 };
const PER_UNLISTED: Record<RouteChange["action"], Work> = {
  add: { gas: 5_000, newSlots: 9 / 8 },
  replace: { gas: 7_000 },
  remove: { gas: 12_000, clearedSlots: 9 / 8 },
};

/** The table of a lean diamond with this directory. */
export function leanTable(entries: Directory): RoutingTable {
  return {
    slots(routes: Routes, replacing: Routes, owner?: Address): Record<Hex, Hex> {
      const slots: Record<Hex, Hex> = {};
      const set = (slot: bigint, value: bigint | number): void => void (slots[toWord(slot)] = toWord(value));
      const get = (slot: bigint): bigint => BigInt(slots[toWord(slot)] ?? 0);
      // The routes do not show which selectors a live diamond keeps outside their groups, so all are written anew.
      for (const selector of replacing.keys()) {
        set(singleSlot(selector), 0);
        if (entries.has(selector)) set(GROUPS + BigInt(entries.get(selector)!.group), 0);
      }

      let unlisted = 0;
      for (const [selector, address] of routes) {
        const [entry, facet] = [entries.get(selector), BigInt(address)];
        if (!entry) {
          const slot = BigInt(hashHex(toWord(UNLISTED))) + BigInt(Math.floor(unlisted / SELECTORS_PER_SLOT));
          set(slot, get(slot) | (BigInt(selector) << BigInt(32 * (unlisted % SELECTORS_PER_SLOT))));
          set(singleSlot(selector), (BigInt(unlisted++) << 160n) | facet);
          continue;
        }
        const slot = GROUPS + BigInt(entry.group);
        const isFree = get(slot) === 0n || BigInt.asUintN(160, get(slot)) === facet;
        if (isFree) set(slot, get(slot) | facet | (1n << BigInt(160 + entry.bit)));
        else {
          set(singleSlot(selector), facet);
          set(slot, get(slot) | SPILLED);
        }
      }
      set(UNLISTED, unlisted);
      if (owner) set(OWNER_SLOT, BigInt(owner));
      return slots;
    },

    work(changes: readonly RouteChange[]): Work {
      const added = changes.flatMap(({ action, selector }) => (action === "add" && entries.get(selector)) || []);
      const shortensList = changes.some(({ action, selector }) => action === "remove" && !entries.has(selector));
      return totalWork([
        PER_CUT,
        // The list of unlisted selectors is short, so a removal often empties its last slot, or all of it.
        { gas: 0, clearedSlots: shortensList ? 1 : 0 },
        ...[...new Set(changes.map(({ to }) => to))].map(() => PER_FACET),
        { gas: 0, newSlots: new Set(added.map(({ group }) => group)).size },
        ...changes.map(({ action, selector }) => (entries.has(selector) ? PER_LISTED : PER_UNLISTED[action])),
      ]);
    },

    // A group's slot goes to the facet of the change that takes its last member from the old one. The others' functions
    // get slots of their own, and cost one more read in each call.
    inOrder(changes: readonly RouteChange[]): (readonly RouteChange[])[] {
      const routed = changes.filter(({ action, selector }) => action !== "remove" && entries.has(selector));
      const split = [...groupBy(routed, ({ selector }) => entries.get(selector)!.group).values()]
        .map((group) => [...groupBy(group, ({ to }) => to).values()])
        .filter((shares) => shares.length > 1);
      if (split.length === 0) return [changes];
      const largest = new Set(split.flatMap((shares) => shares.toSorted((a, b) => b.length - a.length)[0]!));
      const rank = (change: RouteChange): number => (largest.has(change) ? 1 : change.action === "add" ? 2 : 0);
      return [0, 1, 2].map((part) => changes.filter((change) => rank(change) === part));
    },
  };
}

function singleSlot(selector: Selector): bigint {
  return BigInt(hashHex(selector.padEnd(66, "0") + toWord(SINGLES).slice(2)));
}
