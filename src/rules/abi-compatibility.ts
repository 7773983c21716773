// Whether a caller that was built against one version of a function can go on calling another.
import { isView, typeList, type AbiEntry, type AbiParameter } from "../common/abi";
import { quoted } from "../common/words";

/** A call that worked must not be refused for its ether, or for being static. */
export function isCalledAlike(old: AbiEntry, next: AbiEntry): boolean {
  if (old.stateMutability === "payable") return next.stateMutability === "payable";
  return !isView(old) || isView(next);
}

/** Whether the old types decode the same values from what the new ones encode. Decoders ignore what follows. */
export function decodesAlike(
  old: readonly AbiParameter[] = [],
  next: readonly AbiParameter[] = [],
  mayGrow = true,
): boolean {
  if (next.length < old.length || (next.length > old.length && !mayGrow)) return false;
  return old.every((value, index) => readsAs(value, next[index]!, mayGrow && index === old.length - 1));
}

function readsAs(old: AbiParameter, next: AbiParameter, isLast: boolean): boolean {
  if (isDynamic(old) !== isDynamic(next)) return false;
  const [was, is] = [elementOf(old), elementOf(next)];
  // Elements of a fixed size lie back to back.
  if (was && is) return old.type.slice(was.type.length) === next.type.slice(is.type.length) && readsAs(was, is, false);
  // A dynamic struct is reached by an offset, so nothing lies behind its last field.
  if (old.components && next.components && !was && !is)
    return decodesAlike(old.components, next.components, isLast || isDynamic(old));
  return typeList([old]) === typeList([next]);
}

function elementOf(parameter: AbiParameter): AbiParameter | undefined {
  const type = /^(.*)\[\d*\]$/.exec(parameter.type)?.[1];
  return type === undefined ? undefined : { ...parameter, type };
}

function isDynamic({ type, components = [] }: AbiParameter): boolean {
  return /\[\]|^(bytes|string)(\[|$)/.test(type) || components.some(isDynamic);
}

/** Values of one type that change places leave the selector and the types as they are. Such as "`a` and `b`". */
export function swappedIn(old: readonly AbiParameter[] = [], next: readonly AbiParameter[] = []): string | undefined {
  const plain = ({ name }: AbiParameter): string => name.replaceAll("_", "").toLowerCase();
  const [before, after] = [old.map(plain), next.map(plain)];
  for (const [index, value] of old.entries()) {
    const other = next[index];
    if (!other) return undefined;
    const isMoved = before[index] !== "" && before[index] !== after[index] && after.includes(before[index]!);
    if (isMoved) return `${quoted(other.name)} takes the place of ${quoted(value.name)}`;
    const inner = swappedIn(value.components, other.components);
    if (inner) return inner;
  }
  return undefined;
}
