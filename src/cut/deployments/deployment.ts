import type { Address, Hex } from "../../common/hex";
import type { DeployMethod } from "../../manifest/types";
import type { Artifact } from "../../project/catalog";
import type { ContractSpec } from "../../project/contract-spec";

/** A contract that is not on the chain yet, and the transaction that puts it there. */
export interface Deployment {
  spec: ContractSpec;
  address: Address;
  method: DeployMethod;
  libraries: Record<string, Address>;
  transaction: { to?: Address; data: Hex; nonce?: number };
  /** The code that it will leave. */
  runtime: Hex;
  /** Zero until it is measured. */
  gas: bigint;
  /** Its constructor keeps `msg.sender`, which will be the factory. */
  keepsFactory?: true;
  /** The contracts of the build that its constructor creates. */
  creates?: ReadonlyMap<Address, Artifact>;
}
