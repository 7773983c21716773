import { isAddress } from "ethers/address";
import { link } from "../../build/index";
import { EXPORT_SELECTORS } from "../../common/erc2535";
import { hashHex, type Address, type Hex } from "../../common/hex";
import { decodeExports, type Exports } from "../../live/dialects/whole-facets";
import { findArtifact, type Artifact, type Catalog } from "../../project/catalog";
import { allLibraries, fixedLibraries } from "../../project/contract-spec";
import type { RecordStore } from "../../record/store";
import type { Program, ReplayInput } from "../../replay/index";
import type { DiamondContract } from "../../rules/diamond-contract";

const FACET: Address = `0x${"1".repeat(40)}`;

/** Finds each contract's code in the record or, failing that, in a build. */
export function offlinePrograms(catalogs: readonly Catalog[], store?: RecordStore): ReplayInput["programOf"] {
  return ({ address, facts }) => {
    const recorded = store && recordedProgram(store, address);
    const artifact = recorded || !facts ? undefined : findArtifact(catalogs, facts);
    return Promise.resolve(recorded ?? (artifact && builtProgram(artifact, facts!.constructorArgs)));
  };
}

function recordedProgram(store: RecordStore, address: Address): Program | undefined {
  const record = isAddress(address) ? store.readContract(address) : undefined;
  if (!record?.code || hashHex(record.code) !== record.codeHash) return undefined;
  const libraries: Program["libraries"] = {};
  for (const library of Object.values(record.libraries)) {
    const program = recordedProgram(store, library);
    if (!program) return undefined;
    Object.assign(libraries, program.libraries, { [library]: program.runtime });
  }
  return { runtime: record.code, libraries };
}

function builtProgram(artifact: Artifact, args: Hex | undefined): Program {
  const all = [...allLibraries(artifact)];
  // Two versions of a library must not share an address.
  const addresses = Object.fromEntries(all.map(([id, library]) => [id, library.identity().slice(0, 42)]));
  const libraries = all.map(([id, { contract }]) => [addresses[id]!, link(contract.runtime, addresses)] as const);
  for (const { address, library } of fixedLibraries([{ artifact, pinned: {} }]))
    libraries.push([address, library.contract.runtime.object]);
  const { runtime, creation } = artifact.contract;
  return {
    runtime: link(runtime, addresses),
    creation: runtime.immutables.length > 0 ? { code: link(creation, addresses), args } : undefined,
    libraries: Object.fromEntries(libraries),
  };
}

/** Runs a facet's `exportSelectors()` here, which needs no state. */
export async function offlineExports(
  programOf: ReplayInput["programOf"],
  facet: DiamondContract,
  chainId: number | undefined,
): Promise<Exports> {
  const program = await programOf(facet);
  if (!program) return "unknown";
  const { LocalChain } = require("../../chain/evm/local-chain") as typeof import("../../chain/evm/local-chain");
  const codes: Record<Address, Hex> = { ...program.libraries, [FACET]: program.runtime };
  const codeAt = (address: Address): Promise<Hex> =>
    Promise.resolve(codes[address] ?? codes[address.toLowerCase()] ?? "0x");
  const { ok, data } = await new LocalChain({ chainId, codeAt }).call(FACET, FACET, EXPORT_SELECTORS);
  return ok ? decodeExports(data) : undefined;
}
