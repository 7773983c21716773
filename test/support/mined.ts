import type { TransactionReceipt, TransactionResponse } from "ethers";

export async function mined(
  sending: Promise<TransactionResponse | null> | TransactionResponse | null,
): Promise<TransactionReceipt | null> {
  const sent = (await sending)!;
  // `wait` alone listens for the next block, and hangs if the transaction's own came just before it began.
  while (!(await sent.provider.getTransactionReceipt(sent.hash)))
    await new Promise((resolve) => setTimeout(resolve, 5));
  return sent.wait();
}
