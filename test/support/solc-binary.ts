import net from "node:net";
import { once } from "../../src/common/once";
import { scratch } from "./project";
import { compile, compileJson, PREAMBLE } from "./solc";

/**
 * The text of a script that stands in for the solc binary that a toolchain would download. It has this process compile
 * for it, since loading solc-js afresh takes ten times as long as most compilations. So never wait for it synchronously.
 */
export const solcBinary = once(() => {
  const socket = `${scratch()}/solc`;
  const serve = (client: net.Socket) => {
    const chunks: Buffer[] = [];
    client.on("data", (chunk) => chunks.push(chunk)).on("error", () => undefined);
    client.on("end", () => client.end(compileJson(Buffer.concat(chunks).toString())));
  };
  net.createServer({ allowHalfOpen: true }, serve).listen(socket).unref();
  const { solcLongVersion } = compile({ "Empty.sol": PREAMBLE });
  return `#!/usr/bin/env node
// Hardhat 3 takes a compiler for solc-js unless a third of it is unprintable: ${"\0".repeat(1000)}
if (process.argv.includes("--version")) {
  console.log("solc, the solidity compiler commandline interface\\nVersion: ${solcLongVersion}.Linux.g++");
} else {
  process.stdin.pipe(require("node:net").connect(${JSON.stringify(socket)})).pipe(process.stdout);
}
`;
});
