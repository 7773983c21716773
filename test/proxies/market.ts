import { vault, VAULT_ABI } from "../support/diamond";

const INIT = `
contract Setup {
    function open(uint256 cap, address self) external {
        require(self == address(this), "not this diamond");
        (bool ok, bytes memory owner) = address(this).staticcall(abi.encodeWithSignature("owner()"));
        require(ok && abi.decode(owner, (address)) != address(0), "no owner yet");
        Store.get().cap = cap;
    }
    function raise() external {
        require(Store.get().total != 13, "unlucky");
        Store.get().cap += 1;
    }
}`;

export const V1 = vault() + INIT;
export const V2 = vault(undefined, "function version() external pure returns (uint256) { return 2; }") + INIT;
export const OPEN = { id: "open", contract: "Setup", function: "open", args: [100, "${diamond}"] };
export const RAISE = { id: "raise", contract: "Setup", function: "raise" };
export const MARKET_ABI = [...VAULT_ABI, "function version() view returns (uint256)"];

export const salts = (length: number) => Array.from({ length }, (_, index) => `market-${index}`);
