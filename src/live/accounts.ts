import { getAddress } from "ethers/address";
import { encodeCall } from "../chain/abi/diamond-abi";
import type { Snapshot } from "../chain/index";
import { readView } from "../chain/read/call";
import { tryReadLogs, type Log } from "../chain/read/events";
import { isKeyAccount } from "../chain/read/simulate";
import { hashText, type Address, type Hex } from "../common/hex";

export const PROPOSER_ROLE = hashText("PROPOSER_ROLE");
export const EXECUTOR_ROLE = hashText("EXECUTOR_ROLE");
export const ROLE_GRANTED = hashText("RoleGranted(bytes32,address,address)");
/** A role that is granted more often is one for users, not for governors. */
const MOST_GRANTEES = 64;

export interface CodeReader {
  snapshot: Snapshot;
  code(address: Address): Promise<Hex>;
}

/** Tells a key, a Safe and a TimelockController by their view functions. One round trip; two for a threshold of one. */
export async function readAccount(reader: CodeReader, address: Address): Promise<Account> {
  const read = <T>(name: string, type: string): Promise<T | undefined> =>
    readView<T>(reader.snapshot, address, encodeCall(name), type);
  const [code, threshold, owners, delay, role] = await Promise.all([
    reader.code(address),
    read<bigint>("getThreshold", "uint256"),
    read<Address[]>("getOwners", "address[]"),
    read<bigint>("getMinDelay", "uint256"),
    read<Hex>("PROPOSER_ROLE", "bytes32"),
  ]);
  if (isKeyAccount(code)) return { kind: "key", address };
  if (delay !== undefined && role === PROPOSER_ROLE) return { kind: "timelock", address, delay: Number(delay) };
  if (!threshold || !owners || threshold > owners.length) return { kind: "contract", address };
  const codes = threshold === 1n ? await Promise.all(owners.map((owner) => reader.code(owner))) : [];
  const safe = { kind: "safe", address, threshold: Number(threshold), owners } as const;
  return codes.some(isKeyAccount) ? { ...safe, singleKey: true } : safe;
}

export async function hasRole(snapshot: Snapshot, contract: Address, role: Hex, account: Address): Promise<boolean> {
  const data = encodeCall("hasRole", ["bytes32", "address"], [role, account]);
  return (await readView<boolean>(snapshot, contract, data, "bool")) === true;
}

/**
 * The accounts that a contract has ever granted `role` (any role by default), oldest first. They only save the user a
 * flag, so a node that takes many queries for them gives none.
 */
export async function readGrantees(snapshot: Snapshot, address: Address, role?: Hex): Promise<Address[]> {
  const topics = role === undefined ? [ROLE_GRANTED] : [ROLE_GRANTED, role];
  const logs = await tryReadLogs(snapshot, { address, topics });
  return [...new Set(granteesIn(logs ?? []))].slice(0, MOST_GRANTEES).map((account) => getAddress(account));
}

/** The accounts that `RoleGranted` logs name, in lower case. */
export function granteesIn(logs: readonly Log[]): Address[] {
  return logs.flatMap(({ topics: [, , word] }) => (word ? [`0x${word.slice(-40)}`] : []));
}

/** What kind of account may cut a diamond. */
export type Account =
  | { kind: "key" | "contract"; address: Address }
  | {
      kind: "safe";
      address: Address;
      threshold: number;
      owners: Address[];
      /** Set where the signature of one private key is enough. */
      singleKey?: true;
    }
  | { kind: "timelock"; address: Address; /** In seconds. */ delay: number };
