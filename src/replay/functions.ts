import type { Leaf } from "../chain/abi/leaves";
import { enumsIn, isView, type AbiEntry } from "../common/abi";
import { groupBy } from "../common/group";
import type { Selector } from "../common/hex";
import { routedFunctions, type DiamondContract } from "../rules/diamond-contract";
import { isCoreFunction } from "../rules/standards";

/** One version of a function, with the contract that has it. */
export interface Version {
  contract: DiamondContract;
  selector: Selector;
  entry: AbiEntry;
}

/** A function of the live diamond, with what takes its place after the cut, if anything does. */
export interface FunctionPair {
  old: Version;
  next?: Version;
  isView: boolean;
  /** Other code runs for it after the cut, or the same code with arguments that mean something else. */
  isChanged: boolean;
}

export type ChangedPair = FunctionPair & { next: Version };

/** Pairs functions by selector. One whose signature changes is found by its name. */
export function pairFunctions(before: readonly DiamondContract[], after: readonly DiamondContract[]): FunctionPair[] {
  const [olds, nexts] = [versionsOf(before), versionsOf(after)];
  const added = groupBy(
    [...nexts.values()].filter(({ selector }) => !olds.has(selector)),
    ({ entry }) => entry.name,
  );
  return [...olds.values()]
    .sort((a, b) => (a.selector < b.selector ? -1 : 1))
    .map((old) => {
      const namesakes = added.get(old.entry.name) ?? [];
      const next = nexts.get(old.selector) ?? (namesakes.length === 1 ? namesakes[0] : undefined);
      const isChanged =
        next !== undefined && (old.contract.address !== next.contract.address || renumbersEnum(old, next));
      return { old, next, isView: isView(old.entry) && (!next || isView(next.entry)), isChanged };
    });
}

/** The functions that write, and that have no live version. The shipped contracts' are known. */
export function addedFunctions(after: readonly DiamondContract[], pairs: readonly FunctionPair[]): Version[] {
  const paired = new Set(pairs.map(({ next }) => next?.selector));
  return [...versionsOf(after).values()].filter(
    ({ selector, entry, contract }) => !paired.has(selector) && !isView(entry) && !contract.facts?.core,
  );
}

export function isChanged(pair: FunctionPair): pair is ChangedPair {
  return pair.isChanged;
}

/** The cut, the loupe and ownership are left out: the rehearsal checks them on the real state. */
export function versionsOf(contracts: readonly DiamondContract[]): Map<Selector, Version> {
  const versions = contracts.flatMap((contract) =>
    [...routedFunctions(contract)].map(([selector, entry]) => ({ contract, selector, entry })),
  );
  return new Map(versions.filter(({ selector }) => !isCoreFunction(selector)).map((one) => [one.selector, one]));
}

/** The names of the members, if the leaf is an enum. Older records do not have them. */
export function membersOf({ contract }: Version, { enumName }: Pick<Leaf, "enumName">): readonly string[] {
  const enums = contract.facts?.analysis.enums ?? {};
  return enumName !== undefined && Object.hasOwn(enums, enumName) ? enums[enumName]! : [];
}

/** Reordering an enum that only passes through a function leaves the bytecode as it was. */
function renumbersEnum(old: Version, next: Version): boolean {
  return enumsIn(old.entry.inputs).some((enumName) => {
    const members = membersOf(next, { enumName });
    return membersOf(old, { enumName }).some((member, index) => members.includes(member) && members[index] !== member);
  });
}
