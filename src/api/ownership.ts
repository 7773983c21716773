import { inputError } from "../common/errors";
import type { Finding } from "../common/findings";
import { ZERO_ADDRESS, type Address } from "../common/hex";
import { readPlanContext } from "../cut/planning/context";
import { planTransition } from "../cut/planning/transition";
import type { Spec } from "../manifest/index";
import { TRANSFER_OWNERSHIP_SELECTOR } from "../plan/standards";
import type { TransferOptions } from "./options";
import { withRequest } from "./request";
import { requireLive, send, withWorkplace, type CutResult } from "./sending";
import { TRANSFER } from "./validate";
import { addressOf } from "./values";

/**
 * Hands the diamond to `to`, and changes nothing else. Where that takes two steps, the owner's call makes the offer and
 * the same call from `to` accepts it.
 *
 *     await transferOwnership({ signer, network: "mainnet", to: safe });
 */
export function transferOwnership(options: TransferOptions): Promise<CutResult> {
  return withRequest(options, { rules: TRANSFER, required: ["to"] }, async (request) => {
    const owner = (await addressOf(options.to, "to"))!;
    if (owner === ZERO_ADDRESS) {
      throw inputError(
        "`to` is the zero address, so nobody could cut the diamond again.",
        "If that is meant, make it the network's `owner` in the manifest, and cut.",
      );
    }
    return withWorkplace(request, async ({ session, catalog, journal }) => {
      const context = await readPlanContext(session, catalog, request.options);
      const { members, routes, address } = requireLive(context);
      if (!routes.has(TRANSFER_OWNERSHIP_SELECTOR))
        throw inputError(`${address} has no \`transferOwnership(address)\`.`, "List a facet that has it, and cut.");
      const target = { members, init: [], frozen: false, owner, findings: contradiction(session.spec, owner) };
      const planned = await planTransition(context, target, request.options);
      // The manifest's waivers are about its cut, which this is not.
      const findings = planned.plan.findings.filter(({ rule }) => rule !== "allow-unused");
      return send(request, { ...planned, plan: { ...planned.plan, findings } }, journal);
    });
  });
}

function contradiction(spec: Spec, owner: Address): Finding[] {
  const declared = spec.network.owner;
  if (declared === undefined || declared === owner) return [];
  const { file, line } = spec.locate(["network", "owner"]);
  return [
    {
      rule: "owner-undeclared",
      severity: "warning",
      at: spec.name,
      message: `The manifest gives this network the owner ${declared}, so its next cut would take the diamond from ${owner}.`,
      hint: "Change `owner` in the manifest.",
      file,
      line,
    },
  ];
}
