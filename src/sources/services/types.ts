import type { CompilerInput } from "../../build/types";
import type { Address, Hex } from "../../common/hex";
import type { SendOptions } from "../../common/send-options";

export type ServiceName = "etherscan" | "sourcify" | "blockscout";

export interface ServiceOptions extends Pick<SendOptions, "timeout" | "pollingInterval"> {
  /** By default those that `urls` names or, where it names none, Etherscan and Sourcify. */
  services?: ServiceName[];
  /** Instead of a service's public API. Blockscout has no other. */
  urls?: Partial<Record<ServiceName, string>>;
  /** Where a contract does not verify from the files that it imports, publishes all that were compiled with it. */
  allSources?: boolean;
  /** The most requests a second to one service. */
  rateLimit?: number;
}

/** What a service needs to reproduce a contract. */
export interface Submission {
  address: Address;
  compilerVersion: string;
  /** `sourceUnit:Name`. */
  contract: string;
  input: CompilerInput;
  /** By source unit, then by name, as solc's settings have them. */
  libraries: Record<string, Record<string, Address>>;
  constructorArgs?: Hex;
  transaction?: Hex;
}

/** A service's answer to a submission, or to a question about one. */
export type JobResult =
  | { kind: "verified" | "already-verified" }
  | { kind: "queued"; job: string }
  /** It cannot take the contract yet, which is to be submitted again. */
  | { kind: "early"; reason: string }
  /** `mismatch` means that it compiled the input and got other code, or none. */
  | { kind: "mismatch" | "refused"; reason: string };

/** One service's protocol. A method throws a `DiamondError` where the service gives no usable answer. */
export interface Explorer {
  isVerified(address: Address): Promise<boolean>;
  /** The service's entry for a verified contract, with its source, as it was sent; undefined if it has none. */
  source(address: Address): Promise<Record<string, unknown> | undefined>;
  submit(submission: Submission): Promise<JobResult>;
  poll(job: string): Promise<JobResult>;
}
