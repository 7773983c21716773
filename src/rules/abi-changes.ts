import { enumsIn, typeList, type AbiEntry, type AbiParameter } from "../common/abi";
import { createFinding, type Finding } from "../common/findings";
import { withFile } from "../common/places";
import { listOf, quoted } from "../common/words";
import { looksLikeCount } from "../storage/index";
import { decodesAlike, isCalledAlike, swappedIn } from "./abi-compatibility";
import { membersBySelector, routedFunctions, signatureIn, type DiamondContract } from "./diamond-contract";

interface StructChange {
  name: string;
  /** Such as "gains `fee`". */
  how: string;
}

const HINT =
  "Callers built against the old ABI may fail or misread it. Give the new function a different name, or update the callers.";

/** Warns of each function that keeps its selector, and that callers have to call or decode in another way. */
export function checkAbis(before: readonly DiamondContract[], after: readonly DiamondContract[]): Finding[] {
  const previous = new Map(before.flatMap((member) => [...routedFunctions(member)]));
  const previousMembers = membersBySelector(before);
  return after.flatMap((member) =>
    [...routedFunctions(member)].flatMap(([selector, entry]): Finding[] => {
      const old = previous.get(selector);
      if (!old || old === entry) return [];
      const isCompatible = isCalledAlike(old, entry) && decodesAlike(old.outputs, entry.outputs);
      const reordered =
        swappedIn(old.inputs, entry.inputs) ??
        swappedIn(old.outputs, entry.outputs) ??
        renumberedEnum(previousMembers.get(selector)!, member, entry);
      if (isCompatible && !reordered) return [];
      const signature = signatureIn(member, selector)!;
      const structs = (isCalledAlike(old, entry) && changedStructs(old.outputs, entry.outputs)) || [];
      const text = listOf([...new Set(structs.map(({ name, how }) => `${quoted(name)} ${how}`))], Infinity);
      const [was, willBe] = [old, entry].map((one) => quoted(shapeOf(one, namedTypes)));
      const file = member.facts?.source;
      const finding = createFinding("abi-changed", `${member.name}.${signature}`, {
        aliases: [`${member.name}.${entry.name}`, member.name, signature, withFile(file, member.name)],
        message: `${quoted(signature)} keeps its selector, but ${text ? `its result changes: ${text}` : isCompatible ? reordered : `changes from ${was} to ${willBe}`}.`,
        hint: HINT,
        file,
      });
      if (!text) return [finding];
      const at = structs[0]!.name;
      const cause = { at, message: `${text}, which changes the result of`, subject: entry.name! };
      const hint = `${HINT} One waiver at ${quoted(at)} covers each function that returns it.`;
      return [{ ...finding, aliases: [...finding.aliases!, at], cause, hint }];
    }),
  );
}

/** For a function whose ABI changes, and whose callers need not notice: how it changes. */
export function compatibleChange(old: AbiEntry | undefined, next: AbiEntry | undefined): string | undefined {
  if (!old || !next || old === next || shapeOf(old, typeList) === shapeOf(next, typeList)) return undefined;
  if (!isCalledAlike(old, next) || !decodesAlike(old.outputs, next.outputs)) return undefined;
  if (swappedIn(old.inputs, next.inputs) ?? swappedIn(old.outputs, next.outputs)) return undefined;
  const structs = changedStructs(old.outputs, next.outputs)?.map(({ name, how }) => `${quoted(name)} ${how}`) ?? [];
  return structs.length > 0
    ? listOf(structs)
    : `it becomes ${quoted(shapeOf(next, namedTypes).replace(/^.*?\) (?=[a-z])/, ""))}`;
}

/** An enum whose members take other numbers. If it is stored too, the storage rules report that same cause. */
function renumberedEnum(old: DiamondContract, next: DiamondContract, entry: AbiEntry): string | undefined {
  const [before, after] = [old, next].map(({ facts }) => new Map(Object.entries(facts?.analysis.enums ?? {})));
  for (const name of [...enumsIn(entry.inputs), ...enumsIn(entry.outputs)]) {
    const [was = [], is = []] = [before!.get(name), after!.get(name)];
    // The last member may only count the others.
    const moved = was.findIndex(
      (one, at) => is.includes(one) && is[at] !== one && (at < was.length - 1 || !looksLikeCount(one)),
    );
    const isStored = old.facts?.analysis.roots.some(({ types }) =>
      types.some((type) => type.kind === "enum" && type.name === name),
    );
    if (moved >= 0 && !isStored) return `${quoted(`${name}.${was[moved]}`)} has another number`;
  }
  return undefined;
}

function shapeOf(entry: AbiEntry, spell: (parameters?: readonly AbiParameter[]) => string): string {
  const { name, inputs, outputs = [], stateMutability = "nonpayable" } = entry;
  // No caller can tell `pure` from `view`.
  const mutability = stateMutability === "pure" ? "view" : stateMutability;
  return `${name}(${spell(inputs)}) ${mutability}${outputs.length > 0 ? ` returns (${spell(outputs)})` : ""}`;
}

function namedTypes(parameters: readonly AbiParameter[] = []): string {
  return parameters.map((one) => /^struct (.+)/.exec(one.internalType ?? "")?.[1] ?? typeList([one])).join(",");
}

/** Undefined unless structs account for all that differs between two lists of values. */
function changedStructs(
  old: readonly AbiParameter[] = [],
  next: readonly AbiParameter[] = [],
): StructChange[] | undefined {
  if (old.length !== next.length) return undefined;
  const changes = next.map((value, index) => changeOf(old[index]!, value));
  return changes.every((one) => one !== undefined) ? changes.flat() : undefined;
}

function changeOf(old: AbiParameter, next: AbiParameter): StructChange[] | undefined {
  if (typeList([old]) === typeList([next])) return [];
  const name = /^struct ([\w$.]+)/.exec(next.internalType ?? "")?.[1];
  if (!name || !old.components || !next.components || old.type !== next.type) return undefined;
  const [before, after] = [old.components, next.components];
  const namesakeOf = (field: AbiParameter, fields: readonly AbiParameter[]): AbiParameter | undefined =>
    fields.find((one) => one.name === field.name);
  const kept = after.flatMap((field) => {
    const was = namesakeOf(field, before);
    return was ? { was, field, inner: changeOf(was, field) } : [];
  });
  const only = (verb: string, some: readonly AbiParameter[], others: readonly AbiParameter[]): string[] => {
    const fields = some.filter((field) => !namesakeOf(field, others));
    const named = fields.map((field) => quoted(`${namedTypes([field])} ${field.name}`));
    return named.length > 0 ? [`${verb} ${listOf(named, 8)}`] : [];
  };
  const positions = kept.map(({ was }) => before.indexOf(was));
  const own = [
    ...only("gains", after, before),
    ...only("loses", before, after),
    ...kept.flatMap(({ was, field, inner }) =>
      inner ? [] : `changes ${quoted(field.name)} from ${quoted(namedTypes([was]))} to ${quoted(namedTypes([field]))}`,
    ),
    ...(positions.some((position, index) => position < (positions[index - 1] ?? 0)) ? ["reorders its fields"] : []),
  ];
  return [...(own.length > 0 ? [{ name, how: own.join(", and ") }] : []), ...kept.flatMap(({ inner }) => inner ?? [])];
}
