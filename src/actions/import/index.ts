import fs from "node:fs";
import { hasContracts } from "../../build/index";
import { againIfPruned } from "../../chain/rpc/pruned";
import { inputError } from "../../common/errors";
import type { Finding } from "../../common/findings";
import type { Address } from "../../common/hex";
import { listOf, quoted } from "../../common/words";
import { withJournal } from "../../cut/sending/resume";
import { findRecord } from "../../live/live";
import { loadManifest, resolveSpec, stepsDone } from "../../manifest/index";
import { contractName, type Catalog } from "../../project/catalog";
import type { NetworkOptions } from "../../project/options";
import { openOtherProject } from "../../project/other-checkout";
import { manifestPath, openProject } from "../../project/project";
import { withSession, type Session } from "../../project/session";
import type { Change } from "../../rules/changes";
import type { DiamondContract } from "../../rules/diamond-contract";
import { deploymentFilesSource, workplaceOf } from "../../sources/code-source";
import type { Deployed, Deployments } from "../../sources/deployed";
import { openExplorers, type ExplorerOptions, type NodeOptions } from "../../sources/explorers/open";
import { Compilers } from "../../sources/solc";
import { defaultNameOf, writeManifest } from "../init/init";
import { viewOf, type DiamondView, type FacetView } from "../inspect/loupe";
import { mergeConflicts } from "./conflicts";
import { signaturesIn } from "./draft-manifest";
import { findDeployments, pickDiamond } from "./other-tools";
import { placeholderKeyNotes } from "./placeholder-keys";
import { restoreRecord, type Restored } from "./restore";
import type { Sources } from "./survey";
import { draftManifest } from "./whole-manifest";
import { checkExplorerOptions } from "./with-explorers";

export interface ImportOptions extends NetworkOptions, ImportSources, NodeOptions {}

export interface ImportSources extends ExplorerOptions {
  /** A built checkout or a git ref that the diamond, or some of its facets, were deployed from. */
  against?: string;
  /** A folder of hardhat-deploy, or a gemforge.deployments.json. By default, those in the project's root. */
  deployments?: string;
  /** The diamond's name, where there is no manifest yet. */
  name?: string;
}

export interface ImportResult extends DiamondView {
  name: string;
  facets: ImportedFacet[];
  /** How many states the record holds. */
  states: number;
  /** The ids of the init steps that have run. */
  initRun: string[];
  /** The cuts made outside this tool that the record has now accepted. */
  drift: Change[];
  /** The record's path in the project. */
  record: string;
  /** The manifest's path, if this run wrote it. */
  manifest?: string;
  /** The folders and files of other tools that were used. */
  deployments: string[];
  /** What could not be identified or read. All are warnings. */
  findings: Finding[];
  /** What to look at before the next cut. */
  notes: string[];
}

export interface ImportedFacet extends FacetView {
  /** Whether its code was matched, so that its storage is known. A name alone may come from a deployment file. */
  identified: boolean;
}

/**
 * Adopts a live diamond: writes its record and, where there is none, a manifest that describes it. It sends nothing.
 */
export function importDiamond(options: ImportOptions = {}): Promise<ImportResult> {
  return againIfPruned(() => importAtOneBlock(options), options.onProgress);
}

async function importAtOneBlock(options: ImportOptions): Promise<ImportResult> {
  const file = manifestPath(options);
  const hasManifest = typeof options.manifest === "object" || fs.existsSync(file);
  const project = { ...openProject(options), hasManifest };
  if (hasManifest) checkName(project.manifest().manifest.name, options.name);
  checkExplorerOptions(options);
  const workplace = workplaceOf(project);
  const compilers = await Compilers.open([project.root], options.solc, { ...options, progress: project.progress });
  const other = options.against === undefined ? undefined : openOtherProject(options.against, options);

  return withSession(project, { ...options, namesOnly: true }, async (opened) => {
    const merged = mergeConflicts(opened.store);
    const all = findDeployments(opened, options.deployments);
    const address = chooseDiamond(opened, all, options);
    const listsIt = ({ contracts }: Deployments): boolean => contracts.some((one) => one.address === address);
    const deployments = options.deployments === undefined ? all.filter(listsIt) : all;
    const name = opened.spec?.name ?? options.name ?? defaultName(opened, address, deployments);
    // The name has to pass for a file's, and the network for a key, before anything is written under either.
    const blank = {
      name,
      facets: {},
      networks: { [opened.store.network]: { chainId: opened.snapshot.chainId, address } },
    };
    const spec = opened.spec ?? resolveSpec(loadManifest(blank), undefined, project.environment);

    const catalog = hasContracts(project.root, project.buildContext()) ? await project.catalog() : undefined;
    const catalogs = [await other?.catalog(), catalog].filter((one) => one !== undefined);
    const deployed = new Map(deployments.flatMap(({ contracts }) => contracts.map((one) => [one.address, one])));
    const names = [...Object.keys(spec.facets).map(contractName), ...[...deployed.values()].map((one) => one.name)];
    const codeSources = [deploymentFilesSource(deployments), ...(await openExplorers(opened, options, workplace))];
    const sources = { catalogs, preferred: new Set(names), deployments, deployed, codeSources, compilers, workplace };

    // Without a sender, what an interrupted cut left behind is waited for and never sent again.
    return withJournal({ ...opened, spec, sender: undefined }, async (session) => {
      const restored = await restoreRecord(session, address, sources, { wasMerged: merged.length > 0 });
      const mergeNotes =
        merged.length > 0
          ? [`Both sides of the conflict in ${listOf(merged)} are merged. Mark it as resolved with \`git add\`.`]
          : [];
      if (hasManifest)
        return resultOf(restored, sources, catalog, [
          ...mergeNotes,
          ...manifestNotes(restored),
          ...placeholderKeyNotes(restored),
        ]);
      const { manifest, findings, notes } = await draftManifest(restored, catalog, deployed);
      writeManifest(file, manifest);
      restored.findings.push(...findings);
      return { ...resultOf(restored, sources, catalog, notes), manifest: file };
    });
  });
}

