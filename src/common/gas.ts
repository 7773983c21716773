import { bytesOf, type Hex } from "./hex";
import { min } from "./units";

/** What a network of the manifest may state about its chain, in place of what the node shows. */
export interface GasSettings {
  gasPerCodeByte?: number;
  gasPerNewSlot?: number;
  maxTransactionGas?: number;
  maxCallGas?: number;
  maxEstimateGas?: number;
  maxCodeSize?: number;
  chargesGasLimit?: boolean;
}

/** What a chain charges for new state, in gas. */
export interface GasPrices {
  codeByte: bigint;
  newSlot: bigint;
  newContract: bigint;
}

/** What code does, in terms that hold on every chain. It stands in where the code cannot be run yet. */
export interface Work {
  /** For all that creates no state. */
  gas: number;
  newSlots?: number;
  newContracts?: number;
  codeBytes?: number;
  /** Slots that are set back to zero, for which some gas is refunded. */
  clearedSlots?: number;
  /** New slots that are cleared again in the same transaction, for which nearly all is refunded. */
  passingSlots?: number;
}

/** The gas that the work needs, before any refund. */
export function gasFor({ gas, newSlots = 0, newContracts = 0, codeBytes = 0 }: Work, prices: GasPrices): bigint {
  const forState =
    newSlots * Number(prices.newSlot) + newContracts * Number(prices.newContract) + codeBytes * Number(prices.codeByte);
  return BigInt(Math.ceil(gas + forState));
}

/** The part of `gas` that is not charged: EIP-3529 gives 4,800 for a cleared slot, and at most a fifth in all. */
export function refundFor({ clearedSlots = 0, passingSlots = 0 }: Work, gas: bigint, prices: GasPrices): bigint {
  return min(BigInt(Math.floor(clearedSlots * 4_800 + passingSlots * Number(prices.newSlot))), gas / 5n);
}

export function totalWork(parts: readonly Work[]): Required<Work> {
  const sum = (key: keyof Work): number => parts.reduce((total, part) => total + (part[key] ?? 0), 0);
  return {
    gas: sum("gas"),
    newSlots: sum("newSlots"),
    newContracts: sum("newContracts"),
    codeBytes: sum("codeBytes"),
    clearedSlots: sum("clearedSlots"),
    passingSlots: sum("passingSlots"),
  };
}

/** The largest code that Ethereum has taken since EIP-170. An offline check has no node to ask for another. */
export const USUAL_CODE_SIZE = 24_576;

/** What a transaction pays before any code runs. */
export function intrinsicGas(data: Hex): bigint {
  return BigInt(bytesOf(data).reduce((gas, byte) => gas + (byte === 0 ? 4 : 16), 21_000));
}
