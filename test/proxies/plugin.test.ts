import { expect } from "chai";
import { Contract } from "ethers";
import { execFile } from "node:child_process";
import fs from "node:fs";
import { promisify } from "node:util";
import { cut } from "../../src/actions/cut/cut";
import { plan } from "../../src/actions/cut/plan";
import { createDiamonds } from "../../src/actions/fleet/create";
import { loupe } from "../../src/actions/inspect/loupe";
import { migrate } from "../../src/actions/migrate/migrate";
import { changeList, mined, rules, useChain } from "../support/diamond";
import { PREAMBLE } from "../support/solc";
import { ToolchainProject } from "../support/toolchains";
import { failure, finding, Project } from "./support";

const OLD = `
import "@openzeppelin/contracts-upgradeable/access/OwnableUpgradeable.sol";
import "@openzeppelin/contracts-upgradeable/proxy/utils/UUPSUpgradeable.sol";
import "@openzeppelin/contracts-upgradeable/token/ERC20/ERC20Upgradeable.sol";
contract Box is Initializable {
    uint256 private stored;
    string public label;
    constructor() { _disableInitializers(); }
    function initialize(uint256 first) external initializer { stored = first; label = "box"; }
    function store(uint256 next) external { stored = next; }
    function retrieve() external view returns (uint256) { return stored; }
    function legacy() external pure returns (bool) { return true; }
}
contract Token is ERC20Upgradeable, OwnableUpgradeable, UUPSUpgradeable {
    constructor() { _disableInitializers(); }
    function initialize() external initializer { __ERC20_init("Token", "TKN"); __Ownable_init(msg.sender); _mint(msg.sender, 1000); }
    function _authorizeUpgrade(address) internal override onlyOwner {}
}
`.replaceAll("    constructor", "    /// @custom:oz-upgrades-unsafe-allow constructor\n    constructor");

const DEPLOY = `
const { ethers, upgrades } = require("hardhat");
(async () => {
  const [Box, Token] = [await ethers.getContractFactory("Box"), await ethers.getContractFactory("Token")];
  const box = await upgrades.deployProxy(Box, [42]);
  const token = await upgrades.deployProxy(Token, [], { kind: "uups" });
  const beacon = await upgrades.deployBeacon(Box);
  const boxes = [];
  for (const value of [1, 2, 3]) boxes.push((await upgrades.deployBeaconProxy(beacon, Box, [value])).target);
  const admin = await upgrades.erc1967.getAdminAddress(box.target);
  const implementation = await upgrades.erc1967.getImplementationAddress(box.target);
  console.log(JSON.stringify({ box: box.target, token: token.target, beacon: beacon.target, boxes, admin, implementation }));
})();
`;

const box = (variables = "uint256 private stored; string public label;", more = "") => `
contract BoxFacet {
    ${variables}
    function store(uint256 next) external { stored = next; }
    function retrieve() external view returns (uint256) { return stored; }
    ${more}
}`;
const BOX_V2 = box(undefined, "uint256 public bumps; function bump() external { stored++; bumps++; }");
const BOX_ABI = [
  "function retrieve() view returns (uint256)",
  "function label() view returns (string)",
  "function store(uint256)",
  "function bump()",
];

const token = (more = "") => `
import "@openzeppelin/contracts-upgradeable/token/ERC20/ERC20Upgradeable.sol";
contract TokenFacet is ERC20Upgradeable { ${more} }`;
const TOKEN_ABI = [
  "function balanceOf(address) view returns (uint256)",
  "function allowance(address, address) view returns (uint256)",
  "function transfer(address, uint256)",
  "function approve(address, uint256)",
  "function burn(uint256)",
  "function upgradeToAndCall(address, bytes)",
];

