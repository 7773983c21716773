import { CUT_SIGNATURE, EXPORT_SELECTORS } from "../common/erc2535";
import { selectorOf, type Selector } from "../common/hex";

export interface Standard {
  name: string;
  /** Its ERC-165 identifier. */
  id: Selector;
  functions: Record<Selector, string>;
}

function table(signatures: string[]): Record<Selector, string> {
  return Object.fromEntries(signatures.map((signature) => [selectorOf(signature), signature]));
}

function standard(name: string, ...signatures: string[]): Standard {
  const functions = table(signatures);
  const id = Object.keys(functions).reduce((sum, selector) => sum ^ BigInt(selector), 0n);
  return { name, id: `0x${id.toString(16).padStart(8, "0")}`, functions };
}

export const ERC165 = standard("ERC-165", "supportsInterface(bytes4)");
export const DIAMOND_CUT = standard("IDiamondCut", CUT_SIGNATURE);
export const DIAMOND_LOUPE = standard(
  "IDiamondLoupe",
  "facets()",
  "facetFunctionSelectors(address)",
  "facetAddresses()",
  "facetAddress(bytes4)",
);
export const ERC173 = standard("ERC-173", "owner()", "transferOwnership(address)");
export const ERC20 = standard(
  "ERC-20",
  "totalSupply()",
  "balanceOf(address)",
  "transfer(address,uint256)",
  "transferFrom(address,address,uint256)",
  "approve(address,uint256)",
  "allowance(address,address)",
);
export const ERC721 = standard(
  "ERC-721",
  "balanceOf(address)",
  "ownerOf(uint256)",
  "safeTransferFrom(address,address,uint256,bytes)",
  "safeTransferFrom(address,address,uint256)",
  "transferFrom(address,address,uint256)",
  "approve(address,uint256)",
  "setApprovalForAll(address,bool)",
  "getApproved(uint256)",
  "isApprovedForAll(address,address)",
);
export const ERC1155 = standard(
  "ERC-1155",
  "safeTransferFrom(address,address,uint256,uint256,bytes)",
  "safeBatchTransferFrom(address,address,uint256[],uint256[],bytes)",
  "balanceOf(address,uint256)",
  "balanceOfBatch(address[],uint256[])",
  "setApprovalForAll(address,bool)",
  "isApprovedForAll(address,address)",
);

/** The interfaces that the reference core's ERC-165 table is kept true to. */
export const STANDARDS: readonly Standard[] = [
  ERC165,
  DIAMOND_CUT,
  DIAMOND_LOUPE,
  ERC173,
  ERC20,
  ERC721,
  standard("ERC-721 metadata", "name()", "symbol()", "tokenURI(uint256)"),
  standard("ERC-721 enumerable", "totalSupply()", "tokenByIndex(uint256)", "tokenOfOwnerByIndex(address,uint256)"),
  ERC1155,
  standard("ERC-1155 metadata", "uri(uint256)"),
  standard("ERC-2981", "royaltyInfo(uint256,uint256)"),
  standard(
    "IAccessControl",
    "hasRole(bytes32,address)",
    "getRoleAdmin(bytes32)",
    "grantRole(bytes32,address)",
    "revokeRole(bytes32,address)",
    "renounceRole(bytes32,address)",
  ),
];

/** An interface of one function has that function's selector as its identifier. */
export const SUPPORTS_INTERFACE_SELECTOR = ERC165.id;
/** What a manifest need not list: a new diamond gets the reference ones, and a live diamond keeps its own. */
export const IMPLIED_FUNCTIONS: Record<Selector, string> = {
  ...DIAMOND_CUT.functions,
  ...DIAMOND_LOUPE.functions,
  ...ERC173.functions,
  ...ERC165.functions,
};

/** The rest of an ownership facet. Its `transferOwnership` may be useless without them. */
export const OWNERSHIP_EXTRAS = table([
  "pendingOwner()",
  "nomineeOwner()",
  "acceptOwnership()",
  "renounceOwnership()",
  "cancelOwnershipTransfer()",
  "confirmOwnershipTransfer()",
  "ownerCandidate()",
  "claimOwnership()",
]);

const FALLBACK_FUNCTIONS = table(["getFallbackAddress()", "setFallbackAddress(address)"]);

/** Whether a function is part of a diamond's machinery, rather than of the application. */
export function isCoreFunction(selector: Selector): boolean {
  return selector in IMPLIED_FUNCTIONS || selector in OWNERSHIP_EXTRAS || selector in FALLBACK_FUNCTIONS;
}

/** The selectors that a facet has for a diamond to route. Its `exportSelectors()` only describes the facet itself. */
export function offeredBy({ selectors }: { selectors: Record<Selector, string> }): Selector[] {
  return Object.keys(selectors).filter((selector) => selector !== EXPORT_SELECTORS);
}

/** Names for the selectors of a diamond that no build or record describes. */
export const WELL_KNOWN_FUNCTIONS: Record<Selector, string> = {
  ...Object.fromEntries(STANDARDS.flatMap(({ functions }) => Object.entries(functions))),
  ...OWNERSHIP_EXTRAS,
  ...FALLBACK_FUNCTIONS,
  ...table([
    "decimals()",
    "permit(address,address,uint256,uint256,uint8,bytes32,bytes32)",
    "nonces(address)",
    "DOMAIN_SEPARATOR()",
    "eip712Domain()",
    "isValidSignature(bytes32,bytes)",
    "onERC721Received(address,address,uint256,bytes)",
    "onERC1155Received(address,address,uint256,uint256,bytes)",
    "onERC1155BatchReceived(address,address,uint256[],uint256[],bytes)",
    "paused()",
    "pause()",
    "unpause()",
  ]),
};

export function isWhole({ functions }: Standard, routed: { has(selector: Selector): boolean }): boolean {
  return Object.keys(functions).every((selector) => routed.has(selector));
}
