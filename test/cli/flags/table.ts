// One row for each flag of each command. `row.ts` says what a row means, and `world.ts` what is on the chain.
import { NEEDLESS, type CommandRows, type Effect, type Line, type Row } from "./row";
import * as scenes from "./scenes";
import {
  AGAINST,
  etherscanUrl,
  exits,
  factory,
  liveCheckout,
  named,
  ONLINE,
  PLANNING,
  PREPARING,
  PROJECT,
  SCOPE,
  SENDING,
  sends,
  SERVICE_WAITS,
  serviceRows,
  sibling,
  signerRows,
  SOURCES,
  stranger,
  STRICT,
  writes,
} from "./shared-rows";

const dev: Line = { network: "dev" };
const calldata: Line = { argument: false, calldata: ({ proposal }) => proposal.data };

const NO_NODE: Record<string, Row> = { "rpc-url": NEEDLESS, from: NEEDLESS };
const NO_NETWORK: Record<string, Row> = { ...NO_NODE, network: NEEDLESS, address: NEEDLESS };
const RECORDED_ADDRESS: Effect = named(sibling, { beside: dev });
const FORMAT: Effect = { value: "markdown", gains: /^## /m };
const DIFF: Effect = { gains: /^\+\+\+ new\//m };
const ALL_MANIFESTS: Effect = { gains: /^== diamond\.json ==$/m };
const DRY_RUN: Effect = { beside: { yes: true }, loses: sends, gains: /--yes has no effect with --/ };
const withAnvil = (row: Effect): Effect => ({
  ...row,
  scene: (stage) => [row.scene, scenes.anvilInstalled].map((one) => one(stage)),
});

export const TABLE: Record<string, CommandRows> = {
  init: {
    usual: {},
    scene: scenes.noManifest,
    rows: {
      ...PROJECT,
      ...NO_NETWORK,
      manifest: { value: "other.json", gains: writes(/^other\.json$/), loses: writes(/^diamond\.json$/) },
      "no-compile": { ...PROJECT["no-compile"], beside: { force: true } },
      name: { value: "Market", gains: writes(/^diamond\.json$/, '"Market"') },
      facets: { value: "VaultFacet", loses: writes(/^diamond\.json$/, "WideFacet") },
      starter: { gains: writes(/\.sol$/) },
      yes: { scene: scenes.emptyFolder, gains: writes(/\.sol$/) },
      force: { scene: scenes.outdatedList, gains: writes(/^diamond\.json$/) },
    },
  },
  sync: {
    usual: {},
    scene: scenes.outdatedList,
    rows: {
      ...PROJECT,
      ...NO_NETWORK,
      add: { value: "VaultFacet", gains: /VaultFacet is listed already/ },
      "exit-code": { gains: exits(4), loses: writes(/^diamond\.json$/) },
    },
  },
  check: {
    usual: {},
    rows: {
      ...PROJECT,
      ...NO_NODE,
      ...STRICT,
      network: { value: "dev", gains: /the record of dev/, loses: /checked against itself/ },
      address: RECORDED_ADDRESS,
      against: { value: liveCheckout, scene: scenes.droppedVault, gains: /- total\(\)/ },
      diff: { ...DIFF, beside: dev },
      format: FORMAT,
      "all-manifests": ALL_MANIFESTS,
    },
  },
  storage: {
    usual: {},
    rows: {
      ...PROJECT,
      ...NO_NODE,
      network: { value: "dev", scene: scenes.droppedVault, gains: /retired/ },
      address: RECORDED_ADDRESS,
      against: { value: liveCheckout, scene: scenes.droppedVault, gains: /retired/ },
    },
  },
  plan: {
    usual: dev,
    rows: {
      ...ONLINE,
      // A factory's address follows from its deployer.
      ...signerRows({ text: factory }),
      ...PLANNING,
      ...SCOPE,
      "exit-code": { gains: exits(4) },
      diff: DIFF,
      format: FORMAT,
      "all-manifests": ALL_MANIFESTS,
      "all-networks": { beside: { network: false }, scene: scenes.nodeInEnvironment, gains: /elsewhere/ },
    },
  },
  cut: {
    usual: dev,
    rows: {
      ...ONLINE,
      ...signerRows(),
      ...PLANNING,
      ...SCOPE,
      ...SENDING,
      ...PREPARING,
      ...serviceRows({ yes: true, verify: true }),
      verify: { beside: { yes: true }, gains: /Nothing was verified: .* is a development chain/ },
      "all-networks": { beside: { network: false }, scene: scenes.nodeInEnvironment, gains: /elsewhere/ },
      discard: { value: "stale", scene: scenes.staleProposal, gains: writes(/Example\.json$/, '"pending": []') },
    },
  },
  review: {
    usual: { ...dev, argument: ({ proposal }) => proposal.file },
    rows: {
      ...ONLINE,
      ...PLANNING,
      from: {
        value: stranger,
        beside: { argument: "proposal.json" },
        scene: scenes.strangersProposal,
        loses: exits(1),
        gains: exits(0),
      },
      diff: DIFF,
      calldata: { value: ({ proposal }) => proposal.data, beside: { argument: false }, gains: exits(0) },
      to: named(stranger, { beside: calldata }),
      executor: {
        value: stranger,
        beside: { ...calldata, safe: ({ safe }) => safe },
        scene: scenes.ownedBySafe,
        gains: /calls would come from \w+, not from --executor/,
      },
      safe: named(stranger, { beside: calldata, scene: scenes.ownedBySafe }),
      nonce: { value: "7654", beside: calldata, scene: scenes.ownedBySafe, gains: /nonce\W+7654/ },
      owner: { value: stranger, gains: /--owner applies only to a migration/ },
    },
  },
  loupe: {
    usual: dev,
    rows: {
      ...ONLINE,
      from: NEEDLESS,
      "no-compile": { ...PROJECT["no-compile"], beside: { html: "page.html" } },
      ...SOURCES,
      html: { value: "page.html", gains: writes(/^page\.html$/, "VaultFacet") },
    },
  },
  abi: {
    usual: dev,
    rows: {
      ...ONLINE,
      from: NEEDLESS,
      address: named(sibling, { beside: { json: true } }),
      "no-compile": { ...PROJECT["no-compile"], beside: { network: false } },
      out: { value: "abi.json", gains: writes(/^abi\.json$/, '"total"') },
      format: { value: "solidity", gains: /interface IExample/ },
      offline: { gains: /"wide0"/, loses: ({ paths }) => paths.length > 0 },
      force: { beside: { out: "abi.ts" }, scene: scenes.foreignFile, gains: writes(/^abi\.ts$/, '"total"') },
    },
  },
  solidity: {
    usual: {},
    rows: {
      ...PROJECT,
      ...NO_NODE,
      address: NEEDLESS,
      network: { value: "nowhere", gains: /has no network `nowhere`/ },
      out: { value: "script/Own.sol", gains: writes(/Own\.sol$/, "library ExampleDeployer") },
      "exit-code": { gains: exits(4), loses: writes(/Deployer\.sol$/) },
      force: { scene: scenes.foreignDeployer, gains: writes(/Deployer\.sol$/, "library ExampleDeployer") },
    },
  },
  fork: {
    usual: { ...dev, argument: "exit 0" },
    scene: scenes.anvilInstalled,
    rows: {
      ...ONLINE,
      ...Object.fromEntries(Object.entries(PLANNING).map(([flag, row]) => [flag, withAnvil(row)])),
      from: { value: "nobody", gains: /sender \(`from`\)/ },
    },
  },
  verify: {
    usual: { ...dev, "etherscan-url": etherscanUrl, "rate-limit": "1000" },
    rows: {
      ...ONLINE,
      ...serviceRows({ "etherscan-url": false }),
      ...SERVICE_WAITS,
      from: NEEDLESS,
      "no-compile": NEEDLESS,
    },
  },
  import: {
    usual: dev,
    rows: {
      ...ONLINE,
      from: NEEDLESS,
      manifest: {
        value: "other.json",
        beside: { "rpc-url": ({ node }) => node.url, address: sibling },
        gains: writes(/^other\.json$/),
      },
      against: AGAINST,
      deployments: {
        value: "old/gemforge.deployments.json",
        beside: { "rpc-url": ({ node }) => node.url },
        scene: scenes.gemforgeFile,
        gains: writes(/^diamond\.json$/),
      },
      ...SOURCES,
      name: {
        value: "Market",
        beside: { "rpc-url": ({ node }) => node.url, address: sibling },
        scene: scenes.noRecord,
        gains: writes(/^diamond\.json$/, '"Market"'),
      },
    },
  },
  history: { usual: dev, rows: { ...ONLINE, from: NEEDLESS, "no-compile": NEEDLESS } },
  rollback: {
    usual: dev,
    rows: {
      ...ONLINE,
      ...signerRows(),
      ...PLANNING,
      ...SENDING,
      ...PREPARING,
      "no-compile": { ...PROJECT["no-compile"], beside: { against: "checkout" }, scene: scenes.staleCheckout },
      strict: { beside: { "dry-run": true }, scene: scenes.ownedBySafe, gains: exits(1) },
      address: { value: sibling, gains: /There is no record of Example/, loses: /Rollback to state/ },
      to: { value: "1", loses: /\+ wide0\(\)/, gains: /state 1\b/ },
      "dry-run": DRY_RUN,
    },
  },
  migrate: {
    usual: { ...dev, address: ({ proxy }) => proxy, against: ({ upgradeable }) => upgradeable.dir },
    rows: {
      ...ONLINE,
      ...signerRows(),
      ...STRICT,
      ...SENDING,
      ...PREPARING,
      against: { value: ({ upgradeable }) => upgradeable.dir, beside: { against: false }, loses: /storage-unknown/ },
      owner: named(stranger),
      diamonds: { value: sibling, gains: /--diamonds applies only to the proxies of a beacon/ },
      "dry-run": DRY_RUN,
    },
  },
  create: {
    usual: { ...dev, argument: "second" },
    rows: {
      ...ONLINE,
      ...signerRows({ text: factory }),
      ...STRICT,
      ...SENDING,
      address: { value: sibling, gains: /--address can only name a beacon/ },
      predict: DRY_RUN,
      owner: {
        value: stranger,
        beside: { yes: true },
        gains: ({ sent }, world) => sent.some(({ data }) => data.includes(world.stranger.slice(2).toLowerCase())),
      },
      args: { value: '{"open": [31415]}', gains: /31415/ },
      factory: named(factory, { beside: { predict: true } }),
    },
  },
};
