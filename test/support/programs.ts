import { spawnSync } from "node:child_process";
import type { Context } from "mocha";

/** `npm test` needs only Node and npm, so a test of another program is skipped where that is missing. Never in `.ci/run`. */
export function skipWithout(test: Context, program: "git" | "bash" | "openssl") {
  if (!process.env.ALL_TESTS && spawnSync(program, ["--version"]).error) test.skip();
}
