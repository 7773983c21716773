import { EXIT_CODES } from "../common/errors";
import { reportFailure } from "./execute";
import { runProgram } from "./program";
import { processTerminal } from "./terminal";

const terminal = processTerminal();
// `diamond cut | head` must not stop a cut half way.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => undefined);

// Nothing is left to do by then, and Node's own way out would first take the heap apart.
process.once("beforeExit", () => process.exit());

// A run that ends without an outcome has not succeeded.
process.exitCode = EXIT_CODES.environment;
runProgram(process.argv.slice(2), terminal).then(
  (code) => (process.exitCode = code),
  (error: unknown) => (process.exitCode = reportFailure(error, process.argv.includes("--json"), terminal)),
);
