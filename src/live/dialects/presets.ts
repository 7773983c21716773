import type { PresetName, UpgradeDescription } from "../../manifest/index";

const CUTS = "(address facet, uint8 action, bytes4[] selectors)[] cuts";
const STANDARD = `${CUTS}, address init, bytes initData`;
const ZKSYNC = "(address facet, uint8 action, bool freezable, bytes4[] selectors)[] cuts, address init, bytes initData";
const ZERO_WORD = `0x${"0".repeat(64)}`;

/** The dialects that are recognized from the chain, as a manifest would describe them. The first that fits is taken. */
export const PRESET_DESCRIPTIONS: Record<PresetName, UpgradeDescription> = {
  // @connext/smart-contracts 2.4.0, contracts/core/connext/libraries/LibDiamond.sol.
  connext: {
    steps: [
      { call: `proposeDiamondCut(${STANDARD})` },
      { wait: "delay()", readyAt: `getAcceptanceTime(${STANDARD})` },
      { call: `diamondCut(${STANDARD})` },
    ],
  },
  erc2535: { steps: [{ call: `diamondCut(${STANDARD})` }] },
  // @venusprotocol/venus-protocol 7.5.0, contracts/Comptroller/Diamond/Diamond.sol.
  venus: { sender: "admin()", steps: [{ call: `diamondCut(${CUTS})` }], event: `DiamondCut(${CUTS})` },
  // @matterlabs/zksync-contracts 0.6.1, l1/contracts/zksync/facets/DiamondCut.sol and libraries/Diamond.sol.
  zksync: {
    sender: "getGovernor()",
    steps: [
      { call: `proposeTransparentUpgrade((${ZKSYNC}) cut, uint40 id)`, args: { id: "getCurrentProposalId() + 1" } },
      { call: `executeUpgrade((${ZKSYNC}) cut, bytes32 salt)`, args: { salt: ZERO_WORD } },
    ],
    event: `DiamondCut(${ZKSYNC})`,
    // keccak256("diamond.zksync.init") - 1
    initReturns: "0x33774e659306e47509050e97cb651e731180a42d458212294d30751925c551a2",
  },
  // ethereum/ERCs, ERCS/erc-8153.md.
  erc8153: {
    steps: [
      {
        call: "upgradeDiamond(address[] add, (address, address)[] replace, address[] remove, address init, bytes initData, bytes32 tag, bytes metadata)",
        args: { tag: ZERO_WORD, metadata: "0x" },
      },
    ],
  },
};
