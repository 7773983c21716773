import { call, takeSnapshot, type Rpc } from "../../chain/index";
import { environmentError, refusalError, type SentTransaction } from "../../common/errors";
import { toQuantity, type Address, type Hex } from "../../common/hex";
import type { Planned } from "../../cut/plan/transition";

/** More than any run can spend. */
const FUNDS = toQuantity(10n ** 27n);

interface Receipt {
  status: Hex;
  blockNumber: Hex;
  gasUsed: Hex;
}

/** Runs `use` while the fork sends as `account`. Its balance is then put back, because a test may depend on it. */
export async function asAccount<T>(fork: Rpc, account: Address, use: () => Promise<T>): Promise<T> {
  const balance = await fork.request<Hex>("eth_getBalance", [account, "latest"]);
  await fork.request("anvil_impersonateAccount", [account]);
  await fork.request("anvil_setBalance", [account, FUNDS]);
  const result = await use();
  await fork.request("anvil_setBalance", [account, balance]);
  return result;
}

/** Makes each call of the plan as the account that has to, and moves the clock over each wait. */
export async function makeCalls(fork: Rpc, planned: Planned): Promise<SentTransaction[]> {
  const { calls, executor, explainRevert, context } = planned;
  const sent: SentTransaction[] = [];
  for (const { label, to, data, from = executor, wait } of calls) {
    context.session.project.progress(`${label}, as ${from}${wait ? `, ${wait} s later` : ""}`);
    if (wait) {
      await fork.request("evm_increaseTime", [wait + 1]);
      await fork.request("evm_mine");
    }
    const reverted = (why: string): Error =>
      refusalError(`On the fork, "${label}" reverted when ${from} sent it: ${why}`, "The command was not run.");
    await asAccount(fork, from, async () => {
      const trial = await call(await takeSnapshot(fork), { from, to, data });
      if (!trial.ok) throw reverted(explainRevert(trial.data));
      const hash = await fork.request<Hex>("eth_sendTransaction", [{ from, to, data }]);
      const { status, blockNumber, gasUsed } = await receiptOf(fork, hash);
      if (Number(status) !== 1) throw reverted("it gave no reason.");
      sent.push({ label, hash, block: Number(blockNumber), gasUsed: Number(gasUsed) });
    });
  }
  return sent;
}

/** anvil answers before it has mined. Asking it to mine settles that without polling. */
async function receiptOf(fork: Rpc, hash: Hex): Promise<Receipt> {
  const read = (): Promise<Receipt | null> => fork.request("eth_getTransactionReceipt", [hash]);
  const receipt = (await read()) ?? (await fork.request("evm_mine").then(read));
  if (receipt) return receipt;
  throw environmentError(`The fork did not mine the transaction ${hash}.`, "Run the same command again.");
}
