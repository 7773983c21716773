import fs from "node:fs";
import path from "node:path";
import { ACTIONS } from "../../common/erc2535";
import { inputError } from "../../common/errors";
import { writeFileAtomically } from "../../common/files";
import type { Hex } from "../../common/hex";
import { readTextFile } from "../../common/text-file";
import { count, listOf } from "../../common/words";
import type { Planned } from "../../cut/plan/transition";
import type { Plan } from "../../cut/types";
import { renderSafeFile, type SafeBatch } from "./safe-file";

const CREATED_AT = /"createdAt":\s*(\d+)/;

/** Where a proposal's Transaction Builder file goes. Undefined where none is named and no record is kept on disk. */
export function safeFilePath({ context }: Planned, id: Hex, named: string | undefined): string | undefined {
  if (named === undefined) return context.session.store.pathOf(`proposals/${context.name}-${id.slice(2, 10)}.json`);
  return path.resolve(named);
}

/** The file for a timelock's second call, beside that of the first. */
export function executeFilePath(safeFile: string): string {
  return `${safeFile.replace(/\.json$/i, "")}-execute.json`;
}

/** A slip of the flag must not cost the user a manifest or a record. */
export function checkReplaceable(file: string): void {
  if (!fs.existsSync(file)) return;
  const text = readTextFile(file);
  if (text.trim() === "" || (CREATED_AT.test(text) && text.includes('"meta"'))) return;
  throw inputError(
    `${file} exists and is not a Transaction Builder file, so it was left as it is.`,
    "Name another file with --safe-file. Nothing was sent.",
  );
}

/** Leaves a file alone that differs only in its date. */
export function writeSafeFile(file: string, batch: SafeBatch): void {
  const earlier = fs.existsSync(file) ? readTextFile(file).replaceAll("\r\n", "\n") : "";
  const createdAt = Number(CREATED_AT.exec(earlier)?.[1]);
  if (earlier !== renderSafeFile({ ...batch, createdAt })) writeFileAtomically(file, renderSafeFile(batch));
}

/** What signers read in their wallet. */
export function describeForSigners({ name, address, changes, init, settings = [], ownership, steps }: Plan): string {
  const routes = ACTIONS.flatMap((action) => {
    const some = changes.filter((change) => change.action === action);
    const facets = listOf([...new Set(some.map((change) => change.facet))], 8);
    return some.length > 0 ? [`${action} ${count(some.length, "function")} of ${facets}`] : [];
  });
  const work = [
    ...routes,
    ...init.map(({ id }) => `run the init step ${id}`),
    ...settings.map(({ get, keys, after }) => `set ${get.split("(")[0]}(${keys.join(", ")}) to ${after}`),
    ...steps.flatMap(({ kind, label }) => (kind === "step" && changes.length === 0 ? label : [])),
    ...(ownership ? [`${ownership.step} ownership (new owner ${ownership.to})`] : []),
  ];

  return `${name} at ${address}: ${work.join("; ")}.`;
}
