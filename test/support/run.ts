import { execFile, type ChildProcess } from "node:child_process";
import { createRequire } from "node:module";
import path from "node:path";
import { REPOSITORY } from "./solc";

export const CLI = path.join(REPOSITORY, "dist/cli/main.js");

const loadBuilt = createRequire(CLI);
const { PATH } = process.env;

type Environment = Record<string, string | undefined>;

export interface Run {
  code: number | string;
  stdout: string;
  stderr: string;
  /** stdout and stderr together. */
  output: string;
  json: any;
}

/**
 * Runs the built command in this process, in `cwd`, with no terminal to ask on and no variables but PATH, CI and `env`.
 * A process has one folder and one environment, so a run waits for those that are using others.
 */
export async function runDiamond(cwd: string, args: string[], env: Environment = {}): Promise<Run> {
  const { runProgram } = loadBuilt("./program") as typeof import("../../src/cli/program");
  const { processTerminal } = loadBuilt("./terminal") as typeof import("../../src/cli/terminal");
  const written = { stdout: "", stderr: "" };
  const into = (stream: keyof typeof written) => ({ write: (text: string) => (written[stream] += text) }) as any;
  const terminal = processTerminal({ stdout: into("stdout"), stderr: into("stderr") });
  const code = await within(cwd, { PATH, CI: "true", ...env }, () => runProgram(args, terminal));
  return resultOf(args, code, written.stdout, written.stderr);
}

/** The same in a process of its own, which the promise carries as `.child`: for signals, and for the real streams. */
export function spawnDiamond(cwd: string, args: string[], env: Environment = {}) {
  let child!: ChildProcess;
  const done = new Promise<Run>((resolve) => {
    const options = { cwd, maxBuffer: 1 << 28, env: { PATH, CI: "true", ...env } };
    child = execFile(process.execPath, [CLI, ...args], options, (error, stdout, stderr) =>
      resolve(resultOf(args, error ? (error.code ?? error.signal!) : 0, stdout, stderr)),
    );
  });
  return Object.assign(done, { child });
}

function resultOf(args: string[], code: Run["code"], stdout: string, stderr: string): Run {
  const json = args.includes("--json") && stdout ? JSON.parse(stdout) : undefined;
  return { code, stdout, stderr, output: stdout + stderr, json };
}

/** The folder and environment that are in force, with the number of runs that use them. */
let current: { key: string; runs: number; leave(): void; left: Promise<void> } | undefined;

async function within<T>(cwd: string, env: Environment, run: () => Promise<T>): Promise<T> {
  const key = JSON.stringify([cwd, env]);
  while (current && current.key !== key) await current.left;
  const entered = (current ??= { key, runs: 0, ...enter(cwd, env) });
  entered.runs++;
  try {
    return await run();
  } finally {
    if (--entered.runs === 0) {
      current = undefined;
      entered.leave();
    }
  }
}

function enter(cwd: string, env: Environment) {
  const outer = { cwd: process.cwd(), env: { ...process.env }, isTTY: process.stdin.isTTY };
  const apply = (state: typeof outer) => {
    process.chdir(state.cwd);
    process.stdin.isTTY = state.isTTY;
    // In place, since `os.homedir` and `os.tmpdir` read the real environment and not `process.env`.
    for (const name of Object.keys(process.env)) delete process.env[name];
    for (const [name, value] of Object.entries(state.env)) if (value !== undefined) process.env[name] = value;
  };
  apply({ cwd, env, isTTY: false });
  let resolve!: () => void;
  const left = new Promise<void>((done) => (resolve = done));
  return { left, leave: () => (apply(outer), resolve()) };
}
