import { groupBy, groupByEach } from "../../common/group";
import type { Selector } from "../../common/hex";
import { oncePer } from "../../common/once";
import { describeChanges, type Change } from "../../rules/changes";
import { membersBySelector, type DiamondContract } from "../../rules/diamond-contract";
import type { Transition } from "../../rules/transition";
import { editsUnder, reachedFrom, type Declaration } from "../../storage/index";
import type { Plan } from "../types";
import { originsIn, type Origins, type OriginSources } from "./origins";
import { compareContracts, explainReplacement, type Succession } from "./reasons";

export interface EditsInput extends OriginSources {
  /** Also gives the source diff. */
  diff?: boolean;
}

/** What a cut changes in the source. */
export interface Edits {
  summary: Pick<Plan, "changes" | "replaced" | "diff">;
  /** The replaced functions that are compiled from the same source in the same way, and so do the same. */
  unchanged: ReadonlySet<Selector>;
  /** The names in capitals among a contract's declarations. */
  constantsOf: (contract: DiamondContract) => Promise<string[]>;
}

/** A replaced function whose source is known in both versions. */
interface Compared {
  change: Change;
  succession: Succession;
  reached: Declaration[];
}

export async function describeEdits(
  transition: Pick<Transition, "before" | "after" | "init">,
  input: EditsInput,
): Promise<Edits> {
  const changes = describeChanges(transition.before, transition.after);
  const origins = originsIn(input);
  const successions = await successionsOf(transition, changes, origins);
  const bySelector = groupByEach(successions, ({ selectors }) => selectors);
  const compared = changes.flatMap((change): Compared[] => {
    const succession = bySelector.get(change.selector)?.[0];
    const [old, next] = [succession?.live, succession?.built].map((one) => one?.graph?.entries.get(change.selector));
    if (!old || !next) return [];
    change.edited = !editsUnder([{ old, next }]).next().done;
    return [{ change, succession: succession!, reached: change.edited ? [] : [...reachedFrom(next)] }];
  });
  markCallers(changes, compared);

  const unchanged = compared.filter(
    ({ change, succession, reached }) => !change.edited && succession.isBuiltAlike && !reached.some(({ kind }) => kind),
  );
  const replaced = [...groupBy(successions, ({ next }) => next.name).values()].map(explainReplacement);
  const { diffSources } = input.diff ? (require("./diff") as typeof import("./diff")) : {};
  const diff = transition.before.length > 0 ? await diffSources?.(transition, changes, origins) : undefined;
  return {
    summary: { changes, replaced: replaced.length > 0 ? replaced : undefined, diff },
    unchanged: new Set(unchanged.map(({ change }) => change.selector)),
    constantsOf: oncePer(async (contract) => {
      const origin = await (transition.after.includes(contract) ? origins.next(contract) : origins.live(contract));
      return (origin?.graph?.declarations ?? []).flatMap(({ name }) => /\b[A-Z][A-Z\d_]+$/.exec(name) ?? []);
    }),
  };
}

/** Each pair of a live contract and one that takes functions from it. */
async function successionsOf(
  { before, after }: Pick<Transition, "before" | "after">,
  changes: readonly Change[],
  origins: Origins,
): Promise<Succession[]> {
  const [was, willBe] = [membersBySelector(before), membersBySelector(after)];
  const replaced = changes.flatMap(({ action, selector }) => (action === "replace" ? selector : []));
  const successions: Succession[] = [];
  for (const selectors of groupBy(replaced, (one) => `${was.get(one)!.address} ${willBe.get(one)!.address}`).values()) {
    const [old, next] = [was.get(selectors[0]!)!, willBe.get(selectors[0]!)!];
    const [live, built] = [await origins.live(old), await origins.next(next)];
    successions.push(compareContracts({ old, next, live, built, selectors }));
  }
  return successions;
}

/** A function that calls another through the diamond reaches that one's source too, in whichever facet it is. */
function markCallers(changes: readonly Change[], compared: readonly Compared[]): void {
  const callsOneOf = (names: Set<string | undefined>): Compared[] =>
    compared.filter(
      ({ change, reached }) =>
        change.edited === false && reached.some(({ selfCalls }) => selfCalls?.some((name) => names.has(name))),
    );
  const namesOf = (some: readonly Change[]): Set<string | undefined> =>
    new Set(some.map(({ signature }) => signature?.split("(")[0]));
  for (let callees = changes.filter(({ edited }) => edited !== false); callees.length > 0;) {
    callees = callsOneOf(namesOf(callees)).map(({ change }) => Object.assign(change, { edited: true }));
  }
}
