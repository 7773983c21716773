import type { StateOverrides } from "../../chain/index";
import { CUT_TYPES } from "../../chain/diamond-abi";
import { tryDecode } from "../../chain/revert";
import type { Address } from "../../common/hex";
import type { Member } from "../../plan/members";
import { atomicCut, type OwnerCall } from "./calls";
import type { DeploymentPlanner } from "./deployments";
import type { Commons, Groundwork } from "./groundwork";
import type { Stage } from "../rehearsal/stage";
import type { ManifestSession } from "../project/session";
import { rehearseCalls, type Staged, type Staging } from "../rehearsal/staging";
import type { Variant } from "./variant";

/** One call that makes an address a diamond, with all of its routes and init steps. */
export interface Founding {
  diamond: Address;
  owner: Address;
  /** What the call starts from: the address itself, and any facet that it has before the cut. */
  present: Member[];
  variant: Omit<Variant, "owner">;
}

/** The groundwork for an address that is no diamond yet, and that no plain deployment will make one. */
export async function layFounding(
  session: ManifestSession,
  { inspector, funds }: Commons,
  planner: DeploymentPlanner,
  { diamond, owner, present, variant }: Founding,
): Promise<Groundwork> {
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
    variant: { ...variant, owner },
  };
}

/** The arguments of `diamondCut` as `CUT_TYPES` encodes them. */
export type CutArguments = [cuts: unknown, init: unknown, data: unknown];

/** Puts the whole cut into the call that `carry` makes of it, and rehearses that call. */
export async function stageFounding(
  staging: Staging,
  carry: (cut: CutArguments, call: OwnerCall) => Pick<OwnerCall, "label" | "to" | "data" | "guard" | "note">,
  { overrides, ...differences }: Partial<Pick<Stage, "baseline" | "handsOver">> & { overrides?: StateOverrides },
): Promise<Staged> {
  const cut = atomicCut(staging.contents)[0]!;
  const calls = [{ ...cut, ...carry(tryDecode(CUT_TYPES, `0x${cut.data.slice(10)}`) as CutArguments, cut) }];
  const adjust = (stage: Stage): Stage => {
    // The call itself writes the table that the rehearsal of a new diamond is otherwise given.
    const code = Object.entries(stage.overrides).filter(([address]) => address !== stage.diamond);
    return { ...stage, ...differences, overrides: { ...Object.fromEntries(code), ...overrides } };
  };
  return { ...(await rehearseCalls(staging, calls, adjust)), calls };
}
