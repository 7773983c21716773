import { Common, Hardfork, Mainnet } from "@ethereumjs/common";
import { EVM, EVMMockBlockchain, NobleBN254, type EVMResult, type EVMRunCallOpts } from "@ethereumjs/evm";
import { SimpleStateManager } from "@ethereumjs/statemanager";
import { Account, bigIntToUnpaddedBytes, createAddressFromString, type Address as EvmAddress } from "@ethereumjs/util";
import { getAddress } from "ethers/address";
import { bytesOf, hexOf, type Address, type Hex } from "../common/hex";
import { readStorage } from "./snapshot";
import type { Snapshot } from "./types";

/** Enough for any dispatcher. Each slot that the code reads costs a round trip. */
const GAS = 200_000n;
const CALLER = "0x000000000000000000000000000000000000dead";

/**
 * The contracts whose code a call runs on the storage of `to`, in order, up to `last`. Few nodes trace a call, so it
 * runs on a local EVM that reads the node's state.
 */
export async function traceDelegates(
  snapshot: Snapshot,
  codeAt: (address: Address) => Promise<Hex>,
  { to, data }: { to: Address; data: Hex },
  last?: Address,
): Promise<Address[]> {
  const delegates: Address[] = [];
  class TracingEvm extends EVM {
    override runCall(options: EVMRunCallOpts): Promise<EVMResult> {
      const { message } = options;
      if (message?.delegatecall && message.to && addressOf(message.to) === to) {
        const delegate = addressOf(message.codeAddress);
        if (delegate === last) message.code = Uint8Array.of(0);
        else delegates.push(delegate);
      }
      return super.runCall(options);
    }
  }
  const evm = new TracingEvm({
    common: new Common({ chain: Mainnet, hardfork: Hardfork.Osaka }),
    stateManager: new RemoteState(snapshot, codeAt),
    blockchain: new EVMMockBlockchain(),
    bn254: new NobleBN254(),
  });
  const accounts = { caller: createAddressFromString(CALLER), to: createAddressFromString(to) };
  await evm.runCall({ ...accounts, data: bytesOf(data), gasLimit: GAS });
  return delegates;
}

class RemoteState extends SimpleStateManager {
  constructor(
    private readonly snapshot: Snapshot,
    private readonly codeAt: (address: Address) => Promise<Hex>,
  ) {
    super();
  }

  override async getAccount(address: EvmAddress): Promise<Account> {
    return (await super.getAccount(address)) ?? new Account();
  }

  override async getCode(address: EvmAddress): Promise<Uint8Array> {
    return bytesOf(await this.codeAt(addressOf(address)));
  }

  override async getStorage(address: EvmAddress, key: Uint8Array): Promise<Uint8Array> {
    const written = this.topStorageStack().get(`${address.toString()}_${hexOf(key)}`);
    return written ?? bigIntToUnpaddedBytes(BigInt(await readStorage(this.snapshot, addressOf(address), hexOf(key))));
  }
}

function addressOf(address: EvmAddress): Address {
  return getAddress(address.toString());
}
