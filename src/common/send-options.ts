/** How transactions are sent. A network of the manifest, a flag or an option of the library can set each. */
export interface SendOptions {
  /** Blocks to wait for, counting the one that holds the transaction. */
  confirmations?: number;
  /** Milliseconds to wait for one transaction; 0 waits forever. */
  timeout?: number;
  pollingInterval?: number;
  /** Caps in wei. */
  maxFeePerGas?: bigint;
  maxPriorityFeePerGas?: bigint;
  /** How many transactions may be unmined at once. */
  maxPending?: number;
}
