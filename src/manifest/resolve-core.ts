import type { Document } from "./document";
import type { Expander } from "./expander";
import type { Merged } from "./merge";
import type { Manifest, NetworkEntry } from "./schema";
import type { CoreSpec, Path } from "./types";
import { contractKey, readAddress, readContract } from "./values";

/** Where the `core` that applies is written. A network's replaces the top-level one whole. */
export function corePath(network: Merged<NetworkEntry>): Path {
  return network.entry.core === undefined ? ["core"] : network.pathOf("core");
}

/** Undefined for the reference core. */
export function resolveCore(
  manifest: Manifest,
  network: Merged<NetworkEntry>,
  document: Document,
  values: Expander,
): CoreSpec | undefined {
  const entry = network.entry.core ?? manifest.core;
  if (entry === undefined) return undefined;
  const path = corePath(network);
  const isName = typeof entry === "string";
  const contract = values.text(isName ? path : [...path, "contract"], readContract);
  if (isName && contract === "reference") return undefined;
  if (isName && contract === "lean") {
    const hint = 'Use "reference", or a contract of your own. For one named `lean`, write { "contract": "lean" }.';
    throw document.error(path, 'is "lean", a word that is reserved for a core which this release lacks', hint);
  }
  if (manifest.beacon) {
    const hint = "A beacon and its instances are contracts of this package. Remove `core` or `beacon`.";
    throw document.error(path, "cannot be combined with `beacon`", hint);
  }
  const libraries = Object.keys((!isName && entry.libraries) || {}).flatMap((key) => {
    const address = values.optional([...path, "libraries", key], readAddress);
    return address === undefined ? [] : [[contractKey(key), address] as const];
  });
  // Only a new diamond needs the arguments, so an upgrade does not need their variables.
  return { contract, args: values.lenient().args([...path, "args"]), libraries: Object.fromEntries(libraries) };
}
