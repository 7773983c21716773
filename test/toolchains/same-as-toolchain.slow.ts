import { expect } from "chai";
import { Contract, encryptKeystoreJsonSync, id, Wallet } from "ethers";
import { startAnvil, type Anvil } from "../support/anvil";
import { runDiamond } from "../support/project";
import { PREAMBLE } from "../support/solc";
import { ToolchainProject, usualConfig, type ToolchainName } from "../support/toolchains";

/** What an edit changes: the node, the key and the code. */
interface Choice {
  url: string;
  key: string;
  runs: number;
}

/** Writes a config that gives the network `live` these choices, and returns the variables that it needs. */
type Style = (project: ToolchainProject, choice: Choice) => Record<string, string> | undefined;

const ECHO = `${PREAMBLE}contract EchoFacet {
  function echo(uint256 x) external pure returns (uint256) {
    x += 1; // debug
    return x << 200;
  }
}`;
const DECOY = "http://127.0.0.1:9";

/** The usual config, with code before it, and code after it that changes its `config`. */
function written(project: ToolchainProject, before: string, after: string) {
  const usual = usualConfig(project.toolchain);
  const [start, end] =
    project.toolchain === "hardhat2"
      ? ["module.exports =", "module.exports = config;"]
      : ["export default", "export default config;"];
  const text = `${before}\n${usual.replace(start, "const config =")}\n${after}\n${end}`;
  // An untouched config is the harder case for anything that remembers.
  project.writeIfChanged(project.configFile, text);
}

const LIVE_2 = `config.networks.live = { url, accounts: [key] }; config.solidity.settings.optimizer.runs = Number(runs);`;
const LIVE_3 = `config.networks = { live: { type: "http", url, accounts: [key] } };
  config.solidity.profiles.default.settings.optimizer.runs = Number(runs);`;
const asVariables = ({ url, key, runs }: Choice) => `LIVE_URL=${url}\nSIGNER=${key}\nRUNS=${runs}\n`;

const STYLES: Record<ToolchainName, Record<string, Style>> = {
  hardhat2: {
    "with .env.local over .env": (project, choice) => {
      project.write(".env", asVariables({ url: DECOY, key: id("decoy"), runs: 7 }));
      project.write(".env.local", asVariables(choice));
      const load = `for (const file of [".env.local", ".env"]) process.loadEnvFile(file);
        const { LIVE_URL: url, SIGNER: key, RUNS: runs } = process.env;`;
      return void written(project, load, LIVE_2);
    },
    "from a workspace package, with its paths": (project, choice) => {
      const shared = { ...choice, paths: { artifacts: `built-${choice.runs}` } };
      project.write("node_modules/team-config/index.js", `module.exports = ${JSON.stringify(shared)};`);
      const load = `const { url, key, runs, paths } = require("team-config");`;
      return void written(project, load, `${LIVE_2} config.paths = paths;`);
    },
    "from a program that it runs": (project, choice) => {
      project.write("vault.txt", JSON.stringify(choice));
      const load = `const { url, key, runs } = JSON.parse(require("node:child_process").execSync("cat vault.txt"));`;
      return void written(project, load, LIVE_2);
    },
    "that looks at the network's name, and edits sources for it": (project, choice) => {
      project.write("live.json", JSON.stringify(choice));
      const load = `const name = process.env.HARDHAT_NETWORK ?? process.argv[process.argv.indexOf("--network") + 1];
        const { url, key, runs } = require("./" + name + ".json");`;
      const strip = `subtask("compile:solidity:read-file", async (args, hre, runSuper) =>
        (await runSuper(args)).replace(hre.network.name === "live" ? /.*debug/ : /^/, ""));`;
      return void written(project, load, LIVE_2 + strip);
    },
    "from the shell's variables, with a second account as `from`": (project, { url, key, runs }) => {
      const load = "const { LIVE_URL: url, SIGNER: key, RUNS: runs, FROM } = process.env;";
      const from = `Object.assign(config.networks.live, { accounts: ["${id("decoy")}", key], from: FROM });`;
      written(project, load, LIVE_2 + from);
      return { LIVE_URL: url, SIGNER: key, RUNS: String(runs), FROM: new Wallet(key).address };
    },
  },
  hardhat3: {
    "with configuration variables": (project, { url, key, runs }) => {
      written(
        project,
        `const [url, key, runs] = [configVariable("LIVE_URL"), configVariable("SIGNER"), process.env.RUNS];`,
        LIVE_3,
      );
      return { LIVE_URL: url, SIGNER: key, RUNS: String(runs) };
    },
    "from a subpath import": (project, choice) => {
      const imports = { "#team": "./team.js" };
      project.writeIfChanged(
        "package.json",
        JSON.stringify({ name: "example", version: "1.0.0", type: "module", imports }),
      );
      project.write("team.js", `export default ${JSON.stringify(choice)};`);
      return void written(project, `import team from "#team"; const { url, key, runs } = team;`, LIVE_3);
    },
    "with .env.local over .env": (project, choice) => {
      project.write(".env", asVariables({ url: DECOY, key: id("decoy"), runs: 7 }));
      project.write(".env.local", asVariables(choice));
      const load = `for (const file of [".env.local", ".env"]) process.loadEnvFile(file);
        const [url, key, runs] = [configVariable("LIVE_URL"), configVariable("SIGNER"), process.env.RUNS];`;
      return void written(project, load, LIVE_3);
    },
  },
  foundry: {
    "with variables in .env": (project, { url, runs }) => {
      project.writeIfChanged("foundry.toml", forgeConfig('[rpc_endpoints]\nlive = "${LIVE_URL}"'));
      return void project.write(".env", `LIVE_URL=${url}\nFOUNDRY_OPTIMIZER_RUNS=${runs}\n`);
    },
    "that extends another": (project, { url, runs }) => {
      project.writeIfChanged("foundry.toml", forgeConfig('extends = "base.toml"'));
      return void project.write(
        "base.toml",
        `[profile.default]\noptimizer_runs = ${runs}\n[rpc_endpoints]\nlive = "${url}"`,
      );
    },
    "with a profile that a variable chooses": (project, { url, runs }) => {
      const profiles = [1, 5000].map((one) => `[profile.runs${one}]\noptimizer_runs = ${one}\n`).join("");
      project.writeIfChanged(
        "foundry.toml",
        forgeConfig(`${profiles}[rpc_endpoints]\nlive = { endpoint = "\${LIVE_URL}" }`),
      );
      return { LIVE_URL: url, FOUNDRY_PROFILE: `runs${runs}` };
    },
  },
};

