import { listOf } from "../../common/words";
import type { Restored } from "./restore";

/** An earlier import named these facets after their addresses, and a manifest is never rewritten. */
export function placeholderKeyNotes({ session, live }: Restored): string[] {
  const renames = Object.entries(session.spec.facets).flatMap(([key, { address }]) => {
    const name = live.members.find((member) => member.address === address)?.facts?.name;
    return name !== undefined && key === `Facet_${address?.slice(2, 10)}` ? [`${key} is ${name}`] : [];
  });
  if (renames.length === 0) return [];
  return [
    `The manifest names facets that are now identified after their addresses: ${listOf(renames, 12)}. Rename those keys or, if you have not edited the manifest, delete it and import again.`,
  ];
}
