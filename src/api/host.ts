import type { Abi } from "../common/abi";
import { inputError } from "../common/errors";
import type { Address } from "../common/hex";
import type { NetworkOptions } from "../project/options";

/** What a call is about: a diamond that exists, one that it makes, or none on any chain. */
export type Subject = "diamond" | "new-diamond" | "files";

/** Something that supplies the project and the chain in place of the caller's options, as Hardhat does. */
export interface Host {
  /** Runs `use` with the options completed. */
  enter<T>(options: NetworkOptions, subject: Subject, use: (options: NetworkOptions) => Promise<T>): Promise<T>;
  /** The host's own ethers contract, which its test matchers know; undefined if it has no ethers. */
  contractAt?(abi: Abi, address: Address, account: Address): Promise<unknown> | undefined;
  print?: (text: string) => void;
}

/** The key under which a bound function's options carry its host. */
export const HOST = Symbol("host");

export const NO_HOST: Host = { enter: (options, _, use) => use(options) };

/** A call's options over its host's. The account is one choice: a call that names any takes no part of the host's. */
export function withDefaults(own: NetworkOptions, defaults: NetworkOptions): NetworkOptions {
  if (own.provider || own.rpcUrl !== undefined) {
    throw inputError(
      "These functions are bound to a chain, so they take neither `provider` nor `rpcUrl`.",
      "For another chain, import the function from diamond-facet-manager.",
    );
  }
  const given = Object.entries(own).filter(([, value]) => value !== undefined);
  const account =
    own.signer || own.externalSigner || own.from !== undefined
      ? { signer: undefined, externalSigner: undefined, from: undefined }
      : {};
  return { ...defaults, ...account, ...(Object.fromEntries(given) as NetworkOptions) };
}
