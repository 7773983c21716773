import type { Finding } from "../../src/common/findings";

/** Two releases of published contracts, and what is known of the upgrade between them. */
export interface Pair {
  package: string;
  versions: [string, string];
  solc: string;
  /** Other packages that the sources import, as `name@version`; `same` is the version of the release. */
  needs?: string[];
  /** The folder of the package that holds its facets. */
  folder?: string;
  /** Which paths under that folder to compile, where it holds more than facets. */
  files?: RegExp;
  /** Solidity to compile first: facets, for a package that has only abstract contracts. */
  facets?: (version: string) => string;
  /** The diamond's own contract and its file, where the package has one that takes part. */
  core?: { name: string; file: string };
  /** Further files of the package to compile. */
  more?: string[];
  /** Changes a file of the second release, for a package whose releases have the same code. */
  edit?: { file: string; change: (content: string) => string };
  /** For an unsafe upgrade, an error that must be among the findings. */
  refusal?: (finding: Finding) => boolean;
  /** For an upgrade that needs a set-up, a finding that must say so, as an error or as a warning. */
  notice?: (finding: Finding) => boolean;
}

export const ZKSYNC = {
  package: "@matterlabs/zksync-contracts",
  solc: "0.8.17",
  needs: ["@openzeppelin/contracts@4.8.0"],
  folder: "l1/contracts/zksync/facets",
};

export const VENUS: Pair = {
  package: "@venusprotocol/venus-protocol",
  versions: ["5.2.0", "7.5.0"],
  solc: "0.5.16",
  needs: ["@venusprotocol/governance-contracts@2.9.0"],
  folder: "contracts/Comptroller/Diamond/facets",
  core: { name: "Diamond", file: "contracts/Comptroller/Diamond/Diamond.sol" },
  notice: ({ rule, at }) => rule === "setup-missing" && at.endsWith(".xvs"),
};

function solidstateFacets(version: string): string {
  const early = version === "0.0.48";
  return `
    import "@solidstate/contracts/token/ERC20/SolidStateERC20.sol";
    import "@solidstate/contracts/access/ownable/SafeOwnable.sol";
    import "@solidstate/contracts/introspection/${early ? "ERC165.sol" : "ERC165/base/ERC165Base.sol"}";
    contract TokenFacet is SolidStateERC20 {}
    contract OwnerFacet is SafeOwnable {}
    contract InterfaceFacet is ${early ? "ERC165" : "ERC165Base"} {}`;
}

function openZeppelinFacets(): string {
  return `
    import "@openzeppelin/contracts-upgradeable/token/ERC20/extensions/ERC20PermitUpgradeable.sol";
    import "@openzeppelin/contracts-upgradeable/access/extensions/AccessControlEnumerableUpgradeable.sol";
    import "@openzeppelin/contracts-upgradeable/utils/PausableUpgradeable.sol";
    import "@openzeppelin/contracts-upgradeable/utils/ReentrancyGuardUpgradeable.sol";
    contract TokenFacet is ERC20PermitUpgradeable, PausableUpgradeable, ReentrancyGuardUpgradeable {
      constructor() { _disableInitializers(); }
      function initialize() external initializer { __ERC20_init("Token", "TKN"); __ERC20Permit_init("Token"); }
      function burn(uint256 amount) external whenNotPaused nonReentrant { _burn(msg.sender, amount); }
    }
    contract RolesFacet is AccessControlEnumerableUpgradeable {}`;
}

export const PAIRS: Pair[] = [
  {
    ...ZKSYNC,
    versions: ["0.2.4", "0.5.2"],
    refusal: ({ rule, message }) => rule === "storage-moved" && message.includes("validators"),
  },
  {
    ...ZKSYNC,
    versions: ["0.5.2", "0.6.1"],
    core: { name: "DiamondProxy", file: "l1/contracts/zksync/DiamondProxy.sol" },
  },
  VENUS,
  { ...VENUS, versions: ["6.0.0", "7.5.0"] },
  {
    package: "@solidstate/contracts",
    versions: ["0.0.48", "0.0.52"],
    solc: "0.8.28",
    facets: solidstateFacets,
    refusal: ({ rule, message }) => rule === "storage-moved" && message.includes("ERC165"),
  },
  {
    package: "@openzeppelin/contracts-upgradeable",
    versions: ["5.0.2", "5.4.0"],
    solc: "0.8.28",
    needs: ["@openzeppelin/contracts@same"],
    facets: openZeppelinFacets,
  },
  {
    package: "@hashgraph/asset-tokenization-contracts",
    versions: ["2.0.0", "8.0.0"],
    solc: "0.8.37",
    needs: [
      "@openzeppelin/contracts@4.9.6",
      "@openzeppelin/contracts-upgradeable@4.9.6",
      "@onchain-id/solidity@2.2.1",
      "@tokenysolutions/t-rex@4.1.6",
    ],
    // Release 2.0.0 has a circle of imports that compiles only if it is entered here.
    facets: (version) => (version === "2.0.0" ? 'import "./layer_1/interfaces/ERC1400/IERC1410.sol";' : ""),
    folder: "contracts",
    files: /^(?!test|factory).*Facet\.sol$/,
    refusal: ({ rule, message }) => rule === "storage-moved" && message.includes("RoleDataStorage"),
  },
];
