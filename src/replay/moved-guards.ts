import type { Passed } from "./guards";
import type { Upgraded } from "./init-steps";
import type { Replayer } from "./misread";

/**
 * Finds a guard that has left its data behind, such as a role with a respelled name or an owner in a new field. `old`
 * and `next` are the same call, each with what had to be stored for it to succeed. A guard that is merely added, or that
 * turns to another role which exists already, is a change of logic.
 */
export async function checkGuards(
  { session, init, misreads }: Replayer,
  old: Passed,
  next: Passed,
  upgraded: Upgraded,
): Promise<void> {
  for (const from of [...old.assumed.slots.keys()].filter((slot) => !next.run.reads.has(slot))) {
    for (const to of next.assumed.slots.keys()) {
      for (const field of session.usedFields("old", from)) {
        const isRespelled = (await session.changedConstant(field, to)) === "replaced";
        const isAbandoned = session.usedFields("next", from).every(({ offset }) => offset !== field.offset);
        const isSuccessor = session.usedFields("old", to).length === 0 && session.usedFields("next", to).length > 0;
        if (!isRespelled && !(isAbandoned && isSuccessor)) continue;
        const migration = init.judge(upgraded, [from], [to]);
        const kind = isRespelled ? "rekeyed" : "moved";
        const calls = { writes: [], read: old.call, nextRead: next.call, before: "succeeds", after: "reverts" };
        const successor = isRespelled ? undefined : session.fieldOf("next", next.call.version, to);
        misreads.push({ ...calls, field, successor, kind, migration });
        return;
      }
    }
  }
}
