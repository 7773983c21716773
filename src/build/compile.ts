import { spawn } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { stripVTControlCharacters } from "node:util";
import { DiamondError, environmentError } from "../common/errors";
import { redactUrls } from "../common/words";
import type { Command } from "./children";
import { findFoundryTool } from "./foundry/binaries";
import { forgeEnvironment } from "./foundry/foundry-config";
import { deployersAndTheirUsers } from "./generated";
import { askForConfig } from "./hardhat/ask";
import { hardhatCommand, hardhatSetup, type HardhatSetup } from "./hardhat/run";
import { isTestOrScript } from "./output/source-names";
import type { Project } from "./project";

/** A project's installed toolchain. */
export interface Compiler {
  name: "Hardhat" | "forge";
  /** `force` ignores the toolchain's cache. `profile` is a build profile of Hardhat 3. */
  run(options: { force: boolean; profile?: string }): Promise<void>;
}

/** The toolchain ran, and found fault with the sources. */
export class CompileError extends DiamondError {
  constructor(message: string, hint: string, cause?: CompileError) {
    super("environment", message, { hint, cause });
  }
}

/** Tests and scripts are never cut, and often take most of forge's time. `--offline` stops it installing anything. */
const FORGE_BUILD = ["build", "--build-info", "--ast", "--offline", "--skip", ".t.sol", "--skip", ".s.sol"];
/** Hardhat's errors about sources, imports, compilers and artifacts. Others can quote the config, keys and all. */
const HARDHAT_COMPILE_ERROR = /\b(HH[4-7]\d\d|HHE(9|10)\d\d):/;
const NOISE = /^\s*(Warning\b|Solidity .* not fully supported|Learn more at)/;
const MOST_LINES = 60;

export async function findCompiler(project: Project): Promise<Compiler | undefined> {
  const { root, toolchain, context } = project;
  if (toolchain === "foundry") return forgeCompiler(project);
  const given = toolchain === "none" ? undefined : hardhatSetup(root, context);
  if (!given) return undefined;
  const { setup } = await askForConfig(given, context.memo);
  return {
    name: "Hardhat",
    run({ force, profile }) {
      const flags = [...(force ? ["--force"] : []), ...(profile === undefined ? [] : ["--build-profile", profile])];
      if (toolchain === "hardhat2") return compileWithHardhat(setup, flags);
      // Only a build with the tests removes the artifacts of contracts that are gone. `clean` would take the cache too.
      const withoutTests = (): Promise<void> => {
        if (force) fs.rmSync(project.artifacts, { recursive: true, force: true });
        return compileWithHardhat(setup, [...flags, "--no-tests"]);
      };
      if (deployersAndTheirUsers(project).length > 0) return withoutTests();
      // A test that does not compile is no reason to stop.
      return compileWithHardhat(setup, flags).catch((error: Error) =>
        withoutTests().catch(() => Promise.reject(error)),
      );
    },
  };
}

export function compileWithHardhat(setup: HardhatSetup, flags: readonly string[] = []): Promise<void> {
  const network = setup.network === undefined ? [] : ["--network", setup.network];
  return run("Hardhat", hardhatCommand(setup, [setup.hardhat.cli, "compile", ...network, ...flags]));
}

function forgeCompiler(project: Project): Compiler | undefined {
  const { root, cacheFile, context } = project;
  const file = findFoundryTool(root, "forge");
  if (file === undefined) return undefined;
  const env = { ...forgeEnvironment(context.profile), FOUNDRY_LINT_LINT_ON_BUILD: "false" };
  return {
    name: "forge",
    run({ force }) {
      // `--force` would also delete the counterexamples that the fuzzer has saved beside this file.
      if (force) fs.rmSync(cacheFile, { force: true });
      const skipped = deployersAndTheirUsers(project).filter((one) => !isTestOrScript(one));
      const flags = skipped.flatMap((one) => ["--skip", globOf(one)]);
      return run("forge", { file, args: [...FORGE_BUILD, ...flags], cwd: root, env });
    },
  };
}

/** Matches this one file, and no namesake in another folder. */
function globOf(file: string): string {
  return fs
    .realpathSync(file)
    .replaceAll(path.sep, "/")
    .replace(/[*?[{}]/g, "[$&]");
}

function run(name: Compiler["name"], { file, args, cwd, env }: Command): Promise<void> {
  return new Promise((resolve, reject) => {
    const child = spawn(file, args, { cwd, env, stdio: ["ignore", "ignore", "pipe"] });
    const stop = (): void => void child.kill();
    process.once("exit", stop);
    let output = "";
    child.stderr.setEncoding("utf8").on("data", (chunk: string) => (output += chunk));
    child.on("error", (cause) => {
      reject(environmentError(`${name} could not be started: ${cause.message}`, "Install it again.", { cause }));
    });
    child.on("close", (code, signal) => {
      process.off("exit", stop);
      if (code === 0) resolve();
      else reject(failure(name, stripVTControlCharacters(output), signal ?? `exit code ${code}`));
    });
  });
}

function failure(name: Compiler["name"], output: string, ending: string): DiamondError {
  const command = name === "forge" ? "forge build" : "npx hardhat compile";
  const shown = output
    .replaceAll("\r\n", "\n")
    // In CI, Hardhat repeats its error with a stack trace.
    .replace(/^(HardhatError: |\s+at |For more info go to )[^]*/m, "")
    .split(/\n\s*\n/)
    .filter((text) => text.trim() !== "" && !NOISE.test(text));
  if (shown.length === 0 || (name === "Hardhat" && !HARDHAT_COMPILE_ERROR.test(output))) {
    const cause = /Cannot find (?:module|package) '[^']+'|\bHHE?\d+\b/.exec(output)?.[0] ?? ending;
    return environmentError(`${name} failed (${cause}).`, `Run \`${command}\` to see why.`);
  }
  const lines = redactUrls(shown.join("\n\n")).trim().split("\n");
  const text = [...lines.slice(0, MOST_LINES), ...(lines.length > MOST_LINES ? ["…"] : [])].join("\n");
  const hint = /offline|no compiler versions/i.test(output)
    ? "Run `forge build` once, so that it installs what it needs."
    : `Fix the error; \`${command}\` shows it too.`;
  return new CompileError(`${name} could not compile the project:\n\n${text}`, hint);
}
