import { expect } from "chai";
import { ContractFactory, ZeroAddress } from "ethers";
import fs from "node:fs";
import path from "node:path";
import { cut } from "../../src/actions/cut/cut";
import { plan } from "../../src/actions/cut/plan";
import { loupe } from "../../src/actions/inspect/loupe";
import { migrate, planMigration, prepareMigration } from "../../src/actions/migrate/migrate";
import { deployed, mined, rules, useChain } from "../support/diamond";
import { REPOSITORY } from "../support/solc";
import { deploy, failure, finding, Project, shipped } from "./support";

const IMPORTS = `
import "@openzeppelin/contracts-upgradeable-4/access/OwnableUpgradeable.sol";
import "@openzeppelin/contracts-upgradeable-4/proxy/utils/UUPSUpgradeable.sol";
abstract contract Counting is OwnableUpgradeable {
    uint256 public count;
    function reset(uint256 to) external onlyOwner { count = to; }
}`;
const OLD = `${IMPORTS}
import "@openzeppelin/contracts-4/proxy/transparent/ProxyAdmin.sol";
contract Counter is Counting {
    function initialize(address first) external initializer { _transferOwnership(first); count = 7; }
}
contract UupsCounter is Counter, UUPSUpgradeable {
    function _authorizeUpgrade(address) internal override onlyOwner {}
}`;
const NEW = `${IMPORTS}
contract CountFacet is Counting {}
interface IOwned { function owner() external view returns (address); }
contract Bonus is Counting {
    function add() external { require(IOwned(address(this)).owner() != address(0)); count += 100; }
}
contract Reopened {
    struct Flag { bool initialized; }
    function initialize(address) external {
        Flag storage flag;
        assembly { flag.slot := 0xabcdef0123456789abcdef }
        require(!flag.initialized);
        flag.initialized = true;
    }
}
contract Closed is Counting { function initialize(address) external initializer {} }
contract Elsewhere layout at 5000 { uint256 public total; function count() external view returns (uint256) { return total; } }`;
const FACETS = { CountFacet: { exclude: ["owner", "transferOwnership", "renounceOwnership"] } };
const ABI = ["function count() view returns (uint256)"];

