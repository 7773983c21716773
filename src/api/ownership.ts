import { planCut, readDiamond } from "../actions/cut/context";
import { TRANSFER_OWNERSHIP_SELECTOR } from "../common/erc2535";
import { inputError } from "../common/errors";
import { createFinding, type Finding } from "../common/findings";
import { ZERO_ADDRESS, type Address } from "../common/hex";
import { withLockedSession } from "../cut/sending/resume";
import type { Target } from "../cut/target";
import type { Spec } from "../manifest/index";
import type { TransferOptions } from "./options";
import { withRequest } from "./request";
import { requireLive, send, type CutResult } from "./sending";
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
        "If that is intended, make it the network's `owner` in the manifest, and cut.",
      );
    }
    return withLockedSession(request.options, async ({ session, catalog, journal }) => {
      const context = await readDiamond(session, catalog, request.options);
      const { members, routes, address } = requireLive(context);
      if (!routes.has(TRANSFER_OWNERSHIP_SELECTOR))
        throw inputError(`${address} has no \`transferOwnership(address)\`.`, "List a facet that has it, and cut.");
      const target: Target = {
        members,
        init: [],
        isPartial: true,
        owner,
        findings: contradiction(session.spec, owner),
      };
      return send(request, await planCut(context, target, request.options), journal);
    });
  });
}

function contradiction(spec: Spec, owner: Address): Finding[] {
  const declared = spec.network.owner;
  if (declared === undefined || declared === owner) return [];
  const { file, line } = spec.locate(["network", "owner"]);
  const message = `The manifest gives this network the owner ${declared}, so its next cut would take the diamond from ${owner}.`;
  const hint = "Change `owner` in the manifest.";
  return [createFinding("owner-undeclared", spec.name, { message, hint, file, line })];
}
