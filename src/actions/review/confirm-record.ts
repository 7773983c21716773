import { getCreateAddress } from "ethers/address";
import { readNonce } from "../../chain/index";
import { filterAsync } from "../../common/concurrency";
import type { Routes } from "../../common/erc2535";
import { unlessFailed } from "../../common/errors";
import type { Finding } from "../../common/findings";
import type { Address } from "../../common/hex";
import { listOf } from "../../common/words";
import { createInspector, type LiveContext } from "../../cut/context";
import { saltedAddress } from "../../cut/deployments/new-diamond";
import type { Planned } from "../../cut/plan/transition";
import { readCreation } from "../../live/deployment";
import { readCuts } from "../../live/dialects/events";
import { readDispatch } from "../../live/dispatch";
import { draftRecord, Inspector } from "../../live/inspector";
import {
  membersAt,
  pastStatesOf,
  rebuildStorageHistory,
  unknownAmong,
  unknownFormerLayout,
} from "../../live/past-storage";
import { replayEvents, gapIn, type PastCut } from "../../live/timeline";
import { usesPlaceholder } from "../../manifest/index";
import { settingArguments } from "../../manifest/variables";
import { Catalog, contractName } from "../../project/catalog";
import { filesInMemory } from "../../record/files";
import { newRecord } from "../../record/states";
import { RecordStore } from "../../record/store";
import type { DiamondContract } from "../../rules/diamond-contract";
import { recordSource, workplaceOf } from "../../sources/code-source";
import { Compilers } from "../../sources/solc";
import { compileStoredInputs } from "../../sources/stored-builds";
import { NO_FINGERPRINT } from "../../storage/index";
import type { PlanOptions } from "../options";
import { proposalWarning } from "./findings";

/** A deployer's transactions that are searched for the diamond's creation, where the node serves no logs. */
const MOST_NONCES = 2_000;

/** The record as far as the chain bears it out. It is kept in memory. */
export interface ConfirmedRecord {
  store: RecordStore;
  /** The contracts whose storage layout only the committed record gives. */
  unconfirmed: Map<Address, string>;
  deployer: { confirmed?: Address; claimed?: Address };
  /** The routes after each of the diamond's events. */
  pastRoutes: Routes[];
  findings: Finding[];
}

/** The same records, without any contract's file. */
export function withoutContracts({ files, network }: RecordStore): RecordStore {
  const isShown = (name: string): boolean => !name.startsWith(`${network}/contracts`);
  const shown = {
    ...files,
    read: (name: string) => (isShown(name) ? files.read(name) : undefined),
    list: (name: string) => (isShown(name) ? files.list(name) : []),
  };
  return new RecordStore(filesInMemory(shown), network);
}

/**
 * The proposer commits the record, so nothing in it is believed on its word. Each contract that has run on the
 * diamond's storage is matched by its code with a build, or with its recorded source compiled anew, and the storage
 * history is made again from those.
 */
