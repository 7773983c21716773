import { CUT_TYPES, encodeCall, encodeDiamondArguments } from "../../chain/diamond-abi";
import { readCode, type Snapshot } from "../../chain/index";
import { DiamondError } from "../../common/errors";
import type { Address, Hex } from "../../common/hex";
import type { Spec } from "../../manifest/index";
import type { Member } from "../../plan/members";
import { CUT_SELECTOR } from "../../plan/standards";
import { newRecord } from "../../record/states";
import { coreArtifact, contractName, type Catalog } from "../project/catalog";
import type { DeploymentPlanner } from "../planning/deployments";
import { layFounding, stageFounding } from "../planning/founding";
import type { Commons } from "../planning/groundwork";
import { draftRecord } from "../live/inspector";
import { placeCoreFacets } from "../planning/new-diamond";
import type { PlanOptions } from "../options";
import type { Note } from "../sending/recording";
import type { ManifestSession } from "../project/session";
import { memberOf, resolveTarget } from "../planning/target";
import { planTransition, type Planned } from "../planning/transition";
import type { Variant } from "../planning/variant";
import { plain } from "../project/wanted";
import type { PlacedFactory } from "./factory";

/** What the creations of one run share. */
export interface Workshop {
  session: ManifestSession;
  catalog: Catalog;
  commons: Commons;
  planner: DeploymentPlanner;
  factory: PlacedFactory;
  owner: Address;
  options: PlanOptions;
}

/** The beacon's members, and how many steps it has queued. */
export interface SettledBeacon {
  address: Address;
  members: Member[];
  queued: number;
}

/** An independent diamond: the reference core and the manifest's facets, cut in the factory's transaction. */
export async function planDiamond(workshop: Workshop, salt: Hex, diamond: Address): Promise<Planned> {
  const { session, catalog, commons, planner, factory, owner, options } = workshop;
  const { spec, snapshot, store } = session;
  const first = [{ action: "add" as const, address: factory.cutFacet, selectors: [CUT_SELECTOR] }];
  const artifact = coreArtifact("Diamond");
  const itself = memberOf(
    { ...plain(artifact, "diamond"), constructorArgs: encodeDiamondArguments(factory.address, first) },
    diamond,
  );
  const present = [itself, memberOf(plain(coreArtifact("DiamondCutFacet"), "facet"), factory.cutFacet, [CUT_SELECTOR])];
  const core = (await placeCoreFacets(planner, spec.network.deploy)).map(({ member }) => member);

  const stage: Variant["stage"] = (staging) =>
    stageFounding(
      staging,
      (cut, { intent }) => ({
        label: "create",
        to: factory.address,
        guard: stillEmpty(diamond),
        data: encodeCall("createDiamond", ["bytes32", "address", ...CUT_TYPES], [salt, owner, ...cut]),
        note: (): Note => ({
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
  const ground = await layFounding(session, commons, planner, {
    diamond,
    owner,
    present,
    variant: variantOf(factory, stage),
  });
  const implied = [...present, ...core.filter(({ selectors }) => !selectors.includes(CUT_SELECTOR))];
  const target = await resolveTarget({ ...ground, spec, catalog, present: implied, initRun: new Set() });
  return planTransition(ground, { ...target, owner: undefined }, options);
}

/** An instance of a beacon, which has its routes from the start and needs only the init steps. */
export async function planInstance(
  workshop: Workshop,
  salt: Hex,
  instance: Address,
  beacon: SettledBeacon,
): Promise<Planned> {
  const { session, catalog, commons, planner, factory, owner, options } = workshop;
  const stage: Variant["stage"] = (staging) => {
    const steps = staging.target.init.map(({ id, target, data }) => [id, target, data]);
    const types = ["bytes32", "address", "address", "(string,address,bytes)[]", "uint256"];
    const data = encodeCall("createInstance", types, [salt, owner, beacon.address, steps, beacon.queued]);
    // The beacon's record speaks for its instances, so the transaction leaves none.
    const call = { label: "create", to: factory.address, data, guard: stillEmpty(instance) };
    return stageFounding(staging, () => ({ ...call, note: () => undefined }), {
      overrides: factory.overrides,
      handsOver: true,
    });
  };
  const variant = { ...variantOf(factory, stage), runner: beacon.address };
  const ground = await layFounding(session, commons, planner, { diamond: instance, owner, present: [], variant });
  const { init } = await resolveTarget({ ...ground, spec: onlySteps(session.spec), catalog, initRun: new Set() });
  const planned = await planTransition(ground, { members: beacon.members, init, frozen: false, findings: [] }, options);
  return { ...planned, plan: { ...planned.plan, changes: [], interfaces: undefined } };
}

function variantOf(factory: PlacedFactory, stage: Variant["stage"]): Variant {
  const review: Variant["review"] = ({ init }) => ({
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
