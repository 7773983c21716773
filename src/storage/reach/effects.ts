import { toWord } from "../../common/hex";
import { withoutUndefined } from "../../common/objects";
import { elementary, lastName, nameOf, slotsOf, type Field, type Type } from "../layout/model";
import { REACHED, UNKNOWN_VALUE } from "../layout/stored";
import type { Site, Space, StoredRoot, Touch } from "../types";
import type { Node } from "./ast";
import { describe, labelOf } from "./describe";
import type { Facts, FactSet, RootFact } from "./facts";
import { alternatives, erc7201, keccak } from "./fold";
import { land, locate, withAnyKeys, type Landing, type Location } from "./locate";
import { keyWidths } from "./normal-form";
import type { Program } from "./program";
import { contains, isOwnAddress, RUNTIME, sumOf, text, type Term } from "./terms";
import { bytesOfField, type Filling } from "./words";

/** Something that code does whose meaning depends on a value. While the value is open, each caller settles it. */
export type Effect = Access | (Occurrence & { kind: "delegatecall" | "invoke" });

interface Occurrence {
  /** The slot; the target of a `delegatecall`; or a function pointer and its arguments. */
  terms: Term[];
  site: Site;
  within: string;
}

export interface Access extends Occurrence {
  kind: "access";
  space: Space;
  /** The variable whose slot is set; none for `sload` and `sstore`. */
  pointer?: { type: Type; struct?: Node };
  written: boolean;
  filling?: Filling;
  /** Whether the slot came in as an argument. */
  passed?: boolean;
}

interface Context {
  program: Program;
  facts: Facts;
}

/** The facts of an access that stays inside a known pointer's data, whichever pointer that turns out to be. */
export function settleEarly({ facts }: Context, access: Access): FactSet | undefined {
  if (access.pointer && !isSingleValue(access.pointer.type)) return undefined;
  const slot = access.terms[0]!;
  const landing = contains(slot, ({ op }) => op === "anchor") ? land(slot) : undefined;
  // An offset that is still a parameter may yet prove to lie outside.
  if (!landing || (slot.op !== "anchor" && landing.type.kind === "struct")) return undefined;
  return touch(facts, landing, access);
}

/** The facts of an access whose slot is as well known as it will ever be. */
export function settle(context: Context, access: Access): FactSet {
  const { facts } = context;
  const { terms, filling, within, site } = access;
  const found = alternatives(terms[0]!).reduce((all, slot) => all | settleOne(context, access, slot), 0n);
  const wiped = filling ? facts.touchRaw("wipes", found, ~(filling.meant | filling.kept) & 0xffffffffn) : 0n;
  const moving = access.space === "storage" && isOwnAddress(terms[0]!);
  const subject = access.pointer && nameOf(access.pointer.type);
  return (
    found | wiped | (moving ? facts.hazard(withoutUndefined({ kind: "own-address", within, subject, ...site })) : 0n)
  );
}

/** The word that `sload` returns. It remembers where it came from, since what the code does with it comes later. */
export function loadedWord(context: Context, access: Access): Term {
  const { facts } = context;
  const slot = access.terms[0]!;
  const packed = contains(slot, ({ op }) => op === "anchor") ? (land(slot)?.packed ?? []) : undefined;
  const roots = packed || slot.open ? 0n : settle(context, access);
  const loaded = (bytes: bigint): FactSet => {
    const taken = packed?.filter((field) => bytesOfField(field) & bytes) ?? [];
    return facts.touchRaw("mixes", roots, bytes) | (taken.length > 1 ? touchAll(facts, "mixes", taken) : 0n);
  };
  const awaits = facts.touchRaw("awaits", roots, REACHED) | touchAll(facts, "awaits", packed ?? []);
  return { ...RUNTIME, loaded, blank: { value: 0n, awaits } };
}

function settleOne(context: Context, access: Access, slot: Term): FactSet {
  const { facts } = context;
  const wrapper = wrapperOf(access);
  const type = wrapper?.type ?? access.pointer?.type ?? elementary("word");
  const derived = contains(slot, ({ op }) => op === "anchor" || op === "elsewhere");
  const landing = derived ? land(slot) : undefined;
  const touched = landing ? touch(facts, landing, access) : 0n;
  // A write at a counted offset stays there if the struct grows, so it is worth keeping.
  const counted = access.written && sumOf(slot).constant !== 0n;
  if (landing && !counted && (isSingleValue(type) || startsWith(slot, landing, type))) return touched;

  const location = locate(slot, type);
  const raw = !access.pointer || !!wrapper;
  const rootAt = (place: Location, details: Partial<StoredRoot>): FactSet => {
    const label = location && labelOf(place.base);
    const kind = landing ? "overlay" : raw ? "raw" : "pointer";
    const name = raw ? rawName(label, access) : nameOf(type);
    const crampedTo = place.stride && place.stride < slotsOf(type) ? place.stride.toString() : undefined;
    const root = rootOf(access, place, { name, kind, label, crampedTo, expression: describe(slot), ...details });
    return facts.root({ kind: "root", root, type: place.type, written: access.written, wrapper });
  };
  // What is derived from a known pointer belongs to that pointer's root, wherever it is.
  const proven = derived || (location && !location.unbounded);
  const unproven = proven ? 0n : unprovenAt(facts, access, raw ? undefined : nameOf(type));
  if (raw && !access.written && !contains(slot, ({ op }) => op === "unknown")) facts.chosenSlots |= unproven;
  if (!location) {
    const nowhere = { slot: "unknown", shift: 0n, type, base: slot };
    return touched | unproven | (raw ? 0n : rootAt(nowhere, { expression: "a slot that is known only at run time" }));
  }
  if (derived) return touched | rootAt(location, {});
  const general = withAnyKeys(slot);
  const family = general && locate(general, type);
  const instance = family ? rootAt(family, { instance: location.slot }) : 0n;
  return rootAt(location, {}) | instance | unproven | checkAnnotation(context, access, location);
}

