import type { Snapshot } from "../../chain/index";
import type { Finding } from "../../common/findings";
import { hashHex, ZERO_ADDRESS, ZERO_WORD, type Address } from "../../common/hex";
import { formatEther } from "../../common/units";
import { EXECUTOR_ROLE, hasRole, PROPOSER_ROLE, type Account } from "../../live/accounts";
import type { Inspector } from "../../live/inspector";
import { isScheduled, readOperation } from "../../live/timelock";
import type { Review } from "../governance/types";
import type { Envelope } from "./envelope";
import { proposalError, proposalWarning } from "./findings";
import type { ProposedCall, Submitted } from "./input";

/** The hashes of the code that a Safe may delegatecall for a batch. */
const MULTI_SEND_CODE = new Set([
  // MultiSendCallOnly 1.3.0, 1.4.1 and 1.5.0
  "0xa9865ac2d9c7a1591619b188c4d88167b50df6cc0c5327fcbd1c8c75f7c066ad",
  "0xecd5bd14a08c5d2122379900b2f272bdf107a7e92423c10dd5fe3254386c9939",
  "0xcdbdcec38d2f1c7d961b0029ff8416b7e86e9974d6f0e9c9580c7d17fcfb6663",
  // MultiSend holds its own address: 1.3.0 and 1.4.1 at their canonical ones, and 1.5.0 with zeros in its place
  "0x0208282bd262360d0320862c5ac70f375f5ed3b9d89a83a615b4d398415bdc83",
  "0x0e4f7fc66550a322d1e7688e181b75e217e662a4f3f4d6a29b22bc61217c4b77",
  "0x6162351242f2689768583ab62161154ad1e0454a1f7706f20ec2346dfd0e157d",
]);

type Timelocked = NonNullable<Envelope["timelock"]>;

/** The account from which the calls would reach the diamond, where the proposal says. */
export function callerOf({ safeFile }: Submitted, { timelock, safe }: Envelope): Address | undefined {
  return timelock ? timelock.to : (safe?.to ?? safeFile?.safe);
}

export function checkFile({ chainId, safeFile }: Submitted, snapshot: Snapshot, at: string): Finding[] {
  const findings: Finding[] = [];
  if (chainId !== undefined && chainId !== String(snapshot.chainId)) {
    const meant = chainId === "" ? "names no chain" : `is for chain id ${chainId.slice(0, 40)}`;
    findings.push(proposalError("proposal-chain", at, `The file ${meant}, and this is chain id ${snapshot.chainId}.`));
  }
  if (safeFile?.checksum === "wrong")
    findings.push(
      proposalError("proposal-checksum", at, "The file's checksum is wrong: it was edited after it was made."),
    );
  if (safeFile?.checksum === "missing")
    findings.push(proposalWarning("proposal-checksum", at, "The file has no checksum."));
  return findings;
}

/** Every call must go plainly to the diamond, and nothing on the way may move money. */
export function checkCalls({ safe, multiSend, timelock, calls }: Envelope, diamond: Address, at: string): Finding[] {
  const faultsOf = (what: string, { value, isDelegateCall, to }: Partial<ProposedCall> = {}): string[] => [
    ...(value ? [`${what} sends a value of ${value} wei (${formatEther(value)}).`] : []),
    ...(isDelegateCall ? [`${what} is a delegatecall, which gives ${to} full control of the Safe.`] : []),
  ];
  const faults = [
    ...faultsOf("The call of the Safe", safe),
    ...(safe?.paysRefund ? ["The Safe transaction sets a gas price, so the Safe would pay a refund."] : []),
    ...faultsOf("The MultiSend", { value: multiSend?.value }),
    ...faultsOf("The call of the timelock", timelock),
    ...calls.flatMap((call, index) => {
      const what = calls.length > 1 ? `Call ${index + 1}` : "The call";
      const isForeign = !isTo(diamond, call);
      return [
        ...(isForeign ? [`${what} goes to ${call.to}, not to the diamond ${diamond}.`] : []),
        ...faultsOf(what, call),
      ];
    }),
  ];
  return faults.map((message) => proposalError("proposal-call", at, message));
}

