import { CUT_TYPES } from "../../common/erc2535";
import { environmentError } from "../../common/errors";
import { hashText, type Address, type Hex } from "../../common/hex";
import { cutOfArguments, type CutArguments } from "../abi/diamond-abi";
import { tryDecode } from "../abi/values";
import type { CutEvent, Snapshot } from "../types";
import { scanLogs, type Log, type LogFilter, type ScanOptions } from "./logs";

export type { Log } from "./logs";

export const DIAMOND_CUT = `DiamondCut(${CUT_TYPES.join(",")})`;
/** The most queries for logs that a command needs, and for those that it can do without. */
const [MOST_QUERIES, FEW_QUERIES] = [5_000, 40];

/** One event of one contract, or any of several. */
export interface EventSource {
  address: Address;
  signature: string | readonly string[];
}

/** Every `DiamondCut` of an address up to the snapshot's block, oldest first. */
export async function readCutEvents(snapshot: Snapshot, address: Address, fromBlock = 0): Promise<CutEvent[]> {
  return decodeCutLogs(await readEvents(snapshot, { address, signature: DIAMOND_CUT }, fromBlock));
}

export function topicsOf(signature: EventSource["signature"]): (Hex | Hex[])[] {
  return [typeof signature === "string" ? hashText(signature) : signature.map(hashText)];
}

/** For a caller that can do without the logs: undefined unless a few queries get all of them. */
export async function tryReadLogs(
  snapshot: Snapshot,
  filter: LogFilter,
  fromBlock = 0,
  mostQueries = FEW_QUERIES,
): Promise<Log[] | undefined> {
  const { logs, unseen } = await scanLogs(snapshot, filter, { fromBlock, mostQueries });
  return unseen ? undefined : logs;
}

/**
 * The cuts of a contract that may not be a diamond: it gives up where the blocks after the deployment hold no cut.
 */
export async function probeCutEvents(snapshot: Snapshot, address: Address): Promise<CutEvent[]> {
  return decodeCutLogs(await readEvents(snapshot, { address, signature: DIAMOND_CUT }, 0, { isProbe: true }));
}

/**
 * Every log of one event, oldest first, in as many queries as the node needs. A caller that can tell from the logs
 * themselves whether the first ones are missing `takesExpired`.
 */
export async function readEvents(
  snapshot: Snapshot,
  { address, signature }: EventSource,
  fromBlock = 0,
  { isProbe, takesExpired }: Pick<ScanOptions, "isProbe"> & { takesExpired?: boolean } = {},
): Promise<Log[]> {
  const filter = { address, topics: topicsOf(signature) };
  const { logs, unseen } = await scanLogs(snapshot, filter, { fromBlock, isProbe, mostQueries: MOST_QUERIES });
  if (!unseen || (unseen.kind === "expired" && takesExpired)) return logs;
  throw environmentError(
    `The ${String(signature).split("(")[0]} events of ${address} cannot be read. ${unseen.reason}`,
    "Use an archive node that allows wider log queries.",
  );
}

export function decodeCutLogs(logs: Log[]): CutEvent[] {
  return logs.map(({ blockNumber, transactionHash: transaction, data }) => {
    const block = Number(blockNumber);
    const malformed = (): Error =>
      environmentError(
        `A DiamondCut event in block ${block} does not follow ERC-2535.`,
        "The diamond's routes cannot be rebuilt from its events.",
      );
    const values = tryDecode(CUT_TYPES, data) as CutArguments | undefined;
    if (!values) throw malformed();
    return { block, transaction, cuts: cutOfArguments(values, malformed).cuts, init: values[1], calldata: values[2] };
  });
}
