import { signatureOf, type Abi, type AbiEntry } from "../../common/abi";
import { asWarnings, createFinding, type Finding } from "../../common/findings";
import { groupBy } from "../../common/group";
import type { Address } from "../../common/hex";
import { RULES } from "../../common/rules";
import { didYouMean } from "../../common/suggest";
import { count, listOf, quoted } from "../../common/words";
import { waiverPolicy } from "../../cut/assess/describe";
import { checkRoutesConfirmed } from "../../live/route-trial";
import { SIMULATED } from "../../project/endpoint";
import type { NetworkOptions } from "../../project/options";
import { openProject, type Project } from "../../project/project";
import { RecordStore } from "../../record/store";
import { routedFunctions, signatureIn, type DiamondContract } from "../../rules/diamond-contract";
import { mergedAbi } from "../../rules/merged-abi";
import { IMPLIED_FUNCTIONS } from "../../rules/standards";
import { applyWaivers } from "../../rules/waivers";
import { bareCore } from "../check/new-diamond";
import { offlineTarget } from "../check/offline-target";

export interface AbiOptions extends NetworkOptions {
  /** Gives what the manifest asks for on `network`, and contacts no node. */
  offline?: boolean;
}

export interface DiamondAbi {
  /** `Diamond`, where neither a manifest nor a record names it. */
  name: string;
  /** Set where the ABI is that of a live diamond. */
  address?: Address;
  abi: Abi;
  /** An error says that the manifest does not settle which functions are routed. */
  findings: Finding[];
}

/**
 * The ABI of exactly the routed functions: those of the live diamond where a network or an address is named, and
 * otherwise those that the manifest asks for.
 *
 *     const { abi } = await readAbi({ network: "sepolia" });
 */
export function readAbi(options: AbiOptions = {}): Promise<DiamondAbi> {
  const { network, address, rpcUrl, provider, offline } = options;
  const namesChain = network === undefined ? provider !== undefined : !SIMULATED.includes(network);
  const isLive = !offline && (namesChain || address !== undefined || rpcUrl !== undefined);
  return isLive ? liveAbi(options) : manifestAbi(options);
}

function liveAbi(options: AbiOptions): Promise<DiamondAbi> {
  const { withInspection } = require("../inspect/loupe") as typeof import("../inspect/loupe");
  return withInspection(options, ({ session, live }) => {
    const name = live.record?.name ?? session.spec?.name ?? "Diamond";
    const { abi, findings } = abiOf(live.members);
    return Promise.resolve({
      name,
      address: live.address,
      abi,
      findings: [...asWarnings(checkRoutesConfirmed(live)), ...findings],
    });
  });
}

async function manifestAbi(options: AbiOptions): Promise<DiamondAbi> {
  const project = openProject(options);
  const { network } = options;
  const spec = project.spec(network, { offline: true });
  // The records describe the facets that the manifest gives by address.
  const store = network === undefined ? undefined : new RecordStore(project.records, network);
  const catalog = await project.catalog();
  const target = await offlineTarget(spec, catalog, { ...(await bareCore(spec, catalog)), store });
  const { findings: unwaived } = applyWaivers(
    [...target.findings, ...checkListed(project, network)],
    waiverPolicy(spec, {}, "other"),
  );
  const { abi, findings } = abiOf(target.members);
  const relevant = unwaived.filter(({ rule }) => RULES[rule].topic === "selectors" || rule === "network-unlisted");
  return { name: spec.name, abi, findings: [...relevant, ...findings] };
}

/** With no node to ask, nothing else would show that the name is mistyped. */
export function checkListed(project: Project, network: string | undefined): Finding[] {
  const { networks } = project.manifest();
  if (network === undefined || networks.length === 0) return [];
  if ([...networks, ...SIMULATED, ...project.records.list("")].includes(network)) return [];
  const message = `The manifest has no network ${quoted(network)}, so the ABI has no network's overrides.${didYouMean(network, networks)}`;
  const hint = "Name a network of the manifest, or leave out --network.";
  return [createFinding("network-unlisted", network, { message, hint })];
}

export function abiOf(members: readonly DiamondContract[]): Pick<DiamondAbi, "abi" | "findings"> {
  const abi = mergedAbi(members);
  return { abi, findings: [...members.flatMap(undescribed), ...ambiguousEvents(abi)] };
}

function ambiguousEvents(abi: Abi): Finding[] {
  const events = groupBy(
    abi.filter(({ type }) => type === "event"),
    signatureOf,
  );
  return [...events].flatMap(([signature, forms]) => {
    if (forms.length === 1) return [];
    const message = `The facets declare the event ${quoted(signature)} in ${forms.length} forms that differ in \`indexed\` or \`anonymous\`. The ABI has each, but ethers and viem decode only the first.`;
    const hint = "Declare the event alike in every facet, or tell its logs apart by their number of topics.";
    return createFinding("abi-ambiguous", signature, { message, hint });
  });
}

export function leftOutFindings(name: string, language: string, leftOut: readonly AbiEntry[]): Finding[] {
  if (leftOut.length === 0) return [];
  const signatures = listOf(leftOut.map((entry) => quoted(signatureOf(entry))));
  const message = `${language} has no way to declare ${signatures}.`;
  const hint = "Use the signature, or the JSON ABI, which is complete.";
  return [createFinding("abi-incomplete", name, { message, hint })];
}

function undescribed(member: DiamondContract): Finding[] {
  const described = routedFunctions(member);
  const missing = member.selectors
    .filter((selector) => !described.has(selector) && (member.facts || !(selector in IMPLIED_FUNCTIONS)))
    .map((selector) => signatureIn(member, selector) ?? selector);
  if (missing.length === 0) return [];
  const message = `The ABI lacks ${count(missing.length, "routed function")} of ${member.name}, which neither the record nor the build describes: ${listOf(missing)}.`;
  const hint = "If it is a facet of another build, record that with `diamond import --against`.";
  return [createFinding("abi-incomplete", member.name, { message, hint })];
}
