import { tryDecode } from "../../chain/abi/values";
import type { CutEvent, Snapshot } from "../../chain/index";
import { decodeCutLogs, DIAMOND_CUT, readEvents, tryReadLogs, topicsOf, type Log } from "../../chain/read/events";
import type { Cut, WholeFacets } from "../../common/erc2535";
import { environmentError } from "../../common/errors";
import { groupBy } from "../../common/group";
import { hashText, ZERO_ADDRESS, type Address, type Hex } from "../../common/hex";
import { readParameters } from "./cut-parameters";
import { cutsWholeFacets, type CutDialect, type Signature } from "./dialect";
import { entriesOfFacets } from "./whole-facets";

const ERC8153_EVENTS = {
  add: "FacetAdded(address)",
  replace: "FacetReplaced(address,address)",
  remove: "FacetRemoved(address)",
  init: "DiamondDelegateCall(address,bytes)",
};

interface Diamond {
  address: Address;
  dialect: CutDialect;
}

/** Every cut up to the snapshot's block, oldest first, but for those in blocks that the node has dropped. */
export async function readCuts(snapshot: Snapshot, { address, dialect }: Diamond, fromBlock = 0): Promise<CutEvent[]> {
  return decode(
    snapshot,
    dialect,
    await readEvents(snapshot, { address, signature: signaturesOf(dialect) }, fromBlock, { takesExpired: true }),
  );
}

/** Undefined unless a few queries get all of them. */
export async function tryReadCuts(
  snapshot: Snapshot,
  { address, dialect }: Diamond,
  fromBlock = 0,
): Promise<CutEvent[] | undefined> {
  const logs = await tryReadLogs(snapshot, { address, topics: topicsOf(signaturesOf(dialect)) }, fromBlock);
  return logs && decode(snapshot, dialect, logs);
}

function signaturesOf(dialect: CutDialect): string | string[] {
  return dialect.event?.text ?? (cutsWholeFacets(dialect) ? Object.values(ERC8153_EVENTS) : DIAMOND_CUT);
}

async function decode(snapshot: Snapshot, dialect: CutDialect, logs: Log[]): Promise<CutEvent[]> {
  const { event } = dialect;
  if (!event && !cutsWholeFacets(dialect)) return decodeCutLogs(logs);
  // ERC-8153 has an event for each facet, so those of one transaction make one cut.
  const groups = event ? logs.map((log) => [log]) : [...groupBy(logs, (log) => log.transactionHash).values()];
  const cuts = groups.map(async (group): Promise<CutEvent> => {
    const pieces = group.map((log) => (event ? cutOfLog(event, log) : cutOfFacetLog(log)));
    const entries = await Promise.all(
      pieces.map(async ({ cuts, facets }) => (facets ? entriesOfFacets(snapshot, facets) : cuts)),
    );
    const { address: init = ZERO_ADDRESS, data: calldata = "0x" } = pieces.findLast((piece) => piece.init)?.init ?? {};
    const { blockNumber, transactionHash: transaction } = group[0]!;
    return { block: Number(blockNumber), transaction, cuts: entries.flat(), init, calldata };
  });
  return Promise.all(cuts);
}

function cutOfLog({ name, parameters }: Signature, log: Log): Cut {
  const plain = parameters.filter(({ type }) => !type.indexed);
  const values = tryDecode(
    plain.map(({ type }) => type.format()),
    log.data,
  );
  const topics = log.topics.slice(1);
  if (!values || topics.length !== parameters.length - plain.length) throw malformed(name, log);
  const all = parameters.map(({ type }) => (type.indexed ? addressIn(topics.shift()!) : values.shift()));
  return readParameters(parameters, all, () => malformed(name, log));
}

function cutOfFacetLog(log: Log): Cut {
  const [kind, signature] = Object.entries(ERC8153_EVENTS).find(([, text]) => hashText(text) === log.topics[0])!;
  const named = log.topics.slice(1).map(addressIn);
  const data = kind === "init" ? (tryDecode(["bytes"], log.data)?.[0] as Hex | undefined) : "0x";
  if (data === undefined || named.length !== (kind === "replace" ? 2 : 1) || named.includes(undefined))
    throw malformed(signature.split("(")[0]!, log);
  if (kind === "init") return { cuts: [], init: { address: named[0]!, data } };
  const facets = { add: [], replace: [], remove: [], [kind]: kind === "replace" ? [named] : named } as WholeFacets;
  return { cuts: [], facets };
}

function addressIn(topic: Hex): Address | undefined {
  return tryDecode(["address"], topic)?.[0] as Address | undefined;
}

function malformed(name: string, { blockNumber }: Log): Error {
  return environmentError(
    `A ${name} event in block ${Number(blockNumber)} does not have the expected form.`,
    "Describe it as the `event` of the manifest's `upgrade`, with its `indexed` parameters.",
  );
}
