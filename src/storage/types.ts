import type { Hex, Selector } from "../common/hex";

export type Space = "storage" | "transient";

export interface Site {
  file: string;
  line: number;
}

/** An elementary type's name (`word` for what `sload` and `sstore` see), or an index into the root's `types`. */
export type TypeRef = string | number;

export interface StoredField {
  /** Empty for a place that the code computes without naming it. */
  name: string;
  type: TypeRef;
  /** Decimal, from the start of the struct. */
  slot: string;
  /** In bytes; left out when zero. */
  offset?: number;
  line?: number;
  /** The contract and file that declare a state variable. */
  owner?: string;
  file?: string;
  renamedFrom?: string;
  retypedFrom?: string;
}

/** `manual` marks a mapping or array whose slots the code hashes by itself. */
export type StoredType =
  | { kind: "value"; name: string; encoding: string; size: number }
  | { kind: "enum"; name: string; members: string[] }
  | { kind: "mapping"; key: TypeRef; value: TypeRef; manual?: true }
  | { kind: "array"; element: TypeRef; length?: string; manual?: true }
  | { kind: "struct"; name: string; file?: string; slots: string; fields: StoredField[] };

/** A type seen at a slot. It is complete in itself, so that roots of any two compilations can be compared. */
export interface StoredRoot {
  /** The struct's name; the last contract that declares a state variable; or the constant that holds a raw slot. */
  name: string;
  /**
   * `variables`: a contract's state variables. `pointer`: the target of `x.slot :=`. `raw`: `sload`, `sstore` or a
   * wrapper such as `StorageSlot`. `overlay`: a pointer or a raw write that is aimed inside another pointer's data.
   */
  kind: "variables" | "pointer" | "raw" | "overlay";
  space: Space;
  /** A word of hex; a normal form with `?` for what is known only at run time; or `unknown`. */
  slot: string;
  /** Decimal; the slots to add to a normal form. */
  shift?: string;
  /** The widths in bytes of the run-time keys of a normal form, where they differ. */
  keys?: number[];
  /** Set where the code fixes the keys of a normal form: the slot that they give, which is a root of its own. */
  instance?: Hex;
  /** Decimal; the slots from one instance to the next, where they are fewer than the type takes. */
  crampedTo?: string;
  /** The slot as a person would write it. */
  expression: string;
  /** The constants that the slot comes from, such as `Store.POSITION`. */
  label?: string;
  /** The function that locates the root. */
  via?: string;
  file?: string;
  line?: number;
  type: TypeRef;
  types: StoredType[];
}

/**
 * What code does with a root, as a number in hex. Bit 0: it reaches the root. Bit 1: it writes a raw root.
 * From bit 2: it uses a field, counting the fields of the root's `types` in order.
 */
export type UseMask = string;

/** The `subject` of a `delegatecall` whose target comes from a mapping by selector. */
export const ROUTES = "routes";

export interface Hazard extends Site {
  /**
   * `own-address`: a slot or a key is derived from the address of the facet, rather than that of the diamond.
   * `open-pointer`: a pointer is taken to a function whose slots depend on its arguments.
   */
  kind:
    "selfdestruct" | "delegatecall" | "unproven" | "constructor-state" | "annotation" | "own-address" | "open-pointer";
  /** The function, or for an annotation the struct, as `Contract.name`. */
  within: string;
  /** The variable that is written, the type seen at an unproven slot, or the annotation. */
  subject?: string;
  /** For an annotation: the slot that it names, and the slot that the code uses. */
  slots?: [Hex, Hex];
}

/**
 * What code does to a field that it uses.
 * - `reads`, `writes`: for a raw root, bit 0 of the mask says so
 * - `replaces`: it deletes the struct around the field, or copies another from storage over it
 * - `wipes`: it stores a whole word that has nothing in the field's bytes, or overwrites the struct around a gap
 * - `mixes`: it loads a whole word, and takes the field and a neighbour as one number
 * - `awaits`: it reverts while the field is zero
 *
 * For a raw root, the masks of `wipes` and `mixes` have a bit for each byte of the word.
 */
