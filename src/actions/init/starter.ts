import fs from "node:fs";
import path from "node:path";
import type { Project } from "../../build/project";
import { inputError } from "../../common/errors";
import { displayPath } from "../../common/files";
import type { Manifest } from "../../manifest/index";

/** With no import and no syntax of 0.8, it compiles under any toolchain's defaults: Hardhat 2's compiler is 0.7.3. */
const SOURCE = `// SPDX-License-Identifier: MIT
pragma solidity >=0.7.0 <0.9.0;

/// Facets share the diamond's storage, so each struct lies at a slot of its own, not in state variables.
library StarterStorage {
    /// Add new fields at the end. \`diamond cut\` refuses a change that would move live data.
    struct Layout {
        uint256 count;
    }

    bytes32 internal constant SLOT = keccak256("starter.storage");

    function load() internal pure returns (Layout storage data) {
        bytes32 slot = SLOT;
        assembly {
            data.slot := slot
        }
    }
}

/// After adding a function here, run \`diamond sync\` to list it in the manifest, then \`diamond cut\`.
contract StarterFacet {
    event Incremented(address indexed by, uint256 newCount);

    function increment() external {
        uint256 newCount = ++StarterStorage.load().count;
        emit Incremented(msg.sender, newCount);
    }

    function count() external view returns (uint256) {
        return StarterStorage.load().count;
    }
}

/// Takes the place of a constructor: the manifest's \`init\` step runs it once, on the diamond's storage.
contract StarterInit {
    function init(uint256 start) external {
        StarterStorage.load().count = start;
    }
}
`;

export const STARTER_SELECTORS = ["count()", "increment()"];

export function starterManifest(name: string): Manifest {
  return {
    name,
    facets: { StarterFacet: { selectors: STARTER_SELECTORS } },
    init: [{ id: "starter", contract: "StarterInit", function: "init", args: [1] }],
  };
}

export function starterFile({ root, sources }: Project): string {
  return path.join(sources[0] ?? path.join(root, "contracts"), "StarterFacet.sol");
}

/** Never replaces a file. */
export function writeStarter(project: Project): void {
  const file = starterFile(project);
  fs.mkdirSync(path.dirname(file), { recursive: true });
  if (!fs.lstatSync(file, { throwIfNoEntry: false })) return fs.writeFileSync(file, SOURCE, { flag: "wx" });
  if (fs.readFileSync(file, "utf8").replaceAll("\r\n", "\n") === SOURCE) return;
  throw inputError(
    `${displayPath(project.root, file)} exists already, and differs from the starter. Nothing was written.`,
    "Run `diamond init` without --starter to list it as it is, or move it away.",
  );
}
