import { expect } from "chai";
import { mined } from "../support/diamond";
import { App } from "../history/support";

export { App };

/**
 * A diamond of another make. `own` is more code of the diamond itself, and `unrouted` handles a call without a route.
 */
export const foreignCore = ({ own = "", unrouted = 'revert("unknown function");' } = {}) => `
struct Change { address facet; uint8 action; bytes4[] selectors; }
struct Entry { address facet; bytes4[] selectors; }
struct Routing { mapping(bytes4 => address) facetOf; bytes4[] known; address owner; address spare; }
function routing() pure returns (Routing storage r) { bytes32 p = keccak256("foreign.routing"); assembly { r.slot := p } }
event DiamondCut(Change[] changes, address init, bytes data);
function applyChanges(Change[] memory changes, address init, bytes memory data) {
    for (uint256 i; i < changes.length; i++) for (uint256 j; j < changes[i].selectors.length; j++) {
        bytes4 selector = changes[i].selectors[j];
        if (changes[i].action == 0) routing().known.push(selector);
        routing().facetOf[selector] = changes[i].facet;
    }
    emit DiamondCut(changes, init, data);
    if (init != address(0)) { (bool ok,) = init.delegatecall(data); require(ok); }
}
contract Foreign {
    constructor(Change[] memory changes) { routing().owner = msg.sender; applyChanges(changes, address(0), ""); }
    ${own}
    fallback(bytes calldata data) external payable returns (bytes memory) {
        address facet = routing().facetOf[msg.sig];
        if (facet == address(0)) { ${unrouted} }
        (bool ok, bytes memory answer) = facet.delegatecall(data);
        if (!ok) assembly { revert(add(answer, 32), mload(answer)) }
        return answer;
    }
}
contract Machinery {
    function diamondCut(Change[] calldata changes, address init, bytes calldata data) external {
        require(msg.sender == routing().owner);
        applyChanges(changes, init, data);
    }
    function owner() external view returns (address) { return routing().owner; }
    function facetAddress(bytes4 selector) external view returns (address) { return routing().facetOf[selector]; }
    function facets() external view returns (Entry[] memory entries) {
        bytes4[] memory known = routing().known;
        entries = new Entry[](known.length);
        for (uint256 i; i < known.length; i++) {
            entries[i] = Entry(routing().facetOf[known[i]], new bytes4[](1));
            entries[i].selectors[0] = known[i];
        }
    }
    function facetAddresses() external view returns (address[] memory) {}
    function facetFunctionSelectors(address) external view returns (bytes4[] memory) {}
}`;

/** Deploys the build's foreign diamond with these facets besides its machinery. */
export async function deployForeign(app: App, ...facets: string[]) {
  const changes = [];
  for (const name of ["Machinery", ...facets]) {
    const selectors = Object.values(app.compiled(name).evm.methodIdentifiers).map((digits) => `0x${digits}`);
    changes.push([await app.deploy(name), 0, selectors]);
  }
  return app.deploy("Foreign", changes);
}

export async function send(app: App, address: string, signature: string, ...args: unknown[]) {
  const contract = await app.at(address, [`function ${signature}`]);
  return mined(contract.getFunction(signature)(...args));
}

/** The one finding of a rule. */
export function only({ findings }, rule: string) {
  const matching = findings.filter((finding) => finding.rule === rule);
  expect(matching, JSON.stringify(findings, null, 1)).to.have.length(1);
  return matching[0];
}

export const places = ({ findings }) => findings.map(({ severity, rule, at }) => `${severity} ${rule} ${at}`);
