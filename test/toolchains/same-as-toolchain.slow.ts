import { id, Wallet } from "ethers";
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
const asVariables = ({ url, key, runs }: Choice) => `NODE=${url}\nSIGNER=${key}\nRUNS=${runs}\n`;

const STYLES: Record<ToolchainName, Record<string, Style>> = {
  hardhat2: {
    "with .env.local over .env": (project, choice) => {
      project.write(".env", asVariables({ url: DECOY, key: id("decoy"), runs: 7 }));
      project.write(".env.local", asVariables(choice));
      const load = `for (const file of [".env.local", ".env"]) process.loadEnvFile(file);
        const { NODE: url, SIGNER: key, RUNS: runs } = process.env;`;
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
      const load = "const { NODE: url, SIGNER: key, RUNS: runs, FROM } = process.env;";
      const from = `Object.assign(config.networks.live, { accounts: ["${id("decoy")}", key], from: FROM });`;
      written(project, load, LIVE_2 + from);
      return { NODE: url, SIGNER: key, RUNS: String(runs), FROM: new Wallet(key).address };
    },
  },
  hardhat3: {
    "with configuration variables": (project, { url, key, runs }) => {
      written(
        project,
        `const [url, key, runs] = [configVariable("NODE"), configVariable("SIGNER"), process.env.RUNS];`,
        LIVE_3,
      );
      return { NODE: url, SIGNER: key, RUNS: String(runs) };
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
        const [url, key, runs] = [configVariable("NODE"), configVariable("SIGNER"), process.env.RUNS];`;
      return void written(project, load, LIVE_3);
    },
  },
  foundry: {
    "with variables in .env": (project, { url, runs }) => {
      project.writeIfChanged("foundry.toml", forgeConfig('[rpc_endpoints]\nlive = "${NODE}"'));
      return void project.write(".env", `NODE=${url}\nFOUNDRY_OPTIMIZER_RUNS=${runs}\n`);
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
        forgeConfig(`${profiles}[rpc_endpoints]\nlive = { endpoint = "\${NODE}" }`),
      );
      return { NODE: url, FOUNDRY_PROFILE: `runs${runs}` };
    },
  },
};
