// Who gets through a function. The same call is made from another account, and then each thing that only the first one
// had is looked at.
import { OWNER_SELECTOR } from "../../common/erc2535";
import { hashText, toWord, type Selector } from "../../common/hex";
import { oncePerObject } from "../../common/once";
import { listOf, quoted } from "../../common/words";
import type { SlotField } from "../../storage/index";
import { makeCall } from "../calls";
import { EMPTY_STATE } from "../evm/state";
import { IS_VALID_SIGNATURE, replyTo, SIGNER, wordsOf } from "../evm/stubs";
import type { Side } from "../session";
import type { Callers } from "../types";
import { SECOND_STRANGER, STRANGER, UNKNOWN_USER, usersIn } from "./cast";
import { holds, isSamePlace, kindOf, nameOf, type Place, type Stored } from "./places";
import type { Lab, Right, Witness } from "./witness";

/** From the widest to the narrowest. */
const CALLERS: Callers[] = ["anyone", "signer", "contract", "role", "field", "owner", "address", "unknown"];
const MOST_ASKED = 3;

export async function rightsOf(lab: Lab, witness: Witness): Promise<Right[]> {
  const { side, call, state, run } = witness;
  const outside = await rightsKeptOutside(lab, witness);
  const caller = BigInt(call.from);
  const own = lab
    .reads(side, call, run)
    .filter((read) => read.value !== 0n && (holds(read.value, caller) || lab.isKeyedBy(read, caller)));
  const isPersonal = own.length > 0 || call.from !== STRANGER || [...state.replies.values()].includes(caller);
  if (!isPersonal || (await lab.run(side, { ...call, from: SECOND_STRANGER }, state)).ok) return outside;

  const spent = lab.changes(side, run).filter(({ value, before }) => value < before);
  const stored = own.flatMap((place): Right[] => {
    if (holds(place.value, caller)) return [{ kind: isOwner(lab, side, place) ? "owner" : "field", place }];
    // A list of the caller's own things is no right either.
    if (place.field?.range.type.kind === "array" || place.field?.range.parent?.type.kind === "array") return [];
    const isAmount =
      kindOf(place) === "number" &&
      (spent.some((change) => isSamePlace(change, place)) ||
        writersOf(lab, side, place).some(({ guarded }) => !guarded));
    return isAmount ? [] : [{ kind: "role", place }];
  });
  if (own.length > 0 || outside.length > 0) return [...stored, ...outside];
  return [{ kind: call.from === STRANGER ? "contract" : "address" }];
}

/** Another contract may be asked about the caller, and a signature may have to be somebody's. */
async function rightsKeptOutside(lab: Lab, { side, call, state, run }: Witness): Promise<Right[]> {
  const caller = BigInt(call.from);
  const isSignature = (data: string): boolean => [SIGNER, IS_VALID_SIGNATURE].includes(data.slice(0, 10));
  const moved = lab.transfers(run).map(({ token }) => token);
  const asked = run.calls.filter(
    ({ kind, data, to }) =>
      isSignature(data) ||
      (kind !== "delegate" && ![...moved, ...usersIn(call)].includes(to) && wordsOf(data).includes(caller)),
  );
  const rights: Right[] = [];
  for (const selector of [...new Set(asked.map(({ data }) => data.slice(0, 10)))].slice(0, MOST_ASKED)) {
    const denial = selector === SIGNER ? UNKNOWN_USER : replyTo(selector, state) === 0n ? 1n : 0n;
    const replies = new Map([...state.replies, [selector, denial]]);
    const isAsked =
      isSignature(selector) || asked.some(({ kind, data }) => kind === "static" && data.startsWith(selector));
    if (isAsked && !(await lab.run(side, call, { ...state, replies })).ok)
      rights.push({ kind: isSignature(selector) ? "signer" : "contract" });
  }
  return rights;
}

function isOwner({ session }: Lab, side: Side, { slot, offset, field }: Place): boolean {
  if (field?.keys.length !== 0) return false;
  return session.slots[side].fieldsAt(slot).some((one) => one.offset === offset && one.range.isUsedBy(OWNER_SELECTOR));
}

/** A function that may write a place, as far as its source shows. */
export interface Writer {
  selector: Selector;
  guarded: boolean;
}

export function writersOf({ session }: Lab, side: Side, { slot, offset }: Place): readonly Writer[] {
  const views = session.slots[side].fieldsAt(slot).filter((field) => field.offset === offset);
  const lists = views.map(({ range }) => writersOfRange(range));
  return lists.length === 1 ? lists[0]! : [...new Map(lists.flat().map((one) => [one.selector, one])).values()];
}