const forgeConfig = (more: string) =>
  `[profile.default]\noffline = true\nsolc = "./solc.cjs"\noptimizer = true\n${more}`;

const DEPLOY = `const { bytecode: data } = await hre.artifacts.readArtifact("EchoFacet");
  const transactionHash = await provider.request({ method: "eth_sendTransaction", params: [{ data }] });
  console.log(JSON.stringify({ transactionHash }));`;
const KEYSTORE = ["--keystore", "key.json"];

/** The toolchain's own way to deploy the facet. */
const OWN_COMMAND: Record<ToolchainName, (project: ToolchainProject) => string[]> = {
  hardhat2: (project) => {
    project.write("send.js", `(async () => { const { provider } = hre.network; ${DEPLOY} })();`);
    return ["run", "send.js", "--network", "live"];
  },
  hardhat3: (project) => {
    project.write("send.js", `import hre from "hardhat"; const { provider } = await hre.network.connect(); ${DEPLOY}`);
    return ["run", "send.js", "--network", "live"];
  },
  foundry: () => [
    "create",
    "EchoFacet",
    "--rpc-url",
    "live",
    "--broadcast",
    "--json",
    ...KEYSTORE,
    "--password",
    "open",
  ],
};

describe("the chain, the sender and the code of a cut", () => {
  const keys = [id("first signer"), id("second signer")];
  let chains: Anvil[];
  before(async () => {
    chains = await Promise.all([startAnvil(), startAnvil("--chain-id", "1337")]);
    for (const { provider } of chains)
      for (const key of keys) await provider.send("anvil_setBalance", [new Wallet(key).address, `0x${"f".repeat(20)}`]);
  });
  after(() => chains.forEach((chain) => chain.stop()));

  /** Looks for a transaction on every chain. `facetOf` finds the facet from its receipt. */
  async function observe(hash: string, facetOf: (receipt, provider) => Promise<string> | string) {
    for (const { provider } of chains) {
      const receipt = await provider.getTransactionReceipt(hash);
      if (!receipt) continue;
      const code = await provider.getCode(await facetOf(receipt, provider));
      return { chainId: (await provider.getNetwork()).chainId, sender: receipt.from, code };
    }
    throw new Error(`No chain has ${hash}.`);
  }

  async function ours(project: ToolchainProject, env: object) {
    const flags = project.toolchain === "foundry" ? KEYSTORE : [];
    const args = ["cut", "--network", "live", "--yes", "--json", ...flags];
    const { code, json, output } = await runDiamond(project.remove(".diamond").dir, args, {
      ...env,
      KEYSTORE_PASSWORD: "open",
    });
    expect(code, output).to.equal(0);
    const abi = ["function facetAddress(bytes4) view returns (address)"];
    return observe(json.transactions.at(-1).hash, (_, provider) =>
      new Contract(json.address, abi, provider).facetAddress(id("echo(uint256)").slice(0, 10)),
    );
  }

  async function theirs(project: ToolchainProject, env: object) {
    const printed = await project.runToolchain(OWN_COMMAND[project.toolchain](project), env);
    return observe(/"transactionHash": ?"(\w+)"/.exec(printed)![1]!, (receipt) => receipt.contractAddress);
  }

  for (const [toolchain, styles] of Object.entries(STYLES)) {
    for (const [title, style] of Object.entries(styles)) {
      it(`are those of ${toolchain}'s own command, for a config ${title}`, async function () {
        this.timeout(600_000);
        const project = new ToolchainProject(toolchain as ToolchainName).source("Echo.sol", ECHO);
        project.write("diamond.json", '{ "name": "Example", "facets": { "EchoFacet": {} } }');
        const seen = [];
        for (const [index, runs] of [1, 5000].entries()) {
          const wallet = new Wallet(keys[index]!);
          project.write(
            "key.json",
            encryptKeystoreJsonSync(wallet, "open", { scrypt: { N: 4 } }).replace("Crypto", "crypto"),
          );
          const env = style(project, { url: chains[index]!.url, key: wallet.privateKey, runs }) ?? {};
          // Ours goes first, so that it has to notice the edit by itself.
          seen.push(await ours(project, env));
          expect(seen[index]).to.eql(await theirs(project, env));
        }
        for (const part of ["chainId", "sender", "code"]) expect(seen[1][part], part).not.to.equal(seen[0][part]);
        const cached = project.textUnder("cache/diamond-facet-manager");
        for (const secret of [...keys.map((key) => key.slice(2)), ...chains.map(({ url }) => url)])
          expect(cached).not.to.include(secret);
      });
    }
  }
});
