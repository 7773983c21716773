import fs from "node:fs";
import { expect } from "chai";
import { DiamondError } from "../../src/index";
import { vault } from "../support/diamond";

export const V1 = vault();
export const V2 = `${vault(
  "uint256 total; uint256 cap; uint256 fee;",
  "function fee() external view returns (uint256) { return Store.get().fee; }",
)}
contract FeeInit { function raise(uint256 by) external { Store.get().fee += by; } }`;
export const V3 = V2.replace(
  "function fee()",
  "function version() external pure returns (uint8) { return 3; }\nfunction fee()",
);
export const INSERTED = vault("uint256 total; uint256 fee; uint256 cap;");

export const RAISE = { contract: "FeeInit", function: "raise", args: [5] };

/** The `DiamondError` with which a call fails. */
export async function failure(call: Promise<unknown>): Promise<DiamondError> {
  const error = await call.then(
    () => expect.fail("The call succeeded."),
    (thrown) => thrown,
  );
  if (!(error instanceof DiamondError)) throw error;
  return error;
}

/** What the library prints while `call` runs. */
export async function printed(call: () => Promise<unknown>) {
  const texts: string[] = [];
  const listeners = process.listeners("warning");
  process.removeAllListeners("warning").on("warning", ({ message }) => texts.push(message));
  try {
    await call();
    await new Promise(setImmediate);
    return texts.join("\n");
  } finally {
    process.removeAllListeners("warning");
    for (const listener of listeners) process.on("warning", listener);
  }
}

export function filesOf(folder: string) {
  const entries = fs.readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  return entries.map(({ parentPath, name }) => [name, fs.readFileSync(`${parentPath}/${name}`, "utf8")]);
}