function checkName(inManifest: string, asked: string | undefined): void {
  if (asked === undefined || asked === inManifest) return;
  throw inputError(
    `The manifest names the diamond ${quoted(inManifest)}, not ${quoted(asked)}.`,
    "Leave out --name, or give the other diamond a manifest of its own with --manifest.",
  );
}

function chooseDiamond(session: Session, all: readonly Deployments[], options: ImportOptions): Address {
  const { spec, store, network } = session;
  const name = spec?.name ?? options.name;
  const inFiles = (): Address | undefined => pickDiamond(all, network, name);
  const inRecord = (): Address | undefined => {
    if (name !== undefined) return store.readDiamond(name)?.address;
    const [only, ...others] = new Set(store.diamonds().map((record) => record.name));
    return only === undefined || others.length > 0 ? undefined : store.readDiamond(only)?.address;
  };
  const address =
    session.address ?? (options.deployments === undefined ? (inRecord() ?? inFiles()) : (inFiles() ?? inRecord()));
  if (address) return address;
  throw inputError(
    "No diamond was given, and no record or deployment file lists one on this chain.",
    "Pass --address, or name hardhat-deploy's folder or Gemforge's file with --deployments.",
  );
}

function defaultName(session: Session, address: Address, deployments: readonly Deployments[]): string {
  const listed = deployments.flatMap(({ diamonds }) => diamonds).find((diamond) => diamond.address === address);
  return findRecord({ ...session, address })?.name ?? listed?.name ?? defaultNameOf(session.project);
}

/** Where the manifest, which is never rewritten, would surprise the next cut. */
function manifestNotes({ session: { spec, project }, live, earlier }: Restored): string[] {
  const isFirstImport = !earlier;
  const named = spec.network.address;
  const done = stepsDone(spec, live.record, live.initRun);
  const waiting = spec.init.filter(({ id }) => !done.has(id)).map(({ id }) => quoted(id));
  const elsewhere = `The manifest gives this network the \`address\` ${named}, which takes precedence over the record. Change it to work on the imported diamond.`;
  const willRun = `The diamond does not mark ${listOf(waiting)} as run, so the next cut will run it. If another tool has done the same work, list the diamond in the step's \`doneOn\` on this network.`;
  return [
    ...(named !== undefined && named !== live.address ? [elsewhere] : []),
    ...(isFirstImport && waiting.length > 0 ? [willRun] : []),
    ...(earlier?.owner && earlier.owner !== live.owner
      ? [`The owner has changed from ${earlier.owner} to ${live.owner ?? "none"}, and the record now says so.`]
      : []),
    ...(earlier?.manifest && earlier.manifest !== project.manifestFile
      ? [`From now on ${project.manifestFile} manages this diamond, and ${earlier.manifest} no longer does.`]
      : []),
  ];
}

function resultOf(restored: Restored, sources: Sources, catalog: Catalog | undefined, notes: string[]): ImportResult {
  const { session, live, drift, findings } = restored;
  const { name, states, init } = live.record;
  const view = viewOf({
    ...restored,
    catalog,
    names: { confirmed: restored.fromExplorers, claimed: new Map(), findings: [] },
  });
  return {
    ...view,
    name,
    facets: view.facets.map((facet) => withDeployedNames(facet, sources.deployed.get(facet.address))),
    states: states.length,
    initRun: init,
    drift,
    record: session.store.displayNameOf(name, live.address),
    deployments: [...new Set(sources.deployments.map(({ label }) => label))],
    findings,
    notes: [...ownCodeNotes(live.members[0]!), ...notes],
  };
}

/** A diamond with functions of its own gets a `storage-unknown` instead. */
function ownCodeNotes({ facts, selectors }: DiamondContract): string[] {
  if (facts || selectors.length > 0) return [];
  return ["The diamond's own code matches no build, so storage that only its constructor or fallback uses is unknown."];
}

function withDeployedNames(facet: FacetView, deployed: Deployed | undefined): ImportedFacet {
  const named = signaturesIn(deployed);
  return {
    ...facet,
    name: facet.name ?? deployed?.name ?? null,
    identified: facet.name !== null,
    selectors: facet.selectors.map(({ selector, signature }) => ({
      selector,
      signature: signature ?? named.get(selector) ?? null,
    })),
  };
}
