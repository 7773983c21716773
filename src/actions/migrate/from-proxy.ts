import { encodeCall, encodeDiamondArguments, encodeValues } from "../../chain/abi/diamond-abi";
import { ADMIN_SLOT, readImplementation, readOwner } from "../../chain/read/proxy";
import { parseAddress } from "../../common/address";
import { CUT_TYPES } from "../../common/erc2535";
import { toWord, ZERO_ADDRESS, type Address } from "../../common/hex";
import { asPartial, type CallPlanInput, type RehearsedCalls } from "../../cut/calls/call-plan";
import { plannerFor, type SharedContext } from "../../cut/context";
import { placeCoreFacets } from "../../cut/deployments/new-diamond";
import type { DeploymentPlanner } from "../../cut/deployments/planner";
import { targetOnChain } from "../../cut/plan/chain-target";
import { initialCutContext, rehearseInitialCut } from "../../cut/plan/initial-cut";
import { DIRECT_CUT, type CutStrategy } from "../../cut/plan/strategy";
import { planTransition, type Planned } from "../../cut/plan/transition";
import type { Catalog } from "../../project/catalog";
import { coreSpec } from "../../project/contract-spec";
import type { ManifestSession } from "../../project/session";
import { newRecord, withStorageOf } from "../../record/states";
import { withOtherDiamonds } from "../cut/context";
import type { MigrateOptions, ProposalOptions } from "../options";
import { checkOldPath, checkOwner, notesOn, upgrader, type Migration } from "./control";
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
  const migration = {
    address,
    proxy,
    path,
    owner: asked ?? path.holder,
    isOwnerNamed: asked !== undefined,
    oldOwner,
    migrator,
  };

  const { owner } = migration;
  const context = await withOtherDiamonds(
    session,
    initialCutContext(session, shared, planner, { diamond: address, owner, present: [itself] }),
  );
  const strategy: CutStrategy = {
    ...DIRECT_CUT,
    before: [itself, old],
    executor: upgrader(path.executor),
    check: (target) => ({
      findings: [
        ...checkOldCode(old, target.members, options.against),
        ...checkOwner(spec.name, migration, target.members),
        ...checkOldPath(migration, target.members),
      ],
      notes: notesOn(migration, target),
    }),
    planCalls: (input) => planMigrationCall(input, migration),
    recordStart() {
      const { pending = [] } = store.readDiamond(spec.name, address) ?? {};
      const record = {
        ...newRecord(spec.name, snapshot.chainId, address),
        deployer: context.deployer.address,
        manifest: session.project.manifestFile,
        pending,
      };
      store.writeDiamond(withStorageOf(record, [old]), { main: mainCode === "0x" });
    },
  };
  const target = await targetOnChain(context, catalog, { present: [itself, ...core] });
  return planTransition(context, { ...target, owner: undefined, setters: [] }, strategy, options);
}

function sendersOf(
  { sender }: ManifestSession,
  owner: Address | undefined,
  options: ProposalOptions,
): (Address | undefined)[] {
  if (options.executor !== undefined) return [parseAddress(options.executor, "--executor")];
  return options.prepare ? [owner, sender?.address] : [sender?.address, owner];
}

async function placeMigrator(planner: DeploymentPlanner, caller: Address, { spec }: ManifestSession): Promise<Address> {
  const method = spec.network.deploy;
  // As a `diamond` it is never taken from the records, where one with an owner, who could destroy it, looks the same.
  const inert = {
    ...coreSpec("Diamond", "diamond", method),
    constructorArgs: encodeDiamondArguments(ZERO_ADDRESS, []),
  };
  const [dispatcher] = await planner.place([{ spec: inert }]);
  const constructorArgs = encodeValues(["address", "address"], [dispatcher, caller]);
  const migrator = { ...coreSpec("DiamondMigrator", "init", method), constructorArgs };
  return (await planner.place([{ spec: migrator }]))[0]!;
}

async function planMigrationCall(
  input: CallPlanInput,
  { address, proxy, path, owner, migrator }: Migration,
): Promise<RehearsedCalls> {
  // A transparent proxy does not forward its admin's calls, so the old values are read with another admin in its place.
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
    { baseline, handsOver: owner !== path.executor, hasLoupe: !asAdmin || path.adminAfter === "retired" },
  );
  if (!hidesViews || rehearsed.rehearsal.status !== "passed") return checkLostState(rehearsed, input.target.members);
  const why = "A transparent proxy does not forward its admin's calls, so no view functions were compared.";
  return { ...rehearsed, ...asPartial(rehearsed, input.context.name, why) };
}
