import { PREAMBLE } from "../support/solc";

/** A user's project: the ready facets, facets and init steps of the user's own, and what the tests call them with. */
export const SOURCES = {
  "contracts/Ready.sol": `${PREAMBLE}
    import "diamond-facet-manager/facets/AccessControlFacet.sol";
    import "diamond-facet-manager/facets/ERC20Facet.sol";
    import "diamond-facet-manager/facets/ERC721Facet.sol";
    import "diamond-facet-manager/facets/ERC1155Facet.sol";
    import "diamond-facet-manager/facets/Ownable2StepFacet.sol";
    import "diamond-facet-manager/facets/PausableFacet.sol";`,

  "contracts/Own.sol": `${PREAMBLE}
    import {DiamondGuards} from "diamond-facet-manager/facets/DiamondGuards.sol";
    import {ReentrancyGuard} from "@openzeppelin/contracts/utils/ReentrancyGuard.sol";
    import {Address} from "@openzeppelin/contracts/utils/Address.sol";

    contract GuardedFacet is DiamondGuards {
      function forOwner() external view onlyOwner returns (bool) { return true; }
      function forKeeper() external view onlyRole(keccak256("KEEPER_ROLE")) returns (bool) { return true; }
      function whileRunning() external view whenNotPaused returns (bool) { return true; }
      function whilePaused() external view whenPaused returns (bool) { return true; }
      function callBack(bytes calldata data) external nonReentrant { Address.functionCall(address(this), data); }
    }
    contract LockedFacet is DiamondGuards { function locked() external nonReentrant {} }
    contract StockLockedFacet is ReentrancyGuard { function stockLocked() external nonReentrant {} }`,

  "contracts/OwnInit.sol": `${PREAMBLE}
    import "@openzeppelin/contracts-upgradeable/access/AccessControlUpgradeable.sol";
    import "@openzeppelin/contracts-upgradeable/token/ERC20/extensions/ERC20PermitUpgradeable.sol";
    import "@openzeppelin/contracts-upgradeable/utils/PausableUpgradeable.sol";

    contract OwnInit is Initializable {
      function first() external initializer {}
      function second() external reinitializer(2) {}
    }

    // Leaves the storage of a proxy that ran stock OpenZeppelin code and can never be initialized again.
    contract ProxyStateInit is ERC20PermitUpgradeable, AccessControlUpgradeable, PausableUpgradeable {
      function asProxy(address holder) external reinitializer(type(uint64).max) {
        __ERC20_init("Old", "OLD");
        __EIP712_init("Old", "2");
        _mint(holder, 77);
        _grantRole(keccak256("MINTER_ROLE"), holder);
        _pause();
      }
    }`,

  "contracts/Tools.sol": `${PREAMBLE}
    import {ERC721Holder} from "@openzeppelin/contracts/token/ERC721/utils/ERC721Holder.sol";
    import {ERC1155Holder} from "@openzeppelin/contracts/token/ERC1155/utils/ERC1155Holder.sol";
    import {SolidStateDiamond} from "@solidstate/contracts/proxy/diamond/SolidStateDiamond.sol";

    contract Receiver is ERC721Holder, ERC1155Holder {}
    contract OtherCore is SolidStateDiamond {}

    interface Core {
      struct Cut { address facet; uint8 action; bytes4[] selectors; }
      function diamondCut(Cut[] calldata cuts, address init, bytes calldata data) external;
      function facetAddress(bytes4 selector) external view returns (address);
      function supportsInterface(bytes4 id) external view returns (bool);
      function owner() external view returns (address);
      function transferOwnership(address newOwner) external;
    }`,
};
