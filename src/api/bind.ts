import type { Contract } from "ethers";
import * as functions from "./functions";
import { HOST, type Host } from "./host";
import type { ConnectionOptions, DeployOptions, DiamondOptions, ImportOptions, UpgradeOptions } from "./options";
import { requireOptionsObject } from "./validate";
import { silenceWarnings } from "./warnings";

/** The functions that return a contract. ethers declares its classes twice, so `C` is that of the caller's module kind. */
export interface ContractFunctions<C> {
  /** Deploys the manifest's diamond. On a development chain each call gives a new one. */
  deployDiamond: <T = C>(options?: DeployOptions) => Promise<T>;
  /** Checks, rehearses and makes the cut that turns a live diamond into what the manifest asks. */
  upgradeDiamond: <T = C>(options?: UpgradeOptions) => Promise<T>;
  /** A live diamond as an ethers contract with its merged ABI. */
  getDiamond: <T = C>(options?: DiamondOptions) => Promise<T>;
  /** Adopts a live diamond: writes its record and, where there is none, a manifest. */
  forceImport: <T = C>(options?: ImportOptions) => Promise<T>;
}

/** The library's functions, with the project and the chain filled in. */
export type DiamondApi<C = Contract> = ContractFunctions<C> &
  Omit<typeof functions, keyof ContractFunctions<C>> & { silenceWarnings: () => void };

/** `defaults` stand for the options that a call leaves out. */
export function bind(host: Host, defaults: Pick<ConnectionOptions, "onProgress" | "onWarning"> = {}): DiamondApi {
  const bound = Object.entries(functions).map(([name, call]) => [
    name,
    async (options: unknown = {}) => {
      requireOptionsObject(options);
      return (call as (options: object) => Promise<unknown>)({ ...defaults, ...options, [HOST]: host });
    },
  ]);
  return { ...Object.fromEntries(bound), silenceWarnings } as DiamondApi;
}
