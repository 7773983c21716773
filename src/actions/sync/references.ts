import type { CompiledContract } from "../../build/index";
import type { ManifestDraft } from "../../manifest/edit";
import type { Path } from "../../manifest/index";
import { contractKey } from "../../manifest/values";
import { contractName } from "../../project/catalog";
import { namedBy } from "./losses";
import type { Move } from "./moves";

/**
 * Points the init steps, waivers and `${facet:Name}`s that name one facet at where its functions went. Returns a note
 * on each.
 */
export function redirectReferences(
  draft: ManifestDraft,
  moves: readonly Move[],
  isRename: boolean,
  keyOf: (contract: CompiledContract) => string,
): string[] {
  const { key, contract, isGone } = moves[0]!.from;
  const name = contractName(key);
  const heirs = [...new Set(moves.map(({ to }) => to))];
  const successor = isGone && heirs.length === 1 ? heirs[0] : undefined;
  const isOld = (reference: string): boolean => [key, name].includes(contractKey(reference));
  const holderOf = (text: unknown): CompiledContract | undefined => {
    const has = (one?: CompiledContract): boolean =>
      one !== undefined &&
      typeof text === "string" &&
      /^(function )?\w+(\(.*)?$/.test(text) &&
      namedBy([text], one).length > 0;
    const holders = has(contract) ? [] : heirs.filter(has);
    return holders.length === 1 ? holders[0] : undefined;
  };
  const redirected = (path: Path, text: string): string => {
    const [section, , field] = path.slice(-3);
    if (section === "init" && field === "contract" && isOld(text)) {
      const holder = successor ?? holderOf(draft.valueAt([...path.slice(0, -1), "function"]));
      return holder ? keyOf(holder) : text;
    }
    if (section === "allow" && field === "at" && (text === name || text.startsWith(`${name}.`))) {
      // A waiver of a whole facet was not reviewed for the other code of a facet that absorbs it.
      const holder = isRename ? successor : holderOf(text.slice(name.length + 1));
      return holder ? holder.name + text.slice(name.length) : text;
    }
    return text.replace(/(?<!\$)\$\{facet:([^{}]+)\}/g, (mark, facet: string) =>
      successor && isOld(facet) ? `\${facet:${keyOf(successor)}}` : mark,
    );
  };
  return draft.strings().flatMap(([path, text]) => {
    const next = redirected(path, text);
    const place = path
      .map((step) => (typeof step === "number" ? `[${step}]` : `.${step}`))
      .join("")
      .slice(1);
    if (next !== text) {
      draft.set(path, JSON.stringify(next));
      return `\`${place}\` now names ${next} instead of ${text}.`;
    }
    const dangles =
      isGone && !successor && ((path.at(-1) === "contract" && isOld(text)) || text.includes(`\${facet:${name}}`));
    return dangles ? `\`${place}\` still names ${name}. Name the facet that takes its place there.` : [];
  });
}
