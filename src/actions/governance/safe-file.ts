import { hashText, type Address, type Hex } from "../../common/hex";
import type { RawCall } from "../../live/timelock";

export interface SafeBatch {
  chainId: number;
  /** In milliseconds since 1970. */
  createdAt: number;
  title: string;
  description: string;
  safe?: Address;
  calls: readonly RawCall[];
}

/** A batch file as the Safe Transaction Builder imports it. */
export function renderSafeFile({ chainId, createdAt, title, description, safe, calls }: SafeBatch): string {
  const file = {
    version: "1.0",
    chainId: String(chainId),
    createdAt,
    meta: { name: title, description, createdFromSafeAddress: safe ?? "", createdFromOwnerAddress: "" },
    transactions: calls.map((call) => ({ ...call, contractMethod: null, contractInputsValues: null })),
  };
  return `${JSON.stringify({ ...file, meta: { ...file.meta, checksum: safeChecksum(file) } }, null, 2)}\n`;
}

/** The checksum of a file whose `meta` has none yet. The Builder leaves the name out, so that a batch can be renamed. */
export function safeChecksum(file: { meta: object }): Hex {
  return hashText(spell({ ...file, meta: { ...file.meta, name: null } }));
}

/** The Builder's own form of JSON: an object is its sorted keys as an array, then each value with a comma after it. */
function spell(value: unknown): string {
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(spell).join()}]`;
  const fields = Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1));
  return `{${JSON.stringify(fields.map(([key]) => key))}${fields.map(([, field]) => `${spell(field)},`).join("")}}`;
}
