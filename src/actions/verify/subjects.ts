import type { CompilerInput } from "../../build/index";
import { importedBy } from "../../build/output/source-imports";
import { readProxy } from "../../chain/read/proxy";
import { filterAsync } from "../../common/concurrency";
import { inputError } from "../../common/errors";
import type { Address } from "../../common/hex";
import { oncePer } from "../../common/once";
import { listOf, quoted } from "../../common/words";
import { draftRecord, type Inspector } from "../../live/inspector";
import type { RecordStore } from "../../record/store";
import type { Submission } from "../../sources/services/types";
import type { Inspection } from "../inspect/loupe";
import { librariesByUnit, sourceOf, wholeInput } from "./sources";
import type { ContractVerification, Problem } from "./types";

type Role = ContractVerification["role"];

/** A contract to verify. */
export interface Subject extends Omit<ContractVerification, "results"> {
  /** Set where the record describes other code than the chain has. */
  stale?: Problem;
  /** Throws a `DiamondError` where its sources are not at hand. */
  submission(): Submission & { whole: CompilerInput };
}

/** The diamond, its facets and init contracts, those of its pending proposals, and the libraries of them all. */
export async function findSubjects(inspection: Inspection): Promise<{ subjects: Subject[]; notes: string[] }> {
  const { inspector, live } = inspection;
  const { pending = [], init = [], initContracts = {} } = live.record ?? {};
  const roles = new Map<Address, Role>();
  const add = (role: Role, addresses: Address[]): void =>
    addresses.forEach((address) => roles.set(address, roles.get(address) ?? role));

  const proposed = pending.flatMap(({ cuts }) => cuts).filter(({ action }) => action !== "remove");
  const steps = [...Object.values(initContracts), ...pending.flatMap((cut) => cut.init.map((step) => step.address))];
  add("diamond", [live.address]);
  add("behind proxy", await behindProxy(inspector, live.address));
  add("facet", [...live.routes.values()]);
  add("proposed facet", addressesOf(proposed));
  add("init", [...steps, ...(await initRunners(inspector))]);

  await Promise.all([...roles.keys()].map(inspector.identify));
  const store = inspector.store.draft();
  const readInput = oncePer((name: string) => store.readInput(name));
  const subjects: Subject[] = [];
  // The loop also meets the libraries that it adds.
  for (const [address, role] of roles) {
    add("library", Object.values((await inspector.identify(address))?.libraries ?? {}));
    subjects.push({ address, role, ...(await describe(address, inspector, store, readInput)) });
  }

  const unknown = init.filter((id) => !Object.hasOwn(initContracts, id)).map(quoted);
  const note = `The record does not say which contract ran the init step ${listOf(unknown)}, so that is left out.`;
  return { subjects, notes: unknown.length > 0 ? [note] : [] };
}

function addressesOf(items: readonly { address: Address }[]): Address[] {
  return items.map(({ address }) => address);
}

/** The package's own contract that cuts run their init steps through. A network's diamonds share it. */
function initRunners(inspector: Inspector): Promise<Address[]> {
  const runners = inspector.store.allContracts().filter(({ core, name }) => core && name.endsWith("InitRunner"));
  return onlyRecorded(inspector, addressesOf(runners));
}

/** A diamond that was migrated from a proxy runs through that proxy's implementation or beacon. */
async function behindProxy(inspector: Inspector, diamond: Address): Promise<Address[]> {
  const { implementation, beacon } = (await readProxy(inspector.snapshot, diamond)) ?? {};
  return onlyRecorded(inspector, [implementation ?? [], beacon ?? []].flat());
}

function onlyRecorded(inspector: Inspector, addresses: readonly Address[]): Promise<Address[]> {
  return filterAsync(addresses, (address) => inspector.recorded(address));
}

/** `drafts` keeps in memory the input of a contract that only a build describes. */
async function describe(
  address: Address,
  inspector: Inspector,
  drafts: RecordStore,
  readInput: (name: string) => CompilerInput | undefined,
): Promise<Omit<Subject, "address" | "role">> {
  const found = await inspector.identify(address);
  const written = inspector.store.readContract(address);
  const file = drafts.displayName(`contracts/${address}.json`);
  const stale = {
    message: `${file} no longer matches the chain, which has ${(await inspector.code(address)) === "0x" ? "no" : "other"} code there.`,
    hint: "Check the network. If the record is wrong, delete that file and run `diamond import` with the build that was deployed.",
  };

  const submission: Subject["submission"] = () => {
    const record = found && (found.recorded ?? draftRecord(drafts, address, found));
    if (!record?.compiler) {
      throw inputError(
        record
          ? "No compiler input is recorded for it: it was compiled elsewhere."
          : "Its code matches neither the record nor the build.",
        "Verify it from the project that deployed it, or record that build with `diamond import --against`.",
      );
    }
    const { compiler, libraries, constructorArgs, transaction } = record;
    const recorded = readInput(compiler.input);
    if (!recorded?.sources?.[sourceOf(compiler.contract)] || !recorded.settings) {
      throw inputError(
        `Its compiler input, ${drafts.displayName(`inputs/${compiler.input}.json`)}, is ${recorded ? "damaged" : "missing"}.`,
        "Restore it from version control.",
      );
    }
    const whole = wholeInput(recorded);
    const input = importedBy(sourceOf(compiler.contract), whole);
    const { version: compilerVersion, contract } = compiler;
    const linked = librariesByUnit(libraries, input);
    return { address, compilerVersion, contract, input, whole, libraries: linked, constructorArgs, transaction };
  };
  return {
    name: (written ?? found?.facts)?.name ?? address,
    stale: written && !found?.recorded ? stale : undefined,
    submission,
  };
}
