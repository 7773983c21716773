import { peek, settle, takeSnapshot } from "../../chain/index";
import { count } from "../../common/words";
import { Inspector } from "../../live/inspector";
import { findRecord } from "../../live/live";
import { recordBlocks, recordMined, type RecordUpdate } from "../../live/recording";
import type { Catalog } from "../../project/catalog";
import type { SessionOptions } from "../../project/options";
import { withCatalog, type ManifestSession, type Session } from "../../project/session";
import { HeldBackFiles } from "../../record/held-back";
import { memoryJournal, openJournal, type Journal } from "../../record/journal";
import { failureAfter } from "./failure";

export interface LockedSession {
  session: ManifestSession;
  catalog: Catalog;
  journal: Journal;
}

/** For a command that sends: reads the manifest and the build, connects, and runs `use` under the diamond's lock. */
export function withLockedSession<T>(options: SessionOptions, use: (run: LockedSession) => Promise<T>): Promise<T> {
  return withCatalog(options, (opened, catalog) =>
    withJournal(opened, (session, journal) => use({ session, catalog, journal })),
  );
}

/** The same for a command that only plans. It takes no lock. */
export function withPlanningSession<T>(
  options: SessionOptions,
  use: (session: ManifestSession, catalog: Catalog) => Promise<T>,
): Promise<T> {
  return withCatalog(options, async (session, catalog) => use(await withUnfinishedRun(session), catalog));
}

/** Runs `use` as the only run on this diamond, once whatever an interrupted run left behind is settled and recorded. */
export function withJournal<T>(
  opened: ManifestSession,
  use: (session: ManifestSession, journal: Journal) => Promise<T>,
): Promise<T> {
  const { files, network } = opened.store;
  const run = (): Promise<T> => afterSettling(opened, use);
  return files instanceof HeldBackFiles ? files.underLock(`${network}/${opened.spec.name}.lock`, run) : run();
}

async function afterSettling<T>(
  opened: ManifestSession,
  use: (session: ManifestSession, journal: Journal) => Promise<T>,
): Promise<T> {
  const journal = journalOf(opened);
  if (journal.entries().length === 0) return await use(opened, journal);

  const { snapshot, sender, sendOptions: options, project, store } = opened;
  const { rpc, chainId } = snapshot;
  const settled = await settle({ rpc, chainId, sender, options, onProgress: project.progress }, journal);
  const minBlock = Math.max(snapshot.block, ...settled.map(({ mined }) => mined.block));
  const session = { ...opened, snapshot: await takeSnapshot(rpc, { minBlock }) };
  await recordMined(new Inspector(session.snapshot, store), settled).catch((error: unknown) => {
    const cuts = settled.filter(({ note }) => (note as RecordUpdate | undefined)?.kind === "cut");
    throw failureAfter(
      cuts.map(({ mined }) => [{ label: "cut", kind: "cut" }, mined]),
      0,
      error,
    );
  });
  recordBlocks(store, findRecord(session), settled);
  journal.clear();
  return await use(session, journal);
}

/** For a command that only reads: the session with what an unfinished run has had mined, recorded in memory alone. */
export async function withUnfinishedRun<S extends Session>(session: S): Promise<S> {
  const journal = journalOf(session);
  if (journal.entries().length === 0) return session;
  const { settled, unsettled } = await peek(session.snapshot, journal);
  const waiting =
    unsettled > 0 ? ` ${count(unsettled, "transaction")} of that run, once mined, will change what is shown here.` : "";
  session.project.progress(`A cut is running or was interrupted; \`diamond cut\` continues it.${waiting}`);
  const store = session.store.draft();
  await recordMined(new Inspector(session.snapshot, store), settled);
  return { ...session, store };
}

function journalOf({ store, spec }: Session): Journal {
  const file = spec && store.pathOf(`${spec.name}.journal.jsonl`);
  return file ? openJournal(file) : memoryJournal();
}
