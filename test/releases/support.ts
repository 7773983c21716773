import { Interface } from "ethers";
import { ChainProject, mined } from "../support/diamond";

export const DAY = 86_400;
const CUT = "(address facet, uint8 action, bytes4[] selectors)[] cuts, address init, bytes initData";
const cut = { call: `diamondCut(${CUT})` };

/**
 * A diamond that takes its cuts in one of several ways. It emits no event, so only its loupe and its behaviour show how
 * far a release has got.
 */
const GEM = `
struct Cut { address facet; uint8 action; bytes4[] selectors; }
struct Listed { address facet; bytes4[] selectors; }
struct Table { mapping(bytes4 => address) facetOf; bytes4[] all; address owner; bool paused; bool isLive; mapping(bytes32 => uint256) time; }
function table() pure returns (Table storage t) { bytes32 p = keccak256("gem.table"); assembly { t.slot := p } }
contract Gem {
  enum Kind { Plain, Delayed, Pausing, Lenient, Approved }
  Kind immutable KIND; address immutable GUARDIAN;
  constructor(address first, address guardian, Kind kind) { table().owner = first; GUARDIAN = guardian; KIND = kind; table().all.push(Gem.goLive.selector); table().facetOf[Gem.goLive.selector] = address(this); }
  modifier only(address account) { require(msg.sender == account, "not allowed"); _; }
  modifier open() { require(!table().paused || KIND == Kind.Lenient, "paused"); _; }
  function goLive() external { table().isLive = true; }
  function paused() external view returns (bool) { return table().paused; }
  function owner() external view open returns (address) { return table().owner; }
  function pause() external only(GUARDIAN) { require(KIND == Kind.Lenient || !table().paused); table().paused = true; }
  function unpause() external only(GUARDIAN) { require(KIND == Kind.Lenient || table().paused); table().paused = false; }
  function idOf(Cut[] calldata cuts, address init, bytes calldata data) public pure returns (bytes32) { return keccak256(abi.encode(cuts, init, data)); }
  function approveCut(bytes32 id) external only(GUARDIAN) { require(table().time[id] < block.timestamp, "approved already"); table().time[id] = block.timestamp + 30 days; }
  function queue(Cut[] calldata cuts, address init, bytes calldata data) external only(table().owner) { table().time[idOf(cuts, init, data)] = block.timestamp + 1 days; }
  function diamondCut(Cut[] calldata cuts, address init, bytes calldata data) external only(table().owner) {
    Table storage t = table();
    uint256 time = t.time[idOf(cuts, init, data)];
    require(!t.isLive || KIND != Kind.Delayed || (time != 0 && time <= block.timestamp), "not ready");
    require(!t.isLive || KIND != Kind.Approved || time >= block.timestamp, "not approved");
    require(!t.isLive || KIND != Kind.Pausing || t.paused, "pause first");
    delete t.time[idOf(cuts, init, data)];
    for (uint256 i; i < cuts.length; i++) for (uint256 j; j < cuts[i].selectors.length; j++) {
      if (cuts[i].action == 0) t.all.push(cuts[i].selectors[j]);
      t.facetOf[cuts[i].selectors[j]] = cuts[i].facet;
    }
    if (init != address(0)) { (bool ok, ) = init.delegatecall(data); require(ok); }
  }
  function handTo(address next) external only(table().owner) { table().owner = next; }
  function facets() external view open returns (Listed[] memory list) {
    list = new Listed[](table().all.length);
    for (uint256 i; i < list.length; i++) { list[i] = Listed(table().facetOf[table().all[i]], new bytes4[](1)); list[i].selectors[0] = table().all[i]; }
  }
  fallback(bytes calldata input) external open returns (bytes memory) {
    require(table().facetOf[msg.sig] != address(0), "no route");
    (bool ok, bytes memory output) = table().facetOf[msg.sig].delegatecall(input);
    if (ok) return output;
    assembly { revert(add(output, 32), mload(output)) }
  }
}`;

export const gemSource = (version: number) => `${GEM}
struct Fees { uint256 fee; }
function fees() pure returns (Fees storage f) { bytes32 p = keccak256("gem.fees"); assembly { f.slot := p } }
contract FeeFacet {
  function version() external pure returns (uint256) { return ${version}; }
  function fee() external view returns (uint256) { return fees().fee; }
  function setFee(uint256 next) external { require(msg.sender == table().owner, "not the owner"); fees().fee = next; }
}`;

export const KINDS = ["plain", "delayed", "pausing", "lenient", "approved"] as const;
export type Kind = (typeof KINDS)[number];

/** `lenient` neither needs its pause, nor refuses to be paused or unpaused twice. */
export function upgradeOf(kind: Kind, guardian: string) {
  const pausing = [{ call: "pause()", from: guardian }, cut, { call: "unpause()", from: guardian }];
  const steps = {
    plain: [cut],
    delayed: [{ call: `queue(${CUT})` }, { wait: DAY }, cut],
    pausing,
    lenient: pausing,
    approved: [{ call: "approveCut(bytes32 id)", from: guardian, args: { id: `idOf(${CUT})` } }, cut],
  };
  return { steps: steps[kind] };
}

export const GEM_ABI = new Interface([
  ...["goLive()", "pause()", "unpause()", "handTo(address)", "setFee(uint256)", "approveCut(bytes32)"].map(
    (one) => `function ${one}`,
  ),
  ...["queue", "diamondCut"].map((name) => `function ${name}(${CUT})`),
  ...["version", "fee"].map((name) => `function ${name}() view returns (uint256)`),
  "function paused() view returns (bool)",
]);

/** Account 0 deploys and, unless the diamond is handed on, owns it. Account 1 is its guardian. */
export class Gem extends ChainProject {
  address!: string;
  diamond: any;

  constructor(
    readonly chain: any,
    readonly kind: Kind,
    readonly guardian: string = chain.accounts[1],
  ) {
    super(chain);
  }

  static async deployed(
    chain,
    kind: Kind,
    { owner = undefined as string | undefined, guardian = chain.accounts[1] } = {},
  ) {
    const app = new Gem(chain, kind, guardian).checkOut(1, { upgrade: undefined });
    await app.attach((await app.cut()).address);
    if (owner) await mined(app.diamond.handTo(owner));
    if (owner) await app.json("import");
    return app.checkOut(1);
  }

  async attach(address: string) {
    this.address = address;
    this.diamond = await this.at(address, GEM_ABI.format());
    await mined(this.diamond.goLive());
  }

  checkOut(version: number, more: object = {}) {
    const core = { contract: "Gem", args: ["${deployer}", this.guardian, KINDS.indexOf(this.kind)] };
    return this.build(gemSource(version), { core, upgrade: upgradeOf(this.kind, this.guardian), ...more });
  }

  as(account: number, command: string, ...args: string[]) {
    return this.json(command, "--yes", "--from", this.chain.accounts[account], ...args);
  }

  /** Makes a proposal's calls from a key. */
  async execute({ calls, governance }) {
    const signer = await this.chain.provider.getSigner(governance.address);
    for (const { to, data } of calls) await mined(signer.sendTransaction({ to, data }));
  }

  /** The version is unknown while the diamond is paused. */
  async state() {
    const paused = await this.diamond.paused();
    return paused ? "paused" : Number(await this.diamond.version());
  }
}

export const FEE_SETTING = (value: number) => ({ settings: [{ get: "fee", set: "setFee", value }] });
