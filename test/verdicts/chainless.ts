import { ZeroAddress } from "ethers";
import { FACETS, V1 as ON_OWN_CORE, TEAM } from "../cores/sources";
import { V1 as DIALECTS, V2 as DIALECTS_V2, exporting } from "../dialects/diamonds";
import { Adopted } from "../dialects/support";
import { App, CAP_STEP, VAULT_INIT } from "../history/support";
import { vault } from "../support/diamond";
import { deployForeign, foreignCore } from "./support";

type Version = [source: string, manifest?: object];
/** Leaves a project in which the next cut breaks the rule. */
type Scene = (chain: any) => Promise<App>;

const HEIR = "0x000000000000000000000000000000000000bEEF";
export const networks = (more = {}) => ({ networks: { local: { chainId: 31337, ...more } } });

const first =
  (source: string, manifest = {}): Scene =>
  async (chain) =>
    new App(chain).build(source, { ...networks(), ...manifest });

const upgrade =
  ([before, earlier]: Version, [after, manifest]: Version): Scene =>
  async (chain) => {
    const app = await first(before, earlier)(chain);
    await app.cut("--network", "local");
    return app.build(after, { ...networks(), ...manifest });
  };

const edit = (source: string, manifest?: object) => upgrade([vault()], [source, manifest]);
const added = (source: string, manifest?: object) => edit(vault() + source, manifest);
const withFunction = (code: string) => added(`contract MoreFacet { ${code} }`);

const adopted =
  (shape: Parameters<typeof Adopted.of>[1], change: (app: Adopted) => unknown): Scene =>
  async (chain) => {
    const app = await Adopted.of(chain, shape);
    await change(app);
    return app.edit((manifest) => (manifest.networks = networks({ address: app.address }).networks));
  };

/** A diamond of another make, with one more facet. `change` comes before it is imported. */
const foreign =
  (facet: string, core: object, change: (app: App) => unknown): Scene =>
  async (chain) => {
    const app = new App(chain).build(foreignCore(core) + vault() + facet);
    const address = await deployForeign(app, "VaultFacet", ...(/contract (\w+)/.exec(facet)?.slice(1) ?? []));
    await change(app.remove("diamond.json"));
    const imported = await app.json("import", "--address", address);
    if (imported.code !== 0) throw new Error(imported.output);
    const { facets } = app.manifest();
    return app.write("diamond.json", JSON.stringify({ name: app.manifest().name, facets, ...networks({ address }) }));
  };

const then =
  (scene: Scene, change: (app: App, manifest: any) => unknown): Scene =>
  async (chain) => {
    const app = await scene(chain);
    const manifest = app.manifest();
    await change(app, manifest);
    return app.write("diamond.json", JSON.stringify(manifest));
  };

const field = (fields: string, name: string, type = "uint256") => `struct Side { ${fields} }
  function side() pure returns (Side storage s) { bytes32 p = keccak256("side"); assembly { s.slot := p } }
  contract SideFacet { function ${name}() external view returns (${type}) { return side().${name}; } }`;
const keyed = (keys: string) => `contract PairFacet { mapping(uint256 => mapping(uint256 => uint256)) pairs;
  function put(uint256 a, uint256 b, uint256 value) external { pairs[${keys}] = value; }
  function get(uint256 a, uint256 b) external view returns (uint256) { return pairs[${keys}]; } }`;
const clerk = (
  setter = "onlyClerk { rate = x;",
  more = "",
) => `contract RateFacet { address clerk; bool paused; uint256 rate;
  modifier onlyClerk() { require(msg.sender == clerk); _; }
  function pause() external onlyClerk { paused = true; rate += 0; }
  function setRate(uint256 x) external ${setter} } ${more} }`;
const twoLayouts = (fields: string) =>
  ["A", "B"]
    .map(
      (name) => `library ${name} { struct Layout { ${fields} }
        function get() internal pure returns (Layout storage s) { bytes32 p = keccak256("${name}"); assembly { s.slot := p } } }
        contract ${name}Facet { function total${name}() external view returns (uint256) { return ${name}.get().total; } }`,
    )
    .join("");
const INITIALIZE = "function initialize(uint256 cap) external { Store.get().cap = cap; }";
const TOKEN = ["totalSupply()", "balanceOf(address)", "transfer(address,uint256)", "approve(address,uint256)"]
  .concat("transferFrom(address,address,uint256)", "allowance(address,address)")
  .map((signature) => `function ${signature} external {}`)
  .join(" ");
const STANDARD_CUT = { call: "diamondCut((address,uint8,bytes4[])[],address,bytes)" };
const STEPS = { steps: [{ call: "pause()" }, STANDARD_CUT] };
const PAUSE = "contract PauseFacet { function pause() external {} }";
const BEACON = { beacon: true };
const waiver = (rule: string, at: string) => ({ allow: [{ rule, at, reason: "reviewed" }] });

