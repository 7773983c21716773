import { isKeyAccount } from "../../chain/read/simulate";
import { createFinding, type Finding } from "../../common/findings";
import { ZERO_ADDRESS, type Address } from "../../common/hex";
import { Inspector } from "../../live/inspector";

export async function checkSingleKey(
  inspector: Inspector,
  name: string,
  owner: Address | undefined,
): Promise<Finding[]> {
  if (owner === undefined || owner === ZERO_ADDRESS) return [];
  const account = isKeyAccount(await inspector.code(owner)) ? undefined : await inspector.account(owner);
  const isSafe = account?.kind === "safe";
  if (account && !(isSafe && account.singleKey)) return [];
  const what = isSafe ? `a 1-of-${account.owners.length} Safe, which a single key controls` : "a single key";
  const message = `The owner, ${owner}, is ${what}: whoever holds the key can replace all of the diamond's code.`;
  const hint = isSafe ? "Raise the Safe's threshold." : "Set the network's `owner` to a Safe or a timelock.";
  return [createFinding("owner-single-key", name, { aliases: [owner], message, hint })];
}
