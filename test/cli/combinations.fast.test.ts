import { expect } from "chai";
import { dryRun } from "./support";

const AFTER_PREPARE = ["--safe-file f", "--title t", "--proposer a", "--executor a"];
const SERVICES = ["--etherscan-url u", "--sourcify-url u", "--blockscout-url u"];
const WAITS = ["--yes", "--confirmations 2", "--timeout 1", "--polling-interval 1"];

/** Under each command line, the flags that it refuses. */
const REFUSED: Record<string, string[]> = {
  cut: [...AFTER_PREPARE, ...SERVICES, "--service sourcify", "--all-sources", "--rate-limit 1"],
  rollback: AFTER_PREPARE,
  migrate: AFTER_PREPARE,
  "import --no-explorers": ["--sourcify-url u", "--etherscan-url u", "--rate-limit 1"],
  "cut --new": ["--address a", "--diamonds a", "--factory a", "--prepare"],
  "cut --discard stale": ["--prepare", "--verify", "--new", "--diamonds a", "--factory a"],
  "cut --all-networks": [
    ...["--network n", "--rpc-url u", "--address a", "--diamonds a", "--factory a", "--new", "--discard stale"],
    ...["--safe-file f --prepare", "--proposer a --prepare", "--executor a --prepare", "--blockscout-url u --verify"],
  ],
  "cut --keystore k": ["--signer-url u"],
  "plan --new": ["--address a", "--diamonds a", "--factory a"],
  "plan --all-networks": ["--network n", "--rpc-url u", "--address a", "--diamonds a", "--factory a"],
};

/** Under each command line, the flags that it has no use for. */
const IDLE: Record<string, string[]> = {
  "init --starter": ["--yes", "--no-compile"],
  "cut --discard stale": [...WAITS, "--max-fee 1", "--max-priority-fee 1", "--traffic 1", "--strict"],
  "cut --verify --service etherscan": SERVICES.slice(1),
  "verify --service blockscout": SERVICES.slice(0, 2),
  "loupe --no-explorers": ["--no-compile", "--yes", "--solc s"],
  "loupe --no-compile": ["--yes", "--solc s"],
  abi: ["--force"],
  "abi --offline": ["--rpc-url u", "--address a"],
  "abi --network n": ["--no-compile"],
  rollback: ["--no-compile"],
  "rollback --dry-run --prepare": [...WAITS, ...AFTER_PREPARE.slice(0, 3)],
  "migrate --dry-run --prepare": [...WAITS, ...AFTER_PREPARE.slice(0, 3)],
  "create salt --predict": WAITS,
  create: ["--owner a", "--args {}"],
};

describe("a flag beside others", () => {
  const run = (line: string, flag: string) => dryRun(...`${line} ${flag}`.split(" "));

  for (const [line, flags] of Object.entries(REFUSED)) {
    it(`is refused before \`diamond ${line}\` runs, if it contradicts them or lacks one`, async () => {
      for (const flag of flags) {
        const { code, stderr, flags: reached } = await run(line, flag);
        expect([code, reached], flag).to.eql([2, undefined]);
        expect(stderr).to.match(/ (requires|cannot be combined with) --/);
        expect(stderr).to.include(flag.split(" ")[0]);
      }
    });
  }

  for (const [line, flags] of Object.entries(IDLE)) {
    it(`is noted where \`diamond ${line}\` has no use for it`, async () => {
      for (const flag of flags) {
        const { code, stderr } = await run(line, flag);
        expect(code, stderr).to.equal(0);
        expect(stderr).to.include(`note: ${flag.split(" ")[0]} has no effect`);
      }
    });
  }
});
