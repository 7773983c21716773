import type { EVMRunCallOpts } from "@ethereumjs/evm";
import { SimpleStateManager } from "@ethereumjs/statemanager";
import {
  Account,
  bigIntToUnpaddedBytes,
  bytesToBigInt,
  createAddressFromString,
  type Address as EvmAddress,
} from "@ethereumjs/util";
import { getAddress } from "ethers/address";
import type { Work } from "../../common/gas";
import { byteLength, bytesOf, hexOf, toWord, type Address, type Hex } from "../../common/hex";
import { readStorage } from "../read/snapshot";
import type { Snapshot, StateOverrides } from "../types";
import { createEvm, type Evm } from "./create";

const GAS = 1_000_000_000n;
/** What this EVM charges for new state. A `Work` counts that state apart, since chains price it differently. */
const [SLOT_GAS, CONTRACT_GAS, CODE_BYTE_GAS] = [20_000, 32_000, 200];

/** What a local chain starts from. Without a snapshot, all storage is empty. */
export interface Surroundings {
  codeAt: (address: Address) => Promise<Hex>;
  snapshot?: Snapshot;
  /** By default the snapshot's. */
  chainId?: number;
}

export interface LocalResult {
  ok: boolean;
  data: Hex;
  gasUsed: bigint;
  logs: { address: Address; topics: Hex[]; data: Hex }[];
}

/**
 * A chain in this process, on which each call keeps its effects. Unlike an `eth_call`, it shows the storage that code
 * writes, and it needs no node.
 */
export class LocalChain {
  private readonly state: LocalState;
  private readonly evm: Evm;
  private delegations: { on: Address; code: Address }[] = [];

  constructor(private readonly surroundings: Surroundings) {
    this.state = new LocalState(surroundings);
    this.evm = createEvm({
      chainId: surroundings.chainId ?? surroundings.snapshot?.chainId,
      state: this.state,
      onMessage: (message) => {
        const { delegatecall, to } = message;
        if (delegatecall && to) this.delegations.push({ on: addressOf(to), code: addressOf(message.codeAddress) });
      },
    });
  }

  /** Runs a constructor as if it were deployed at `address`, which has its code afterwards. */
  async create(from: Address, origin: Address, address: Address, creation: Hex): Promise<LocalResult> {
    const to = createAddressFromString(address);
    // EIP-161 starts a contract's nonce at 1, and the addresses of the contracts that it creates follow from that.
    await this.state.putAccount(to, new Account(1n));
    await this.state.putCode(to, new Uint8Array());
    const result = await this.run(from, origin, address, { code: bytesOf(creation) });
    if (result.ok) await this.state.putCode(to, bytesOf(result.data));
    return result;
  }

  /** `delegates` are the contracts whose code the call ran on the storage of `to`, in order. */
  async call(from: Address, to: Address, data: Hex, gasLimit = GAS): Promise<LocalResult & { delegates: Address[] }> {
    this.delegations = [];
    const result = await this.run(from, from, to, { data: bytesOf(data), gasLimit });
    return { ...result, delegates: this.delegations.flatMap(({ on, code }) => (on === to ? code : [])) };
  }

  /** The code and the storage that the calls so far have written. */
  changes(): StateOverrides {
    return this.state.changes();
  }

  private async run(from: Address, origin: Address, to: Address, input: EVMRunCallOpts): Promise<LocalResult> {
    const { block = 1, timestamp = Math.floor(Date.now() / 1000), baseFee = 0n } = this.surroundings.snapshot ?? {};
    const caller = createAddressFromString(from);
    const accounts = { caller, origin: createAddressFromString(origin), to: createAddressFromString(to) };
    const next = { number: BigInt(block + 1), timestamp: BigInt(timestamp + 1), baseFee };
    const result = await this.evm({ gasLimit: GAS, ...input, ...accounts }, next);
    const { exceptionError, returnValue, executionGasUsed, logs = [] } = result;
    return {
      ok: !exceptionError,
      data: hexOf(returnValue),
      gasUsed: executionGasUsed,
      logs: logs.map(([address, topics, data]) => ({
        address: getAddress(hexOf(address)),
        topics: topics.map(hexOf),
        data: hexOf(data),
      })),
    };
  }
}

/** What the constructor of the contract at `address` did, besides leaving that contract's own code. */
export function constructorWork(address: Address, gasUsed: bigint, changes: StateOverrides): Work {
  const created = Object.entries(changes).flatMap(([other, { code }]) => (code && other !== address ? code : []));
  const values = Object.values(changes).flatMap(({ stateDiff = {} }) => Object.values(stateDiff));
  const newSlots = values.filter((value) => BigInt(value) !== 0n).length;
  const codeBytes = created.reduce((sum, code) => sum + byteLength(code), 0);
  const forState = newSlots * SLOT_GAS + created.length * CONTRACT_GAS + codeBytes * CODE_BYTE_GAS;
  return { gas: Math.max(0, Number(gasUsed) - forState), newSlots, newContracts: created.length, codeBytes };
}

class LocalState extends SimpleStateManager {
  constructor(private readonly surroundings: Surroundings) {
    super();
  }

  override async getAccount(address: EvmAddress): Promise<Account> {
    return (await super.getAccount(address)) ?? new Account();
  }

  override async getCode(address: EvmAddress): Promise<Uint8Array> {
    const written = this.topCodeStack().get(address.toString());
    return written ?? bytesOf(await this.surroundings.codeAt(addressOf(address)));
  }

  override async getStorage(address: EvmAddress, key: Uint8Array): Promise<Uint8Array> {
    const written = this.topStorageStack().get(`${address.toString()}_${hexOf(key)}`);
    const { snapshot, codeAt } = this.surroundings;
    // A contract that is created here has no storage on the node, and asking would cost a round trip for each slot.
    if (written || !snapshot || this.topCodeStack().has(address.toString())) return written ?? new Uint8Array();
    if ((await codeAt(addressOf(address))) === "0x") return new Uint8Array();
    return bigIntToUnpaddedBytes(BigInt(await readStorage(snapshot, addressOf(address), hexOf(key))));
  }

  changes(): StateOverrides {
    const changes: StateOverrides = {};
    for (const [address, code] of this.topCodeStack()) changes[getAddress(address)] = { code: hexOf(code) };
    for (const [key, value] of this.topStorageStack()) {
      const [address, slot] = key.split("_") as [Address, Hex];
      const account = (changes[getAddress(address)] ??= {});
      (account.stateDiff ??= {})[slot] = toWord(bytesToBigInt(value));
    }
    return changes;
  }
}

function addressOf(address: EvmAddress): Address {
  return getAddress(address.toString());
}