describe("migrate", () => {
  const chain = useChain();
  const old = new Project(chain);
  const app = (manifest = {}) => new Project(chain).build(NEW, { facets: FACETS, ...manifest });
  const signer = (index = 0) => chain.provider.getSigner(index);
  before(() => old.build(OLD));

  /** A proxy of OpenZeppelin 4 whose Ownable owner is `owner`. Without an admin it is UUPS. */
  async function proxy(owner: string, admin?: string) {
    const from = await signer();
    const code = await deploy(from, OLD, admin ? "Counter" : "UupsCounter");
    const data = code.interface.encodeFunctionData("initialize", [owner]);
    const made = admin
      ? await deploy(from, OLD, "TransparentUpgradeableProxy", code.target, admin, data)
      : await deploy(from, OLD, "ERC1967Proxy", code.target, data);
    return { address: made.target, implementation: code.target, against: old.dir };
  }

  it("gives the diamond to the ProxyAdmin's owner, runs a step once, and retires a ProxyAdmin of version 4", async () => {
    const [holder, appOwner] = chain.accounts;
    const admin = await deploy(await signer(), OLD, "ProxyAdmin");
    const site = await proxy(appOwner, admin.target);
    const project = app({ init: [{ id: "bonus", contract: "Bonus", function: "add" }] });
    const result = await migrate(project.options(site));
    expect(rules(result)).to.have.members(["migrate-functions-dropped", "owner-change", "owner-split"]);
    expect(finding(result, "owner-change").message).to.include(appOwner).and.include(holder);
    expect(result.notes.join()).to.include("closed").and.include("`msg.sender` is the ProxyAdmin");

    const diamond = await project.at(site.address, ABI);
    expect([await diamond.owner(), await diamond.count()]).to.deep.equal([holder, 107n]);
    await failure(admin.upgrade.staticCall(site.address, site.implementation));
    // The old build names the proxy's own code too.
    for (const against of [undefined, old.dir])
      expect(await cut(project.options({ against }))).to.deep.include({ transactions: [], findings: [] });
    expect((await project.text("loupe")).stdout).to.match(/admin .* retired/);
  });

  it("lets an admin that is a plain key call and cut the diamond afterwards", async () => {
    const site = await proxy(chain.accounts[0], chain.accounts[0]);
    const project = app();
    const { rehearsal } = await migrate(project.options(site));
    expect(rehearsal).to.deep.include({ changed: [], compared: 2, canCutAgain: true });
    const diamond = await project.at(site.address, ABI);
    expect(await diamond.count()).to.equal(7n);
    await mined(diamond.diamondCut([], ZeroAddress, "0x"));
  });

  it("hands a UUPS proxy of version 4 to another owner in the same transaction", async () => {
    const heir = chain.accounts[3];
    const site = await proxy(chain.accounts[0]);
    const project = app();
    const result = await migrate(project.options({ ...site, owner: heir }));
    expect(result.steps.filter(({ kind }) => kind !== "deploy")).to.have.length(1);
    expect(finding(result, "owner-change").message).to.include(heir);
    expect(await (await project.at(site.address)).owner()).to.equal(heir);
  });

  it("prepares the transaction for whoever may upgrade, and records it once it is made", async () => {
    const site = await proxy(chain.accounts[2]);
    const project = app();
    expect(await failure(migrate(project.options(site)))).to.include("--prepare");
    const { proposal, governance } = await prepareMigration(project.options(site));
    expect(governance).to.include({ address: chain.accounts[2] });
    expect((await loupe(project.options(site))).kind).to.equal("uups-proxy");
    await mined((await signer(2)).sendTransaction(proposal));

    expect(await plan(project.options())).to.deep.include({ address: site.address, steps: [], findings: [] });
    const record = JSON.parse(project.read(".diamond/31337/Example.json"));
    expect(record).to.deep.include({ owner: chain.accounts[2], pending: [] });
    expect(record.states.map(({ origin }) => origin)).to.deep.equal(["proposal"]);
  });

  it("refuses facets that would read the state from another place", async () => {
    const result = await planMigration(app({ facets: { Elsewhere: {} } }).options(await proxy(chain.accounts[0])));
    expect(finding(result, "migrate-state-lost")).to.include({ severity: "error", at: "count()" });
  });

  it("refuses an initializer that would no longer know that it has run", async () => {
    const site = await proxy(chain.accounts[0]);
    const planOf = (facet: string) => planMigration(app({ facets: { [facet]: {} } }).options(site));
    expect(finding(await planOf("Reopened"), "initializer-exposed")).to.include({
      severity: "error",
      at: "Reopened.initialize",
    });
    expect(rules(await planOf("Closed"), "error")).to.deep.equal([]);
  });

  /** One of hardhat-deploy's proxies, whose admin is the first account. */
  async function foreignProxy(name: string) {
    const file = path.join(REPOSITORY, `node_modules/hardhat-deploy/extendedArtifacts/${name}.json`);
    const { abi, bytecode } = JSON.parse(fs.readFileSync(file, "utf8"));
    const code = await deploy(await signer(), OLD, "Counter");
    const data = code.interface.encodeFunctionData("initialize", [chain.accounts[0]]);
    const made = await new ContractFactory(abi, bytecode, await signer()).deploy(code.target, chain.accounts[0], data);
    return { address: (await deployed(made)).target, against: old.dir };
  }

  it("keeps the admin of a proxy that answers owner() with it", async () => {
    const site = await foreignProxy("EIP173Proxy");
    const project = app();
    const result = await migrate(project.options(site));
    expect(finding(result, "upgrade-path-open").message).to.include(chain.accounts[0]);
    const diamond = await project.at(site.address as string, ABI);
    expect([await diamond.owner(), await diamond.count()]).to.deep.equal([chain.accounts[0], 7n]);
  });

  it("does not give the diamond to an admin that is fixed in the proxy, whose calls never reach it", async () => {
    const site = await foreignProxy("OptimizedTransparentUpgradeableProxy");
    expect(rules(await planMigration(app().options(site)), "error")).to.include("cut-locked");
    const result = await migrate(app().options({ ...site, owner: chain.accounts[1] }));
    expect(rules(result, "error")).to.deep.equal([]);
    expect(result.transactions).to.not.have.length(0);
    expect(result.rehearsal).to.include({ status: "partial", compared: 0 });
  });

  it("does not send the migration to a proxy that was upgraded after the plan", async () => {
    const site = await proxy(chain.accounts[1]);
    const confirm = async () => {
      const next = await deploy(await signer(), OLD, "UupsCounter");
      await mined(
        next
          .attach(site.address)
          .connect(await signer(1))
          .upgradeTo(next.target),
      );
      return true;
    };
    const attempt = migrate(app().options({ ...site, from: chain.accounts[1], confirm }));
    expect(await failure(attempt)).to.include("was upgraded after the plan was made");
  });

  it("lets no stranger use the migrator, the dispatcher or the proxy", async () => {
    const site = await proxy(chain.accounts[0]);
    const project = app();
    const { steps } = await prepareMigration(project.options(site));
    const [migrator, dispatcher] = ["deploy DiamondMigrator", "deploy Diamond"].map(
      (wanted) => steps.find(({ label }) => label === wanted).address,
    );
    const seize = async (address, account = 5) =>
      failure(
        shipped("DiamondMigrator", address, await signer(account)).migrate.staticCall(
          chain.accounts[5],
          [],
          ZeroAddress,
          "0x",
          true,
        ),
      );
    const recut = async (address) =>
      failure((await project.at(address, [], 5)).diamondCut.staticCall([], ZeroAddress, "0x"));
    expect(await seize(migrator)).to.include("NotDelegateCalled");
    expect(await seize(migrator, 0)).to.include("NotDelegateCalled");
    expect(await recut(dispatcher)).to.include("Function does not exist");

    // Even where the owner upgrades by hand and forgets the call.
    const forgetful = await proxy(chain.accounts[0]);
    await mined((await project.at(forgetful.address, ["function upgradeTo(address)"])).upgradeTo(migrator));
    expect(await seize(forgetful.address)).to.include("NotTheUpgrader");

    await migrate(project.options(site));
    expect(await seize(site.address, 0)).to.include("Function does not exist");
    expect(await recut(site.address)).to.include("Must be contract owner");
  });

  it("says what any other address is, and why it cannot be migrated", async () => {
    const project = app();
    const plain = (await deploy(await signer(), OLD, "Counter")).target;
    const cloning = `0x3d602d80600a3d3981f3363d3d373d3d3d363d73${plain.slice(2)}5af43d82803e903d91602b57fd5bf3`;
    const clone = (await deployed(new ContractFactory([], cloning, await signer()).deploy())).target;
    const { address: diamond } = await cut(project.options());
    const cases = [
      [plain, "contract", "code can never change"],
      [clone, "minimal-clone", "fixed in its code"],
      [chain.accounts[4], "empty", "no code"],
    ];
    for (const [address, kind, reason] of cases) {
      expect(await loupe(project.options({ address }))).to.deep.include({ kind, facets: [] });
      expect(await failure(migrate(project.options({ address })))).to.include(reason);
    }
    expect(await loupe(project.options({ address: clone }))).to.include({ implementation: plain });
    expect(await loupe(project.options())).to.include({ kind: "diamond" });
    expect(await failure(migrate(project.options({ address: diamond })))).to.include("is a diamond already");
    expect((await project.text("loupe", "--address", plain)).stdout).to.include("is a plain contract");
  });

  it("explains that a renounced ProxyAdmin can never upgrade", async () => {
    const admin = await deploy(await signer(), OLD, "ProxyAdmin");
    await mined(admin.renounceOwnership());
    const site = await proxy(chain.accounts[0], admin.target);
    expect(await failure(migrate(app().options(site)))).to.include("has been renounced");
  });
});
