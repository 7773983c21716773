import { isLoopback } from "../chain/http/endpoint";
import type { Eip1193Provider } from "../chain/index";
import { parsePlainAddress } from "../common/address";
import { inputError } from "../common/errors";
import { hexOf, type Address } from "../common/hex";
import { isObject } from "../common/objects";
import { quoted } from "../common/words";
import type { Argument } from "../manifest/index";
import type { AddressLike, ConnectionOptions, ProviderLike } from "./options";
import { hasMethod } from "./validate";

export async function addressOf(value: AddressLike | undefined, option: string): Promise<Address | undefined> {
  if (value === undefined) return undefined;
  return parsePlainAddress(
    typeof value === "string" ? value : await value.getAddress(),
    `The option ${quoted(option)}`,
  );
}

/** Arguments as ethers takes them, in the form that a manifest has them. `option` names the list in an error. */
export function argumentsOf(values: readonly unknown[], option: string): Promise<Argument[]> {
  return Promise.all(Array.from(values, (value, index) => argumentOf(value, `${option}[${index}]`)));
}

async function argumentOf(value: unknown, option: string): Promise<Argument> {
  if (["string", "number", "bigint", "boolean"].includes(typeof value)) return value as Argument;
  if (Array.isArray(value)) return argumentsOf(value, option);
  if (value instanceof Uint8Array) return hexOf(value);
  if (hasMethod(value, "getAddress")) return (await addressOf(value as AddressLike, option))!;
  if (hasMethod(value, "then")) return argumentOf(await value, option);
  if (!isObject(value)) {
    throw inputError(`${quoted(option)} is ${value === null ? "null" : typeof value}, which cannot be encoded.`);
  }
  const fields = Object.entries(value).map(async ([key, field]) => [key, await argumentOf(field, `${option}.${key}`)]);
  return Object.fromEntries(await Promise.all(fields)) as Argument;
}

/** The provider that is given or, where no node is, the signer's. */
export function providerOf({ provider, signer, rpcUrl }: ConnectionOptions): Eip1193Provider | undefined {
  if (provider && rpcUrl !== undefined)
    throw inputError("Both `provider` and `rpcUrl` are given.", "Remove one of them.");
  if (provider) return asEip1193(provider);
  if (rpcUrl !== undefined || !signer?.provider) return undefined;
  if (hasMethod(signer.provider, "send")) return asEip1193(signer.provider as ProviderLike);
  throw inputError(
    "The signer's provider cannot make plain JSON-RPC requests.",
    "Connect the signer to a JsonRpcProvider or a BrowserProvider, or pass `rpcUrl` as well.",
  );
}

/** Whether an ethers `JsonRpcProvider`, given itself or through the signer, speaks to a node on this machine. */
export function isProviderLocal({ provider, signer, rpcUrl }: ConnectionOptions): boolean {
  const used = provider ?? (rpcUrl === undefined ? signer?.provider : undefined);
  if (!hasMethod(used, "_getConnection")) return false;
  return isLoopback((used as { _getConnection(): { url: string } })._getConnection().url);
}

function asEip1193(provider: ProviderLike): Eip1193Provider {
  return "request" in provider ? provider : { request: ({ method, params }) => provider.send(method, params ?? []) };
}
