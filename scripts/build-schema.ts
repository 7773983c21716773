import fs from "node:fs";
import path from "node:path";
import * as z from "zod";
import { manifestSchema } from "../src/manifest/schema";

export const SCHEMA_FILE = path.join(__dirname, "../diamond.schema.json");

/** The manifest's JSON schema, in the draft that editors support best. */
export function renderSchema(): string {
  const schema = z.toJSONSchema(manifestSchema, {
    target: "draft-7",
    io: "input",
    unrepresentable: "any",
    override: ({ zodSchema, jsonSchema }) => {
      if (zodSchema instanceof z.ZodBigInt) jsonSchema.type = "integer";
    },
  });
  // VS Code reads these two, and then accepts what the manifest's parser accepts.
  return `${JSON.stringify({ ...schema, allowComments: true, allowTrailingCommas: true }, null, 2)}\n`;
}

/** Writes diamond.schema.json. */
export function buildSchema(): void {
  fs.writeFileSync(SCHEMA_FILE, renderSchema());
}

if (require.main === module) buildSchema();
