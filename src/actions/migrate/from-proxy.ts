import { CUT_TYPES, encodeCall, encodeDiamondArguments, encodeValues } from "../../chain/diamond-abi";
import { ADMIN_SLOT, readImplementation, readOwner } from "../../chain/proxy";
import { toWord, ZERO_ADDRESS, type Address } from "../../common/hex";
import { asPartial, type CallPlanInput, type RehearsedCalls } from "../../cut/planning/call-plan";
import { plannerFor, type SharedContext } from "../../cut/planning/context";
import type { DeploymentPlanner } from "../../cut/planning/deployments";
import { initialCutContext, rehearseInitialCut } from "../../cut/planning/initial-cut";
import { placeCoreFacets } from "../../cut/planning/new-diamond";
import { resolveTarget } from "../../cut/planning/target";
import { planTransition, type Planned } from "../../cut/planning/transition";
import { coreArtifact, type Catalog } from "../../project/catalog";
import { specWithoutArgs } from "../../project/contract-spec";
import { parseAddress, type ManifestSession } from "../../project/session";
import { newRecord, withStorageOf } from "../../record/states";
import { checkOldPath, checkOwner, notesOn, type Migration } from "./control";
import type { MigrateOptions } from "./migrate";
import { checkLostState, checkOldCode, readOldCode, upgradedMeanwhile } from "./old-code";
import { transparentPath, uupsPath } from "./upgrade-path";

/** Plans the one upgrade that makes a Transparent or a UUPS proxy the diamond of the manifest. */
export async function planFromProxy(
  session: ManifestSession,
  shared: SharedContext,
  catalog: Catalog,
  { address, proxy }: Pick<Migration, "address" | "proxy">,
  options: MigrateOptions,
): Promise<Planned> {
  const { spec, snapshot, store } = session;
  const { inspector } = shared;
  const asked = options.owner === undefined ? spec.network.owner : parseAddress(options.owner, "--owner");
  const main = store.readDiamond(spec.name);
  const [path, old, itself, oldOwner, mainCode] = await Promise.all([
    proxy.admin
      ? transparentPath(inspector, address, proxy)
      : uupsPath(snapshot, address, proxy, sendersOf(session, asked, options)),
    readOldCode(inspector, proxy.implementation!),
    inspector.member({ address, selectors: [] }, "diamond"),
    readOwner(snapshot, address),
    main && inspector.code(main.address),
  ]);
  const planner = await plannerFor(session, shared);
  const core = await placeCoreFacets(planner, spec.network.deploy);
  const migrator = await placeMigrator(planner, path.caller, session);
  // Whoever could replace the code before can do so afterwards, and nobody else.
  const migration = { address, proxy, path, owner: asked ?? path.holder, oldOwner, migrator };

  const context = await initialCutContext(session, shared, planner, {
    diamond: address,
    owner: migration.owner,
    present: [itself],
    strategy: {
      before: [itself, old],
      executor: path.executor,
      review: (target) => ({
        findings: [
          ...checkOldCode(old, target.members, options.against),
          ...checkOwner(spec.name, migration, target.members),
          ...checkOldPath(migration, target.members),
        ],
        notes: notesOn(migration, target),
      }),
      stage: (input) => planMigrationCall(input, migration),
      recordStart() {
        const { pending = [] } = store.readDiamond(spec.name, address) ?? {};
        const record = {
          ...newRecord(spec.name, snapshot.chainId, address),
          deployer: context.deployer.address,
          pending,
        };
        store.writeDiamond(withStorageOf(record, [old]), { main: mainCode === "0x" });
      },
    },
  });
  const present = [itself, ...core.map(({ member }) => member)];
  const target = await resolveTarget({ ...context, spec, catalog, present, initRun: new Set() });
  return planTransition(context, { ...target, owner: undefined }, options);
}

function sendersOf(
  { sender }: ManifestSession,
  owner: Address | undefined,
  options: MigrateOptions,
): (Address | undefined)[] {
  if (options.executor !== undefined) return [parseAddress(options.executor, "--executor")];
  return options.prepare ? [owner, sender?.address] : [sender?.address, owner];
}

async function placeMigrator(planner: DeploymentPlanner, caller: Address, { spec }: ManifestSession): Promise<Address> {
  const method = spec.network.deploy;
  // As a `diamond` it is never taken from the records, where one with an owner, who could destroy it, looks the same.
  const inert = {
    ...specWithoutArgs(coreArtifact("Diamond"), "diamond", method),
    constructorArgs: encodeDiamondArguments(ZERO_ADDRESS, []),
  };
  const [dispatcher] = await planner.place([{ spec: inert }]);
  const constructorArgs = encodeValues(["address", "address"], [dispatcher, caller]);
  const [migrator] = await planner.place([
    { spec: { ...specWithoutArgs(coreArtifact("DiamondMigrator"), "init", method), constructorArgs } },
  ]);
  return migrator!;
}

async function planMigrationCall(
  input: CallPlanInput,
  { address, proxy, path, owner, migrator }: Migration,
): Promise<RehearsedCalls> {
  // A Transparent proxy answers its admin nothing, so the old answers are read with another admin in its place.
  const asAdmin = path.executor === proxy.admin;
  const baseline =
    asAdmin && path.adminAfter === "retired" ? { [address]: { stateDiff: { [ADMIN_SLOT]: toWord(1) } } } : undefined;
  const hidesViews = asAdmin && path.adminAfter === "fixed";
  const rehearsed = await rehearseInitialCut(
    hidesViews ? { ...input, views: [] } : input,
    (cut) => ({
      label: "migrate the proxy",
      ...path.upgradeTo(
        migrator,
        encodeCall("migrate", ["address", ...CUT_TYPES, "bool"], [owner, ...cut, path.adminAfter === "retired"]),
      ),
      async guard(snapshot) {
        if ((await readImplementation(snapshot, address)) !== proxy.implementation) throw upgradedMeanwhile(address);
      },
    }),
    { baseline, handsOver: owner !== path.executor },
  );
  if (!hidesViews || rehearsed.rehearsal.status !== "passed") return checkLostState(rehearsed, input.target.members);
  return {
    ...rehearsed,
    ...asPartial(rehearsed, input.context.name, "The proxy answers its admin no view, so no answers were compared."),
  };
}
