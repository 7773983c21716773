import type { Finding } from "../../common/findings";
import type { Address, Hex } from "../../common/hex";
import { readDispatch } from "../../live/dispatch";
import { Inspector } from "../../live/inspector";
import type { Live } from "../../live/live";
import { membersAt, unknownAmong, unknownFormerLayout, type PastState } from "../../live/past-storage";
import type { Catalog } from "../../project/catalog";
import type { Session } from "../../project/session";
import { unknownLayout } from "../../rules/checks";
import type { DiamondContract } from "../../rules/diamond-contract";
import type { ExplorerName } from "../../sources/code-source";
import type { Deployed, Deployments } from "../../sources/deployed";
import { identifyFromSources, type SourceSearch } from "../../sources/identify";
import { recoverArguments } from "./constructor-args";

/** All that may describe a diamond's contracts, besides the record. */
export interface Sources extends SourceSearch {
  catalogs: readonly Catalog[];
  /** Names that win where several contracts have the same code. */
  preferred: ReadonlySet<string>;
  deployments: readonly Deployments[];
  deployed: ReadonlyMap<Address, Deployed>;
}

/** What could be learnt of every contract that has run on a diamond's storage. */
export interface Survey {
  inspector: Inspector;
  /** The members of each moment, and last those of the present. */
  pastStates: DiamondContract[][];
  present: DiamondContract[];
  /** Constructor arguments that the record did not have. */
  recovered: Map<Address, Hex>;
  fromExplorers: Map<Address, ExplorerName>;
  findings: Finding[];
}

export async function surveyContracts(
  { snapshot }: Session,
  first: Inspector,
  sources: Sources,
  live: Live,
  past: readonly PastState[],
  senders: readonly Address[],
): Promise<Survey> {
  const all = [...past, { block: snapshot.block, routes: live.routes, calls: [] }];
  const identify = (inspector: Inspector): Promise<DiamondContract[][]> =>
    Promise.all(all.map((state) => membersAt(inspector, live.address, state)));

  const seen = await identify(first);
  const unknown = [...unknownAmong(seen.flat()), ...seen.at(-1)!.filter(({ facts }) => !facts)];
  const { defaultImplementation } = await readDispatch(first, live);
  const addresses = [...unknown, ...(defaultImplementation ? [defaultImplementation] : [])].map((one) => one.address);
  const stored = await identifyFromSources(first, addresses, sources);
  const catalogs = [...sources.catalogs, ...stored.catalogs];
  const { inspector, fromExplorers } = stored;
  const identified = await identify(inspector);

  const recovered = new Map<Address, Hex>();
  await Promise.all(
    [...new Set(identified.flat().map(({ address }) => address))].map(async (address) => {
      // The diamond's own constructor cannot be run again: it would find the diamond's storage filled.
      if (address === live.address) return;
      const args = await recoverArguments(inspector, catalogs, address, sources.deployed.get(address), senders);
      if (args !== undefined) recovered.set(address, args);
    }),
  );
  const completed = (member: DiamondContract): DiamondContract => {
    const constructorArgs = recovered.get(member.address);
    if (!member.facts) return { ...member, name: sources.deployed.get(member.address)?.name ?? member.name };
    return constructorArgs === undefined ? member : { ...member, facts: { ...member.facts, constructorArgs } };
  };
  const pastStates = identified.map((members) => members.map(completed));
  const present = pastStates.at(-1)!;
  return {
    inspector,
    pastStates,
    present,
    recovered,
    fromExplorers,
    findings: [...unidentified(pastStates, present, sources), ...stored.findings],
  };
}

function unidentified(
  pastStates: readonly DiamondContract[][],
  present: readonly DiamondContract[],
  { codeSources }: Sources,
): Finding[] {
  const live = present.filter(({ facts, selectors }) => !facts && selectors.length > 0);
  const former = unknownAmong(pastStates.flat()).filter(({ address }) => !live.some((one) => one.address === address));
  const against = "`diamond import --against` with the folder or the git ref that it was deployed from.";
  const hint = codeSources.some(({ explorer }) => explorer)
    ? `If no explorer has a source that can be used, run ${against}`
    : `No explorer was asked. Name one with --sourcify-url or --etherscan-url, or run ${against}`;
  const findings = [...live.map((member) => unknownLayout(member, "warning")), ...former.map(unknownFormerLayout)];
  return findings.map((finding) => ({ ...finding, hint }));
}
