import { getAddress, getCreateAddress } from "ethers/address";
import { encodeCall } from "../../chain/abi/diamond-abi";
import type { Snapshot } from "../../chain/index";
import { readView } from "../../chain/read/call";
import { unlessRefused } from "../../chain/read/snapshot";
import { filterAsync } from "../../common/concurrency";
import { FACET_ADDRESS_SELECTOR } from "../../common/erc2535";
import { createFinding, type Finding } from "../../common/findings";
import { ZERO_ADDRESS, type Address, type Selector } from "../../common/hex";
import { saltedAddress } from "../../cut/deployments/new-diamond";
import type { Deployer } from "../../cut/deployments/planner";
import type { ManifestSession } from "../../project/session";
import type { DiamondContract } from "../../rules/diamond-contract";
import { isCoreFunction } from "../../rules/standards";
import { coreOf } from "./context";

/** How many of the deployer's latest transactions are searched for a diamond whose record was lost. */
const RECENT_NONCES = 256;

const MOST_ACCOUNTS = 20;

/** Diamonds that a new one may duplicate: recorded under another network name, or lately made by the same account. */
export async function findEarlierDiamonds(session: ManifestSession, deployer: Deployer): Promise<Address[]> {
  const { project, spec, snapshot, store } = session;
  const { networks } = project.manifest();
  const recorded = project.records.list("").flatMap((network) => {
    const record = network === store.network ? undefined : store.ofNetwork(network).readDiamond(spec.name);
    return record?.chainId === snapshot.chainId ? { network, address: record.address } : [];
  });
  const listed = networks.flatMap((network) => {
    const { chainId, address } = project.spec(network, { offline: true }).network;
    return chainId === snapshot.chainId && address ? { network, address } : [];
  });
  const elsewhere = [...recorded, ...listed];
  // Each network that the manifest lists is a diamond of its own, also where two are on one chain.
  const siblings = networks.includes(store.network)
    ? elsewhere.filter(({ network }) => networks.includes(network))
    : [];

  const length = Math.min(deployer.nonce, RECENT_NONCES);
  const nonces = Array.from({ length }, (_, back) => deployer.nonce - 1 - back);
  const others = new Set(store.diamonds().map((record) => record.address));
  const created = nonces
    .map((nonce) => getCreateAddress({ from: deployer.address, nonce }))
    .filter((address) => !others.has(address));

  const found = new Set([...elsewhere.map(({ address }) => address), ...created, ...(await saltedByOthers(session))]);
  const candidates = [...found].filter((address) => !siblings.some((sibling) => sibling.address === address));
  return filterAsync(candidates, (address) => routes(snapshot, address, FACET_ADDRESS_SELECTOR));
}

/** A salted address follows from the deployer, who may have handed the diamond to the account that signs now. */
async function saltedByOthers(session: ManifestSession): Promise<Address[]> {
  const { project, spec, snapshot, store } = session;
  const { salt, owner } = spec.network;
  if (salt === undefined) return [];
  const unlocked = await unlessRefused(snapshot.rpc.request<string[] | null>("eth_accounts", [], { failFast: true }));
  const recorded = project.records.list("").map((network) => store.ofNetwork(network).readDiamond(spec.name)?.deployer);
  const accounts = [owner, ...recorded, ...(unlocked ?? []).slice(0, MOST_ACCOUNTS)].filter((one) => one !== undefined);
  return Promise.all(accounts.map((account) => saltedAddress(coreOf(session), salt, getAddress(account))));
}

/** Warns of the first of `diamonds` that routes one of the target's own functions. */
export async function checkForDuplicate(
  session: ManifestSession,
  diamonds: readonly Address[],
  target: readonly DiamondContract[],
): Promise<Finding[]> {
  const samples = target
    .flatMap(({ facts, selectors }) =>
      facts?.core ? [] : selectors.filter((selector) => !isCoreFunction(selector)).slice(0, 1),
    )
    .slice(0, 8);
  const [address] = await filterAsync(diamonds, async (diamond) => {
    return (await filterAsync(samples, (selector) => routes(session.snapshot, diamond, selector))).length > 0;
  });
  if (!address) return [];
  return [
    createFinding("diamond-exists", address, {
      // Deploying the same diamond again and again is what a development chain is for.
      severity: session.isDevelopment ? "warning" : "error",
      message: `There is no record of ${session.spec.name} here, so this would deploy a second diamond: ${address} already has functions of this manifest.`,
      hint: `If the record was lost, restore it with \`diamond import --address ${address}\`. To deploy another diamond, pass --new.`,
    }),
  ];
}

async function routes(snapshot: Snapshot, diamond: Address, selector: Selector): Promise<boolean> {
  const data = encodeCall("facetAddress", ["bytes4"], [selector]);
  const facet = await readView<Address>(snapshot, diamond, data, "address");
  return facet !== undefined && facet !== ZERO_ADDRESS;
}
