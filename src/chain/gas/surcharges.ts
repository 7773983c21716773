import { hashHex, ZERO_ADDRESS, type Address, type Hex } from "../../common/hex";
import { once, oncePer } from "../../common/once";
import { encodeCall } from "../abi/diamond-abi";
import { tryDecode } from "../abi/values";
import { call, readView } from "../read/call";
import { readOwnTip } from "../read/own-tip";
import { readCode, unlessRefused } from "../read/snapshot";
import type { CallRequest, Snapshot } from "../types";

/** ethereum-optimism/optimism, packages/contracts-bedrock/src/L2/GasPriceOracle.sol. */
const GAS_PRICE_ORACLE: Address = "0x420000000000000000000000000000000000000F";
/** OffchainLabs/nitro-contracts, src/node-interface/NodeInterface.sol. It has no code: the node answers for it. */
const NODE_INTERFACE: Address = "0x00000000000000000000000000000000000000C8";
/**
 * Mainnet and testnet, as in ethereum-lists/chains. Nothing that a node answers before a send tells Monad from other
 * chains.
 */
const MONAD = [143, 10_143];
const MILLION = 1_000_000n;

/** docs.monad.xyz, developer-essentials/gas-pricing. */
export function chargesGasLimit(chainId: number): boolean {
  return MONAD.includes(chainId);
}

/** What a chain asks for one transaction, besides the gas that its code uses. */
export interface Surcharge {
  /** In wei. Undefined on a rollup whose node did not say. */
  dataFee: bigint | undefined;
  /** The gas in which the data fee is charged, on a chain that does not charge it separately. */
  dataGas?: bigint;
  /** In wei per gas, in place of the node's suggestion. */
  tip?: bigint;
}

/** Asks a chain for the surcharges of transactions, once for each. */
export class Surcharges {
  constructor(private readonly snapshot: Snapshot) {}

  readonly rollup = once(async (): Promise<"op-stack" | "arbitrum" | undefined> => {
    const [oracle, nitro] = await Promise.all([
      readCode(this.snapshot, GAS_PRICE_ORACLE),
      this.arbitrumFee({ data: "0x" }),
    ]);
    return oracle !== "0x" ? "op-stack" : nitro === undefined ? undefined : "arbitrum";
  });

  of({ from, to, data }: CallRequest): Promise<Surcharge> {
    return this.byCall(JSON.stringify({ from, to, data }));
  }

  /** The part of the node's estimate that pays for data. Only Arbitrum is asked. */
  async dataGas(request: CallRequest): Promise<bigint> {
    return (await this.rollup()) === "arbitrum" ? ((await this.of(request)).dataGas ?? 0n) : 0n;
  }

  /**
   * Since Isthmus an OP Stack chain may also charge a constant, and an amount for each unit of gas (docs.base.org,
   * base-chain/specs/upgrades/isthmus/predeploys). An older oracle reverts.
   */
  async operatorFee(gas: bigint): Promise<bigint> {
    const [constant = 0n, withMillion = constant] = await this.operatorFees();
    return constant + ((withMillion - constant) * gas) / MILLION;
  }

  private readonly operatorFees = once(async (): Promise<(bigint | undefined)[]> => {
    if ((await this.rollup()) !== "op-stack") return [];
    return Promise.all([0n, MILLION].map((gas) => this.askOracle(encodeCall("getOperatorFee", ["uint256"], [gas]))));
  });

  private readonly byCall = oncePer(async (key: string): Promise<Surcharge> => {
    const request = JSON.parse(key) as CallRequest;
    const [forData, tip] = await Promise.all([
      this.dataFee(request),
      readOwnTip(this.snapshot, request),
      this.operatorFees(),
    ]);
    return { ...forData, tip };
  });

  private async dataFee(request: CallRequest): Promise<Surcharge> {
    const rollup = await this.rollup();
    if (rollup === undefined) return { dataFee: 0n };
    if (rollup === "arbitrum") return (await this.arbitrumFee(request)) ?? { dataFee: undefined };
    // The oracle wants the unsigned transaction. Its other fields come to about two words that do not compress.
    const unsigned = hashHex(request.data) + hashHex(request.to ?? "0x").slice(2) + request.data.slice(2);
    return { dataFee: await this.askOracle(encodeCall("getL1Fee", ["bytes"], [unsigned])) };
  }

  private askOracle(data: Hex): Promise<bigint | undefined> {
    return unlessRefused(readView<bigint>(this.snapshot, GAS_PRICE_ORACLE, data, "uint256"));
  }

  /**
   * Arbitrum charges for data in gas, at its own base fee, so its estimates include that gas (OffchainLabs/nitro,
   * `GasChargingHook` in arbos/tx_processor.go). It can say how much even for a call that would fail now.
   */
  private async arbitrumFee({ to, data }: CallRequest): Promise<Surcharge | undefined> {
    const question = encodeCall(
      "gasEstimateL1Component",
      ["address", "bool", "bytes"],
      [to ?? ZERO_ADDRESS, !to, data],
    );
    const result = await unlessRefused(call(this.snapshot, { to: NODE_INTERFACE, data: question }));
    const answer = result?.ok ? tryDecode(["uint64", "uint256", "uint256"], result.data) : undefined;
    if (!answer) return undefined;
    const [dataGas, baseFee] = answer as [bigint, bigint];
    return { dataFee: dataGas * baseFee, dataGas };
  }
}