export async function confirmRecord(
  context: LiveContext,
  catalog: Catalog,
  options: PlanOptions,
): Promise<ConfirmedRecord> {
  const { session, live, name, inspector: believing } = context;
  const { snapshot, project, store: committed } = session;
  const store = withoutContracts(committed);
  const record = live.record ?? newRecord(name, snapshot.chainId, live.address);
  const [events, dispatch] = await Promise.all([unlessFailed(readCuts(snapshot, live)), readDispatch(believing, live)]);
  const cuts = replayEvents(events ?? [], live.routes);
  const moments = [...pastStatesOf(cuts, record), { block: snapshot.block, routes: live.routes, calls: [] }];
  const membersBy = (inspector: Inspector): Promise<DiamondContract[][]> =>
    Promise.all(moments.map((moment) => membersAt(inspector, live.address, moment)));

  const known = [
    ...(await membersBy(believing)).flat(),
    ...(dispatch.defaultImplementation ? [dispatch.defaultImplementation] : []),
  ];
  const addresses = new Set(known.map(({ address }) => address));
  // A set's iterator reaches what is added to it, and so the libraries of libraries.
  for (const address of addresses)
    Object.values((await believing.recorded(address))?.libraries ?? {}).forEach((one) => addresses.add(one));

  const blank = { ...session, store: withoutContracts(committed) };
  const built = await createInspector(blank, catalog, options);
  const unmatched = await filterAsync([...addresses], async (address) => !(await built.identify(address)));
  const codes = await Promise.all(unmatched.map(async (address) => ({ address, code: await built.code(address) })));
  const compilers = await Compilers.open([project.root, __dirname], undefined);
  const { catalogs } = await compileStoredInputs(workplaceOf(project), compilers, [recordSource(committed)], codes);
  const matching = built.with(catalogs);

  const unconfirmed = new Map<Address, string>();
  for (const address of addresses) {
    const [claim, found] = await Promise.all([believing.recorded(address), matching.identify(address)]);
    if (claim && !found) unconfirmed.set(address, claim.name);
    if (!(found ?? claim)) continue;
    const codeHash = await believing.codeHash(address);
    // A signer is shown no source that was not compiled to the code on the chain.
    const confirmed = found ? draftRecord(store, address, found) : { ...claim!, fingerprint: NO_FINGERPRINT };
    store.writeContract({
      ...claim,
      ...confirmed,
      constructorArgs: confirmed.constructorArgs ?? claim?.constructorArgs,
      compiler: confirmed.compiler && { ...claim?.compiler, ...confirmed.compiler },
      codeHash,
    });
  }
  const states = await membersBy(new Inspector(snapshot, store));
  const deployer = { claimed: record.deployer, confirmed: await confirmDeployer(context, record.deployer, cuts[0]) };
  const storage = rebuildStorageHistory(record.storage, states);
  // A first deployment may be split without consent, so that claim is not taken.
  const releases = record.releases?.filter(({ phase }) => phase !== "deploying");
  if (live.record) store.writeDiamond({ ...record, storage, deployer: deployer.confirmed, releases });

  const former = unknownAmong(states.flat()).filter(
    ({ address }) => !live.members.some((member) => member.address === address),
  );
  const unread =
    "The node did not serve all of the diamond's events, so only the record says which facets it has had, and what data they left.";
  const findings = [
    ...former.map(unknownFormerLayout),
    ...(events && gapIn(cuts, live.routes) === undefined
      ? []
      : [proposalWarning("proposal-unchecked", name, unread, "Use a node that serves logs over the whole chain.")]),
  ];
  return { store, unconfirmed, deployer, pastRoutes: cuts.map(({ after }) => after), findings };
}

/** Where the verdict rests on the record's word after all. */
export function checkClaims(
  { unconfirmed, deployer: { claimed, confirmed } }: ConfirmedRecord,
  { context, target, plan }: Planned,
): Finding[] {
  const { spec } = context.session;
  const changesCode = plan.changes.length > 0 || plan.init.length > 0;
  const changed = Object.entries(spec.facets).filter(([key]) =>
    plan.changes.some(({ facet }) => facet === contractName(key)),
  );
  const steps = spec.init.filter(({ id }) => target.init.some((step) => step.id === id));
  const usesDeployer = usesPlaceholder(
    [
      ...changed.flatMap(([, { args }]) => args),
      ...steps.flatMap((step) => [...step.args, ...step.constructorArgs]),
      ...(plan.settings ? settingArguments(spec.settings) : []),
    ],
    "deployer",
  );
  const warn = (message: string, hint: string): Finding[] => [
    proposalWarning("proposal-unchecked", spec.name, message, hint),
  ];
  const names = listOf([...new Set(unconfirmed.values())]);
  return [
    ...(changesCode && unconfirmed.size > 0
      ? warn(
          `The storage layout of ${names} comes from the record, which the proposer may have edited: no build here has that code, and its recorded source could not be compiled to it.`,
          "Pass --against with a checkout of the live version that you built yourself, or install the solc release that compiled it.",
        )
      : []),
    ...(claimed && confirmed && claimed !== confirmed
      ? warn(
          `The record says that ${claimed} deployed the diamond, but the chain shows that ${confirmed} did.`,
          "Look at who changed `deployer` in the record.",
        )
      : []),
    ...(usesDeployer && !confirmed
      ? warn(
          `\`\${deployer}\` was taken as ${context.placeholders.deployer}, which ${claimed ? "only the record says" : "is only the account of this run"}. The chain does not show who deployed the diamond.`,
          "Check that address, or write it out in the manifest.",
        )
      : []),
  ];
}

/** A diamond's address follows from its deployer, unless a factory or a migration made it. */
async function confirmDeployer(
  { session, diamond, core }: LiveContext,
  claimed: Address | undefined,
  first: PastCut | undefined,
): Promise<Address | undefined> {
  const { snapshot, spec } = session;
  const { salt } = spec.network;
  // An own core's address need not follow from its deployer, and its arguments may need variables that a reviewer lacks.
  if (claimed && salt && !core.isOwn && (await saltedAddress(core, salt, claimed)) === diamond) return claimed;
  const creation = await readCreation(snapshot, diamond, first);
  if (creation || !claimed) return creation?.deployer;
  const length = Math.min(await readNonce(snapshot, claimed), MOST_NONCES);
  return Array.from({ length }, (_, nonce) => nonce).some(
    (nonce) => getCreateAddress({ from: claimed, nonce }) === diamond,
  )
    ? claimed
    : undefined;
}
