import { CUT_TYPES, encodeCall, encodeDiamondArguments } from "../../chain/diamond-abi";
import { readCode, type Snapshot } from "../../chain/index";
import { DiamondError } from "../../common/errors";
import type { Address, Hex } from "../../common/hex";
import type { SharedContext } from "../../cut/planning/context";
import type { DeploymentPlanner } from "../../cut/planning/deployments";
import { initialCutContext, rehearseInitialCut } from "../../cut/planning/initial-cut";
import { placeCoreFacets } from "../../cut/planning/new-diamond";
import type { CutStrategy } from "../../cut/planning/strategy";
import { memberOf, resolveTarget } from "../../cut/planning/target";
import { planTransition, type Planned } from "../../cut/planning/transition";
import { draftRecord } from "../../live/inspector";
import type { RecordUpdate } from "../../live/recording";
import type { Spec } from "../../manifest/index";
import type { DiamondContract } from "../../plan/diamond-contract";
import { CUT_SELECTOR } from "../../plan/standards";
import { contractName, coreArtifact, type Catalog } from "../../project/catalog";
import { specWithoutArgs } from "../../project/contract-spec";
import type { PlanOptions } from "../../project/options";
import type { ManifestSession } from "../../project/session";
import { newRecord } from "../../record/states";
import type { PlacedFactory } from "./factory";

/** What the creations of one run share. */
export interface CreationContext {
  session: ManifestSession;
  catalog: Catalog;
  shared: SharedContext;
  planner: DeploymentPlanner;
  factory: PlacedFactory;
  owner: Address;
  options: PlanOptions;
}

/** The beacon's members, and how many steps it has queued. */
export interface SettledBeacon {
  address: Address;
  members: DiamondContract[];
  queued: number;
}

/** An independent diamond: the reference core and the manifest's facets, cut in the factory's transaction. */
export async function planDiamond(creation: CreationContext, salt: Hex, diamond: Address): Promise<Planned> {
  const { session, catalog, shared, planner, factory, owner, options } = creation;
  const { spec, snapshot, store } = session;
  const first = [{ action: "add" as const, address: factory.cutFacet, selectors: [CUT_SELECTOR] }];
  const artifact = coreArtifact("Diamond");
  const itself = memberOf(
    { ...specWithoutArgs(artifact, "diamond"), constructorArgs: encodeDiamondArguments(factory.address, first) },
    diamond,
  );
  const present = [
    itself,
    memberOf(specWithoutArgs(coreArtifact("DiamondCutFacet"), "facet"), factory.cutFacet, [CUT_SELECTOR]),
  ];
  const core = (await placeCoreFacets(planner, spec.network.deploy)).map(({ member }) => member);

  const stage: CutStrategy["stage"] = (input) =>
    rehearseInitialCut(
      input,
      (cut, { intent }) => ({
        label: "create",
        to: factory.address,
        guard: stillEmpty(diamond),
        data: encodeCall("createDiamond", ["bytes32", "address", ...CUT_TYPES], [salt, owner, ...cut]),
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
  const context = await initialCutContext(session, shared, planner, {
    diamond,
    owner,
    present,
    strategy: strategyOf(factory, stage),
  });
  const implied = [...present, ...core.filter(({ selectors }) => !selectors.includes(CUT_SELECTOR))];
  const target = await resolveTarget({ ...context, spec, catalog, present: implied, initRun: new Set() });
  return planTransition(context, { ...target, owner: undefined }, options);
}

/** An instance of a beacon, which has its routes from the start and needs only the init steps. */
export async function planInstance(
  creation: CreationContext,
  salt: Hex,
  instance: Address,
  beacon: SettledBeacon,
): Promise<Planned> {
  const { session, catalog, shared, planner, factory, owner, options } = creation;
  const stage: CutStrategy["stage"] = (input) => {
    const steps = input.target.init.map(({ id, target, data }) => [id, target, data]);
    const types = ["bytes32", "address", "address", "(string,address,bytes)[]", "uint256"];
    const data = encodeCall("createInstance", types, [salt, owner, beacon.address, steps, beacon.queued]);
    // The beacon's record speaks for its instances, so the transaction leaves none.
    const call = { label: "create", to: factory.address, data, guard: stillEmpty(instance) };
    return rehearseInitialCut(input, () => ({ ...call, note: () => undefined }), {
      overrides: factory.overrides,
      handsOver: true,
    });
  };
  const strategy = { ...strategyOf(factory, stage), runner: beacon.address };
  const context = await initialCutContext(session, shared, planner, {
    diamond: instance,
    owner,
    present: [],
    strategy,
  });
  const { init } = await resolveTarget({ ...context, spec: onlySteps(session.spec), catalog, initRun: new Set() });
  const planned = await planTransition(
    context,
    { members: beacon.members, init, frozen: false, findings: [] },
    options,
  );
  return { ...planned, plan: { ...planned.plan, changes: [], interfaces: undefined } };
}

function strategyOf(factory: PlacedFactory, stage: CutStrategy["stage"]): CutStrategy {
  const review: CutStrategy["review"] = ({ init }) => ({
    findings: [],
    notes: [
      factory.isUnsettled &&
        `The factory is not deployed yet, and this address holds only while ${factory.owner} sends nothing else first.`,
      init.length > 0 &&
        "The `msg.sender` of the init steps is the factory: pass ${owner} to a step that needs the owner.",
    ].filter((note) => typeof note === "string"),
  });
  return { executor: factory.owner, review, stage, recordStart: () => factory.recordStart() };
}

function stillEmpty(address: Address): (snapshot: Snapshot) => Promise<void> {
  return async (snapshot) => {
    if ((await readCode(snapshot, address)) === "0x") return;
    throw new DiamondError("refused", `${address} was created after the plan was made, by another run.`, {
      hint: "Run the same command again for the rest.",
    });
  };
}

/** The facets are the beacon's. Only one that a step calls is looked for again. */
function onlySteps(spec: Spec): Spec {
  const called = new Set(spec.init.map((step) => contractName(step.contract)));
  return {
    ...spec,
    facets: Object.fromEntries(Object.entries(spec.facets).filter(([key]) => called.has(contractName(key)))),
  };
}
