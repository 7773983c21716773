import { isKeyAccount } from "../../chain/read/simulate";
import { isLocalNode } from "../../chain/read/snapshot";
import { createFinding, type Finding } from "../../common/findings";
import { ZERO_ADDRESS, type Address } from "../../common/hex";
import { isTestAccount } from "../../common/test-accounts";
import { Inspector } from "../../live/inspector";

/** Who holds the keys that matter on a real chain: the owner's, and the signer's. */
export async function checkKeys(
  inspector: Inspector,
  name: string,
  owner: Address | undefined,
  signer: Address | undefined,
): Promise<Finding[]> {
  const known = [...new Set([owner, signer])].filter((one) => one !== undefined).filter(isTestAccount);
  const [ofOwner, isLocal] = await Promise.all([
    checkSingleKey(inspector, name, owner),
    // A local fork has the id of its chain, and funds these accounts.
    known.length > 0 && isLocalNode(inspector.snapshot.rpc),
  ]);
  if (known.length === 0 || isLocal) return ofOwner;
  const exposed = known.map((account) => publicAccount(name, account, account === owner));
  return owner !== undefined && known.includes(owner) ? exposed : [...exposed, ...ofOwner];
}

function publicAccount(name: string, account: Address, isOwner: boolean): Finding {
  const harm = isOwner
    ? "replace all of the diamond's code"
    : "take its funds, and act for it between two transactions";
  return createFinding("account-public", account, {
    aliases: [name],
    message: `The ${isOwner ? "owner" : "signer"}, ${account}, is a well-known test account. Its key is public, so anyone can ${harm}.`,
    hint: `Sign with a key of your own${isOwner ? ", and set the network's `owner` to an account of yours" : ""}. A config often falls back to a test key when its variable is not set.`,
  });
}

async function checkSingleKey(inspector: Inspector, name: string, owner: Address | undefined): Promise<Finding[]> {
  if (owner === undefined || owner === ZERO_ADDRESS) return [];
  const account = isKeyAccount(await inspector.code(owner)) ? undefined : await inspector.account(owner);
  const isSafe = account?.kind === "safe";
  if (account && !(isSafe && account.singleKey)) return [];
  const what = isSafe ? `a 1-of-${account.owners.length} Safe, which a single key controls` : "a single key";
  const message = `The owner, ${owner}, is ${what}: whoever holds the key can replace all of the diamond's code.`;
  const hint = isSafe ? "Raise the Safe's threshold." : "Set the network's `owner` to a Safe or a timelock.";
  return [createFinding("owner-single-key", name, { aliases: [owner], message, hint })];
}
