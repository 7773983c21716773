import { encodeCall } from "../../chain/abi/diamond-abi";
import { STEPS_TYPE, stepTuples } from "../../chain/abi/init-runner";
import { readCode, type Snapshot } from "../../chain/index";
import { CUT_SELECTOR, CUT_TYPES } from "../../common/erc2535";
import { refusalError } from "../../common/errors";
import type { Address, Hex } from "../../common/hex";
import type { SharedContext } from "../../cut/context";
import { placeCoreFacets } from "../../cut/deployments/new-diamond";
import type { DeploymentPlanner } from "../../cut/deployments/planner";
import { targetOnChain } from "../../cut/plan/chain-target";
import { initialCutContext, rehearseInitialCut } from "../../cut/plan/initial-cut";
import { DIRECT_CUT, type CutStrategy } from "../../cut/plan/strategy";
import { planTransition, type Planned, type TransitionOptions } from "../../cut/plan/transition";
import { draftRecord } from "../../live/inspector";
import type { RecordUpdate } from "../../live/recording";
import { facetsNamedIn, type Spec } from "../../manifest/index";
import { contractName, type Catalog } from "../../project/catalog";
import { memberOf } from "../../project/contract-spec";
import type { ManifestSession } from "../../project/session";
import { newRecord } from "../../record/states";
import type { DiamondContract } from "../../rules/diamond-contract";
import { withOtherDiamonds } from "../cut/context";
import { cutFacetSpecs } from "../cut/lost-factory";
import type { PlacedFactory } from "./factory";

/** What the creations of one run share. */
export interface CreationContext {
  session: ManifestSession;
  catalog: Catalog;
  shared: SharedContext;
  planner: DeploymentPlanner;
  factory: PlacedFactory;
  owner: Address;
  options: TransitionOptions;
}

/** The beacon's members, and how many steps it has queued. */
export interface SettledBeacon {
  address: Address;
  members: DiamondContract[];
  queued: number;
}

/** An independent diamond: a shipped core and the manifest's facets, cut in the factory's transaction. */
export async function planDiamond(creation: CreationContext, salt: Hex, diamond: Address): Promise<Planned> {
  const { session, catalog, shared, planner, factory, owner, options } = creation;
  const { spec, snapshot, store } = session;
  const first = [{ action: "add" as const, address: factory.cutFacet, selectors: [CUT_SELECTOR] }];
  const { facets, contractFor } = factory.kind.diamonds!;
  const contract = await contractFor(factory.address, first);
  const { artifact, appendedCode = "0x" } = contract;
  const itself = memberOf(contract, diamond);
  const present = [itself, memberOf(cutFacetSpecs(factory.kind, spec)[0]!, factory.cutFacet, [CUT_SELECTOR])];
  const core = await placeCoreFacets(planner, spec.network.deploy, facets);
  const [moreTypes, moreValues] = contract.appendedCode ? [["bytes"], [appendedCode]] : [[], []];
  const planCalls: CutStrategy["planCalls"] = (input) =>
    rehearseInitialCut(
      input,
      (cut, { intent }) => ({
        label: "create",
        to: factory.address,
        guard: stillEmpty(diamond),
        data: encodeCall(
          "createDiamond",
          ["bytes32", "address", ...CUT_TYPES, ...moreTypes],
          [salt, owner, ...cut, ...moreValues],
        ),
        note: (): RecordUpdate => ({
          kind: "contract",
          contract: draftRecord(store, diamond, { facts: itself.facts!, libraries: {}, artifact }),
          creates: {
            record: { ...newRecord(spec.name, snapshot.chainId, diamond), deployer: factory.owner, owner },
            intent: { ...intent, cuts: [...first, ...intent.cuts] },
            isOneOfMany: true,
          },
        }),
      }),
      { overrides: factory.overrides, handsOver: owner !== factory.owner },
    );
  const plannedCode = artifact.contract.runtime.object + appendedCode.slice(2);
  const initial = initialCutContext(session, shared, planner, { diamond, owner, present });
  const context = { ...(await withOtherDiamonds(session, initial)), plannedCode };
  const implied = [...present, ...core.filter(({ selectors }) => !selectors.includes(CUT_SELECTOR))];
  const target = await targetOnChain(context, catalog, { present: implied });
  return planTransition(context, { ...target, owner: undefined }, strategyOf(factory, planCalls), options);
}

/** An instance of a beacon, which has its routes from the start and needs only the init steps. */
export async function planInstance(
  creation: CreationContext,
  salt: Hex,
  instance: Address,
  beacon: SettledBeacon,
): Promise<Planned> {
  const { session, catalog, shared, planner, factory, owner, options } = creation;
  const planCalls: CutStrategy["planCalls"] = (input) => {
    const types = ["bytes32", "address", "address", STEPS_TYPE, "uint256"];
    const values = [salt, owner, beacon.address, stepTuples(input.target.init), beacon.queued];
    const data = encodeCall("createInstance", types, values);
    // The beacon's record covers its instances, so the transaction updates no record.
    const call = { label: "create", to: factory.address, data, guard: stillEmpty(instance), note: () => undefined };
    return rehearseInitialCut(input, () => call, { overrides: factory.overrides, handsOver: true });
  };
  const strategy = { ...strategyOf(factory, planCalls), runner: beacon.address };
  const context = await withOtherDiamonds(
    session,
    initialCutContext(session, shared, planner, { diamond: instance, owner, present: [] }),
  );
  const { init } = await targetOnChain(context, catalog, { spec: onlySteps(session.spec) });
  const planned = await planTransition(context, { members: beacon.members, init, findings: [] }, strategy, options);
  return { ...planned, plan: { ...planned.plan, changes: [], interfaces: undefined } };
}

function strategyOf(factory: PlacedFactory, planCalls: CutStrategy["planCalls"]): CutStrategy {
  const check: CutStrategy["check"] = ({ init }) => ({
    findings: [],
    notes: [
      factory.isUnsettled &&
        `The factory is not deployed yet, and this address is valid only if ${factory.owner} sends no other transaction first.`,
      init.length > 0 &&
        "The `msg.sender` of the init steps is the factory: pass ${owner} to a step that needs the owner.",
    ].filter((note) => typeof note === "string"),
  });
  const executor = { address: factory.owner, role: "the owner of the factory", flags: "--predict --json" };
  return { ...DIRECT_CUT, executor, check, planCalls, recordStart: factory.recordStart };
}

function stillEmpty(address: Address): (snapshot: Snapshot) => Promise<void> {
  return async (snapshot) => {
    if ((await readCode(snapshot, address)) === "0x") return;
    throw refusalError(
      `${address} was created after the plan was made, by another run.`,
      "Run the same command again for the rest.",
    );
  };
}

/** The facets are the beacon's. They are looked for again only where a step calls or names one. */
function onlySteps(spec: Spec): Spec {
  if (facetsNamedIn(spec.init.flatMap((step) => [...step.args, ...step.constructorArgs])).length > 0) return spec;
  const called = new Set(spec.init.map((step) => contractName(step.contract)));
  return {
    ...spec,
    facets: Object.fromEntries(Object.entries(spec.facets).filter(([key]) => called.has(contractName(key)))),
  };
}
