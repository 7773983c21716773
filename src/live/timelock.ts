import { encodeCall, encodeValues } from "../chain/abi/diamond-abi";
import { tryDecode } from "../chain/abi/values";
import type { Snapshot } from "../chain/index";
import { readView } from "../chain/read/call";
import type { Log } from "../chain/read/events";
import { inputError } from "../common/errors";
import { groupBy } from "../common/group";
import { hashHex, ZERO_ADDRESS, ZERO_WORD, type Address, type Hex } from "../common/hex";
import { hasRole, PROPOSER_ROLE, readAccount, readGrantees, type Account, type CodeReader } from "./accounts";

/** The arguments that name an operation, in OpenZeppelin 4 and 5 alike. `schedule` takes a delay after them. */
export const SINGLE_OPERATION = ["address", "uint256", "bytes", "bytes32", "bytes32"];
export const BATCH_OPERATION = ["address[]", "uint256[]", "bytes[]", "bytes32", "bytes32"];
export const CALL_SCHEDULED = "CallScheduled(bytes32,uint256,address,uint256,bytes,bytes32,uint256)";
/** The timestamp that marks an executed operation. */
const DONE = 1n;
const SALTS_PER_TRIP = 8;
const MOST_SALTS = 256;

export function operationId(types: readonly string[], values: readonly unknown[]): Hex {
  return hashHex(encodeValues(types, values));
}

export async function readOperation(snapshot: Snapshot, address: Address, operation: Hex): Promise<TimelockOperation> {
  const data = encodeCall("getTimestamp", ["bytes32"], [operation]);
  const timestamp = await readView<bigint>(snapshot, address, data, "uint256");
  if (!timestamp) return { address, operation, state: "unscheduled" };
  if (timestamp === DONE) return { address, operation, state: "done" };
  const state = timestamp > snapshot.timestamp ? "waiting" : "ready";
  return { address, operation, state, readyAt: Number(timestamp) };
}

/**
 * The operation that a timelock holds for these calls under any salt. A Governor queues with a salt of its own, made
 * from the proposal's description (`_timelockSalt` in OpenZeppelin's GovernorTimelockControl.sol), so only the
 * timelock's `CallScheduled` events name it.
 */
export async function findScheduled(
  snapshot: Snapshot,
  address: Address,
  logs: readonly Log[],
  isSought: (calls: Pick<RawCall, "to" | "data">[]) => boolean,
): Promise<TimelockOperation | undefined> {
  const ids = [...groupBy(logs, ({ topics }) => topics[1]!)].flatMap(([id, same]) => {
    const decoded = same.map(
      ({ data }) => tryDecode(["address", "uint256", "bytes"], data) as [Address, bigint, Hex] | undefined,
    );
    return isSought(decoded.flatMap((call) => (call ? { to: call[0], data: call[2] } : []))) ? id : [];
  });
  return (await Promise.all(ids.map((id) => readOperation(snapshot, address, id)))).find(isScheduled);
}

export function isScheduled(operation: TimelockOperation | undefined): operation is TimelockOperation {
  return operation?.state === "waiting" || operation?.state === "ready";
}

/** The calls that take `calls`, whose hash is `id`, through a timelock. */
export async function throughTimelock(
  reader: CodeReader,
  { address, delay }: Extract<Account, { kind: "timelock" }>,
  { id, calls }: { id: Hex; calls: readonly RawCall[] },
  proposer: Address | undefined,
): Promise<TimelockProposal> {
  const isBatch = calls.length > 1;
  const types = isBatch ? BATCH_OPERATION : SINGLE_OPERATION;
  const columns = (["to", "value", "data"] as const).map((key) => calls.map((call) => call[key]));
  const valuesOf = (salt: Hex): unknown[] => [...(isBatch ? columns : columns.flat()), ZERO_WORD, salt];
  const [operation, proposers] = await Promise.all([
    firstUnspent(id, (salt) => readOperation(reader.snapshot, address, operationId(types, valuesOf(salt)))),
    findProposers(reader, address, proposer),
  ]);
  const values = valuesOf(operation.salt);
  const suffix = isBatch ? "Batch" : "";
  const schedule = encodeCall(`schedule${suffix}`, [...types, "uint256"], [...values, BigInt(delay)]);
  return {
    ...operation,
    delay,
    proposers,
    schedule: { to: address, value: "0", data: schedule },
    execute: { to: address, value: "0", data: encodeCall(`execute${suffix}`, types, values) },
  };
}

/**
 * A timelock runs an operation only once, and the same cut is wanted again after a rollback. So the salt counts how
 * often these calls have run, which every checkout reads alike from the chain.
 */
async function firstUnspent(
  id: Hex,
  read: (salt: Hex) => Promise<TimelockOperation>,
): Promise<TimelockOperation & { salt: Hex }> {
  for (let first = 0; first < MOST_SALTS; first += SALTS_PER_TRIP) {
    const salts = Array.from({ length: SALTS_PER_TRIP }, (_, index) =>
      hashHex(encodeValues(["bytes32", "uint256"], [id, first + index])),
    );
    const operations = await Promise.all(salts.map(async (salt) => ({ ...(await read(salt)), salt })));
    const unspent = operations.find(({ state }) => state !== "done");
    if (unspent) return unspent;
  }
  throw inputError(
    `The timelock says that it has run this same cut ${MOST_SALTS} times.`,
    "Check that the owner is an OpenZeppelin TimelockController.",
  );
}

export async function findProposers(
  reader: CodeReader,
  timelock: Address,
  named: Address | undefined,
): Promise<Account[]> {
  const { snapshot } = reader;
  const candidates = named ? [named] : await readGrantees(snapshot, timelock, PROPOSER_ROLE);
  const [holds, accounts] = await Promise.all([
    Promise.all(candidates.map((candidate) => hasRole(snapshot, timelock, PROPOSER_ROLE, candidate))),
    Promise.all(candidates.map((candidate) => readAccount(reader, candidate))),
  ]);
  if (named && !holds[0])
    throw inputError(
      `${named} is not a proposer of the timelock ${timelock}.`,
      "Correct --proposer. Nothing was sent.",
    );
  return accounts.filter(({ address }, index) => holds[index] && address !== ZERO_ADDRESS);
}

/** A transaction as a wallet or a governor takes it. */
export interface RawCall {
  to: Address;
  /** In wei, as decimal text. */
  value: string;
  data: Hex;
}

export interface TimelockOperation {
  address: Address;
  operation: Hex;
  /** A cancelled operation is `unscheduled` again. */
  state: "unscheduled" | "waiting" | "ready" | "done";
  /** In seconds since 1970, while it is waiting or ready. */
  readyAt?: number;
  /** The node did not serve the timelock's events, so an `unscheduled` one may be scheduled under another salt. */
  isUnconfirmed?: true;
}

export interface TimelockProposal extends TimelockOperation {
  salt: Hex;
  /** In seconds. */
  delay: number;
  /** Empty where the node does not give the timelock's role events. */
  proposers: Account[];
  schedule: RawCall;
  execute: RawCall;
  /** The Transaction Builder file of `execute`. */
  executeFile?: string;
}
