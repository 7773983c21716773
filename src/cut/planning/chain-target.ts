import { errorAt, inputError } from "../../common/errors";
import type { Finding } from "../../common/findings";
import type { Inspector } from "../../live/inspector";
import { unknownLayout } from "../../plan/checks";
import { contractName, type Catalog } from "../../project/catalog";
import { allLibraries, type ContractSpec } from "../../project/contract-spec";
import type { PlanContext } from "./context";
import { resolveTarget, type Target, type TargetInput } from "./target";

/** The manifest's target on the context's chain. Contracts that are not there yet join the planned deployments. */
export function targetOnChain(
  context: PlanContext,
  catalog: Catalog,
  changes: Partial<TargetInput> = {},
): Promise<Target> {
  const { session, inspector, planner, live } = context;
  const input = { ...context, spec: session.spec, catalog, initRun: live?.initRun ?? new Set<string>(), ...changes };
  return resolveTarget(input, {
    offline: false,
    async facetAt(key, address) {
      const name = contractName(key);
      if ((await inspector.code(address)) === "0x") {
        throw errorAt(
          input.spec.locate(["facets", key, "address"]),
          `${name} is given the address ${address}, which has no code on chain id ${inspector.snapshot.chainId}.`,
          "Correct the address, or remove it to have the facet deployed.",
        );
      }
      return { facet: { ...(await inspector.member({ address, selectors: [] }, "facet")), name }, findings: [] };
    },
    place: (orders) => planner.place(orders),
    check: (contracts) => checkPinnedLibraries(inspector, contracts),
  });
}

/** The check follows a library's source in the build, which proves nothing of other code at the address that is given. */
async function checkPinnedLibraries(inspector: Inspector, contracts: readonly ContractSpec[]): Promise<Finding[]> {
  const pins = new Map(
    contracts.flatMap(({ artifact, pinned }) =>
      Object.entries(pinned).map(
        ([id, address]) => [id + address, { address, library: allLibraries(artifact).get(id)! }] as const,
      ),
    ),
  );
  const findings = [...pins.values()].map(async ({ address, library }): Promise<Finding[]> => {
    const { name } = library.contract;
    if ((await inspector.code(address)) === "0x") {
      throw inputError(
        `The library ${name} is given the address ${address}, which has no code.`,
        "Correct it in `libraries`, or remove it to have the library deployed.",
      );
    }
    if ((await inspector.identify(address))?.facts.identity === library.identity()) return [];
    const message = `The code at ${address} is not the library ${name} of this build, so its storage cannot be checked.`;
    const hint =
      "Remove it from `libraries` to have this build's library deployed, or restore the source that it was deployed from.";
    return [{ ...unknownLayout({ name, address, kind: "library" }, "error"), message, hint }];
  });
  return (await Promise.all(findings)).flat();
}
