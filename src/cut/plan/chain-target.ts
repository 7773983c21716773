import { errorAt, inputError } from "../../common/errors";
import { createFinding, type Finding } from "../../common/findings";
import type { Address } from "../../common/hex";
import { whileWaiting } from "../../common/idle";
import type { Inspector } from "../../live/inspector";
import { stepsDone } from "../../manifest/index";
import { contractName, type Catalog } from "../../project/catalog";
import { fixedLibraries, type ContractSpec } from "../../project/contract-spec";
import { loadReplay } from "../../replay/index";
import { unknownLayout } from "../../rules/checks";
import type { ContractFacts } from "../../rules/diamond-contract";
import type { PlanContext } from "../context";
import type { Order } from "../deployments/planner";
import { recordAgrees } from "../deployments/reuse";
import { resolveTarget, type Target, type TargetInput } from "../target";

/** The manifest's target on the context's chain. Contracts that are not there yet join the planned deployments. */
export function targetOnChain(
  context: PlanContext,
  catalog: Catalog,
  changes: Partial<TargetInput> = {},
): Promise<Target> {
  const { session, inspector, planner, live } = context;
  const { spec, snapshot } = session;
  const initRun = live
    ? stepsDone(spec, { chainId: snapshot.chainId, address: live.address }, live.initRun)
    : new Set<string>();
  const input = { ...context, spec, catalog, initRun, ...changes };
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
    async place(orders) {
      const routed = orders.map((order) => routedByConstructor(context, order));
      const open = orders.filter((_, index) => !routed[index]);
      // Only new code makes this wait, and in a live diamond that usually replaces some.
      const placed = await whileWaiting(live ? [loadReplay] : [], () => planner.place(open));
      return routed.map((address) => address ?? placed.shift()!);
    },
    check: (contracts) => checkFixedLibraries(inspector, contracts),
  });
}

/** A facet that a project's own core is given, or creates, needs no second copy. */
function routedByConstructor({ constructed, present }: PlanContext, { spec }: Order): Address | undefined {
  if (!constructed || spec.kind !== "facet") return undefined;
  const isSame = (facts: ContractFacts): boolean =>
    facts.constructorArgs !== undefined && recordAgrees({ ...facts, libraries: {} }, spec);
  return present.find(({ kind, facts }) => kind === "facet" && facts && isSame(facts))?.address;
}

/**
 * The check follows a library's source in the build, which proves nothing of other code at the address that is given.
 */
async function checkFixedLibraries(inspector: Inspector, contracts: readonly ContractSpec[]): Promise<Finding[]> {
  const findings = fixedLibraries(contracts).map(async ({ address, library, givenBy }): Promise<Finding[]> => {
    const { name, source } = library.contract;
    const known = await inspector.identify(address);
    if (known?.facts.identity === library.identity()) return [];
    const isEmpty = (await inspector.code(address)) === "0x";
    if (givenBy === "compiler") {
      const fault = isEmpty
        ? "which has no code on this chain, so every call into the library would revert"
        : `whose code is not this build's: it is of ${known ? "another version" : "another version, or of other compiler settings"}. The diamond runs that code, which was not checked`;
      // A library that was deployed long ago is rarely of today's compiler settings.
      const severity = isEmpty || known ? "error" : "warning";
      const message = `The compiler's settings link the library ${name} at ${address}, ${fault}.`;
      const hint =
        "Remove it from `libraries` in foundry.toml or in the solc settings, and this build's library is deployed and linked for you.";
      return [createFinding("library-mismatch", name, { severity, aliases: [address], message, hint, file: source })];
    }
    if (isEmpty) {
      throw inputError(
        `The library ${name} is given the address ${address}, which has no code.`,
        "Correct it in `libraries`, or remove it to have the library deployed.",
      );
    }
    const message = `The code at ${address} is not the library ${name} of this build, so its storage cannot be checked.`;
    const hint =
      "Remove it from `libraries` to have this build's library deployed, or restore the source that it was deployed from.";
    return [{ ...unknownLayout({ name, address, kind: "library" }, "error"), message, hint }];
  });
  return (await Promise.all(findings)).flat();
}
