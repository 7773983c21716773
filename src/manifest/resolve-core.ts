import type { Document } from "./document";
import type { Expander } from "./expander";
import type { Merged } from "./merge";
import type { Manifest, NetworkEntry } from "./schema";
import type { Path, Spec } from "./types";
import { contractKey, readAddress, readContract } from "./values";

/** Where the `core` that applies is written. A network's replaces the top-level one whole. */
export function corePath(network: Merged<NetworkEntry>): Path {
  return network.entry.core === undefined ? ["core"] : network.pathOf("core");
}

/** Empty for the reference core. */
export function resolveCore(
  manifest: Manifest,
  network: Merged<NetworkEntry>,
  document: Document,
  values: Expander,
): Pick<Spec, "core" | "isLean"> {
  const entry = network.entry.core ?? manifest.core;
  if (entry === undefined) return {};
  const path = corePath(network);
  const isName = typeof entry === "string";
  const contract = values.text(isName ? path : [...path, "contract"], readContract);
  if (isName && contract === "reference") return {};
  if (manifest.beacon) {
    const hint = "A beacon and its instances have a core of their own. Remove `core` or `beacon`.";
    throw document.error(path, "cannot be combined with `beacon`", hint);
  }
  if (isName && contract === "lean") return { isLean: true };
  const libraries = Object.keys((!isName && entry.libraries) || {}).flatMap((key) => {
    const address = values.optional([...path, "libraries", key], readAddress);
    return address === undefined ? [] : [[contractKey(key), address] as const];
  });
  // Only a new diamond needs the arguments, so an upgrade does not need their variables.
  const args = values.lenient().args([...path, "args"]);
  return { core: { contract, args, libraries: Object.fromEntries(libraries) } };
}
