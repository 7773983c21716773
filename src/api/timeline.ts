import type { Rpc } from "../chain/index";
import { serialQueue } from "../common/concurrency";
import type { Hex } from "../common/hex";
import { filesInMemory, type RecordFiles } from "../record/files";

interface Block {
  number: Hex;
  hash: Hex;
}

/**
 * Records in memory that follow a development chain back in time. Each call's writes are kept with the block at which
 * it ended, and are forgotten once `evm_revert` or `hardhat_reset` has taken that block away. Otherwise an upgrade that
 * one test made would be drift, and retired storage, in the next.
 */
export class Timeline {
  private readonly layers: { files: RecordFiles; block: Block }[] = [];
  private readonly inTurn = serialQueue();

  constructor(private readonly rpc: Rpc) {}

  /** Calls take turns, as the lock makes them do on disk. */
  use<T>(call: (files: RecordFiles) => Promise<T>): Promise<T> {
    return this.inTurn(() => this.runAlone(call));
  }

  private async runAlone<T>(call: (files: RecordFiles) => Promise<T>): Promise<T> {
    await this.rewind();
    const files = filesInMemory(this.layers.at(-1)?.files);
    let isWritten = false;
    const write: RecordFiles["write"] = (name, text) => {
      isWritten = true;
      files.write(name, text);
    };
    try {
      return await call({ ...files, write });
    } finally {
      if (isWritten) this.layers.push({ files, block: (await this.readBlock("latest"))! });
    }
  }

  private async rewind(): Promise<void> {
    for (let top = this.layers.at(-1); top; top = this.layers.at(-1)) {
      if ((await this.readBlock(top.block.number))?.hash === top.block.hash) return;
      this.layers.pop();
    }
  }

  private readBlock(tag: string): Promise<Block | null> {
    return this.rpc.request("eth_getBlockByNumber", [tag, false]);
  }
}
