import { expect } from "chai";
import { concat, getCreate2Address, keccak256, ZeroHash } from "ethers";
import { FACTORY } from "../../src/chain/create2";
import { deploy } from "../proxies/support";
import { labels, mined, rules, useChain, vault } from "../support/diamond";
import { App, only, places, send } from "./support";

describe("a facet that a stranger deploys first at its CREATE2 address", () => {
  const chain = useChain();
  const keeping = (
    value: string,
  ) => `${vault()} interface IWitness { function origin() external view returns (address); }
    contract Witness { function origin() external view returns (address) { return tx.origin; } }
    contract KeptFacet { uint256 public immutable kept; constructor() { kept = ${value}; } }`;
  const ORIGIN = "uint160(tx.origin)";

  async function planted(source: string, manifest = {}) {
    const app = new App(chain).build(vault());
    const { address } = await app.apply();
    const code = `0x${app.build(source, manifest).compiled("KeptFacet").evm.bytecode.object}`;
    await mined((await chain.provider.getSigner(5)).sendTransaction({ to: FACTORY, data: concat([ZeroHash, code]) }));
    await chain.provider.send("evm_increaseTime", [100]);
    await chain.provider.send("evm_mine", []);
    const diamond = await app.at(address!, ["function kept() view returns (uint256)"]);
    const facet = getCreate2Address(FACTORY, ZeroHash, keccak256(code));
    const calldata = diamond.interface.encodeFunctionData("diamondCut", [
      [[facet, 0, [diamond.kept.fragment.selector]]],
      `0x${"0".repeat(40)}`,
      "0x",
    ]);
    return { app, diamond, facet, calldata };
  }

  it("is not routed if its constructor keeps tx.origin, and a copy of our own is", async () => {
    const { app, diamond } = await planted(keeping(ORIGIN));
    expect(labels(await app.apply())).to.deep.equal(["deploy KeptFacet", "cut"]);
    expect(await diamond.kept()).to.equal(BigInt(chain.accounts[0]));
    expect((await app.apply()).transactions).to.deep.equal([]);
  });

  it("is not routed if another contract tells it the origin", async () => {
    const witness = await new App(chain).build(keeping(ORIGIN)).deploy("Witness");
    const { app, diamond, calldata } = await planted(keeping(`uint160(IWitness(${witness}).origin())`));
    expect((await app.json("review", "--calldata", calldata)).json.approved).to.equal(false);
    await app.apply();
    expect(await diamond.kept()).to.equal(BigInt(chain.accounts[0]));
  });

  it("is refused where the manifest insists on that address", async () => {
    const { app } = await planted(keeping(ORIGIN), { facets: { VaultFacet: {}, KeptFacet: { deploy: "create2" } } });
    expect(places(await app.plan())).to.deep.equal(["error constructor-differs KeptFacet"]);
  });

  it("is refused by a review, which only warns of one that keeps the time", async () => {
    const origin = await planted(keeping(ORIGIN));
    expect(rules((await origin.app.json("review", "--calldata", origin.calldata)).json, "error")).to.include(
      "proposal-code",
    );
    const time = await planted(keeping("block.timestamp"));
    const { json } = await time.app.json("review", "--calldata", time.calldata);
    expect([json.approved, places(json)]).to.deep.equal([true, ["warning proposal-unchecked KeptFacet"]]);
  });

  it("is taken as it is if its constructor gives the same code for everyone", async () => {
    const { app } = await planted(keeping("7"));
    expect(labels(await app.apply())).to.deep.equal(["cut"]);
  });
});

