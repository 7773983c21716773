import { SimpleStateManager } from "@ethereumjs/statemanager";
import { Account, bigIntToUnpaddedBytes, bytesToBigInt, type Address as EvmAddress } from "@ethereumjs/util";
import { hexOf, type Address } from "../../common/hex";
import type { Run, Transaction } from "./transaction";

/** Serves a transaction's storage from its `State`, and notes what it uses. */
export class ReplayState extends SimpleStateManager {
  current!: Pick<Run, "reads" | "calls"> & { transaction: Transaction; owner: string };

  constructor(private readonly libraries: ReadonlyMap<string, Uint8Array>) {
    super();
  }

  async begin(transaction: Transaction, owner: Address): Promise<Pick<Run, "reads" | "calls">> {
    const trace = { reads: new Map<bigint, bigint>(), calls: [] };
    this.current = { ...trace, transaction, owner: owner.toLowerCase() };
    await this.checkpoint();
    return trace;
  }

  /** Returns the slots that the transaction changed, and undoes it. */
  async end(): Promise<Map<bigint, bigint>> {
    const { reads, owner } = this.current;
    const written = [...this.topStorageStack()].flatMap(([key, bytes]): [bigint, bigint][] =>
      key.startsWith(owner) ? [[BigInt(key.slice(owner.length + 1)), bytesToBigInt(bytes)]] : [],
    );
    await this.revert();
    return new Map(written.filter(([slot, value]) => value !== reads.get(slot)));
  }

  /** The code of a library, or of a contract that this transaction created. */
  realCode(address: EvmAddress): Promise<Uint8Array | undefined> {
    const key = address.toString();
    return Promise.resolve(this.topCodeStack().get(key) ?? this.libraries.get(key));
  }

  override async getAccount(address: EvmAddress): Promise<Account> {
    return (await super.getAccount(address)) ?? new Account(0n, 10n ** 30n);
  }

  override async getCode(address: EvmAddress): Promise<Uint8Array> {
    const { from, origin } = this.current.transaction;
    const isKey = address.isZero() || address.toString() === (origin ?? from).toLowerCase();
    return (await this.realCode(address)) ?? (isKey ? new Uint8Array() : ANY_CODE);
  }

  override async getStorage(address: EvmAddress, key: Uint8Array): Promise<Uint8Array> {
    const { transaction, reads, owner } = this.current;
    if (hexOf(address.bytes) !== owner) return super.getStorage(address, key);
    const hex = hexOf(key);
    const slot = BigInt(hex);
    const initial = reads.get(slot) ?? transaction.state.slots.get(slot) ?? transaction.fill?.(slot) ?? 0n;
    reads.delete(slot);
    reads.set(slot, initial);
    return this.topStorageStack().get(`${owner}_${hex}`) ?? bigIntToUnpaddedBytes(initial);
  }
}

const ANY_CODE = Uint8Array.of(0);
