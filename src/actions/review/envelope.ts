import { getAddress } from "ethers/address";
import { decodeCall, MalformedCall } from "../../chain/calldata";
import { bytesOf, type Address, type Hex } from "../../common/hex";
import { BATCH_OPERATION, operationId, SINGLE_OPERATION } from "../../live/timelock";
import type { ProposedCall, Submitted } from "./input";

const EXEC_TRANSACTION = "address,uint256,bytes,uint8,uint256,uint256,uint256,address,address,bytes".split(",");
/** Of one entry of a MultiSend: the operation, the target, the value and the length of the data. */
const [TO_AT, VALUE_AT, LENGTH_AT, DATA_AT] = [1, 21, 53, 85];

type SafeArguments = [Address, bigint, Hex, bigint, bigint, bigint, bigint, Address, Address, Hex];
type OperationArguments = [Address | Address[], bigint | bigint[], Hex | Hex[], Hex, Hex, bigint?];

/** The calls that a proposal makes in the end, and what carries them there, outermost first. */
export interface Envelope {
  safe?: ProposedCall & { paysRefund: boolean };
  multiSend?: ProposedCall;
  timelock?: ProposedCall & { action: "schedule" | "execute"; operation: Hex; predecessor: Hex; delay?: bigint };
  calls: ProposedCall[];
}

/**
 * Opens a Safe transaction, a MultiSend and a timelock operation, each at most once and in that order. A wrapper is
 * opened only where it is the one call, so nothing can ride beside it: anything else stays among `calls`.
 */
export function openEnvelope({ calls, safeFile }: Submitted): Envelope {
  const layers = safeFile ? [openMultiSend, openTimelock] : [openSafeTransaction, openMultiSend, openTimelock];
  return layers.reduce<Envelope>(
    (envelope, open) => (envelope.calls.length === 1 ? { ...envelope, ...open(envelope.calls[0]!) } : envelope),
    { calls },
  );
}

function openSafeTransaction(call: ProposedCall): Envelope | undefined {
  const values = decodeCall<SafeArguments>(call.data, "execTransaction", EXEC_TRANSACTION);
  if (!values) return undefined;
  const [to, value, data, operation, , , gasPrice] = values;
  return {
    safe: { ...call, paysRefund: gasPrice > 0n },
    calls: [{ to, value, data, isDelegateCall: operation !== 0n }],
  };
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

function openTimelock(call: ProposedCall): Envelope | undefined {
  for (const action of ["schedule", "execute"] as const) {
    for (const [suffix, types] of Object.entries({ "": SINGLE_OPERATION, Batch: BATCH_OPERATION })) {
      const withDelay = action === "schedule" ? [...types, "uint256"] : types;
      const values = decodeCall<OperationArguments>(call.data, action + suffix, withDelay);
      if (!values) continue;
      const [, , , predecessor, , delay] = values;
      const operation = operationId(types, values.slice(0, types.length));
      return { timelock: { ...call, action, operation, predecessor, delay }, calls: callsOfOperation(values) };
    }
  }
  return undefined;
}

function callsOfOperation([target, value, payload]: OperationArguments): ProposedCall[] {
  const [targets, values, payloads] = [[target].flat(), [value].flat(), [payload].flat()];
  if (values.length !== targets.length || payloads.length !== targets.length)
    throw new MalformedCall("The timelock's batch has different numbers of targets, values and payloads.");
  return targets.map((to, index) => ({ to, value: values[index]!, data: payloads[index]!, isDelegateCall: false }));
}
