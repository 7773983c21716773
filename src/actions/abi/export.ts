import path from "node:path";
import { readText } from "../../build/disk";
import { GENERATED } from "../../build/generated";
import type { AbiEntry } from "../../common/abi";
import { isRefused } from "../../common/findings";
import { openProject } from "../../project/project";
import { chooseFormat, writeGenerated, type AbiFormat } from "./output";
import { readAbiFor } from "./provisional";
import { leftOutFindings, readAbi, type AbiOptions, type DiamondAbi } from "./read";
import { solidityInterface } from "./solidity";
import { typeName } from "./structs";

export interface ExportOptions extends AbiOptions {
  /** By default, after the name of `out`; else JSON. */
  format?: AbiFormat;
  /** A file or, for TypeChain, a folder. */
  out?: string;
  /** Replaces a file that this tool did not write. */
  force?: boolean;
}

export interface AbiExport extends DiamondAbi {
  format: AbiFormat;
  /** What `out` now holds. */
  files: string[];
  /** Whether any of them was missing or out of date. */
  changed?: boolean;
  /** The ABI in that format, where there is no `out`. */
  text?: string;
}

/** The text of each file by its path below `out`; a format of one file has the empty path. */
interface Rendered {
  files: Map<string, string>;
  leftOut: AbiEntry[];
}

/**
 * Gives a diamond's ABI in the form that a client needs. An error among the findings leaves `out` as it was.
 *
 *     await exportAbi({ network: "sepolia", out: "src/token.ts" });
 */
export async function exportAbi(options: ExportOptions = {}): Promise<AbiExport> {
  const { out } = options;
  const format = chooseFormat(options.format, out);
  const isInterface = format === "solidity" && out !== undefined;
  const before = isInterface && readText(out);
  const diamond = await (isInterface ? readAbiFor(out, (one) => interfaceFile(one).text, options) : readAbi(options));
  if (isRefused(diamond.findings)) return { ...diamond, format, files: [] };

  const { files, leftOut } = await render(format, diamond, options);
  const language = format === "solidity" ? "Solidity 0.8" : "TypeChain";
  const result = {
    ...diamond,
    format,
    findings: [...diamond.findings, ...leftOutFindings(diamond.name, language, leftOut)],
  };
  if (out === undefined) return { ...result, files: [], text: files.get("") };
  const placed = new Map([...files].map(([file, text]) => [path.join(out, file), text]));
  const changed = writeGenerated(placed, options.force ?? false) || (isInterface && readText(out) !== before);
  return { ...result, files: [...placed.keys()], changed };
}

async function render(format: AbiFormat, diamond: DiamondAbi, options: ExportOptions): Promise<Rendered> {
  const { abi } = diamond;
  const name = typeName(diamond.name);
  const json = JSON.stringify(abi, null, 2);
  const single = (text: string, leftOut: AbiEntry[] = []): Rendered => ({ files: new Map([["", text]]), leftOut });
  switch (format) {
    case "json":
      return single(`${json}\n`);
    case "viem":
      return single(`${GENERATED}\nexport const ${constantName(name)}Abi = ${json} as const;\n`);
    case "solidity": {
      const { text, leftOut } = interfaceFile(diamond);
      return single(text, leftOut);
    }
    case "typechain": {
      const { typechainFiles } = require("./typechain") as typeof import("./typechain");
      const where = { name, root: openProject(options).root, folder: path.resolve(options.out!) };
      const { files, leftOut } = await typechainFiles(abi, where);
      return { files: new Map([...files].map(([file, text]) => [file, `${GENERATED}\n${text}`])), leftOut };
    }
  }
}

function interfaceFile({ name, abi }: Pick<DiamondAbi, "name" | "abi">): { text: string; leftOut: AbiEntry[] } {
  const { text, leftOut } = solidityInterface(abi, `I${typeName(name)}`);
  return { text: `// SPDX-License-Identifier: UNLICENSED\n${GENERATED}\npragma solidity >=0.8.4;\n\n${text}`, leftOut };
}

/** `Token` gives `token`, and `NFTMarket` gives `nftMarket`. */
function constantName(name: string): string {
  return name.replace(/^[A-Z]+(?![a-z])|^[A-Z]/, (start) => start.toLowerCase());
}
