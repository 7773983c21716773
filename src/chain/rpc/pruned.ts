import { isPruned, RpcError } from "./rpc-error";

/**
 * For a run that reads one block, and may compile for minutes between its reads. A full node drops that block's state
 * meanwhile, so the run starts once more, at a newer block and with what it compiled in the cache.
 */
export async function againIfPruned<T>(run: () => Promise<T>, onProgress?: (text: string) => void): Promise<T> {
  try {
    return await run();
  } catch (error) {
    if (!(error instanceof RpcError && isPruned(error))) throw error;
    onProgress?.("The node no longer holds the block at which this run began, so the run continues at the latest one.");
    return run();
  }
}
