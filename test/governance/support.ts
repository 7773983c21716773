import { Interface } from "ethers";
import fs from "node:fs";
import { cut } from "../../src/actions/cut/cut";
import { plan } from "../../src/actions/cut/plan";
import { prepareCut } from "../../src/actions/governance/prepare";
import { review } from "../../src/actions/review/review";
import { ChainProject, CORE_ABI, vault } from "../support/diamond";

export const DIAMOND = new Interface(CORE_ABI);

const OTHER = "contract OtherFacet { function other() external pure returns (uint256) { return 1; } }";
const OLD = "contract OldFacet { function old() external pure returns (uint256) { return 2; } }";

export const V1 = vault() + OTHER + OLD;

/** Replaces a facet, removes one, and adds one that has an immutable and links a library. It has an init contract. */
export const V2 = `${vault(
  "uint256 total; uint256 cap; uint256 fee;",
  "function fee() external view returns (uint256) { return Store.get().fee; }",
)}${OTHER}
library Math { function twice(uint256 x) external pure returns (uint256) { return 2 * x; } }
contract RateFacet {
    uint256 immutable RATE;
    constructor(uint256 given) { RATE = given; }
    function rate() external view returns (uint256) { return Math.twice(RATE); }
}
contract FeeInit { function init(uint256 newFee) external { require(newFee < 1000, "fee too high"); Store.get().fee = newFee; } }
`;

export function v2Manifest({ fee = 30, rate = 7, ...rest }: Record<string, unknown> = {}) {
  return {
    facets: {
      VaultFacet: { selectors: "*" },
      OtherFacet: { selectors: "*" },
      RateFacet: { selectors: "*", args: [rate] },
    },
    init: [{ id: "fee", contract: "FeeInit", function: "init", args: [fee] }],
    ...rest,
  };
}

export const ownedBy = (owner: string, network = {}) => ({ networks: { live: { owner, ...network } } });

/** A project on the network `live`, whose use cases run in this process. */
export class Checkout extends ChainProject {
  private options(more: object) {
    return { root: this.dir, rpcUrl: this.chain.url, network: "live", pollingInterval: 10, ...more };
  }

  apply = (options = {}) => cut(this.options(options));
  plan = (options = {}) => plan(this.options(options));
  prepare = (options = {}) => prepareCut(this.options(options));
  review = (options: object) => review(this.options(options));

  command(name: string, ...args: string[]) {
    return this.text(name, "--network", "live", ...args);
  }

  record() {
    return JSON.parse(this.read(".diamond/live/Example.json"));
  }

  /** Another person's checkout of the same commit. */
  clone() {
    const other = new Checkout(this.chain);
    fs.cpSync(this.dir, other.dir, { recursive: true });
    return other;
  }
}

export function readJson(file: string) {
  return JSON.parse(fs.readFileSync(file, "utf8"));
}

export function errorsOf({ findings }) {
  return findings
    .filter(({ severity }) => severity === "error")
    .map(({ rule, message }) => `${rule}: ${message}`)
    .join("\n");
}

export async function failure(attempt: Promise<unknown>) {
  return attempt.then(
    () => Promise.reject(new Error("It did not fail.")),
    (error) => `${error.kind}: ${error.message} ${error.hint}`,
  );
}
