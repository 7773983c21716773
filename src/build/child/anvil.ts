// Runs anvil for as long as the parent process lives. anvil itself would outlive a parent that is killed.
import { spawn } from "node:child_process";
import { reply, whenParentIsGone } from "./reply";

const anvil = spawn(process.argv[2]!, ["--host", "127.0.0.1", "--port", "0", ...process.argv.slice(3)], {
  stdio: ["ignore", "pipe", "ignore"],
});
const stop = (): void => void anvil.kill("SIGKILL");
whenParentIsGone(stop);
process.on("SIGTERM", stop).on("SIGINT", stop).on("SIGHUP", stop);
anvil.on("error", (error: NodeJS.ErrnoException) => reply({ failure: error.code ?? error.name }));
anvil.on("close", () => process.stdin.destroy());

let banner = "";
anvil.stdout.on("data", function read(chunk: Buffer) {
  banner += chunk.toString();
  const listening = /Listening on (\S+)\s/.exec(banner);
  if (!listening) return;
  anvil.stdout.off("data", read).resume();
  reply({ answer: `http://${listening[1]}` });
});