describe("a stranger's contract among the proxies of a migrated beacon", () => {
  const chain = useChain();
  const counter = (name: string) =>
    `contract ${name} { uint256 public value; function put(uint256 x) external { value = x; } }`;
  const OLD = `import "@openzeppelin/contracts/proxy/beacon/BeaconProxy.sol";
    import "@openzeppelin/contracts/proxy/beacon/UpgradeableBeacon.sol";
    ${counter("Box")}
    contract Spoiler is BeaconProxy {
      bool immutable always;
      constructor(address beacon, bool always_) BeaconProxy(beacon, "") { always = always_; }
      function runQueuedSteps(uint256) external { require(!always && tx.gasprice == 0); _fallback(); }
    }
    contract Claimant {
      event BeaconUpgraded(address indexed beacon);
      constructor(address beacon) { assembly { sstore(0xa3f0ad74e5423aebfd80d3ef4346578335a9a72aeaee59ff6cb3582b35133d50, beacon) } emit BeaconUpgraded(beacon); }
    }`;
  const NEW = `${counter("BoxFacet")} contract Bump { uint256 value; function run() external { value += 1; } }`;

  async function migrated(name: string, ...args: unknown[]) {
    const signer = await chain.provider.getSigner(0);
    const beacon = await deploy(
      signer,
      OLD,
      "UpgradeableBeacon",
      (await deploy(signer, OLD, "Box")).target,
      signer.address,
    );
    const real = [await deploy(signer, OLD, "BeaconProxy", beacon.target, "0x")];
    const stranger = await deploy(await chain.provider.getSigner(5), OLD, name, beacon.target, ...args);
    real.push(await deploy(signer, OLD, "BeaconProxy", beacon.target, "0x"));
    const app = new App(chain).build(NEW, { beacon: true });
    await app.apply();
    const { json } = await app.json(
      "migrate",
      "--address",
      real[0].target as string,
      "--against",
      new App(chain).build(OLD).dir,
      "--yes",
    );
    app.build(NEW, { beacon: true, init: [{ id: "bump", contract: "Bump", function: "run" }] });
    const values = () =>
      Promise.all(
        real.map(async ({ target }) =>
          (await app.at(target as string, ["function value() view returns (uint256)"])).value(),
        ),
      );
    return { app, json, values, stranger: stranger.target };
  }

  it("is left out if it does not run the beacon's code", async () => {
    expect((await migrated("Claimant")).json.instances).to.have.length(2);
  });

  it("does not keep the real ones halted if it reverts only once it is mined", async () => {
    const { app, values, stranger } = await migrated("Spoiler", false);
    const { code, json } = await app.json("cut", "--yes");
    expect([code, await values()]).to.deep.equal([1, [1n, 1n]]);
    expect(json.error.message)
      .to.match(/^The cut is live/)
      .and.include(stranger);
  });

  it("does not refuse the cut if it reverts in the rehearsal", async () => {
    const { app, values, stranger } = await migrated("Spoiler", true);
    expect(only(await app.cut(), "instance-halted")).to.include({ severity: "warning", at: stranger });
    expect(await values()).to.deep.equal([1n, 1n]);
  });
});

describe("a right that changes", () => {
  const chain = useChain();
  const ROLES = `import "@openzeppelin/contracts/proxy/ERC1967/ERC1967Proxy.sol";
    import "@openzeppelin/contracts/proxy/utils/UUPSUpgradeable.sol";
    import "@openzeppelin/contracts/access/AccessControl.sol";
    contract RoleFacet is AccessControl {}
    contract Gated is RoleFacet, UUPSUpgradeable {
      function setUp(address admin, address hot) external { _grantRole(0, admin); _grantRole("upgrader", hot); }
      function _authorizeUpgrade(address) internal override onlyRole("upgrader") {}
    }`;

  it("is refused in a migration that would leave a role's admin without a say, until an owner is named", async () => {
    const [signer, admin] = [await chain.provider.getSigner(0), chain.accounts[3]];
    const code = await deploy(signer, ROLES, "Gated");
    const proxy = (
      await deploy(
        signer,
        ROLES,
        "ERC1967Proxy",
        code.target,
        code.interface.encodeFunctionData("setUp", [admin, signer.address]),
      )
    ).target as string;
    const app = new App(chain).build(ROLES, { facets: { RoleFacet: { exclude: ["supportsInterface"] } } });
    const refused = await app.json("migrate", "--address", proxy, "--yes");
    expect([refused.code, only(refused.json, "owner-change").message.includes(admin)]).to.deep.equal([1, true]);
    const named = await app.json("migrate", "--address", proxy, "--owner", admin, "--yes");
    expect([named.code, only(named.json, "owner-change").message.includes(signer.address)]).to.deep.equal([0, true]);
    expect(await (await app.at(proxy)).owner()).to.equal(admin);
  });

  for (const isListed of [true, false]) {
    it(`is still reported once ${isListed ? "a" : "an unlisted"} proposal is recorded, and makes --exit-code 4`, async () => {
      const app = new App(chain).build(vault());
      const { address } = await app.apply();
      const record = app.read(".diamond/31337/Example.json");
      const { proposal } = await app.build(vault(undefined, "function more() external {}")).cut("--prepare");
      if (!isListed) app.write(".diamond/31337/Example.json", record);
      await mined((await chain.provider.getSigner(0)).sendTransaction(proposal));
      await send(app, address!, "transferOwnership(address)", chain.accounts[4]);
      await app.json("plan");
      const { code, json } = await app.json("plan", "--exit-code");
      expect([code, rules(json), app.record().states.length]).to.deep.equal([4, ["owner-drift"], 2]);
      expect((await app.import()).notes.join()).to.include("owner has changed");
      expect((await app.json("plan", "--exit-code")).code).to.equal(0);
    });
  }

  it("is reported when an init step gives a diamond away as it is frozen", async () => {
    const app = new App(chain).build(vault());
    await app.apply();
    const source = `import {LibCoreOwner} from "diamond-facet-manager/facets/lib/LibCoreOwner.sol"; ${vault()}
      contract Gift { function run(address to) external { LibCoreOwner.set(to); } }`;
    app.build(source, {
      frozen: true,
      init: [{ id: "gift", contract: "Gift", function: "run", args: [chain.accounts[4]] }],
    });
    expect(only(await app.plan(), "owner-change").message).to.include(chain.accounts[4]);
  });
});
