// The rows of flags that several commands take.
import { parseUnits } from "ethers";
import type { Effect, Line, Sign, Word } from "./row";
import * as scenes from "./scenes";
import type { Trace } from "./trace";

type Rows = Record<string, Effect>;

export const stranger: Word = (world) => world.stranger;
export const sibling: Word = (world) => world.sibling;
export const factory: Word = (world) => world.factory;
export const liveCheckout: Word = (world) => world.live.dir;
export const etherscanUrl: Word = ({ explorer }) => explorer.urls.etherscan;
export const sourcifyUrl: Word = ({ explorer }) => explorer.urls.sourcify;

/** The output names the flag's value, which it cannot know otherwise. */
export const named = (value: Word, more: Effect = {}): Effect => ({ value, gains: { text: value }, ...more });

export const exits =
  (code: number): Sign =>
  (trace) =>
    trace.code === code;

export const writes =
  (file: RegExp, text = ""): Sign =>
  ({ written }) =>
    Object.entries(written).some(([name, content]) => file.test(name) && content.includes(text));

export const sends: Sign = ({ sent }) => sent.length > 0;

const offers =
  (field: string, gwei: string): Sign =>
  (trace) =>
    trace.sent.length > 0 && trace.sent.every((one) => BigInt(one[field]) === parseUnits(gwei, "gwei"));

const asks =
  (prefix: string): Sign =>
  ({ asked }) =>
    asked.some(({ url }) => url.startsWith(prefix));

/** A busy machine can only widen the gaps. */
const pollsSlowly = ({ polls }: Trace): boolean =>
  polls.length > 1 && polls.slice(1).every((at, index) => at - polls[index] >= 200);

export const PROJECT: Rows = {
  manifest: named("missing.json"),
  json: { gains: ({ stdout }) => stdout.startsWith("{") && "findings" in JSON.parse(stdout) },
  "no-compile": {
    scene: scenes.staleBuild,
    loses: /Compiling with Hardhat/,
    gains: /has changed since it was compiled/,
  },
};

export const ONLINE: Rows = {
  ...PROJECT,
  network: { value: "elsewhere", gains: /`elsewhere` should have chain id 5/ },
  "rpc-url": {
    value: ({ node }) => `${node.url}/other`,
    gains: ({ paths }) => paths.includes("/other"),
    loses: ({ paths }) => paths.includes("/"),
  },
  address: named(sibling),
};

/** `gains` shows that the stranger is the sender. */
export const signerRows = (gains: Sign = { text: stranger }, beside?: Line): Rows => ({
  from: { value: stranger, beside, gains },
  keystore: { value: "stranger.json", beside, gains },
  "signer-url": { value: ({ signer }) => signer.url, beside, gains },
});

export const STRICT: Rows = { strict: { scene: scenes.warning, gains: exits(1) } };

export const AGAINST: Effect = { value: liveCheckout, scene: scenes.lostSource, loses: /storage-unknown/ };

export const PLANNING: Rows = {
  ...STRICT,
  against: AGAINST,
  "allow-split": { scene: scenes.lowGasCap, loses: /error cut-too-large/, gains: /warning cut-too-large/ },
  traffic: { value: "0", scene: scenes.droppedVault, loses: /^Traffic$/m },
};

