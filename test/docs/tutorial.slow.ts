// Follows docs/tutorial.md block by block: `sh` is run, `diff` and `ini` edit a file, and `text` is the expected output.
import { execFile } from "node:child_process";
import fs from "node:fs";
import { expect } from "chai";
import { Contract, Wallet } from "ethers";
import { startAnvil, type Anvil } from "../support/anvil";
import { mined } from "../support/diamond";
import { CLI } from "../support/project";
import { deploySafe } from "../support/safe";
import { REPOSITORY } from "../support/solc";
import { ToolchainProject } from "../support/toolchains";
import { blocksOf, readPage } from "./markdown";

const SEPOLIA = "11155111";
const COUNTER = [
  "function owner() view returns (address)",
  "function count() view returns (uint256)",
  "function lastCaller() view returns (address)",
  "function increment()",
];

interface Result {
  failed: boolean;
  output: string;
}

/** A project with this checkout installed in it. */
function projectOf(toolchain: "hardhat2" | "foundry") {
  const project = new ToolchainProject(toolchain).link("diamond-facet-manager", REPOSITORY);
  project.write("node_modules/.bin/diamond", `#!/bin/sh\nexec "${process.execPath}" "${CLI}" "$@"\n`);
  fs.chmodSync(project.path("node_modules/.bin/diamond"), 0o755);
  return project;
}

function shell(project: ToolchainProject, script: string, variables: object = {}) {
  const env = {
    PATH: process.env.PATH,
    HOME: project.path(".."),
    CI: "true",
    npm_config_offline: "true",
    ...variables,
  };
  return new Promise<Result>((resolve) =>
    execFile("bash", ["-ec", script], { cwd: project.dir, env }, (error, stdout, stderr) =>
      resolve({ failed: error !== null, output: stdout + stderr }),
    ),
  );
}

function applyDiff(project: ToolchainProject, diff: string) {
  const [header, ...lines] = diff.trimEnd().split("\n");
  const file = header.replace("--- ", "");
  const without = (mark: string) => lines.flatMap((line) => (line[0] === mark ? [] : `${line.slice(1)}\n`)).join("");
  const parts = project.read(file).split(without("+"));
  expect(parts, `${file} must have one place for\n${diff}`).to.have.length(2);
  project.write(file, parts.join(without("-")));
}

/** `…` stands for any text, and the page shows a refusal exactly where the command fails. */
function expectOutput({ failed, output }: Result, shown: string) {
  const parts = shown.split("…").map((part) => part.trim().replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
  expect(new RegExp(parts.join("[^]*?")).test(output), `The page shows\n${shown}\nbut got\n${output}`).to.equal(true);
  expect(failed, output).to.equal(shown.includes("Refused"));
}

/** Runs the planning step of the workflow that the reader has copied, as a runner would: with the secret and no .env. */
async function runWorkflow(project: ToolchainProject, url: string) {
  const workflow = project.read(".github/workflows/diamond.yml");
  const [, NETWORK] = /^ {2}NETWORK: (.*)/m.exec(workflow);
  const [, script] = /^ {8}run: \|\n((?: {10}.*\n|\n)+)/m.exec(workflow);
  const variables = { NETWORK, SEPOLIA_RPC_URL: url, RUNNER_TEMP: project.dir, GITHUB_STEP_SUMMARY: "summary.md" };
  const secrets = project.read(".env");
  const { failed, output } = await shell(project.remove(".env"), script, variables);
  project.write(".env", secrets);
  expect(failed, output).to.equal(false);
  return project.read("comment.md");
}

describe("the tutorial", () => {
  let chain: Anvil;
  beforeEach(async () => (chain = await startAnvil("--chain-id", SEPOLIA)));
  afterEach(() => chain.stop());

  for (const toolchain of ["hardhat2", "foundry"] as const)
    it(`goes as it is written, in a ${toolchain} project`, async () => {
      const project = projectOf(toolchain);
      const safe = await deploySafe(chain, chain.accounts.slice(1, 4), 2);
      const deployer = Wallet.createRandom();
      await chain.provider.send("anvil_setBalance", [deployer.address, "0xde0b6b3a7640000"]);
      const page = readPage("docs/tutorial.md")
        .replaceAll("YOUR_SAFE", safe.address)
        .replaceAll("YOUR_URL", chain.url)
        .replaceAll("YOUR_KEY", deployer.privateKey)
        .replaceAll("contracts/", `${project.sources}/`);

      const blocks = blocksOf(page);
      let result: Result;
      for (const [index, { language, text, lead }] of blocks.entries()) {
        if (lead.includes("Sign and execute"))
          await safe.execute(JSON.parse(project.read("proposal.json")).transactions);
        if (lead.includes("To see the comment"))
          expect(await runWorkflow(project, chain.url)).to.include(blocks[index + 1].text);

        if (language === "diff") applyDiff(project, text);
        else if (language === "ini") project.write(/^# (.*)/.exec(text)[1], text);
        else if (language === "text") expectOutput(result, text);
        else {
          expect(language).to.equal("sh");
          result = await shell(project, text);
          if (blocks[index + 1]?.language !== "text") expect(result.failed, result.output).to.equal(false);
        }
      }

      expect(project.read("comment.md")).to.include("Ready to cut");
      const { address } = JSON.parse(project.read(".diamond/sepolia/Counter.json"));
      const counter = new Contract(address, COUNTER, await chain.provider.getSigner(4));
      await mined(counter.increment());
      expect(await counter.count()).to.equal(2n);
      expect(await counter.lastCaller()).to.equal(chain.accounts[4]);
      expect(await counter.owner()).to.equal(safe.address);
    });
});
