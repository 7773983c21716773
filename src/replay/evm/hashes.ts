import { bytesOf, hashHex, hexOf, type Hex } from "../../common/hex";
import { NEAR, type HashLookup } from "../../storage/index";

/** Hashes for an EVM, and remembers of what, so that a slot can be followed back to its mapping and key. */
export class HashBook {
  /** By the high bits of the hash, so that a slot which is counted from it finds it too. */
  private readonly hashes = new Map<bigint, { hash: bigint; preimage: Hex }>();
  private readonly digests = new Map<Hex, Uint8Array>();

  readonly lookUp: HashLookup = (slot) =>
    [slot / NEAR, slot / NEAR - 1n]
      .map((bucket) => this.hashes.get(bucket))
      .find((found) => found && slot >= found.hash && slot - found.hash < NEAR);

  readonly hash = (bytes: Uint8Array): Uint8Array => {
    const preimage = hexOf(bytes);
    if (!this.digests.has(preimage)) {
      const hash = hashHex(preimage);
      this.digests.set(preimage, bytesOf(hash));
      this.hashes.set(BigInt(hash) / NEAR, { hash: BigInt(hash), preimage });
    }
    return this.digests.get(preimage)!;
  };
}
