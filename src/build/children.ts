import { spawn, spawnSync, type ChildProcess } from "node:child_process";
import path from "node:path";
import type { Readable } from "node:stream";
import { REPLY_DESCRIPTOR, type Reply } from "./child/protocol";

/** A program to run in a project. */
export interface Command {
  file: string;
  args: string[];
  cwd: string;
  env: NodeJS.ProcessEnv;
}

const SILENT: Reply<never> = { failure: "it exited without a reply" };

/** Children run as plain JavaScript, also when this file is run from its source. */
export function childScript(name: "hardhat" | "anvil" | "empty-config"): string {
  return path.join(__dirname, "../../dist/build/child", `${name}.js`);
}

/** Starts a script of `child/`. With `terminal` it can prompt the user, on stderr. */
export function startChild<T>(
  { file, args, cwd, env }: Command,
  input: "pipe" | "ignore" | "terminal",
): { child: ChildProcess; reply: Promise<Reply<T>> } {
  const [stdin, stdout] = input === "terminal" ? (["inherit", process.stderr] as const) : [input, "ignore" as const];
  const child = spawn(file, args, { cwd, env, stdio: [stdin, stdout, "ignore", "pipe"] });
  const reply = new Promise<Reply<T>>((resolve) => {
    let text = "";
    const pipe = child.stdio[REPLY_DESCRIPTOR] as Readable;
    pipe.setEncoding("utf8").on("data", (chunk: string) => {
      text += chunk;
      if (!text.endsWith("\n")) return;
      resolve(parseReply(text));
      pipe.destroy();
    });
    child.on("error", () => resolve(SILENT)).on("close", () => resolve(SILENT));
  });
  return { child, reply };
}

export function runChildSync<T>({ file, args, cwd, env }: Command): Reply<T> {
  const { output } = spawnSync(file, args, { cwd, env, stdio: ["ignore", "ignore", "ignore", "pipe"] });
  return parseReply(output?.[REPLY_DESCRIPTOR]?.toString() ?? "");
}

function parseReply<T>(text: string): Reply<T> {
  try {
    return JSON.parse(text) as Reply<T>;
  } catch {
    return SILENT;
  }
}
