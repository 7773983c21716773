import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { expect } from "chai";
import { DiamondError } from "../../src/common/errors";
import { selectorOf } from "../../src/common/hex";
import { loadManifest } from "../../src/manifest/load";
import { resolveSpec } from "../../src/manifest/resolve";

export const ALICE = "0x5FbDB2315678afecb367f032d93F642f64180aa3";
export const BOB = "0xe7f1725E7734CE288F8367e1Bb143E90bb3F0512";
export const BAD_CHECKSUM = ALICE.replace("5F", "5f");

const root = fs.mkdtempSync(path.join(os.tmpdir(), "diamond manifest "));
process.on("exit", () => fs.rmSync(root, { recursive: true, force: true }));

/** Saves a file in a new folder, whose path holds spaces. */
export function save(content: string | Uint8Array, name = "diamond.json") {
  const file = path.join(fs.mkdtempSync(path.join(root, "project ")), name);
  fs.writeFileSync(file, content);
  return file;
}

/** The spec of a manifest file with this text, or with these keys laid over the least manifest. */
export function specOf(manifest: string | object, network?: string, env = {}, options?: { offline: boolean }) {
  const text =
    typeof manifest === "string" ? manifest : JSON.stringify({ name: "T", facets: {}, ...manifest }, null, 2);
  return resolveSpec(loadManifest(save(text)), network, env, options);
}

/** The input error that `action` throws; `all` is everything that a user could see of it. */
export function refusal(action: () => unknown) {
  try {
    action();
  } catch (error) {
    if (!(error instanceof DiamondError)) throw error;
    expect(error.kind).to.equal("input");
    return Object.assign(error, { all: `${error.stack} ${error.hint} ${error.cause}` });
  }
  return expect.fail("it was not refused");
}

export function tableOf(...signatures: string[]) {
  return Object.fromEntries(signatures.map((signature) => [selectorOf(signature), signature]));
}

export const ENCODINGS: Record<string, (text: string) => Buffer> = {
  "UTF-8": (text) => Buffer.from(text),
  "UTF-8 with a mark": (text) => Buffer.from(`\uFEFF${text}`),
  "UTF-16 LE with a mark": (text) => Buffer.from(`\uFEFF${text}`, "utf16le"),
  "UTF-16 LE": (text) => Buffer.from(text, "utf16le"),
  "UTF-16 BE with a mark": (text) => Buffer.from(`\uFEFF${text}`, "utf16le").swap16(),
  "UTF-16 BE": (text) => Buffer.from(text, "utf16le").swap16(),
  CRLF: (text) => Buffer.from(text.replaceAll("\n", "\r\n")),
  CR: (text) => Buffer.from(text.replaceAll("\n", "\r")),
};
