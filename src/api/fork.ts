import { inputError } from "../common/errors";
import { parseJson } from "../common/json";
import { isObject } from "../common/objects";
import { listOf, quoted } from "../common/words";
import type { Project } from "../project/project";
import { stableJson } from "../record/json";
import { RecordStore } from "../record/store";

export function knownNetworks(project: Project): string[] {
  return [...new Set([...(project.hasManifest ? project.manifest().networks : []), ...project.records.list("")])];
}

/** The network of a forked chain that has the diamond at `address` or, without one, the manifest's diamond. */
export function findForkedNetwork(project: Project, chainId: number, address: string | undefined): string | undefined {
  const matches = knownNetworks(project).filter((network) => {
    const spec = project.hasManifest ? project.spec(network, { offline: true }) : undefined;
    const records = new RecordStore(project.records, network).diamonds();
    const addresses = [
      ...records
        .filter((record) => record.chainId === chainId && (address !== undefined || record.name === spec?.name))
        .map((record) => record.address),
      ...(spec?.network.chainId === chainId && spec.network.address ? [spec.network.address] : []),
    ];
    return addresses.some((known) => address === undefined || known.toLowerCase() === address.toLowerCase());
  });
  if (matches.length <= 1) return matches[0];
  throw inputError(
    `This is a fork of chain ${chainId}, where ${listOf(matches.map(quoted))} each have the diamond.`,
    "Choose one with the option `network`, or the diamond by its address.",
  );
}

/** A forked network's record, as one of the fork, which has a chain id of its own. */
export function asRecordOfFork(text: string, forked: number, own: number): string {
  const record = parseJson(text);
  // Only a diamond's record has this key. One that is damaged is left for the store to report.
  return isObject(record) && record.chainId === forked ? stableJson({ ...record, chainId: own }) : text;
}
