import { execFile } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import type { EIP1193Provider, JsonRpcServer } from "hardhat/types";

const CHECKOUT = path.resolve(__dirname, "..");
const COMMAND = path.join(CHECKOUT, "dist/cli/main.js");
const HARDHAT = require.resolve("hardhat/internal/cli/bootstrap.js");
const PROJECT_FILES = ["diamond.json", "contracts", "facets", "example", "artifacts"];

export interface Outcome {
  code: number;
  stdout: string;
  stderr: string;
}

/** A scratch copy of the example project, and a chain of its own. */
export interface Stage {
  folder: string;
  provider: EIP1193Provider;
  /** Runs the built `diamond` command in the copy, against the chain. */
  diamond(...args: string[]): Promise<Outcome>;
}

/** Compiles the example, lends `play` a stage, and clears the stage away whatever happens. */
export async function withStage(play: (stage: Stage) => Promise<void>): Promise<void> {
  if (!fs.existsSync(COMMAND)) throw new Error("The `diamond` command is not built. Run `npm run build` first.");
  const compiled = await runScript(HARDHAT, CHECKOUT, ["compile"]);
  if (compiled.code !== 0) throw new Error(`The example does not compile.\n${compiled.stderr}`);

  // Hardhat reads these as it loads. The demo must not follow a shell that points Hardhat at a real network.
  process.env.HARDHAT_NETWORK = "hardhat";
  process.env.HARDHAT_CONFIG = path.join(CHECKOUT, "hardhat.config.ts");
  const { default: hardhat } = await import("hardhat");
  const { provider } = hardhat.network;
  const server: JsonRpcServer = await hardhat.run("node:create-server", { hostname: "127.0.0.1", port: 0, provider });
  const { port } = await server.listen();
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "diamond-demo-"));
  try {
    for (const file of PROJECT_FILES)
      fs.cpSync(path.join(CHECKOUT, file), path.join(folder, file), { recursive: true });
    const network = ["--network", "localhost", "--rpc-url", `http://127.0.0.1:${port}`];
    await play({ folder, provider, diamond: (...args) => runScript(COMMAND, folder, [...args, ...network]) });
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
    await server.close();
  }
}

function runScript(script: string, cwd: string, args: string[]): Promise<Outcome> {
  // A bare environment keeps the user's PRIVATE_KEY and the like out of the demo. CI stops Hardhat's prompts.
  const env = { HOME: process.env.HOME, CI: "true" };
  return new Promise((resolve, reject) => {
    execFile(process.execPath, [script, ...args], { cwd, env }, (error, stdout, stderr) => {
      const code = error ? error.code : 0;
      if (typeof code === "number") resolve({ code, stdout, stderr });
      else reject(error);
    });
  });
}
