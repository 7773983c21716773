import { withMargin } from "../../chain/gas-limits";
import type { Surcharge } from "../../chain/gas/surcharges";
import type { CallRequest } from "../../chain/index";
import { gasPriceOf } from "../../chain/read/fees";
import type { GasLimits } from "../../chain/types";
import { createFinding, type Finding } from "../../common/findings";
import { gasFor, refundFor } from "../../common/gas";
import { withoutUndefined } from "../../common/objects";
import { max } from "../../common/units";
import type { Session } from "../../project/session";
import type { OwnerCall } from "../calls/calls";
import type { Funds } from "../context";
import type { Deployment } from "../deployments/deployment";
import type { GasEstimate, PlannedStep } from "../types";

/** What a run's transactions are expected to cost. */
export interface Quote {
  steps: PlannedStep[];
  /** Undefined where there is nothing to send. */
  gas?: GasEstimate;
  /** The balance, in wei, with which each of them is accepted in its turn. */
  needed: bigint;
  /** Of each deployment and call: the gas that it needs, and what it pays besides, in wei. */
  planned: Map<Deployment | OwnerCall, { gas: bigint; dataFee: bigint }>;
  limits?: GasLimits;
  /** What the node did not say, so that the quote may be too low. */
  unknown: string[];
}

/** Asks for the surcharges early, so that they share a round trip with the rehearsal. */
export function readSurcharges(
  { meter, deployer }: Funds,
  deployments: readonly Deployment[],
  calls: readonly OwnerCall[],
): Promise<Surcharge[]> {
  const requests: CallRequest[] = [...deployments.map(({ transaction }) => transaction), ...calls];
  return Promise.all(requests.map(({ to, data }) => meter.surcharges.of({ from: deployer.address, to, data })));
}

export async function quoteRun(
  { snapshot, sendOptions }: Session,
  funds: Funds,
  deployments: readonly Deployment[],
  calls: readonly OwnerCall[],
): Promise<Quote> {
  const transactions = [...deployments, ...calls];
  if (transactions.length === 0) return { steps: [], needed: 0n, planned: new Map(), unknown: [] };
  const { meter, gasPrice } = funds;
  const [prices, surcharges] = await Promise.all([meter.prices(), readSurcharges(funds, deployments, calls)]);
  const needs = transactions.map((one) => ("spec" in one ? one.gas : (one.gas ?? gasFor(one.work, prices))));
  const limits = await meter.limitsFor(needs.reduce(max));
  // A cut cannot be priced before its facets exist, so it is taken to need the highest tip of the others.
  const highestTip = surcharges.flatMap(({ tip }) => tip ?? []).reduce(max, 0n) || undefined;

  const charges = await Promise.all(
    transactions.map(async (transaction, index) => {
      const { dataFee = 0n, dataGas = 0n, tip = highestTip } = surcharges[index]!;
      const gas = needs[index]!;
      const limit = withMargin(gas, limits.sendable, meter.chargesGasLimit);
      const refund = "spec" in transaction ? 0n : refundFor(transaction.work, gas, prices);
      const charged = meter.chargesGasLimit ? limit : gas - refund;
      const price = tip === undefined ? gasPrice : gasPriceOf({ gasPrice: tip, tip }, snapshot.baseFee, sendOptions);
      const fee = dataFee + (await meter.surcharges.operatorFee(charged));
      // The balance does not count on a refund. And a node accepts a transaction only if its highest price is covered.
      const budget = max(gas, charged) * price.expected;
      const reserve = max(gas * price.most, limit * price.expected) - budget + dataGas * (price.most - price.expected);
      // A data fee that is charged in gas will be part of the node's estimate, and must not be counted again.
      const planned = { gas, dataFee: dataGas > 0n ? 0n : fee };
      return { transaction, planned, charged, dataFee: fee, forGas: charged * price.expected, budget, reserve };
    }),
  );
  const sum = (key: "charged" | "dataFee" | "forGas" | "budget"): bigint =>
    charges.reduce((all, one) => all + one[key], 0n);
  const [total, dataFee, forGas] = [sum("charged"), sum("dataFee"), sum("forGas")];
  return {
    steps: charges.map(({ transaction, charged }) => describeStep(transaction, Number(charged))),
    gas: {
      total: Number(total),
      price: String(forGas / total),
      cost: String(forGas + dataFee),
      ...(dataFee > 0n && { dataFee: String(dataFee) }),
    },
    needed: sum("budget") + dataFee + charges.map(({ reserve }) => reserve).reduce(max),
    planned: new Map(charges.map(({ transaction, planned }) => [transaction, planned])),
    limits,
    unknown: [
      ...(prices.isAssumed ? ["what new code and storage cost"] : []),
      ...(surcharges.some((one) => one.dataFee === undefined) ? ["the rollup's data fee"] : []),
    ],
  };
}

export function checkQuote(name: string, { unknown }: Quote): Finding[] {
  if (unknown.length === 0) return [];
  return [
    createFinding("gas-unmeasured", name, {
      message: `The node did not show ${unknown.join(" or ")}, so the quote and the check of the balance may be too low.`,
      hint: "Use another node, or keep spare funds in the account. The network's `gasPerCodeByte` and `gasPerNewSlot` state the prices of code and storage.",
    }),
  ];
}

function describeStep(transaction: Deployment | OwnerCall, gas: number): PlannedStep {
  if (!("spec" in transaction)) {
    const { kind, label, to, from, wait } = transaction;
    return { kind, label, address: to, gas, ...withoutUndefined({ from, wait }) };
  }
  const contract = transaction.spec.artifact.contract.name;
  return { kind: "deploy", label: `deploy ${contract}`, contract, address: transaction.address, gas };
}
