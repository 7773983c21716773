import type { Contract } from "ethers";
import { wantsAnother } from "../actions/cut/another";
import { coreOf } from "../actions/cut/context";
import { planManifest } from "../actions/cut/plan";
import { readCode } from "../chain/index";
import { createFinding, type Finding } from "../common/findings";
import type { Address } from "../common/hex";
import { saltedAddress } from "../cut/deployments/new-diamond";
import { withLockedSession } from "../cut/sending/resume";
import type { ManifestSession } from "../project/session";
import { contractAt } from "./contract";
import type { DeployOptions } from "./options";
import { refusalOf } from "./refusal";
import { withRequest } from "./request";
import { send } from "./sending";
import { DEPLOY } from "./validate";

/**
 * Deploys the manifest's diamond. On a development chain each call gives a new one. Elsewhere it continues a deployment
 * that was interrupted, and refuses to make a second diamond unless `new` is set.
 *
 *     const token = await deployDiamond({ signer, network: "sepolia" });
 */
export function deployDiamond<T = Contract>(options: DeployOptions = {}): Promise<T> {
  return withRequest(options, { rules: DEPLOY, subject: "new-diamond" }, (request) =>
    withLockedSession(request.options, async ({ session, catalog, journal }) => {
      const { isDevelopment, store, spec } = session;
      const resumes = !isDevelopment && store.readDiamond(spec.name) !== undefined && !wantsAnother(session);
      const fresh = !resumes && (isDevelopment || options.new === true);
      const own = resumes || fresh ? await withoutEarlierDiamond(session) : session;
      const planned = await planManifest(own, catalog, { ...request.options, new: false, ignoreRecord: fresh });
      const { live } = planned.context;
      if (live && !resumes) {
        throw refusalOf({ name: spec.name, findings: [exists(own, live.address)], waived: [] });
      }
      return contractAt<T>(request, session, await send(request, planned, journal));
    }),
  );
}

/** A salt gives one address, so on a development chain only the first diamond has it. */
async function withoutEarlierDiamond(session: ManifestSession): Promise<ManifestSession> {
  const { spec, snapshot, sender, isDevelopment } = session;
  const { salt } = spec.network;
  const isTaken =
    isDevelopment &&
    salt &&
    sender &&
    (await readCode(snapshot, await saltedAddress(coreOf(session), salt, sender.address))) !== "0x";
  const network = { ...spec.network, salt: isTaken ? undefined : salt };
  return { ...session, address: undefined, spec: { ...spec, network } };
}

function exists({ spec }: ManifestSession, address: Address): Finding {
  const another = spec.network.salt ? "change the network's `salt`, and pass `new: true`" : "pass `new: true`";
  return createFinding("diamond-exists", address, {
    message: `${spec.name} is deployed on this network already, at ${address}.`,
    hint: `Change it with \`upgradeDiamond\`, or call \`cut\`, which deploys or upgrades. For a second diamond, ${another}.`,
  });
}