/** Initializers are left out: they are used up, or have a finding of their own. */
const writersOfRange = oncePerObject((range: SlotField["range"]): Writer[] =>
  [...range.layout.functions.values()]
    .filter((conduct) => conduct.may("writes", range) && !conduct.entry.initializer)
    .map(({ selector, entry }) => ({ selector, guarded: !!entry.guarded })),
);

/** Whether a place that a call needed is its caller's, or names its caller. */
export function isCallers(lab: Lab, { call }: Witness, place: Stored): boolean {
  return holds(place.value, BigInt(call.from)) || lab.isKeyedBy(place, BigInt(call.from));
}

export function callersOf(witnesses: readonly Witness[]): Callers {
  const kinds = witnesses.map(({ rights }) => CALLERS.findLast((kind) => rights.some((one) => one.kind === kind)));
  return CALLERS.find((kind) => kinds.some((one) => (one ?? "anyone") === kind)) ?? "unknown";
}

/** The same for two versions that let the same accounts through, whatever they call their fields. */
export function callersKey(witnesses: readonly Witness[]): string {
  const ways = witnesses.map(({ call, rights }) =>
    rights.map(({ kind, place }) => (place ? `${place.slot} ${place.offset}` : `${kind} ${call.from}`)).sort(),
  );
  return ways.some(({ length }) => length === 0) ? "anyone" : [...new Set(ways.map(String))].sort().join(" or ");
}

/** Such as "the owner or holders of `MINTER_ROLE`". */
export async function describeCallers(lab: Lab, witnesses: readonly Witness[]): Promise<string> {
  const callers = callersOf(witnesses);
  if (callers === "anyone" || callers === "unknown") return callers;
  const ways = new Set<string>();
  for (const witness of witnesses) {
    const parts = new Set<string>();
    const held = witness.rights.filter(({ kind }) => kind !== "signer");
    for (const right of held) parts.add(await describeRight(lab, witness, right));
    const accounts = [...parts].join(", if also ") || "anyone";
    ways.add(held.length < witness.rights.length ? `${accounts} with a valid signature` : accounts);
  }
  return listOf([...ways].sort(), 4, "or");
}

async function describeRight(lab: Lab, witness: Witness, { kind, place }: Right): Promise<string> {
  const { from } = witness.call;
  if (kind === "owner") return "the owner";
  if (kind === "contract") return "accounts that another contract approves";
  if (kind === "address") return from === lab.session.machine.diamond ? "the diamond itself" : from;
  if (kind === "field") return `the address in ${pathOf(place!)}`;
  const role = await describeRole(lab, witness, place!);
  return role ? `holders of ${role}` : place!.field ? `accounts listed in ${pathOf(place!)}` : "holders of a role";
}

/** A member of an entry is named with its mapping. */
function pathOf(place: Place): string {
  const { range } = place.field ?? {};
  return range?.parent && range.name !== "" ? quoted(`${range.parent.title}[…].${range.name}`) : nameOf(place);
}

/** The name of the facet's constant that a place lies under, or else the start of its hash. */
async function describeRole(lab: Lab, { side, call }: Witness, place: Place): Promise<string | undefined> {
  const given = [BigInt(call.from), ...call.leaves.map(({ value }) => value)];
  const keys = place.field?.keys.filter((key) => key.length === 66 && !given.includes(BigInt(key))) ?? [];
  const { contract } = call.version;
  for (const [selector, signature] of keys.length > 0 ? Object.entries(contract.facts?.selectors ?? {}) : []) {
    if (!/^[A-Z][A-Z\d_]+\(\)$/.test(signature)) continue;
    const entry = { type: "function", name: signature.slice(0, -2) } as const;
    const getter = makeCall({ contract, selector, entry }, { ...call, value: 0n }, () => 0n);
    const { returned } = await lab.run(side, getter, EMPTY_STATE);
    if (keys.includes(returned) && (returned !== toWord(0) || /ROLE/.test(signature))) return quoted(entry.name);
  }
  const names = keys.length > 0 ? await lab.constantsOf(contract) : [];
  const name = names.find((one) => keys.includes(hashText(one)));
  // A short text is no hash.
  const hash = keys.find((key) => !key.startsWith("0x0000") && !key.endsWith("0000"));
  return name ? quoted(name) : hash && `the role ${quoted(`${hash.slice(0, 10)}…`)}`;
}