function rootOf(
  { space, within, site }: Access,
  { slot, shift, base }: Location,
  details: Partial<StoredRoot> & Pick<StoredRoot, "name" | "kind" | "expression">,
): RootFact["root"] {
  const widths = slot === "unknown" ? [] : keyWidths(base);
  const keys = new Set(widths).size > 1 ? widths : undefined;
  return withoutUndefined({
    ...details,
    space,
    slot,
    shift: shift ? shift.toString() : undefined,
    keys,
    via: within,
    ...site,
  });
}

export function unprovenAt(facts: Facts, { site, within }: Occurrence, subject?: string): FactSet {
  return facts.hazard(withoutUndefined({ kind: "unproven", within, subject, ...site }));
}

function rawName(label: string | undefined, access: Access): string {
  return label ? label.split("+").map(lastName).join("+") : access.within;
}

function touch(facts: Facts, { fields, type, packed }: Landing, { pointer, filling }: Access): FactSet {
  const used = fields.reduce((all, field) => all | facts.use(field.id), facts.whole(type));
  const all = (how: Touch): FactSet => touchAll(facts, how, fields) | facts.whole(type, how);
  // What is done through a pointer that is aimed here is not followed back.
  if (!filling) return used | all("reads") | (pointer ? all("writes") : 0n);
  if (!packed) return used | all("writes");
  const has = (field: Field, bytes: bigint): boolean => (bytesOfField(field) & bytes) !== 0n;
  const written = packed.filter((field) => has(field, filling.given) || !has(field, filling.kept));
  const wiped = packed.length > 1 ? written.filter((field) => !has(field, filling.meant)) : [];
  const stored = written.reduce(
    (set, field) => set | facts.store(field.id, has(field, filling.given) ? UNKNOWN_VALUE : "0"),
    0n,
  );
  return used | stored | touchAll(facts, "writes", written) | touchAll(facts, "wipes", wiped);
}

function touchAll(facts: Facts, how: Touch, fields: Field[]): FactSet {
  return fields.reduce((all, field) => all | facts.touch(how, field.id), 0n);
}

/** A struct such as `AddressSlot` only lends a type to a slot that its caller names. */
function wrapperOf({ pointer, passed }: Access): Field | undefined {
  const fields = pointer?.type.kind === "struct" ? pointer.type.fields : [];
  const only = passed && fields.length === 1 ? fields[0]! : undefined;
  return only?.type.kind === "value" && /^_?(value|val|inner|data)$/.test(only.name) ? only : undefined;
}

/** Whether a type has no layout of its own that could change. */
function isSingleValue(type: Type): boolean {
  if (type.kind === "struct") return type.fields.length === 1 && isSingleValue(type.fields[0]!.type);
  return type.kind === "array" && type.length === undefined ? isSingleValue(type.element) : type.kind === "value";
}

/** Whether the pointer merely finds again a value of its own type. */
function startsWith(slot: Term, landing: Landing, type: Type): boolean {
  const holds = (outer?: Type): boolean => outer === type || (outer?.kind === "array" && holds(outer.element));
  const anchored = contains(
    slot,
    (part) => part.op === "anchor" && part.type?.kind === "mapping" && holds(part.type.value),
  );
  return anchored || holds(slot.type) || holds(landing.type) || landing.fields.some((field) => holds(field.type));
}

function checkAnnotation({ program, facts }: Context, { pointer }: Access, { slot }: Location): FactSet {
  const struct = pointer?.struct;
  if (!struct || !/^0x[0-9a-f]+$/.test(slot)) return 0n;
  const [subject, formula, id] =
    /^(erc7201|erc8042):(\S+)/.exec(program.tags(struct, "storage-location")[0] ?? "") ?? [];
  if (id === undefined) return 0n;
  const named = toWord((formula === "erc7201" ? erc7201 : keccak)(text(Buffer.from(id))).value!);
  const within = program.qualifiedName(struct);
  return facts.hazard({ kind: "annotation", within, subject, slots: [named, slot], ...program.site(struct.src) });
}
