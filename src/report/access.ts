import { groupBy } from "../common/group";
import type { Plan } from "../cut/types";

export interface AccessRow {
  /** Such as "anyone (before: the owner)". */
  who: string;
  functions: string[];
}

export const ACCESS_TITLE = "Who can call the added and edited functions";
const UNKNOWN_ACCESS = "unknown: no run got through";

/** One row for each kind of caller. What has changed comes first, then what anyone can call, and what is unknown last. */
export function accessRows({ access = [] }: Pick<Plan, "access">): AccessRow[] {
  const rank = ({ callers, before }: (typeof access)[number]): number =>
    before ? 0 : callers === "anyone" ? 1 : callers === "unknown" ? 3 : 2;
  const nameOf = (signature: string): string => signature.slice(0, signature.indexOf("("));
  const namesakes = groupBy(access, ({ signature }) => nameOf(signature));
  const rows = groupBy(
    access.toSorted((a, b) => rank(a) - rank(b)),
    ({ callers, who, before }) =>
      callers === "unknown" ? UNKNOWN_ACCESS : before ? `${who} (before: ${before})` : who,
  );
  return [...rows].map(([who, same]) => ({
    who,
    // Overloads that all have the same callers need no signatures.
    functions: [
      ...new Set(
        same.map(({ signature }) =>
          namesakes.get(nameOf(signature))!.every((one) => same.includes(one)) ? nameOf(signature) : signature,
        ),
      ),
    ].sort(),
  }));
}
