import { getAddress } from "ethers/address";
import { decodeCall, MalformedCall } from "../../chain/abi/calldata";
import { bytesOf, selectorOf, type Address, type Hex } from "../../common/hex";
import { BATCH_OPERATION, operationId, SINGLE_OPERATION } from "../../live/timelock";
import type { Envelope, ProposedCall, Submitted } from "./types";

const EXEC_TRANSACTION = "address,uint256,bytes,uint8,uint256,uint256,uint256,address,address,bytes".split(",");
/** Of one entry of a MultiSend: the operation, the target, the value and the length of the data. */
const [TO_AT, VALUE_AT, LENGTH_AT, DATA_AT] = [1, 21, 53, 85];

type SafeArguments = [Address, bigint, Hex, bigint, bigint, bigint, bigint, Address, Address, Hex];
type OperationArguments = [Address | Address[], bigint | bigint[], Hex | Hex[], Hex, Hex, bigint?];

/**
 * Opens a Safe transaction, a MultiSend, a Governor's proposal and a timelock operation, each at most once and in that
 * order. A wrapper is opened only where it is the one call, so nothing can ride beside it: anything else stays among
 * `calls`.
 */
export function openEnvelope({
  calls,
  checksum,
  safeTransaction,
}: Pick<Submitted, "calls" | "checksum" | "safeTransaction">): Envelope {
  const isInSafe = (checksum ?? safeTransaction) !== undefined;
  const layers = [...(isInSafe ? [] : [openSafeTransaction]), openMultiSend, openGovernor, openTimelock];
  return layers.reduce<Envelope>(
    (envelope, open) => (envelope.calls.length === 1 ? { ...envelope, ...open(envelope.calls[0]!) } : envelope),
    { calls },
  );
}

function openSafeTransaction(call: ProposedCall): Envelope | undefined {
  const values = decodeCall<SafeArguments>(call.data, "execTransaction", EXEC_TRANSACTION);
  if (!values) return undefined;
  const [to, value, data, operation, safeTxGas, baseGas, gasPrice, gasToken, refundReceiver] = values;
  if (operation > 1n)
    throw new MalformedCall(`The Safe transaction has the operation ${operation}, which a Safe does not know.`);
  const inner = { to, value, data, isDelegateCall: operation === 1n };
  return { safe: { ...call, inner, safeTxGas, baseGas, gasPrice, gasToken, refundReceiver }, calls: [inner] };
}

/** A MultiSend acts for a Safe only when it is delegatecalled. */
function openMultiSend(call: ProposedCall): Envelope | undefined {
  const values = call.isDelegateCall === false ? undefined : decodeCall<[Hex]>(call.data, "multiSend", ["bytes"]);
  if (!values) return undefined;
  const packed = bytesOf(values[0]);
  const calls: ProposedCall[] = [];
  for (let start = 0; start < packed.length;) {
    const field = (from: number, to: number): Hex => {
      if (start + to > packed.length)
        throw new MalformedCall(`Call ${calls.length + 1} of the MultiSend is cut short.`);
      return `0x${packed.toString("hex", start + from, start + to)}`;
    };
    const end = DATA_AT + Number(field(LENGTH_AT, DATA_AT));
    calls.push({
      to: getAddress(field(TO_AT, VALUE_AT)),
      value: BigInt(field(VALUE_AT, LENGTH_AT)),
      data: field(DATA_AT, end),
      isDelegateCall: packed[start] !== 0,
    });
    start += end;
  }
  return { multiSend: call, calls };
}

/**
 * OpenZeppelin's `IGovernor`, and the `propose` of Compound's Governor Bravo, whose calls may name their function in
 * text.
 */
function openGovernor(call: ProposedCall): Envelope | undefined {
  const lists = ["address[]", "uint256[]", "bytes[]"];
  for (const [action, last] of Object.entries({ propose: "string", queue: "bytes32", execute: "bytes32" })) {
    const values = decodeCall<[Address[], bigint[], Hex[], string]>(call.data, action, [...lists, last]);
    if (values)
      return {
        governor: { ...call, action, description: last === "string" ? values[3] : undefined },
        calls: callsOfLists(values),
      };
  }
  const bravo = decodeCall<[Address[], bigint[], string[], Hex[], string]>(call.data, "propose", [
    ...lists.toSpliced(2, 0, "string[]"),
    "string",
  ]);
  if (!bravo) return undefined;
  const [targets, amounts, signatures, payloads, description] = bravo;
  if (signatures.length !== payloads.length)
    throw new MalformedCall("The Governor's proposal has different numbers of signatures and payloads.");
  const whole = payloads.map((data, index) =>
    signatures[index] ? selectorOf(signatures[index]) + data.slice(2) : data,
  );
  return { governor: { ...call, action: "propose", description }, calls: callsOfLists([targets, amounts, whole]) };
}

function openTimelock(call: ProposedCall): Envelope | undefined {
  for (const action of ["schedule", "execute"] as const) {
    for (const [suffix, types] of Object.entries({ "": SINGLE_OPERATION, Batch: BATCH_OPERATION })) {
      const withDelay = action === "schedule" ? [...types, "uint256"] : types;
      const values = decodeCall<OperationArguments>(call.data, action + suffix, withDelay);
      if (!values) continue;
      const [, , , predecessor, , delay] = values;
      const operation = operationId(types, values.slice(0, types.length));
      return { timelock: { ...call, action, operation, predecessor, delay }, calls: callsOfLists(values) };
    }
  }
  return undefined;
}

function callsOfLists([target, value, payload]: [
  Address | Address[],
  bigint | bigint[],
  Hex | Hex[],
  ...unknown[],
]): ProposedCall[] {
  const [targets, values, payloads] = [[target].flat(), [value].flat(), [payload].flat()];
  if (values.length !== targets.length || payloads.length !== targets.length)
    throw new MalformedCall("The batch has different numbers of targets, values and payloads.");
  return targets.map((to, index) => ({ to, value: values[index]!, data: payloads[index]!, isDelegateCall: false }));
}

export function areSameCalls(a: readonly ProposedCall[], b: readonly ProposedCall[]): boolean {
  const spelled = (calls: readonly ProposedCall[]): string =>
    calls.map(({ to, value, data, isDelegateCall }) => [to, value, data, !isDelegateCall]).join(";");
  return spelled(a) === spelled(b);
}
