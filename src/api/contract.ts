import { Contract } from "ethers/contract";
import {
  BrowserProvider,
  JsonRpcSigner,
  VoidSigner,
  type ContractRunner,
  type TransactionRequest,
} from "ethers/providers";
import type { Fees, Sender } from "../chain/index";
import { unlessRefused } from "../chain/read/snapshot";
import type { Abi } from "../common/abi";
import { environmentError } from "../common/errors";
import type { Address } from "../common/hex";
import type { Session } from "../project/session";
import type { SignerLike } from "./options";
import type { Request } from "./request";

/** An ethers contract that sends from the session's account, or only reads where there is none. */
export async function contractAt<T>(
  { options, host }: Request,
  session: Session,
  { address, abi }: { address: Address; abi: Abi },
): Promise<T> {
  const { snapshot, sender } = session;
  const { rpc, chainId } = snapshot;
  const signer: SignerLike | undefined = options.signer;
  const attach = (runner: unknown): T => new Contract(address, abi, runner as ContractRunner) as T;
  if (signer?.provider && (await signer.getAddress()).toLowerCase() === sender?.address.toLowerCase())
    return attach(signer);

  // The caller's own provider comes first, since its errors and stack traces are richer than their summary.
  const source = options.provider ?? { request: ({ method, params }) => rpc.request(method, params) };
  const provider = new BrowserProvider(source, chainId, { staticNetwork: true, cacheTimeout: -1 });
  if (!sender?.canSign) return attach(provider);
  const accounts = await unlessRefused(rpc.request<string[]>("eth_accounts", [], { failFast: true }));
  if (!accounts?.some((account) => account.toLowerCase() === sender.address.toLowerCase()))
    return attach(new SessionSigner(provider, sender));
  return (
    ((await host.contractAt?.(abi, address, sender.address)) as T) ?? attach(await provider.getSigner(sender.address))
  );
}

/** Sends as the session does, so that a key from the environment or a config never has to leave it. */
class SessionSigner extends JsonRpcSigner {
  constructor(
    provider: BrowserProvider,
    private readonly sender: Sender,
  ) {
    super(provider, sender.address);
  }

  override async sendUncheckedTransaction(request: TransactionRequest): Promise<string> {
    const full = await new VoidSigner(this.address, this.provider).populateTransaction(request);
    const fees: Fees =
      full.type === 2
        ? { maxFeePerGas: BigInt(full.maxFeePerGas!), maxPriorityFeePerGas: BigInt(full.maxPriorityFeePerGas!) }
        : { gasPrice: BigInt(full.gasPrice!) };
    const prepared = await this.sender.prepare({
      chainId: Number(full.chainId),
      nonce: full.nonce!,
      to: full.to ?? undefined,
      data: full.data ?? "0x",
      value: BigInt(full.value ?? 0),
      gas: BigInt(full.gasLimit!),
      fees,
    });
    const hash = await prepared.send();
    if (hash) return hash;
    throw environmentError(
      "The signer has sent the transaction, but the node does not know it yet.",
      `Look for nonce ${full.nonce} of ${this.address} before you send it again.`,
    );
  }
}
