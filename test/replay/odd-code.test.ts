import { expect } from "chai";
import { check } from "../../src/actions/check/check";
import { withStore } from "../storage/support";
import { TestProject } from "../support/project";

const source = (revision: number) =>
  withStore(`
struct Vault { uint256 total; }
contract Child { function die() external { selfdestruct(payable(msg.sender)); } }
contract MainFacet {
    function precompiles() external {
        for (uint160 at = 1; at < 20; ++at) { (bool ok, ) = address(at).staticcall{gas: 60000}(new bytes(192)); if (ok) Store.get().total++; }
    }
    function environment() external view returns (bytes32) {
        return keccak256(abi.encode(blockhash(block.number - 1), blobhash(0), block.blobbasefee, block.prevrandao, msg.sender.codehash));
    }
    function create(bytes32 salt) external { new Child{salt: salt}().die(); }
    function recurse(uint8 depth) external { if (depth > 0) MainFacet(address(this)).recurse(depth - 1); }
    function malformed() external pure returns (uint256[] memory) { assembly { mstore(0, 32) mstore(32, not(0)) return(0, 64) } }
    function endless() external { while (true) Store.get().total += ${revision}; }
    function callback(function() external next) external { next(); }
    function huge(uint8[50][50][50] calldata all) external pure returns (uint8) { return all[0][0][0]; }
}`);

describe("the replay of unusual code", () => {
  it("ends, raises no alarm, and says what it could not run", async () => {
    const [against, root] = [1, 2].map((revision) => {
      // With other settings, the functions that were not edited are run too.
      const settings = { optimizer: { enabled: true, runs: 200 * revision } };
      return new TestProject().build(source(revision), {}, { settings }).dir;
    });
    const { findings, replay } = await check({ root, against });
    expect(findings).to.eql([]);
    expect(replay.exercised).to.have.length(5);
    expect(replay.notExercised.map(({ signature, reason }) => `${signature} ${reason}`)).to.have.members([
      "endless() reverted",
      "callback(function) unsupported-types",
      "huge(uint8[50][50][50]) unsupported-types",
    ]);
  });
});
