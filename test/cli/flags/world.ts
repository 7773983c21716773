import fs from "node:fs";
import { encryptKeystoreJsonSync, HDNodeWallet } from "ethers";
import { startAnvil } from "../../support/anvil";
import { vault } from "../../support/diamond";
import { TestProject } from "../../support/project";
import { startProxy } from "../../support/proxy";
import { deploySafe } from "../../support/safe";
import { startSigner } from "../../support/signer";
import { PREAMBLE } from "../../support/solc";
import { deploy } from "../../proxies/support";
import { KEY, MockExplorer } from "../../verify/explorer";
import { Workspace } from "./workspace";

export const PASSWORD = "open sesame";
const ANVIL_PHRASE = "test test test test test test test test test test test junk";
const STRANGER = HDNodeWallet.fromPhrase(ANVIL_PHRASE, undefined, "m/44'/60'/0'/0/1");

const WIDE = Array.from({ length: 36 }, (_, index) => `function wide${index}() external {}`).join("\n");
const OTHERS = `
contract WideFacet { ${WIDE} }
contract NoteFacet { function note() external {} }
contract SenderFacet { address public immutable madeBy = msg.sender; }
contract Setup { function open(uint256 cap) external { Store.get().cap = cap; } }`;

/** The second file is imported by nothing, so only `--all-sources` publishes it. */
export function sources(vaultSource = vault()): Record<string, string> {
  return {
    "contracts/Case.sol": PREAMBLE + vaultSource + OTHERS,
    "contracts/Unreleased.sol": `${PREAMBLE}contract Unreleased {}`,
  };
}

const UPGRADEABLE = `
import "@openzeppelin/contracts-4/proxy/ERC1967/ERC1967Proxy.sol";
import "@openzeppelin/contracts-4/proxy/utils/UUPSUpgradeable.sol";
${vault()}
contract UupsVault is VaultFacet, UUPSUpgradeable {
    address immutable upgrader = msg.sender;
    function _authorizeUpgrade(address) internal view override { require(msg.sender == upgrader); }
}`;

export type World = Awaited<ReturnType<typeof startWorld>>;

/**
 * One chain on which every command has something to do. The diamond has three recorded states, of which only the second
 * has `WideFacet`. The manifest asks for that facet again, so a cut and a rollback each take one transaction.
 */
export async function startWorld() {
  const chain = await startAnvil();
  const node = await startProxy(chain.url);
  const explorer = await new MockExplorer(chain).start();
  const signer = await startSigner("web3signer", STRANGER, chain);
  const stop = () => (signer.stop(), node.stop(), explorer.stop(), chain.stop());
  try {
    const networks = { dev: { url: node.url }, elsewhere: { url: node.url, chainId: 5 } };
    return { chain, node, explorer, signer, stop, ...(await populate(chain, networks)) };
  } catch (error) {
    stop();
    throw error;
  }
}

async function populate(chain: Awaited<ReturnType<typeof startAnvil>>, networks: object) {
  const app = new TestProject().write(".env", `ETHERSCAN_API_KEY=${KEY}`);
  const declare = (...names: string[]) =>
    app.build(sources(), {
      facets: Object.fromEntries(names.map((name) => [name, { selectors: "*" }])),
      init: [{ id: "open", contract: "Setup", function: "open", args: [100] }],
      networks,
    });
  const { address: diamond } = await send(declare("VaultFacet"), "cut");
  await send(declare("VaultFacet", "WideFacet"), "cut");
  await send(declare("VaultFacet", "NoteFacet"), "cut");
  const live = copyOf(app);
  declare("VaultFacet", "NoteFacet", "WideFacet");

  app.write("stranger.json", encryptKeystoreJsonSync(STRANGER, PASSWORD, { scrypt: { N: 2 } }));
  // In copies, so that the project's own record knows of no factory and no proposal.
  const fleet = await send(copyOf(live), "create", "first", "--from", STRANGER.address, "--owner", chain.accounts[0]);
  const proposed = copyOf(app);
  const { proposal, safeFile } = await send(proposed, "cut", "--prepare");

  const signer = await chain.provider.getSigner(0);
  const implementation = await deploy(signer, UPGRADEABLE, "UupsVault");
  const proxy = await deploy(signer, UPGRADEABLE, "ERC1967Proxy", implementation.target, "0x");
  return {
    app: new Workspace(app),
    /** A checkout whose manifest is what the diamond has now. */
    live,
    /** The project after `cut --prepare`. */
    proposed,
    /** The checkout of the proxy's implementation. */
    upgradeable: new TestProject().build(UPGRADEABLE),
    diamond: diamond as string,
    proposal: { file: safeFile as string, data: proposal.data as string },
    proxy: proxy.target as string,
    factory: fleet.factory as string,
    /** The factory's one diamond. */
    sibling: fleet.diamonds[0].address as string,
    /** A funded account that owns no diamond. `stranger.json` holds its key. */
    stranger: STRANGER.address,
    safe: (await deploySafe(chain, [chain.accounts[0]], 1)).address,
  };
}

function copyOf({ dir }: TestProject): TestProject {
  const copy = new TestProject();
  fs.cpSync(dir, copy.dir, { recursive: true, preserveTimestamps: true });
  return copy;
}

/** A command that must succeed. */
export async function send(project: TestProject, ...args: string[]) {
  const { code, json, output } = await project.run(...args, "--network", "dev", "--yes", "--json");
  if (code !== 0) throw new Error(`\`diamond ${args.join(" ")}\` exited with ${code}:\n${output}`);
  return json;
}