export function isTo(diamond: Address, { to = diamond }: ProposedCall): boolean {
  return to === diamond;
}

/** Whether the Safe, the MultiSend and the timelock are the ones that lead to `governance`, which may cut. */
export async function checkCarriers(
  inspector: Inspector,
  submitted: Submitted,
  envelope: Envelope,
  governance: Account,
  at: string,
): Promise<{ findings: Finding[]; timelock?: Review["timelock"] }> {
  const { safe, multiSend, timelock } = envelope;
  const findings = multiSend ? await checkMultiSend(inspector, multiSend, at) : [];
  const caller = callerOf(submitted, envelope) ?? governance.address;
  const refuse = (message: string): { findings: Finding[] } => ({
    findings: [...findings, proposalError("proposal-sender", at, message)],
  });
  if (caller !== governance.address)
    return refuse(`The calls would come from ${caller}, but only ${governance.address} may make them.`);
  if (safe?.to && (await inspector.account(safe.to)).kind !== "safe") return refuse(`${safe.to} is not a Safe.`);
  if (!timelock) {
    const isMisdirected = governance.kind !== "safe" && (safe ?? multiSend) !== undefined;
    const skipsTimelock = governance.kind === "timelock" && submitted.safeFile !== undefined;
    if (!isMisdirected && !skipsTimelock) return { findings };
    return refuse(`The calls would come from a Safe, but only the ${governance.kind} ${caller} may make them.`);
  }
  if (governance.kind !== "timelock") return refuse(`This is a timelock's call, and ${caller} is not a timelock.`);

  const { snapshot } = inspector;
  const [operation, faults] = await Promise.all([
    readOperation(snapshot, caller, timelock.operation),
    timelockFaults(snapshot, governance, timelock, safe?.to ?? submitted.safeFile?.safe),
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

async function checkMultiSend(inspector: Inspector, { to }: ProposedCall, at: string): Promise<Finding[]> {
  if (to === undefined) {
    const message = "This is a MultiSend, and the calldata does not say which contract the Safe delegatecalls for it.";
    return [proposalWarning("proposal-unchecked", at, message, "Pass the address that your wallet shows as --to.")];
  }
  const code = await inspector.code(to);
  const forms = [code, code.replaceAll(to.slice(2).toLowerCase(), ZERO_ADDRESS.slice(2))];
  if (forms.some((form) => MULTI_SEND_CODE.has(hashHex(form)))) return [];
  const message = `The Safe would delegatecall ${to}, whose code is not the MultiSend of Safe 1.3.0, 1.4.1 or 1.5.0.`;
  return [proposalError("proposal-call", at, message)];
}

async function timelockFaults(
  snapshot: Snapshot,
  { address, delay: least }: Extract<Account, { kind: "timelock" }>,
  { action, delay, predecessor }: Timelocked,
  safe: Address | undefined,
): Promise<string[]> {
  const holds = (account: Address): Promise<boolean> =>
    hasRole(snapshot, address, action === "schedule" ? PROPOSER_ROLE : EXECUTOR_ROLE, account);
  const [hasTheRole, isOpen, before] = await Promise.all([
    safe === undefined || holds(safe),
    action === "execute" && holds(ZERO_ADDRESS),
    predecessor === ZERO_WORD ? undefined : readOperation(snapshot, address, predecessor),
  ]);
  return [
    ...(hasTheRole || isOpen ? [] : [`The Safe ${safe} may not ${action} on the timelock ${address}.`]),
    ...(delay !== undefined && delay < least ? [`The delay of ${delay} s is under the timelock's ${least} s.`] : []),
    ...(before && before.state !== "done" ? [`It waits for ${predecessor}, an operation that has not run.`] : []),
  ];
}
