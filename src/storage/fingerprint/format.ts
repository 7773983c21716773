import { oncePerObject } from "../../common/once";

/** Raise it whenever the same source would get other digests or uses. Fingerprints of another scheme are taken again. */
export const FINGERPRINT_SCHEME = 1;

/** The source that each function of a contract reaches, in a form that is the same for any comments and layout. */
export interface Fingerprint {
  scheme: number;
  /** Each file by its name in the compiler's input, and by the path that a person reads. */
  files: [unit: string, path: string][];
  /** The index of the declaration behind each selector, and behind `fallback` and `receive`. */
  entries: Record<string, number>;
  declarations: StoredDeclaration[];
}

/** A record has hundreds of them, so each is one line. `uses` are indexes, and the text is given in bytes of its file. */
export type StoredDeclaration = [
  name: string,
  digest: string,
  file: number,
  start: number,
  length: number,
  uses: string,
  traits?: Traits,
];

export interface Traits {
  /** Where a variable or a field lies in storage. */
  place?: string;
  /** What it does can differ between two deployments of the same source. */
  kind?: "immutable" | "linked";
  /** The functions that it calls through the diamond, by name. */
  selfCalls?: string[];
}

export interface Declaration extends Traits {
  name: string;
  digest: string;
  unit: string;
  file: string;
  start: number;
  length: number;
  uses: Declaration[];
}

export interface SourceGraph {
  entries: Map<string, Declaration>;
  declarations: Declaration[];
}

/** For a contract whose source must count as not known. */
export const NO_FINGERPRINT: Fingerprint = { scheme: FINGERPRINT_SCHEME, files: [], entries: {}, declarations: [] };

/** Undefined for a fingerprint of another scheme, or one that is damaged. */
export const readFingerprint = oncePerObject(({ scheme, ...stored }: Fingerprint): SourceGraph | undefined => {
  if (scheme !== FINGERPRINT_SCHEME) return undefined;
  try {
    return link(stored);
  } catch {
    return undefined;
  }
});

function link({ files, entries, declarations: stored }: Omit<Fingerprint, "scheme">): SourceGraph {
  const declarations = stored.map(([name, digest, index, start, length, , traits]): Declaration => {
    const [unit, file] = files[index]!;
    return { ...traits, name, digest, unit, file, start, length, uses: [] };
  });
  const at = (index: number | string): Declaration => {
    const declaration = declarations[Number(index)];
    if (!declaration) throw new RangeError(`There is no declaration ${index}.`);
    return declaration;
  };
  stored.forEach(([, , , , , uses], index) => (at(index).uses = uses ? uses.split(" ").map(at) : []));
  return { declarations, entries: new Map(Object.entries(entries).map(([key, index]) => [key, at(index)])) };
}
