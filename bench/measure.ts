import { spawn } from "node:child_process";
import path from "node:path";

export interface Measured {
  seconds: number;
  peakMegabytes: number;
  stdout: string;
}

/** Runs a Node program to its end. Anything but the expected exit code is an error, so that no failure is timed. */
export function measure(
  cwd: string,
  args: readonly string[],
  env: Record<string, string> = {},
  expected = 0,
): Promise<Measured> {
  const child = spawn(process.execPath, ["--require", path.join(__dirname, "report-memory.cjs"), ...args], {
    cwd,
    env: { PATH: process.env.PATH, HOME: process.env.HOME, CI: "true", ...env },
  }); // `spawn` returns once Node is executing. Before that it copies this process, whose size is no cost of the program's.
  const started = performance.now();
  let [output, stdout] = ["", ""];
  child.stdout.on("data", (chunk: Buffer) => (stdout += chunk.toString()));
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk: Buffer) => (output += chunk.toString()));
  return new Promise((resolve, reject) => {
    child.on("close", (code) => {
      const seconds = (performance.now() - started) / 1000;
      if (code === expected)
        resolve({ seconds, stdout, peakMegabytes: Number(/peak-kilobytes (\d+)/.exec(output)?.[1]) / 1024 });
      else reject(new Error(`${args.join(" ")} exited with ${code}:\n${output.slice(-4000)}`));
    });
  });
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)]!;
}

export function verdict(met: boolean): string {
  return met ? "met" : "MISSED";
}

export function printTable(headings: readonly string[], rows: readonly (readonly string[])[]): void {
  const lines = [headings, headings.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`);
  console.log(`\n${lines.join("\n")}`);
}
