import { gasFor, USUAL_CODE_SIZE, type GasPrices, type GasSettings } from "../../common/gas";
import type { Hex } from "../../common/hex";
import { once, oncePer } from "../../common/once";
import { max, min } from "../../common/units";
import { amountOf, findLargest, OSAKA_GAS_CAP, usualGas } from "../gas-limits";
import { CLZ, SLOTNUM } from "../read/opcodes";
import type { GasLimits, Snapshot } from "../types";
import { GasProbe } from "./probe";
import { chargesGasLimit, Surcharges } from "./surcharges";

/** Ethereum's before Glamsterdam (EIP-8037 lists them), for a node that does not run the probe. */
const ASSUMED_PRICES: GasPrices = { codeByte: 200n, newSlot: 22_100n, newContract: 32_000n };
/** More than the probe's transaction pays before its code runs, which EIP-8037 raises to about 240,000. */
const ENTRY_GAS = 400_000n;
/** Where the search for a limit ends. An Arbitrum block claims a gas limit of 2^50. */
const MOST_SOUGHT = 2n ** 28n;

/**
 * What a chain charges and allows, as its node shows it at one block, unless the manifest says otherwise. `prepare`
 * asks in one round trip for all that an ordinary plan needs. The rest is asked for only where something does not fit.
 */
export class GasMeter {
  readonly surcharges: Surcharges;
  readonly chargesGasLimit: boolean;
  private readonly probe: GasProbe;
  readonly measured = once(() => this.probe.prices());
  readonly coldRead = once(() => this.probe.coldRead());

  constructor(
    private readonly snapshot: Snapshot,
    private readonly settings: GasSettings,
    probeCode: () => Hex,
    private readonly hasOpcode: (opcode: number) => Promise<boolean | undefined>,
  ) {
    this.probe = new GasProbe(snapshot, probeCode);
    this.surcharges = new Surcharges(snapshot);
    this.chargesGasLimit = settings.chargesGasLimit ?? chargesGasLimit(snapshot.chainId);
  }

  /** The gas for a call that shares the round trip of `prepare`, and so cannot wait for its answers. */
  get firstTry(): bigint {
    return min(usualGas(this.snapshot, this.settings), amountOf(this.settings.maxCallGas));
  }

  readonly prepare = once(async (): Promise<void> => {
    await Promise.all([this.prices(), this.usualLimits(), this.chainCap(), this.surcharges.rollup()]);
  });

  /** `isAssumed` is set where neither the node nor the manifest gave them. */
  readonly prices = once(async (): Promise<GasPrices & { isAssumed: boolean }> => {
    const measured = await this.measured();
    const known = measured ?? ASSUMED_PRICES;
    const [codeByte, newSlot] = [this.settings.gasPerCodeByte, this.settings.gasPerNewSlot].map(amountOf);
    return {
      codeByte: codeByte ?? known.codeByte,
      newSlot: newSlot ?? known.newSlot,
      newContract: known.newContract,
      isAssumed: !measured && (codeByte === undefined || newSlot === undefined),
    };
  });

  /** The limits, counted no higher than `usualGas`. */
  readonly usualLimits = once(async (): Promise<GasLimits> => {
    const usual = usualGas(this.snapshot, this.settings);
    return this.limitsUpTo(usual, async (method) => {
      const [isGiven, measured] = await Promise.all([
        this.probe.gets(method, usual, max(1n, usual - ENTRY_GAS)),
        this.measured(),
      ]);
      // A node that gives nothing at all has refused the question.
      return isGiven || !measured ? usual : (await this.search(method, 0n, usual)) || usual;
    });
  });

  /** The limits in full. On a chain that allows more than `usualGas`, finding them takes up to four round trips. */
  readonly fullLimits = once(async (): Promise<GasLimits> => {
    const [usual, cap, measured] = await Promise.all([this.usualLimits(), this.chainCap(), this.measured()]);
    return this.limitsUpTo(cap, async (method) =>
      usual[method] < usual.transaction || !measured
        ? usual[method]
        : this.search(method, usual.transaction, cap, measured.sample),
    );
  });

