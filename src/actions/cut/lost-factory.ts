import { encodeValues } from "../../chain/abi/diamond-abi";
import { create2Address } from "../../chain/create2";
import { readCode } from "../../chain/index";
import { filterAsync } from "../../common/concurrency";
import { createFinding, type Finding } from "../../common/findings";
import { ZERO_ADDRESS, ZERO_WORD, type Address } from "../../common/hex";
import type { CoreFactory } from "../../cut/cores/core";
import { REFERENCE_CORE } from "../../cut/cores/reference";
import { creationCode } from "../../cut/deployments/reuse";
import { findRecord } from "../../live/live";
import type { Spec } from "../../manifest/index";
import { coreSpec, type ContractSpec } from "../../project/contract-spec";
import type { ManifestSession } from "../../project/session";
import { readFleetRecord } from "../../record/fleet";
import type { PlanOptions } from "../options";
import { coreOf } from "./context";

/**
 * A factory of this manifest that nothing names, looked for where CREATE2 put that of the signer or of the recorded
 * owner. It needs no earlier answer, so it can share the round trip in which the diamond is read.
 */
export async function findLostFactory(
  session: ManifestSession,
  options: Pick<PlanOptions, "ignoreRecord" | "new" | "factory">,
): Promise<Address | undefined> {
  const { spec, snapshot, sender } = session;
  const isOneMeant = options.ignoreRecord || options.new || (session.address && !spec.beacon);
  if (isOneMeant || (options.factory ?? spec.network.factory ?? readFleetRecord(session).factory)) return undefined;
  const addressOf = (spec: ContractSpec): Address => create2Address(ZERO_WORD, creationCode(spec, {}));
  // A manifest may have got a core of its own after a factory was deployed for it.
  const { factory = REFERENCE_CORE.factory } = coreOf(session);
  const [cutFacet = ZERO_ADDRESS] = cutFacetSpecs(factory, spec).map(addressOf);
  const candidates = [...new Set([sender?.address, findRecord(session)?.owner])].flatMap((account) =>
    account ? addressOf(factorySpec(factory, spec, account, cutFacet)) : [],
  );
  return (await filterAsync(candidates, async (address) => (await readCode(snapshot, address)) !== "0x"))[0];
}

export function checkLostFactory(
  { spec, isDevelopment }: ManifestSession,
  factory: Address | undefined,
  isLive: boolean,
): Finding[] {
  // A beacon has to be found again before its factory is of use.
  if (!factory || (spec.beacon && !isLive)) return [];
  const hint = `If the record was lost, restore it with \`diamond cut --factory ${factory}\`.`;
  if (isLive) {
    const message = `${spec.name} has a factory at ${factory} that is missing from the record, so this plan leaves out the ${spec.beacon ? "instances" : "other diamonds"} that it created.`;
    return [createFinding("factory-unrecorded", factory, { message, hint })];
  }
  return [
    createFinding("diamond-exists", factory, {
      severity: isDevelopment ? "warning" : "error",
      message: `There is no record of ${spec.name} here, so this would deploy a diamond in addition to those of its factory, ${factory}.`,
      hint: `${hint} To deploy another diamond, pass --new.`,
    }),
  ];
}

/** The facet with which a factory's diamonds start; none for a beacon's instances. */
export function cutFacetSpecs({ diamonds }: CoreFactory, { network }: Spec): ContractSpec[] {
  return diamonds ? [coreSpec(diamonds.facets[0]!, "facet", network.deploy)] : [];
}

export function factorySpec({ contract }: CoreFactory, spec: Spec, owner: Address, cutFacet: Address): ContractSpec {
  const constructorArgs = encodeValues(["address", "address", "string"], [owner, cutFacet, spec.name]);
  return { ...coreSpec(contract, "init", spec.network.deploy), constructorArgs };
}
