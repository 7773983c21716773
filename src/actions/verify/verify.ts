import { isLocalNode } from "../../chain/read/snapshot";
import { DiamondError } from "../../common/errors";
import { openProject } from "../../project/project";
import { DEVELOPMENT_CHAINS } from "../../project/session";
import { chooseServices, openServices } from "../../sources/services/services";
import { withInspection } from "../inspect/loupe";
import { publishAll } from "./publish";
import { findSubjects } from "./subjects";
import type { Verification, VerifyOptions } from "./types";

/** No public explorer knows the chain, so none was contacted. */
export class LocalChainError extends DiamondError {}

/**
 * Publishes the sources of a diamond's contracts, from the compiler input that was recorded when each was deployed.
 * A contract that cannot be verified is counted in `failed`, and does not stop the others.
 */
export async function verify(options: VerifyOptions = {}): Promise<Verification> {
  const chosen = chooseServices(options);
  return withInspection({ ...options, keystore: undefined, externalSigner: undefined }, async (inspection) => {
    const { session, live } = inspection;
    const { project, snapshot } = session;
    const { chainId } = snapshot;
    const isDevelopment = session.isDevelopment || (await isLocalNode(snapshot.rpc));
    const services = openServices(options, project.environment, { chainId, isDevelopment });
    const why = `${snapshot.rpc.label} is a development chain, which no public explorer knows`;
    if (services.length === 0) {
      throw new LocalChainError("input", `Nothing was verified: ${why}.`, {
        hint: "For an explorer of your own, pass --etherscan-url, --sourcify-url or --blockscout-url.",
      });
    }

    const { subjects, notes } = await findSubjects(inspection);
    const passedOver = chosen.filter((name) => !services.some((service) => service.name === name));
    const verdicts = await Promise.all(
      services.map((service) =>
        publishAll(service, subjects, {
          allSources: options.allSources,
          onVerdict: ({ name }, { status }) =>
            project.progress(`${service.connection.title}: ${name} ${status.replace("-", " ")}`),
        }),
      ),
    );
    const contracts = subjects.map(({ name, address, role }, row) => {
      const results = services.map((service, column) => ({ service: service.name, ...verdicts[column]![row]! }));
      return { name, address, role, results };
    });
    return {
      address: live.address,
      chainId,
      services: services.map(({ name, connection }) => ({ name, url: connection.origin })),
      contracts,
      notes: [...notes, ...passedOver.map((name) => `Nothing was sent to ${name}: ${why}.`)],
      failed: contracts.filter(({ results }) => results.some(({ status }) => status === "failed")).length,
    };
  });
}

/** Throws what `verify` would for a bad URL or a missing key, so that a cut can stop before it sends. */
export function checkVerifyOptions(options: VerifyOptions, chainId: number): void {
  const isDevelopment = options.development ?? DEVELOPMENT_CHAINS.has(chainId);
  openServices(options, openProject(options).environment, { chainId, isDevelopment });
}
