import { encodeCall } from "../../chain/abi/diamond-abi";
import type { Snapshot } from "../../chain/index";
import { readView } from "../../chain/read/call";
import type { Finding } from "../../common/findings";
import { ZERO_ADDRESS, ZERO_WORD, type Address } from "../../common/hex";
import { formatEther } from "../../common/units";
import { count } from "../../common/words";
import { EXECUTOR_ROLE, hasRole, PROPOSER_ROLE, type Account } from "../../live/accounts";
import { Inspector } from "../../live/inspector";
import { isScheduled, readOperation } from "../../live/timelock";
import { proposalError, proposalWarning } from "./findings";
import { isMultiSend } from "./multi-send";
import type { Destination, Envelope, ProposedCall, Review, SafeFields, Submitted } from "./types";

/**
 * A longer delay is a choice of the proposer's. One that is longer by this much means that the cut would never be made.
 */
const ENDLESS_DELAY = 365n * 86_400n;

type Timelocked = NonNullable<Envelope["timelock"]>;

/** The accounts that a proposal passes through, where it says. */
export interface Route {
  /** The account that would call the timelock or, without one, make the calls. */
  sender?: Address;
  /** The account from which the calls would arrive. */
  caller?: Address;
  findings: Finding[];
}

export async function readRoute(
  snapshot: Snapshot,
  submitted: Submitted,
  { timelock, safe, governor }: Envelope,
  at: string,
): Promise<Route> {
  const { sender, findings } = governor
    ? await readGovernor(snapshot, governor, at)
    : { sender: safe?.to ?? submitted.safe, findings: [] };
  return { sender, caller: timelock ? timelock.to : sender, findings };
}

/**
 * A Governor makes its calls through its timelock, if it has one. Any contract can name a timelock, so that is asked
 * too.
 */
async function readGovernor(snapshot: Snapshot, { to }: ProposedCall, at: string): Promise<Omit<Route, "caller">> {
  if (to === undefined) {
    const message = "This is a Governor's proposal, and the calldata does not say which Governor it is sent to.";
    return {
      findings: [
        proposalWarning("proposal-unchecked", at, message, "Pass the address that your wallet shows as --to."),
      ],
    };
  }
  const addressFrom = (contract: Address, view: string): Promise<Address | undefined> =>
    readView(snapshot, contract, encodeCall(view), "address");
  const timelock = await addressFrom(to, "timelock");
  if (timelock === undefined || timelock === ZERO_ADDRESS) return { sender: to, findings: [] };
  const [isProposer, admin] = await Promise.all([
    hasRole(snapshot, timelock, PROPOSER_ROLE, to),
    addressFrom(timelock, "admin"),
  ]);
  const message = `${to} names the timelock ${timelock}, but may not schedule on it.`;
  return {
    sender: timelock,
    findings: isProposer || admin === to ? [] : [proposalError("proposal-sender", at, message)],
  };
}

export function checkFile({ chainIds, checksum, othersQueued }: Submitted, snapshot: Snapshot, at: string): Finding[] {
  const findings = chainIds
    .filter((chainId) => chainId !== String(snapshot.chainId))
    .map((chainId) => (chainId === "" ? "names no chain" : `is for chain id ${chainId.slice(0, 40)}`))
    .map((meant) =>
      proposalError("proposal-chain", at, `The file ${meant}, and this is chain id ${snapshot.chainId}.`),
    );
  if (checksum === "wrong")
    findings.push(
      proposalError("proposal-checksum", at, "The file's checksum is wrong: it was edited after it was made."),
    );
  if (checksum === "missing") findings.push(proposalWarning("proposal-checksum", at, "The file has no checksum."));
  if (othersQueued) {
    const message = `The page also holds ${count(othersQueued, "other queued transaction")}, which this review says nothing of.`;
    findings.push(proposalWarning("proposal-unchecked", at, message, "Sign only the one whose hashes are shown."));
  }
  return findings;
}

/** Every call must go plainly to `destination`, and nothing on the way may move money. */
export function checkCalls(
  { safe, multiSend, governor, timelock, calls }: Envelope,
  destination: Destination,
  at: string,
): Finding[] {
  const faultsOf = (what: string, { value, isDelegateCall, to }: Partial<ProposedCall> = {}): string[] => [
    ...(value ? [`${what} sends a value of ${value} wei (${formatEther(value)}).`] : []),
    ...(isDelegateCall ? [`${what} is a delegatecall, which gives ${to} full control of the Safe.`] : []),
  ];
  const faults = [
    ...faultsOf("The call of the Safe", safe),
    ...(safe?.gasPrice ? ["The Safe transaction sets a gas price, so the Safe would pay a refund."] : []),
    ...faultsOf("The MultiSend", { value: multiSend?.value }),
    ...faultsOf("The call of the Governor", governor),
    ...faultsOf("The call of the timelock", timelock),
    ...(calls.length === 0 ? ["The proposal makes no call."] : []),
    ...calls.flatMap((call, index) => {
      const what = calls.length > 1 ? `Call ${index + 1}` : "The call";
      const isForeign = !isTo(destination, call);
      return [
        ...(isForeign ? [`${what} goes to ${call.to}, not to ${destination.noun} ${destination.address}.`] : []),
        ...faultsOf(what, call),
      ];
    }),
  ];
  return faults.map((message) => proposalError("proposal-call", at, message));
}

export function isTo({ address, others = [] }: Destination, { to = address }: ProposedCall): boolean {
  return to === address || others.includes(to);
}

