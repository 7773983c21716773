import { spawn } from "node:child_process";
import { constants } from "node:os";
import { inputError } from "../../common/errors";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

export interface UserCommand {
  /** A program with its arguments, or a line for the shell. */
  command: readonly string[] | string;
  /** Sends the command's stdout to stderr, where stdout is for JSON. */
  keepStdout?: boolean;
}

/** Gives the exit code as a shell would. A signal is passed on, so that the caller outlives the command and cleans up. */
export function runCommand({ command, keepStdout }: UserCommand, variables: Record<string, string>): Promise<number> {
  const [file = "", ...args] = typeof command === "string" ? [command] : command;
  // On Windows, only a shell can start `npx` and `npm`.
  const shell = typeof command === "string" || (process.platform === "win32" && /^(np[mx]|pnpm|yarn)$/.test(file));
  const env = { ...process.env, ...variables };
  const child = spawn(file, shell ? args.map(forWindowsShell) : args, {
    shell,
    env,
    stdio: [0, keepStdout ? 2 : 1, 2],
  });
  const passOn = (signal: NodeJS.Signals): void => void child.kill(signal);
  for (const signal of SIGNALS) process.on(signal, passOn);
  return new Promise<number>((resolve, reject) => {
    child.on("exit", (code, signal) => resolve(code ?? 128 + constants.signals[signal!]));
    child.on("error", ({ code }: NodeJS.ErrnoException) => {
      const hint = "Check its name, and that it is on PATH. Give its arguments as separate words.";
      reject(inputError(`The command after \`--\` could not be started (${code}).`, hint));
    });
  }).finally(() => SIGNALS.forEach((signal) => process.off(signal, passOn)));
}

/**
 * Node joins a shell's arguments with spaces, and quotes none. The quotes are for the program, and the carets keep cmd.exe
 * from reading them or anything else: twice, because `npx` and its like are batch files, which parse their line again.
 */
export function forWindowsShell(argument: string): string {
  if (/^[\w@+=:./\\-]+$/.test(argument)) return argument;
  const quoted = `"${argument.replace(/(\\*)"/g, '$1$1\\"').replace(/(\\+)$/, "$1$1")}"`;
  return quoted.replace(/[()%!^"<>&|]/g, "^^^$&");
}