/** For each rule that needs no chain, one or more ways to break it. */
export const SCENES: Record<string, Scene | Record<string, Scene>> = {
  "storage-moved": edit(vault("uint256 fee; uint256 total; uint256 cap;")),
  "storage-retyped": upgrade([field("uint256 tick;", "tick")], [field("int256 tick;", "tick", "int256")]),
  "storage-renamed": upgrade([field("uint256 bonus;", "bonus")], [field("uint256 fee;", "fee")]),
  "storage-collision": added(field("address keeper;", "keeper", "address").replace('"side"', '"example.vault"')),
  "storage-misread": upgrade([keyed("a][b")], [keyed("b][a")]),
  "access-opened": upgrade([clerk("onlyClerk { rate = x;")], [clerk("{ rate = x;")]),
  "access-exposed": upgrade([clerk()], [clerk(undefined, "function tune(uint256 x) external { rate = x; }")]),
  "guard-lost": upgrade([clerk("{ require(!paused); rate = x;")], [clerk("{ rate = x;")]),
  "call-broken": upgrade([clerk()], [clerk('{ revert("retired"); rate = x;')]),
  "setup-missing": upgrade([clerk()], [clerk("onlyClerk { rate = x / unit;", "uint256 unit;")]),
  "storage-unknown": then(
    foreign("contract LostFacet { function lost() external {} }", {}, (app) =>
      app.build(foreignCore() + vault()).remove("diamond.json"),
    ),
    (app) =>
      app.build(foreignCore() + vault("uint256 total; uint256 cap; uint256 fee;").replace("newCap;", "newCap + 1;")),
  ),
  "storage-unproven": withFunction("function poke(bytes32 slot) external { assembly { sstore(slot, 1) } }"),
  "storage-retired": upgrade([vault() + field("uint256 fee;", "fee")], [vault()]),
  "constructor-state": withFunction("uint256 public fee = 30;"),
  selfdestruct: withFunction("function close() external { selfdestruct(payable(msg.sender)); }"),
  delegatecall: withFunction(
    "function run(address to) external { (bool ok, ) = to.delegatecall(msg.data); require(ok); }",
  ),
  "initializer-exposed": withFunction(INITIALIZE),
  "initializer-unguarded": added(`contract MoreFacet { ${INITIALIZE} }`, {
    init: [{ id: "cap", contract: "MoreFacet", function: "initialize", args: [1] }],
  }),
  "annotation-mismatch": added(`\n/// @custom:storage-location erc7201:side\n${field("uint256 fee;", "fee")}`),
  "selector-unlisted": edit(vault(), { facets: { VaultFacet: { selectors: ["set", "total"] } } }),
  "selector-duplicate": withFunction("function cap() external {}"),
  "selector-collision": added(`contract AFacet { function burn(uint256) external {} }
    contract BFacet { function collate_propagate_storage(bytes16) external {} }`),
  "selector-immutable": upgrade(
    [vault(), BEACON],
    [`${vault()} contract MoreFacet { function facetAddresses() external {} }`, BEACON],
  ),
  "selector-zero": then(
    foreign("contract ZeroFacet { function wycpnbqcyf() external {} }", {}, () => undefined),
    (_, manifest) => delete manifest.facets.ZeroFacet,
  ),
  "selector-unreachable": withFunction(
    "event Paid(); receive() external payable { emit Paid(); } function more() external {}",
  ),
  "selector-kept": upgrade(
    [
      `${vault()} contract MoreFacet { function supportsInterface(bytes4) external view returns (bool) {} function more() external {} }`,
    ],
    [vault()],
  ),
  "selector-moved": upgrade(
    [vault(undefined, "function more() external {}")],
    [`${vault()} contract MoreFacet { function more() external {} }`, { facets: { VaultFacet: {} } }],
  ),
  "loupe-partial": first(ON_OWN_CORE, {
    core: TEAM,
    facets: { ...FACETS, LoupeFacet: { exclude: ["facetAddresses"] } },
  }),
  "interface-partial": upgrade(
    [`contract TokenFacet { ${TOKEN} }`],
    [`contract TokenFacet { ${TOKEN} }`, { facets: { TokenFacet: { exclude: ["approve"] } } }],
  ),
  "abi-changed": upgrade(
    ["contract MoreFacet { function more() external pure returns (uint256) {} }"],
    ["contract MoreFacet { function more() external pure returns (bool, uint256) {} }"],
  ),
  "facet-too-large": withFunction(
    `function text() external pure returns (string memory) { return "${"x".repeat(25_000)}"; }`,
  ),
  "build-changed": async (chain) =>
    (await edit(vault())(chain)).build(vault(), networks(), {
      settings: { optimizer: { enabled: true, runs: 7 }, viaIR: true },
    }),
  "core-mismatch": first(ON_OWN_CORE, {
    core: { ...TEAM, args: ["${owner}", "${facet:StrayCut}"] },
    facets: { StrayCut: {}, LoupeFacet: {}, VaultFacet: {} },
  }),
  "core-owner": first(ON_OWN_CORE, {
    core: { contract: "FreezableDiamond", args: [31337, ["${cuts}", ZeroAddress, "0x"]] },
    facets: FACETS,
    ...networks({ salt: "one" }),
  }),
  "core-unreadable": first(`${vault()} contract Silent { fallback() external {} }`, { core: "Silent" }),
  "init-missing": added('import "diamond-facet-manager/facets/PausableFacet.sol";', {
    facets: { VaultFacet: {}, PausableFacet: {} },
  }),
  "interface-hidden": added(
    `import "diamond-facet-manager/facets/AccessControlFacet.sol";
    contract RolesFacet is AccessControlFacet {
      function supportsInterface(bytes4 id) public view override returns (bool) { return super.supportsInterface(id); }
    }`,
  ),
  "init-skips-update": added(
    `import "diamond-facet-manager/facets/ERC20Facet.sol";
    contract CoinFacet is ERC20Facet { function _update(address a, address b, uint256 v) internal override { super._update(a, b, v); } }`,
    {
      init: [{ id: "coin", contract: "ERC20Init", function: "initERC20", args: ["C", "C", "${owner}", 1, "${owner}"] }],
    },
  ),
  "record-shared": then(edit(vault()), (app) => {
    app.write("other.diamond.json", app.read("diamond.json"));
    const file = ".diamond/local/Example.json";
    app.write(file, app.read(file).replace('"diamond.json"', '"other.diamond.json"'));
  }),
  "cut-impossible": {
    "a frozen diamond": upgrade(
      [vault(), { frozen: true }],
      [vault(undefined, "function more() external {}"), { frozen: true }],
    ),
    "a dialect whose function the diamond lacks": edit(vault(undefined, "function more() external {}"), {
      upgrade: { steps: [{ call: "upgrade((address,uint8,bytes4[])[] cuts, address init, bytes initData)" }] },
    }),
    "another owner without `transferOwnership`": then(
      foreign("", {}, () => undefined),
      (_, manifest) => (manifest.networks.local.owner = HEIR),
    ),
    "a core that routes no cut": first(ON_OWN_CORE, {
      core: {
        contract: "StructDiamond",
        args: [[["${facet:LoupeFacet}", 0, ["0x7a0ed627"]]], ["${owner}", ZeroAddress, "0x"]],
      },
      facets: FACETS,
    }),
  },
  "cut-unsupported": {
    "an init step on Venus": adopted("venus", (app) => app.withInit()),
    "`frozen` where the cut is no route": adopted("venus", (app) => app.edit((manifest) => (manifest.frozen = true))),
    "part of a whole facet": adopted("erc8153", (app) =>
      app.edit((manifest) => (manifest.facets.VaultFacet = { exclude: ["cap"] })),
    ),
    "a function that `exportSelectors()` lacks": adopted("erc8153", (app) =>
      app.next(DIALECTS_V2.replace(exporting("set", "total", "cap", "fee"), exporting("set", "total", "cap"))),
    ),
  },
  "freezable-unset": adopted("zksync", (app) =>
    app
      .rebuild(`${DIALECTS} contract MoreFacet { function more() external {} }`)
      .edit((manifest) => (manifest.facets.MoreFacet = {})),
  ),
  "cut-locked": upgrade([vault() + PAUSE, { upgrade: STEPS }], [vault(), { upgrade: STEPS }]),
  "owner-change": edit(vault(), networks({ owner: HEIR })),
  "init-deferred": upgrade([vault(), BEACON], [vault() + VAULT_INIT, { ...BEACON, init: [CAP_STEP] }]),
  "init-per-instance": {
    "a facet's argument": first(
      "contract MoreFacet { address public immutable home; constructor(address at) { home = at; } }",
      { ...BEACON, facets: { MoreFacet: { args: ["${diamond}"] } } },
    ),
    "a step's argument": async (chain) => {
      const source = `${vault()} contract HomeInit { function init(address) external {} }`;
      const app = await upgrade([source, BEACON], [source, BEACON])(chain);
      await app.json("create", "one", "--yes", "--network", "local");
      const init = [{ id: "home", contract: "HomeInit", function: "init", args: ["${diamond}"] }];
      return app.build(source, { ...BEACON, ...networks(), init });
    },
  },
  "allow-unused": edit(vault(), waiver("storage-moved", "Vault.fee")),
  "allow-ambiguous": upgrade(
    [twoLayouts("uint256 total;")],
    [twoLayouts("uint256 fee; uint256 total;"), waiver("storage-moved", "Layout.fee")],
  ),
};