/**
 * Whether the Safe, the MultiSend, the Governor and the timelock are the ones that lead to `governance`, which may cut.
 */
export async function checkCarriers(
  inspector: Inspector,
  submitted: Submitted,
  envelope: Envelope,
  governance: Account,
  at: string,
): Promise<{ findings: Finding[]; timelock?: Review["timelock"] }> {
  const { snapshot } = inspector;
  const { safe, multiSend, governor, timelock } = envelope;
  const { sender, caller = governance.address, findings } = await readRoute(snapshot, submitted, envelope, at);
  findings.push(
    ...checkSafeGas(safe ?? submitted.safeTransaction, snapshot, at),
    ...(multiSend ? await checkMultiSend(inspector, multiSend, at) : []),
  );
  const refuse = (message: string): { findings: Finding[] } => ({
    findings: [...findings, proposalError("proposal-sender", at, message)],
  });
  if (caller !== governance.address)
    return refuse(`The calls would come from ${caller}, but only ${governance.address} may make them.`);
  if (safe?.to && (await inspector.account(safe.to)).kind !== "safe") return refuse(`${safe.to} is not a Safe.`);
  if (governor && (governance.kind === "key" || governance.kind === "safe"))
    return refuse(`This is a Governor's proposal, but only the ${governance.kind} ${caller} may make its calls.`);
  if (!timelock) {
    const isMisdirected = governance.kind !== "safe" && (safe ?? multiSend) !== undefined;
    const skipsTimelock =
      governance.kind === "timelock" && (submitted.checksum ?? submitted.safeTransaction) !== undefined;
    if (governor || (!isMisdirected && !skipsTimelock)) return { findings };
    return refuse(`The calls would come from a Safe, but only the ${governance.kind} ${caller} may make them.`);
  }
  if (governance.kind !== "timelock") return refuse(`This is a timelock's call, and ${caller} is not a timelock.`);

  const [operation, faults] = await Promise.all([
    readOperation(snapshot, caller, timelock.operation),
    timelockFaults(snapshot, governance, timelock, sender),
  ]);
  findings.push(...faults.map((message) => proposalError("proposal-timelock", at, message)));
  if (operation.state === "done")
    findings.push(proposalError("proposal-stale", at, "The timelock has executed this operation already."));
  else if (timelock.action === "schedule" ? isScheduled(operation) : operation.state !== "ready") {
    const why = timelock.action === "schedule" ? "is scheduled already" : "is not ready";
    const hint = "`diamond plan` shows the state of the operation.";
    findings.push(
      proposalWarning("proposal-timelock", at, `The operation ${why}, so this call would revert today.`, hint),
    );
  }
  const delay = timelock.delay === undefined ? undefined : Number(timelock.delay);
  return { findings, timelock: { ...operation, action: timelock.action, delay } };
}

/**
 * With a `safeTxGas`, `execTransaction` no longer reverts when its call fails (contracts/Safe.sol of
 * safe-smart-account).
 */
function checkSafeGas(fields: SafeFields | undefined, { blockGasLimit }: Snapshot, at: string): Finding[] {
  if (!fields?.safeTxGas) return [];
  const hint = "Propose it with a `safeTxGas` of 0.";
  return fields.safeTxGas > blockGasLimit
    ? [
        proposalError(
          "proposal-call",
          at,
          `The Safe transaction asks for ${fields.safeTxGas} gas, more than a block has.`,
          hint,
        ),
      ]
    : [
        proposalWarning(
          "proposal-unchecked",
          at,
          `The Safe transaction has a \`safeTxGas\` of ${fields.safeTxGas}, so it counts as executed even if the cut fails for lack of gas.`,
          hint,
        ),
      ];
}

async function checkMultiSend(inspector: Inspector, { to }: ProposedCall, at: string): Promise<Finding[]> {
  if (to === undefined) {
    const message = "This is a MultiSend, and the calldata does not say which contract the Safe delegatecalls for it.";
    return [proposalWarning("proposal-unchecked", at, message, "Pass the address that your wallet shows as --to.")];
  }
  const message = `The Safe would delegatecall ${to}, whose code is not the MultiSend of Safe 1.3.0, 1.4.1 or 1.5.0.`;
  return (await isMultiSend(inspector, to)) ? [] : [proposalError("proposal-call", at, message)];
}

async function timelockFaults(
  snapshot: Snapshot,
  { address, delay: least }: Extract<Account, { kind: "timelock" }>,
  { action, delay, predecessor }: Timelocked,
  sender: Address | undefined,
): Promise<string[]> {
  const holds = (account: Address): Promise<boolean> =>
    hasRole(snapshot, address, action === "schedule" ? PROPOSER_ROLE : EXECUTOR_ROLE, account);
  const [hasTheRole, isOpen, before] = await Promise.all([
    sender === undefined || holds(sender),
    action === "execute" && holds(ZERO_ADDRESS),
    predecessor === ZERO_WORD ? undefined : readOperation(snapshot, address, predecessor),
  ]);
  return [
    ...(hasTheRole || isOpen ? [] : [`The Safe ${sender} may not ${action} on the timelock ${address}.`]),
    ...(delay !== undefined && delay < least ? [`The delay of ${delay} s is under the timelock's ${least} s.`] : []),
    ...(delay !== undefined && delay > BigInt(least) + ENDLESS_DELAY
      ? [`The delay of ${delay} s is more than a year over the timelock's ${least} s.`]
      : []),
    ...(before && before.state !== "done" ? [`It waits for ${predecessor}, an operation that has not run.`] : []),
  ];
}
