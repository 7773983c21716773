import type { CompiledContract } from "../../build/index";
import { CONTROL_OPCODE, LATER_OPCODES, opcodesIn } from "../../chain/read/opcodes";
import { createFinding, type Finding } from "../../common/findings";
import { listOf } from "../../common/words";
import type { PlanContext } from "../context";
import { constructorOpcodes } from "../deployments/constructor-trial";
import { incomplete } from "../rehearsal/input";
import type { Target } from "../target";

/** Whether the chain has every opcode of the code that the cut brings in. The node is asked to execute each. */
export async function checkOpcodes(
  { name, inspector, planner, present }: PlanContext,
  target: Target,
): Promise<Finding[]> {
  const known = new Set([...present, ...planner.deployments].map(({ address }) => address));
  const taken = [...target.members, ...target.init.map((step) => step.member)].filter(
    ({ address, facts }) => !known.has(address) && !facts?.core,
  );
  const contracts = [
    ...planner.deployments.map(({ spec }) => ({
      name: spec.artifact.contract.name,
      opcodes: opcodesOf(spec.artifact.contract),
    })),
    ...(await Promise.all(
      taken.map(async (one) => ({ name: one.name, opcodes: opcodesIn(await inspector.code(one.address)) })),
    )),
  ];
  const used = LATER_OPCODES.filter(({ opcode }) => contracts.some(({ opcodes }) => opcodes.has(opcode)));
  if (used.length === 0) return [];

  const [control, ...answers] = await Promise.all(
    [CONTROL_OPCODE, ...used.map(({ opcode }) => opcode)].map(inspector.hasOpcode),
  );
  const missing = used.filter((_, index) => control && answers[index] === false);
  const [oldest] = missing;
  if (!oldest) {
    const unknown = used.filter((_, index) => !control || answers[index] === undefined).map((one) => one.name);
    return unknown.length > 0
      ? [incomplete(name, `The node did not say whether the chain has ${listOf(unknown)}, which the new code uses.`)]
      : [];
  }
  const users = new Set(
    contracts.flatMap((one) => (missing.some(({ opcode }) => one.opcodes.has(opcode)) ? one.name : [])),
  );
  const names = missing.map((one) => one.name);
  return [
    createFinding("opcode-missing", names.join(), {
      message: `This chain lacks the ${names.length > 1 ? "opcodes" : "opcode"} ${listOf(names, Infinity)}, so calls of ${listOf([...users])} would fail.`,
      hint: `Compile with \`evmVersion\` "${oldest.lastWithout}" (\`evm_version\` in foundry.toml).`,
    }),
  ];
}

const scanned = new WeakMap<CompiledContract, Set<number>>();

/** The diamonds of a fleet share their contracts, so each is scanned once. */
function opcodesOf(contract: CompiledContract): Set<number> {
  if (!scanned.has(contract))
    scanned.set(contract, new Set([...constructorOpcodes(contract), ...opcodesIn(contract.runtime.object)]));
  return scanned.get(contract)!;
}
