import { encodeCall } from "../../chain/abi/diamond-abi";
import { call, type Snapshot } from "../../chain/index";
import { dispatches, readOwner, type Proxy } from "../../chain/read/proxy";
import { filterAsync } from "../../common/concurrency";
import { inputError } from "../../common/errors";
import { ZERO_ADDRESS, ZERO_WORD, type Address, type Hex } from "../../common/hex";
import { hasRole, readGrantees } from "../../live/accounts";
import type { Inspector } from "../../live/inspector";

const DEFAULT_ADMIN_ROLE = ZERO_WORD;

/** How a Transparent or a UUPS proxy is upgraded. */
export interface UpgradePath {
  /** The account whose right it is. */
  holder: Address;
  /** The account that sends the upgrade: the holder, or another that a role allows. */
  executor: Address;
  /** Who the proxy sees calling: the executor, or its ProxyAdmin. */
  caller: Address;
  /**
   * `retired`: it is kept in storage, and the migration replaces it. `fixed`: it is in the proxy's code. `owner`: the
   * proxy's own `owner()` returns it, so it has to stay. Undefined for UUPS.
   */
  adminAfter?: "retired" | "fixed" | "owner";
  /**
   * Set for a UUPS proxy whose rule is not its `owner()` alone: the other known accounts that may upgrade it, or that
   * administer its roles.
   */
  others?: Address[];
  upgradeTo(implementation: Address, data: Hex): { to: Address; data: Hex };
}

export async function transparentPath(inspector: Inspector, address: Address, proxy: Proxy): Promise<UpgradePath> {
  const admin = proxy.admin!;
  const { adminOwner } = proxy;
  if (adminOwner === ZERO_ADDRESS) {
    throw inputError(
      `Nobody can upgrade ${address}: its ProxyAdmin, ${admin}, has been renounced.`,
      "It can never become a diamond. Deploy a new one with `diamond cut`, and move the state there.",
    );
  }
  // OpenZeppelin 5 keeps the admin in the proxy's code, and the slot only repeats it.
  const code = await inspector.code(address);
  const isFixed = code.includes(admin.slice(2).toLowerCase());
  const adminAfter = isFixed ? "fixed" : dispatches(code, "owner()") ? "owner" : "retired";
  const holder = adminOwner ?? admin;
  const viaAdmin: UpgradePath["upgradeTo"] = (implementation, data) => ({
    to: admin,
    data: encodeCall("upgradeAndCall", ["address", "address", "bytes"], [address, implementation, data]),
  });
  const upgradeTo = adminOwner ? viaAdmin : direct(address);
  return { holder, executor: holder, caller: admin, adminAfter, upgradeTo };
}

/**
 * A UUPS implementation decides by its own rule, so each of the known accounts is tried. `others` are in the order in
 * which they should send; the proxy's `owner()` comes first as the holder, and last as the sender.
 */
export async function uupsPath(
  snapshot: Snapshot,
  address: Address,
  proxy: Proxy,
  others: readonly (Address | undefined)[],
): Promise<UpgradePath> {
  const [owner, grantees] = await Promise.all([readOwner(snapshot, address), readGrantees(snapshot, address)]);
  const known = [...new Set([...others, owner])].filter((one): one is Address => !!one && one !== ZERO_ADDRESS);
  const may = (one: Address): Promise<boolean> => mayUpgrade(snapshot, address, proxy.implementation!, one);
  const [allowed, upgraders, admins] = await Promise.all([
    filterAsync(known, may),
    filterAsync(grantees, may),
    filterAsync(grantees, (one) => hasRole(snapshot, address, DEFAULT_ADMIN_ROLE, one)),
  ]);
  const [executor] = allowed;
  if (!executor) {
    throw inputError(
      `The UUPS proxy ${address} cannot be upgraded by any known account${known.length > 0 ? `: ${known.join(", ")}` : ""}.`,
      "Send from the account that its `_authorizeUpgrade` allows (--from), or name it with --prepare --executor.",
    );
  }
  const holder = allowed.find((one) => one === owner) ?? executor;
  // Where the owner alone may upgrade, the roles are about something else.
  const isOwnersAlone = holder === owner && [...allowed, ...upgraders].every((one) => one === owner);
  const rest = isOwnersAlone
    ? undefined
    : [...new Set([...allowed, ...upgraders, ...admins])].filter((one) => one !== holder);
  return { holder, executor, caller: executor, others: rest, upgradeTo: direct(address) };
}

function direct(proxy: Address): UpgradePath["upgradeTo"] {
  return (implementation, data) => ({
    to: proxy,
    data: encodeCall("upgradeToAndCall", ["address", "bytes"], [implementation, data]),
  });
}

/** Tries an upgrade to the same code. OpenZeppelin 4 takes that only as `upgradeTo`, and 5 only with empty data. */
async function mayUpgrade(snapshot: Snapshot, proxy: Address, current: Address, from: Address): Promise<boolean> {
  const trials = [encodeCall("upgradeTo", ["address"], [current]), direct(proxy)(current, "0x").data];
  const results = await Promise.all(trials.map((data) => call(snapshot, { from, to: proxy, data })));
  return results.some(({ ok }) => ok);
}