/** Of `plan` and `cut`: which diamonds are meant. */
export const SCOPE: Rows = {
  new: { gains: /\+ diamondCut\(/ },
  diamonds: named(sibling),
  factory: { value: factory, gains: { text: sibling } },
};

const yes: Line = { yes: true };
const eager: Line = { "polling-interval": "30" };

export const SENDING: Rows = {
  yes: { gains: sends },
  confirmations: { value: "4", beside: yes, scene: scenes.blockAfterEachPoll, gains: /confirmations: \d of 4/ },
  timeout: { value: "1", beside: { ...yes, ...eager }, scene: scenes.slowChain, gains: /is not mined after 1 s/ },
  "polling-interval": { value: "220", beside: yes, scene: scenes.busyChain, gains: pollsSlowly },
  "max-fee": { value: "0.9", beside: yes, gains: offers("maxFeePerGas", "0.9") },
  "max-priority-fee": { value: "0.007", beside: yes, gains: offers("maxPriorityFeePerGas", "0.007") },
};

const preparing: Line = { yes: true, prepare: true };

export const PREPARING: Rows = {
  prepare: { beside: yes, gains: writes(/proposals/) },
  "safe-file": { value: "batch.json", beside: preparing, gains: writes(/^batch\.json$/), loses: writes(/proposals/) },
  title: { value: "Spring release", beside: preparing, gains: writes(/proposals/, "Spring release") },
  proposer: { value: stranger, beside: preparing, gains: /--proposer applies only to a timelock/ },
  executor: named(stranger, { beside: preparing }),
};

/** `line` makes the command verify. The default rate would take seconds for each run. */
export function serviceRows(line: Line): Rows {
  const quick = { ...line, "rate-limit": "1000" };
  const etherscan = { ...quick, "etherscan-url": etherscanUrl };
  return {
    service: { value: "etherscan", beside: { ...etherscan, "sourcify-url": sourcifyUrl }, loses: asks("/sourcify") },
    "etherscan-url": { value: etherscanUrl, beside: quick, gains: asks("/etherscan") },
    "sourcify-url": { value: sourcifyUrl, beside: quick, gains: asks("/sourcify") },
    "blockscout-url": {
      value: ({ explorer }) => `${explorer.url}/blockscout/api`,
      beside: quick,
      gains: asks("/blockscout"),
    },
    "all-sources": {
      beside: etherscan,
      scene: scenes.mismatch,
      gains: ({ asked }) => asked.some(({ input }) => input?.sources["contracts/Unreleased.sol"]),
    },
    "rate-limit": {
      value: "8",
      beside: etherscan,
      gains: ({ asked }) => asked.length > 3 && asked.at(-1).at - asked[0].at > (asked.length - 1) * 100,
    },
  };
}

const unknownFacets = (line: Line = {}): Effect => ({
  scene: scenes.onlyExplorers,
  beside: {
    network: false,
    "rpc-url": ({ node }) => node.url,
    address: ({ diamond }) => diamond,
    "rate-limit": "1000",
    ...line,
  },
});
const viaEtherscan = unknownFacets({ "etherscan-url": etherscanUrl });

/** Of the commands that look up the sources of unknown facets. */
export const SOURCES: Rows = {
  "etherscan-url": { ...unknownFacets(), value: etherscanUrl, gains: asks("/etherscan") },
  "sourcify-url": { ...unknownFacets(), value: sourcifyUrl, gains: asks("/sourcify") },
  // With a node on this machine, only an explorer that a flag names is ever asked.
  "no-explorers": { ...viaEtherscan, contradicts: true, loses: asks("/etherscan"), gains: /cannot be combined with/ },
  "rate-limit": {
    ...unknownFacets({ "sourcify-url": sourcifyUrl, "etherscan-url": etherscanUrl }),
    value: "1",
    gains: ({ asked }) =>
      asked
        .filter(({ service }) => service === "sourcify")
        .some((one, index, all) => index > 0 && one.at - all[index - 1].at > 900),
  },
  solc: { ...viaEtherscan, value: "stranger.json", gains: /stranger\.json is not a Solidity compiler/ },
  yes: { ...viaEtherscan, gains: /npm could not fetch solc/ },
};

/** Of `verify`, whose waits are for a service and not for a transaction. */
export const SERVICE_WAITS: Rows = {
  timeout: { value: "1", beside: eager, scene: scenes.slowExplorer, gains: /still has it in its queue/ },
  "polling-interval": { value: "220", beside: eager, scene: scenes.busyExplorer, gains: pollsSlowly },
};
