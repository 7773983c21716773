import { SimpleStateManager } from "@ethereumjs/statemanager";
import { Account, bigIntToUnpaddedBytes, bytesToBigInt, type Address as EvmAddress } from "@ethereumjs/util";
import type { Step, Watchers } from "../chain/evm/create";
import { bytesOf, hashHex, hexOf, toWord, type Address, type Hex } from "../common/hex";
import { oncePer } from "../common/once";
import { accountKey, slotKey, type Key, type World } from "./state";

const [BALANCE, SELFBALANCE, CREATE, CALL, CALLCODE, CREATE2] = [0x31, 0x47, 0xf0, 0xf1, 0xf2, 0xf5];

/** Serves the EVM from a `World`, and holds what a run writes. */
export class TrafficState extends SimpleStateManager {
  world!: World;
  /** Equal code is one array, so that the EVM can keep what it has worked out about it. */
  readonly bytesOfCode = oncePer((code: Hex): Uint8Array => bytesOf(code));
  private readonly hashOfCode = oncePer((code: Hex): Uint8Array => bytesOf(hashHex(code)));

  /** The EVM loads an account for every call. Its balance and nonce cost a request only where these opcodes need them. */
  readonly watchers: Watchers = {
    [BALANCE]: (step) => this.need("balance", accountAt(step, 0)),
    [SELFBALANCE]: ({ env }) => this.need("balance", env.address.toString()),
    [CALL]: (step) => this.noteTransfer(step),
    [CALLCODE]: (step) => this.noteTransfer(step),
    [CREATE]: (step) => this.noteCreation(step),
    [CREATE2]: (step) => this.noteCreation(step),
  };

  need(kind: "balance" | "nonce", address: Hex): void {
    this.world.read(accountKey(kind, address));
  }

  override async getAccount(address: EvmAddress): Promise<Account> {
    const [nonce, balance, code] = (["nonce", "balance", "code"] as const).map((kind) =>
      this.world.peek(accountKey(kind, address.toString())),
    ) as [Hex, Hex, Hex];
    return (
      (await super.getAccount(address)) ?? new Account(BigInt(nonce), BigInt(balance), undefined, this.hashOfCode(code))
    );
  }

  override getCode(address: EvmAddress): Promise<Uint8Array> {
    const written = this.topCodeStack().get(address.toString());
    return Promise.resolve(written ?? this.bytesOfCode(this.world.read(accountKey("code", address.toString()))));
  }

  override getStorage(address: EvmAddress, key: Uint8Array): Promise<Uint8Array> {
    const [account, slot] = [address.toString(), hexOf(key)];
    const written = this.topStorageStack().get(`${account}_${slot}`);
    return Promise.resolve(written ?? bigIntToUnpaddedBytes(BigInt(this.world.read(slotKey(account, slot)))));
  }

  /** The slots of one contract that have been written so far. */
  slotsOf(address: Address): Map<bigint, bigint> {
    const prefix = `${address.toLowerCase()}_`;
    const own = [...this.topStorageStack()].filter(([key]) => key.startsWith(prefix));
    return new Map(own.map(([key, bytes]) => [BigInt(key.slice(prefix.length)), bytesToBigInt(bytes)]));
  }

  /** All that has been written so far. */
  changes(): Map<Key, Hex> {
    const changes = new Map<Key, Hex>();
    for (const [key, bytes] of this.topStorageStack())
      changes.set(slotKey(...(key.split("_") as [Hex, Hex])), toWord(bytesToBigInt(bytes)));
    for (const [address, code] of this.topCodeStack()) changes.set(accountKey("code", address), hexOf(code));
    for (const [address, account] of this.topAccountStack())
      for (const kind of ["balance", "nonce"] as const) {
        const [key, word] = [accountKey(kind, address), toWord(account?.[kind] ?? 0n)];
        if (word !== this.world.peek(key)) changes.set(key, word);
      }
    return changes;
  }

  private noteTransfer(step: Step): void {
    if (!operandAt(step, 2)) return;
    for (const account of [step.env.address.toString(), accountAt(step, 1)]) this.need("balance", account);
  }

  private noteCreation({ env }: Step): void {
    for (const kind of ["balance", "nonce"] as const) this.need(kind, env.address.toString());
  }
}

function operandAt({ stack }: Step, depth: number): bigint {
  return stack.length > depth ? stack.peek(depth + 1)[depth]! : 0n;
}

function accountAt(step: Step, depth: number): Hex {
  return `0x${toWord(operandAt(step, depth)).slice(-40)}`;
}
