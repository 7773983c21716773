import type { Finding } from "../../common/findings";
import type { LiveState } from "../types";
import type { Suspicion } from "./setup-findings";

/** Keeps the suspicions that the diamond's state does not end. Without `live`, those that hold whatever that state is. */
export async function settle(suspicions: readonly Suspicion[], live?: LiveState): Promise<Finding[]> {
  const findings = suspicions.map(async ({ offline, confirmed, field, grant }) => {
    if (live && field) {
      const isSet = ((await live.storage(field.slot)) & field.mask) !== 0n;
      return isSet === !!field.harmsIfSet ? confirmed : undefined;
    }
    if (!live || !grant) return offline;
    const { accounts, isComplete } = await live.grantees(grant.role);
    const words = await Promise.all(accounts.map((account) => live.storage(grant.slotOf(account))));
    if (words.some((word) => (word & grant.mask) !== 0n)) return undefined;
    return isComplete ? confirmed : offline;
  });
  return (await Promise.all(findings)).filter((finding) => finding !== undefined);
}