export type Touch = "reads" | "writes" | "replaces" | "wipes" | "mixes" | "awaits";

/** What one way into a contract reaches. */
export interface Entry {
  /** By index into `roots`. */
  uses?: Record<string, UseMask>;
  /** By index into `roots`. `reads` is left out where it equals the mask under `uses`. */
  touches?: Record<string, Partial<Record<Touch, UseMask>>>;
  /**
   * By index into `roots`, then by a field's bit: what is written to the field, if any of it is known. Each is a number
   * (256 for all larger ones), `timestamp`, `number` (the block's), `input` (an integer argument that nothing checks)
   * or `?`.
   */
  stores?: Record<string, Record<string, string[]>>;
  /** It writes storage, and reverts for some callers. */
  guarded?: true;
  /**
   * By index into `roots`: the orders in which the function hashes two or more of its inputs into the root's slot.
   * `1,sender` is its second parameter, then `msg.sender`.
   */
  keyOrders?: Record<string, string[]>;
  /** It changes nothing, and returns a value from storage. */
  getter?: true;
  /** Indexes into `hazards`. */
  hazards?: number[];
  /** Present on an initializer. `guarded`: it checks who calls it. `once`: it may refuse a second call. */
  initializer?: Site & { signature: string; guarded: boolean; once: boolean };
}

/** All that the checks need to know of one contract. Records keep it, so its meaning is fixed for each `format`. */
export interface Analysis {
  format: 1;
  /** Its entries have `touches`, `stores` and `guarded`. Earlier releases did not work these out. */
  detailed?: true;
  /** Its `receive()` does more than accept the ether. */
  receives?: true;
  /** A hash of the contract's code, where what it stores is valid only for that code or its address. */
  code?: Hex;
  roots: StoredRoot[];
  hazards: Hazard[];
  /** The members of the enums in its ABI, by name. */
  enums?: Record<string, string[]>;
  /** By selector, and under `deployment` (the constructor) and `fallback` (with `receive`). Empty ones are left out. */
  entries: Record<string, Entry>;
}

/** A contract whose code runs on the diamond's storage. */
export interface Participant {
  name: string;
  /** Its file, which tells it from another contract of the same name. */
  source?: string;
  /** `core` is the diamond's own code and the reference facets: its storage counts, but the facet rules skip it. */
  role: "facet" | "init" | "core";
  analysis: Analysis;
  /** Those routed to it; for an init contract, those that the cut calls. */
  selectors: Selector[];
  /** ABI-encoded. They settle a slot that is held in an immutable. */
  constructorArgs?: Hex;
}

export interface RememberedRoot {
  root: StoredRoot;
  /** Everything that was ever used through this layout. */
  used: UseMask;
  facets: string[];
  /** The epoch in which the layout appeared, and the last one in which it was live, once it is not. */
  since: number;
  until?: number;
}

/** Everything that a diamond has ever stored. */
export interface StorageHistory {
  format: 1;
  /** Counts the cuts that changed the set of layouts. */
  epoch: number;
  roots: RememberedRoot[];
}

export interface StorageField {
  name: string;
  type: string;
  /** Decimal, from the root or, within a mapping or an array, from the start of the element. */
  slot: string;
  offset: number;
  /** In bytes. */
  size: number;
  retired: boolean;
  facets: string[];
  /** The members of the struct that a mapping or an array holds. A root lists each struct once. */
  fields?: StorageField[];
  /** The members of the enum that it is, or holds. */
  members?: string[];
}

/** One root of the storage map. */
export interface StorageRoot {
  name: string;
  space: Space;
  /** Hex, or the normal form of a slot that depends on run-time values. */
  slot: string;
  expression: string;
  file?: string;
  line?: number;
  retired: boolean;
  facets: string[];
  fields: StorageField[];
}
