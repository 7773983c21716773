import { nameOf } from "../layout/model";
import { tellingWords } from "../layout/names";
import { isLoose } from "./agreement";
import type { Clash, Level } from "./compare";
import { exactSlot } from "./layouts";
import type { Review } from "./review";
import { overlapping, type Spot } from "./spots";

/** Clashes that comparing by position cannot see, because one side is a value without a name. */
export function unnamedClashes(review: Review, level: Level): Clash[] {
  return [...encroachments(review, level), ...(review.isLive(level.old[0]!.layout) ? regroupings(level) : [])];
}

/** Where a struct grows over a raw slot that was kept past its end, though both come from the same constant. */
function encroachments({ past, after }: Review, level: Level): Clash[] {
  const raw = level.old[0]!;
  const [old, next] = [raw.layout, level.next[0]!.layout];
  if (raw.parent || !old.raw || !old.written || next.raw || old.start === next.start) return [];
  const stays = after.layouts.some((layout) => layout.written && exactSlot(layout) === exactSlot(old));
  if (!stays || past.at(raw).some((spot) => !isLoose(spot) && !spot.gap)) return [];
  return overlapping(level.next, raw).flatMap((spot) =>
    spot.used ? [{ kind: "stranger", old: raw, next: spot }] : [],
  );
}

/** A mapping's plain value may become a struct, or come from one, but only as that struct's first field. */
function regroupings({ old, next }: Level): Clash[] {
  const grown = laterCounterpart(old, next);
  if (grown) return [{ kind: "moved", old: old[0]!, next: grown }];
  const shrunk = laterCounterpart(next, old);
  return shrunk ? [{ kind: "moved", old: shrunk, next: next[0]! }] : [];
}

/** The field, other than the first, that a plain value stands for: by its name, or by the functions that use it. */
function laterCounterpart([value, ...more]: Spot[], [first, ...later]: Spot[]): Spot | undefined {
  if (!value?.parent || value.name !== "" || more.length > 0 || isLoose(value) || first!.name === "") return undefined;
  const words = tellingWords(value.title);
  const isNamesake = (field: Spot): boolean => tellingWords(field.name).some((word) => words.includes(word));
  if (isNamesake(first!)) return undefined;
  const functions = [...value.layout.selectors.keys()].filter((selector) => value.isUsedBy(selector));
  const firstServes = functions.some((selector) => first!.isUsedBy(selector));
  const serves = (field: Spot): boolean => !firstServes && functions.some((selector) => field.isUsedBy(selector));
  return later.find((field) => nameOf(field.type) === nameOf(value.type) && (isNamesake(field) || serves(field)));
}
