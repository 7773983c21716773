import type { Address } from "../../common/hex";
import type { NetworkOptions } from "../../project/options";
import type { ServiceName, ServiceOptions } from "../../sources/services/types";

/** `timeout` bounds how long a service may go without verifying any contract; `pollingInterval` paces the questions. */
export interface VerifyOptions extends NetworkOptions, ServiceOptions {}

export interface Verification {
  address: Address;
  chainId: number;
  /** Each URL is cut down to its origin, since the rest may hold a key. */
  services: { name: ServiceName; url: string }[];
  contracts: ContractVerification[];
  /** What was left out, and why. */
  notes: string[];
  /** How many contracts are not verified on every service. */
  failed: number;
}

export interface ContractVerification {
  /** The address again, where no name is known. */
  name: string;
  address: Address;
  role: "diamond" | "behind proxy" | "facet" | "proposed facet" | "init" | "library";
  /** In the order of `services`. */
  results: ({ service: ServiceName } & Verdict)[];
}

export interface Problem {
  message: string;
  hint?: string;
}

export type Verdict = { status: "verified" | "already-verified" } | ({ status: "failed" } & Problem);
