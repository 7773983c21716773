import type { GasPrices } from "../../common/gas";
import type { Hex } from "../../common/hex";
import { min } from "../../common/units";
import { encodeValues } from "../abi/diamond-abi";
import { tryDecode } from "../abi/values";
import { call, estimateGas } from "../read/call";
import { unlessRefused } from "../read/snapshot";
import type { CallResult, Snapshot } from "../types";

/** As in contracts/GasProbe.sol. */
const SAMPLE_BYTES = 256n;
/** Enough for the samples at several times the prices of EIP-8037, and too little to have a reservoir. */
const SAMPLING_GAS = 5_000_000n;

export interface MeasuredPrices extends GasPrices {
  /** What the probe's sample contract costs. */
  sample: bigint;
}

/** The questions that contracts/GasProbe.sol, whose creation code is `code`, puts to a node. */
export class GasProbe {
  constructor(
    private readonly snapshot: Snapshot,
    private readonly code: () => Hex,
  ) {}

  /** Undefined if the node does not run the probe. */
  async prices(): Promise<MeasuredPrices | undefined> {
    const gas = min(SAMPLING_GAS, this.snapshot.blockGasLimit);
    const request = { data: this.creation(0n, 0n) };
    // A node may refuse more gas than it gives, but has a default that it accepts.
    const answer = wordsOf(await this.run({ ...request, gas })) ?? wordsOf(await this.run(request));
    if (!answer) return undefined;
    const [newSlot, newContract, sample] = answer;
    const codeByte = (sample - newContract + SAMPLE_BYTES / 2n) / SAMPLE_BYTES;
    return { codeByte, newSlot, newContract, sample };
  }

  /**
   * Whether a call that asks for `gas`, or an estimate, has `demand` left for its code. An estimate asks for nothing, as
   * before a send: Hardhat then keeps to the cap of its pool, which it passes if it is asked to.
   */
  async gets(method: "call" | "estimate", gas: bigint, demand: bigint, sampleCost = 0n): Promise<boolean> {
    const data = this.creation(demand, sampleCost);
    const result = method === "call" ? this.run({ data, gas }) : unlessRefused(estimateGas(this.snapshot, { data }));
    return (await result)?.ok === true;
  }

  /** What the first SLOAD of a slot costs. */
  async coldRead(): Promise<bigint | undefined> {
    // GAS, PUSH1 0, SLOAD, POP, GAS, and their difference returned. The three opcodes beside the read cost 7.
    const result = await this.run({ data: "0x5a600054505a900360005260206000f3" });
    const [gas] = (result?.ok && tryDecode(["uint256"], result.data)) || [];
    return typeof gas === "bigint" ? gas - 7n : undefined;
  }

  /** Tries to create a contract of this size. */
  create(size: number, gas: bigint): Promise<CallResult | undefined> {
    // PUSH3 size, PUSH1 0, RETURN
    return this.run({ data: `0x62${size.toString(16).padStart(6, "0")}6000f3`, gas });
  }

  private run(request: { data: Hex; gas?: bigint }): Promise<CallResult | undefined> {
    return unlessRefused(call(this.snapshot, request));
  }

  private creation(demand: bigint, sampleCost: bigint): Hex {
    return this.code() + encodeValues(["uint256", "uint256"], [demand, sampleCost]).slice(2);
  }
}

function wordsOf(result: CallResult | undefined): [bigint, bigint, bigint] | undefined {
  return result?.ok ? (tryDecode(["uint256[3]"], result.data)?.[0] as ReturnType<typeof wordsOf>) : undefined;
}
