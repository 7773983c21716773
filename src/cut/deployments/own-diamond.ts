import type { Surroundings } from "../../chain/evm/local-chain";
import { describeRevert, type StateOverrides } from "../../chain/index";
import { createFinding, type Finding } from "../../common/findings";
import type { Address } from "../../common/hex";
import type { Inspector } from "../../live/inspector";
import type { Spec } from "../../manifest/index";
import type { ManifestSession } from "../../project/session";
import { unreadableCore } from "../../rules/core-checks";
import type { DiamondContract } from "../../rules/diamond-contract";
import type { Assembly, NewDiamond } from "../cores/core";
import { constructAs, createdBy, keptSender, membersOf, type Construction } from "./construction";
import { measureDeployment } from "./cost";
import type { DeploymentPlanner } from "./planner";
import { creationCode } from "./reuse";

/**
 * Runs the constructor of a project's own core among the contracts that the plan deploys before it. That completes its
 * deployment, and gives the state from which the first cut is rehearsed.
 */
export async function tryOwnCore(
  { spec, project, snapshot }: ManifestSession,
  inspector: Inspector,
  planner: DeploymentPlanner,
  assembly: Assembly,
  expected: DiamondContract[],
  deployer: Address,
): Promise<NewDiamond> {
  const { address } = expected[0]!;
  const deployment = planner.deployments.find((one) => one.address === address);
  if (!deployment) return { members: expected, findings: [] };
  const { name, source: file, abi } = assembly.diamond.artifact.contract;
  const planned = planner.overrides();
  const surroundings: Surroundings = { snapshot, codeAt: async (at) => planned[at]?.code ?? inspector.code(at) };
  const creation = { deployer, address, code: creationCode(deployment.spec, deployment.libraries) };
  const { built, keepsSender } = await constructAs(surroundings, creation, deployment.method === "create2");
  const findings = keepsSender ? [keptSender(name, file)] : [];
  if ("revert" in built) {
    const abis = [abi, ...assembly.facets.map(({ facts }) => facts?.abi ?? [])];
    const message = `The constructor of ${name} reverts: ${describeRevert(built.revert, () => abis)}`;
    const reverted = createFinding("constructor-reverted", name, {
      message,
      hint: "Check the `args` of `core`.",
      file,
    });
    return { members: expected, findings: keepsSender ? findings : [reverted] };
  }

  const created = createdBy(address, built, await project.catalog());
  deployment.runtime = built.state[address]!.code!;
  deployment.creates = created;
  const measured = { ...deployment, spec: { ...deployment.spec, constructorWork: built.work } };
  const cost = await measureDeployment(inspector, deployer, measured);
  deployment.gas = cost.gas;
  // The planner has reported the size of the code already.
  findings.push(...cost.findings.filter(({ rule }) => rule === "transaction-too-large"));
  if (!built.routes) findings.push(unreadableCore(name, file));
  if (!keepsSender) findings.push(...checkFirstOwner(spec, built, name, deployer));
  const members = built.routes ? membersOf(assembly, address, built.routes, created) : expected;
  return { members, findings, owner: keepsSender ? undefined : built.owner, constructed: built.state };
}

function checkFirstOwner(spec: Spec, { owner, state }: Construction, name: string, deployer: Address): Finding[] {
  const { file, line } = spec.locate(["core", "args"]);
  if (owner !== undefined && owner !== deployer) {
    const message = `The constructor of ${name} makes ${owner} the owner, but it is the deployer, ${deployer}, who makes the first cut.`;
    const hint =
      "Pass `${owner}` to the constructor, and give the network an `owner`: the last step then hands the diamond over. If the deployer may cut all the same, waive this.";
    return [createFinding("core-owner", name, { message, hint, file, line })];
  }
  const heir = spec.network.owner ?? deployer;
  if (heir === deployer || placesHolding(deployer, state) <= 1) return [];
  const message = `The constructor of ${name} keeps the deployer, ${deployer}, in more than one place, and only ownership passes to ${heir} afterwards.`;
  const hint =
    "In the core's arguments, `${owner}` is the first owner, who is the deployer. Write out any other address that is meant, such as a treasury's.";
  return [createFinding("owner-split", name, { severity: "warning", message, hint, file, line })];
}

function placesHolding(account: Address, state: StateOverrides): number {
  const places = Object.values(state).flatMap(({ code = "", stateDiff = {} }) => [code, ...Object.values(stateDiff)]);
  return places.filter((place) => place.includes(account.slice(2).toLowerCase())).length;
}
