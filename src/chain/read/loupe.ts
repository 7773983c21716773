import { applyCuts, FACETS_SELECTOR } from "../../common/erc2535";
import { bytesOf, toWord, ZERO_ADDRESS, type Address, type Hex, type Selector } from "../../common/hex";
import { tryDecode } from "../abi/values";
import type { LoupeFacet, Snapshot } from "../types";
import { call, readView } from "./call";
import { probeCutEvents } from "./events";
import { DELEGATECALL } from "./opcodes";
import { readCode, unlessRefused } from "./snapshot";

export interface Loupe {
  facets: LoupeFacet[];
  /** `facets()`, the other loupe functions, or the `DiamondCut` events. */
  source: "facets" | "functions" | "events";
}

type Route = [selector: Selector, facet: Address];

const FACET_ADDRESSES = "0x52ef6b2c";
const FACET_FUNCTION_SELECTORS = "0xadfca15e";
const [PUSH1, PUSH32] = [0x60, 0x7f];

/** A diamond's routes, usually in one trip; undefined when the address holds no diamond. */
export async function readLoupe(snapshot: Snapshot, address: Address): Promise<Loupe | undefined> {
  const listing = call(snapshot, { to: address, data: FACETS_SELECTOR });
  // A node may also refuse `facets()` in words of its own, as too slow or too large.
  const [code, answer] = await Promise.all([readCode(snapshot, address), unlessRefused(listing)]);
  if (code === "0x") return undefined;
  const listed = answer?.ok
    ? (tryDecode(["(address,bytes4[])[]"], answer.data)?.[0] as [Address, Selector[]][] | undefined)
    : undefined;
  const routes = listed?.flatMap(([facet, selectors]) => routesTo(facet, selectors));
  const loupe = loupeOf("facets", routes) ?? loupeOf("functions", await routesFromFunctions(snapshot, address));
  if (loupe) return loupe;
  // That refusal is no proof that there is no loupe, so it is thrown after all.
  await listing;
  return canDelegate(code) ? loupeFromEvents(snapshot, address) : undefined;
}

async function routesFromFunctions(snapshot: Snapshot, diamond: Address): Promise<Route[] | undefined> {
  const facets = (await readView<Address[]>(snapshot, diamond, FACET_ADDRESSES, "address[]")) ?? [];
  const lists = await Promise.all(
    facets.map((facet) =>
      readView<Selector[]>(snapshot, diamond, FACET_FUNCTION_SELECTORS + toWord(BigInt(facet)).slice(2), "bytes4[]"),
    ),
  );
  return lists.includes(undefined) ? undefined : facets.flatMap((facet, index) => routesTo(facet, lists[index]!));
}

async function loupeFromEvents(snapshot: Snapshot, diamond: Address): Promise<Loupe | undefined> {
  const events = await probeCutEvents(snapshot, diamond);
  if (events.length === 0) return undefined;
  const cuts = events.flatMap((event) => event.cuts);
  const routes = applyCuts(new Map(), cuts);
  return loupeOf("events", [...routes]) ?? { facets: [], source: "events" };
}

/** Undefined without routes: a loupe that lists nothing, not even itself, is a fallback that returns zeros. */
function loupeOf(source: Loupe["source"], routes: Route[] = []): Loupe | undefined {
  const byFacet = new Map<Address, Set<Selector>>();
  for (const [selector, facet] of routes) {
    if (facet !== ZERO_ADDRESS) byFacet.set(facet, (byFacet.get(facet) ?? new Set<Selector>()).add(selector));
  }
  const facets = [...byFacet].map(([address, selectors]) => ({ address, selectors: [...selectors] }));
  return facets.length > 0 ? { facets, source } : undefined;
}

function routesTo(facet: Address, selectors: Selector[]): Route[] {
  return selectors.map((selector) => [selector, facet]);
}

/** Code without DELEGATECALL has no facets, so its logs need no search. */
export function canDelegate(code: Hex): boolean {
  const bytes = bytesOf(code);
  for (let at = 0; at < bytes.length; at++) {
    const opcode = bytes[at]!;
    if (opcode === DELEGATECALL) return true;
    if (opcode >= PUSH1 && opcode <= PUSH32) at += opcode - PUSH1 + 1;
  }
  return false;
}