describe("proxies that OpenZeppelin's Hardhat plugin deployed", () => {
  const chain = useChain();
  let against: string;
  let live: any;

  before(async () => {
    const old = new ToolchainProject("hardhat2", { networks: { node: chain.url } });
    const packages = ["@openzeppelin/hardhat-upgrades", "@nomicfoundation/hardhat-ethers"];
    for (const name of [...packages, "@openzeppelin/contracts", "@openzeppelin/contracts-upgradeable"]) old.link(name);
    const config = old.read(old.configFile).replace("settings: {", 'settings: { evmVersion: "cancun",');
    old.write(old.configFile, packages.map((name) => `require("${name}");\n`).join("") + config);
    old.source("Old.sol", PREAMBLE + OLD).write("deploy.js", DEPLOY);
    const command = [
      old.path("node_modules/hardhat/internal/cli/bootstrap.js"),
      "run",
      "deploy.js",
      "--network",
      "node",
    ];
    const env = { ...process.env, CI: "true", TMPDIR: old.dir };
    const { stdout } = await promisify(execFile)(process.execPath, command, { cwd: old.dir, env });
    [against, live] = [old.dir, JSON.parse(stdout.trim().split("\n").at(-1))];
  });

  it("are told apart by the loupe, with their ERC-1967 addresses", async () => {
    const app = new Project(chain);
    const run = await app.json("loupe", "--address", live.box);
    expect(run.code).to.equal(0);
    const { admin, implementation } = live;
    expect(run.json).to.deep.include({ kind: "transparent-proxy", admin, implementation, facets: [] });
    expect(run.json.adminOwner).to.equal(chain.accounts[0]);
    const look = (address) => loupe(app.options({ address }));
    expect(await look(live.token)).to.include({ kind: "uups-proxy", owner: chain.accounts[0] });
    expect(await look(live.boxes[0])).to.include({ kind: "beacon-proxy", beacon: live.beacon, implementation });
    expect(await look(live.beacon)).to.include({ kind: "beacon", implementation });
  });

  it("are no diamonds to plan, which points to migrate", async () => {
    const app = new Project(chain).build(box());
    expect(await failure(plan(app.options({ address: live.box })))).to.match(/a Transparent proxy.*diamond migrate/);
  });

  it("migrate a Box behind a Transparent proxy, which then takes a further cut", async () => {
    const app = new Project(chain).build(box());
    const run = await app.json("migrate", "--address", live.box, "--against", against, "--yes");
    expect(run.code, run.output).to.equal(0);
    expect(run.json.transactions.filter(({ label }) => !label.startsWith("deploy"))).to.have.length(1);
    expect(changeList(run.json)).to.include.members(["- legacy()", "- initialize(uint256)", "~ retrieve()"]);
    expect(finding(run.json, "migrate-functions-dropped").message).to.include("`legacy()`");
    expect(finding(run.json, "upgrade-path-open").message).to.include(chain.accounts[0]).and.include(live.admin);
    expect(run.json.rehearsal).to.deep.include({ status: "passed", changed: [], compared: 2, canCutAgain: true });

    const diamond = await app.at(live.box, BOX_ABI);
    expect([await diamond.retrieve(), await diamond.label()]).to.deep.equal([42n, "box"]);
    expect(await diamond.owner()).to.equal(chain.accounts[0]);
    expect(await plan(app.options())).to.deep.include({ address: live.box, steps: [], findings: [] });
    expect(await loupe(app.options())).to.include({ kind: "diamond-behind-proxy", admin: live.admin });
    expect((await migrate(app.options({ address: live.box, against }))).transactions).to.deep.equal([]);

    expect(rules(await cut(app.build(BOX_V2).options()))).to.deep.equal([]);
    await mined(diamond.bump());
    expect(await diamond.retrieve()).to.equal(43n);
  });

  it("migrate an ERC-20 behind a UUPS proxy with its balances and allowances, and close the old path", async () => {
    const app = new Project(chain).build(token());
    const [owner, holder, spender] = chain.accounts;
    const diamond = await app.at(live.token, TOKEN_ABI);
    await mined(diamond.transfer(holder, 300));
    await mined(diamond.approve(spender, 55));
    const before = (await loupe(app.options({ address: live.token }))).implementation;

    const result = await migrate(app.options({ address: live.token, against }));
    expect(rules(result)).to.not.include("upgrade-path-open");
    expect(rules(result, "error")).to.deep.equal([]);
    expect(JSON.stringify(result.findings)).to.not.include("IMPLEMENTATION_SLOT");
    expect([await diamond.balanceOf(owner), await diamond.balanceOf(holder)]).to.deep.equal([700n, 300n]);
    expect(await diamond.allowance(owner, spender)).to.equal(55n);
    expect(await diamond.supportsInterface("0x36372b07")).to.equal(true);
    expect(await failure(diamond.upgradeToAndCall.staticCall(before, "0x"))).to.include("Function does not exist");
    expect(await plan(app.options())).to.deep.include({ steps: [], findings: [] });

    await cut(app.build(token("function burn(uint256 value) external { _burn(msg.sender, value); }")).options());
    await mined(diamond.burn(100));
    expect(await diamond.balanceOf(owner)).to.equal(600n);
  });

  it("refuse a shifted layout with no transaction", async () => {
    const app = new Project(chain).build(box("uint256 public fee; uint256 private stored; string public label;"));
    const sent = await chain.sent();
    const run = await app.json("migrate", "--address", live.box, "--against", against, "--yes");
    expect(run.code).to.equal(1);
    expect(rules(run.json, "error")).to.include("storage-moved");
    expect(await chain.sent()).to.equal(sent);
    expect(fs.existsSync(app.path(".diamond"))).to.equal(false);
  });

  it("keep the old implementation's data reserved after the migration", async () => {
    const app = new Project(chain).build(box("uint256 private stored;"));
    expect(rules(await migrate(app.options({ address: live.box, against })))).to.include("storage-retired");
    const later = await plan(app.build(box("uint256 private stored; address public keeper;")).options());
    expect(finding(later, "storage-collision").message).to.include("label");
  });

  it("refuse an implementation that no build describes", async () => {
    const result = await migrate(new Project(chain).build(box()).options({ address: live.box }));
    expect(finding(result, "storage-unknown")).to.include({ severity: "error", at: live.implementation });
    expect(result.transactions).to.deep.equal([]);
  });

  it("migrate all proxies of a beacon at once, which no stranger can then initialize", async () => {
    const seed = `contract Seed { uint256 private stored; function set(uint256 v) external { stored = v; } function double() external { stored *= 2; } }`;
    const first = { id: "first", contract: "Seed", function: "set", args: [500] };
    const app = new Project(chain).build(box() + seed, { beacon: true, init: [first] });
    const options = app.options({ address: live.beacon, against });
    expect(await failure(migrate(options))).to.include("Run `diamond cut` first");
    await cut(app.options());
    const result = await migrate(options);
    expect(result.transactions.map(({ label }) => label)).to.deep.equal(["migrate the beacon"]);
    expect(result.instances.map(({ address }) => address)).to.deep.equal(live.boxes);
    expect(finding(result, "upgrade-path-open").message).to.include(chain.accounts[0]);

    const values = (addresses) => Promise.all(addresses.map(async (one) => (await app.at(one, BOX_ABI)).retrieve()));
    expect(await values(live.boxes)).to.deep.equal([1n, 2n, 3n]);
    expect(await loupe(app.options({ address: live.boxes[0] }))).to.include({ kind: "beacon-diamond" });
    expect((await migrate(options)).transactions).to.deep.equal([]);
    const abi = [
      "function reserveInstance()",
      "function initializeInstance(address, (string, address, bytes)[], uint256)",
    ];
    const stranger = new Contract(live.boxes[0], abi, await chain.provider.getSigner(5));
    await failure(stranger.reserveInstance.staticCall());
    await failure(stranger.initializeInstance.staticCall(chain.accounts[5], [], 0));

    const [{ address: fresh }] = (await createDiamonds(app.options({ salts: ["new"] }))).diamonds;
    app.build(BOX_V2 + seed, { beacon: true, init: [first, { id: "second", contract: "Seed", function: "double" }] });
    expect(rules(await cut(app.options()))).to.deep.equal(["init-deferred"]);
    expect(await values([...live.boxes, fresh])).to.deep.equal([2n, 4n, 6n, 1000n]);
  });
});
