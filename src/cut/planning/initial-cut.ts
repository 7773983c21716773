import { CUT_TYPES } from "../../chain/diamond-abi";
import type { StateOverrides } from "../../chain/index";
import { tryDecode } from "../../chain/revert";
import type { Address } from "../../common/hex";
import type { DiamondContract } from "../../plan/diamond-contract";
import type { ManifestSession } from "../../project/session";
import type { RehearsalInput } from "../rehearsal/input";
import { rehearseCalls, type CallPlanInput, type RehearsedCalls } from "./call-plan";
import { atomicCut, type OwnerCall } from "./calls";
import type { PlanContext, SharedContext } from "./context";
import type { DeploymentPlanner } from "./deployments";
import type { CutStrategy } from "./strategy";

/** One call that makes an address a diamond, with all of its routes and init steps. */
export interface InitialCut {
  diamond: Address;
  owner: Address;
  /** What the call starts from: the address itself, and any facet that it has before the cut. */
  present: DiamondContract[];
  strategy: Omit<CutStrategy, "owner">;
}

/** The groundwork for an address that is no diamond yet, and that no plain deployment will make one. */
export async function initialCutContext(
  session: ManifestSession,
  { inspector, funds }: SharedContext,
  planner: DeploymentPlanner,
  { diamond, owner, present, strategy }: InitialCut,
): Promise<PlanContext> {
  const { deployer, balance, gasPrice } = await funds();
  return {
    name: session.spec.name,
    session,
    inspector,
    planner,
    deployer,
    diamond,
    present,
    placeholders: { diamond, owner, deployer: deployer.address },
    balance,
    gasPrice,
    findings: [],
    strategy: { ...strategy, owner },
  };
}

/** The arguments of `diamondCut` as `CUT_TYPES` encodes them. */
export type CutArguments = [cuts: unknown, init: unknown, data: unknown];

/** Puts the whole cut into the call that `carry` makes of it, and rehearses that call. */
export async function rehearseInitialCut(
  input: CallPlanInput,
  carry: (cut: CutArguments, call: OwnerCall) => Pick<OwnerCall, "label" | "to" | "data" | "guard" | "note">,
  {
    overrides,
    ...differences
  }: Partial<Pick<RehearsalInput, "baseline" | "handsOver">> & { overrides?: StateOverrides },
): Promise<RehearsedCalls> {
  const cut = atomicCut(input.contents)[0]!;
  const calls = [{ ...cut, ...carry(tryDecode(CUT_TYPES, `0x${cut.data.slice(10)}`) as CutArguments, cut) }];
  const adjust = (stage: RehearsalInput): RehearsalInput => {
    // The call itself writes the table that the rehearsal of a new diamond is otherwise given.
    const code = Object.entries(stage.overrides).filter(([address]) => address !== stage.diamond);
    return { ...stage, ...differences, overrides: { ...Object.fromEntries(code), ...overrides } };
  };
  return { ...(await rehearseCalls(input, calls, adjust)), calls };
}