  /** Limits that are full enough to tell whether this much gas fits, with a margin. */
  async limitsFor(gas: bigint): Promise<GasLimits> {
    const usual = await this.usualLimits();
    return gas + gas / 5n <= usual.sendable ? usual : this.fullLimits();
  }

  /** The chain's limit on the size of code, if `size` is above it. */
  async codeLimitBelow(size: number): Promise<number | undefined> {
    const { maxCodeSize } = this.settings;
    if (maxCodeSize !== undefined) return size > maxCodeSize ? maxCodeSize : undefined;
    const tried = Math.max(size, USUAL_CODE_SIZE);
    if (await this.takesCode(tried)) return undefined;
    const limit = await this.codeLimit(tried);
    return size > limit ? limit : undefined;
  }

  private readonly codeLimit = oncePer(async (refused: number): Promise<number> => {
    const [takesUsual, takesMore] = await Promise.all([USUAL_CODE_SIZE, USUAL_CODE_SIZE + 1].map(this.takesCode));
    if (takesUsual && !takesMore) return USUAL_CODE_SIZE;
    const takes = (size: bigint): Promise<boolean> => this.takesCode(Number(size));
    // A node that takes no code at all has refused the question.
    return Number(await findLargest(0n, BigInt(refused), takes, () => 0n)) || USUAL_CODE_SIZE;
  });

  /**
   * The size is checked before the code is paid for (EIP-8037, "Contract deployment cost calculation"), so a call that
   * cannot pay for it still tells. One that can, and runs out of gas, has met the limit in the words of EIP-170.
   */
  private readonly takesCode = oncePer(async (size: number): Promise<boolean> => {
    const [result, prices, { call }] = await Promise.all([
      this.probe.create(size, this.firstTry),
      this.prices(),
      this.usualLimits(),
    ]);
    const final = result?.ok || call >= this.firstTry ? result : await this.probe.create(size, call);
    if (!final) return size <= USUAL_CODE_SIZE;
    if (final.ok || final.failure !== "out-of-gas") return final.ok;
    return size <= USUAL_CODE_SIZE || gasFor({ gas: Number(ENTRY_GAS), codeBytes: size }, prices) > call;
  });

  /**
   * Not every node applies the cap of EIP-7825 to an estimate, so the fork is told by its opcodes: Osaka brought the cap
   * and CLZ, and Amsterdam lifts the cap and brings SLOTNUM (ethereum/go-ethereum, eth/gasestimator/gasestimator.go).
   */
  private readonly chainCap = once(async (): Promise<bigint> => {
    const { blockGasLimit } = this.snapshot;
    const stated = amountOf(this.settings.maxTransactionGas);
    if (stated !== undefined || blockGasLimit <= OSAKA_GAS_CAP) return min(blockGasLimit, stated);
    const [isOsaka, isAmsterdam] = await Promise.all([CLZ, SLOTNUM].map(this.hasOpcode));
    return isOsaka !== false && !isAmsterdam ? OSAKA_GAS_CAP : blockGasLimit;
  });

  private async limitsUpTo(
    transaction: bigint,
    measure: (method: "call" | "estimate") => Promise<bigint>,
  ): Promise<GasLimits> {
    const { maxCallGas, maxEstimateGas, maxTransactionGas } = this.settings;
    const [call, estimate] = await Promise.all([
      amountOf(maxCallGas) ?? measure("call"),
      amountOf(maxEstimateGas) ?? measure("estimate"),
    ]);
    return {
      transaction,
      call: min(call, transaction),
      estimate: min(estimate, transaction),
      sendable: maxTransactionGas === undefined ? min(estimate, transaction) : transaction,
    };
  }

  /** An amount passes only if the code gets all of it, so the result is never above the true limit. */
  private search(method: "call" | "estimate", low: bigint, high: bigint, sampleCost = 0n): Promise<bigint> {
    const gets = (amount: bigint): Promise<boolean> => {
      const gas = min(amount + ENTRY_GAS, high);
      return this.probe.gets(method, gas, max(1n, gas - ENTRY_GAS), sampleCost);
    };
    return findLargest(low, min(high, MOST_SOUGHT), gets, (amount) => amount / 50n);
  }
}
