import { encodeCall } from "../../chain/abi/diamond-abi";
import { readView } from "../../chain/read/call";
import type { Finding } from "../../common/findings";
import type { Address } from "../../common/hex";
import { oncePer } from "../../common/once";
import { unsupported } from "../../rules/dialect-limits";
import { declaredFlags, freezableUnset } from "../assess/dialect";
import type { PlanContext } from "../context";
import type { Target } from "../target";
import type { CutContents } from "./calls";

/** A facet without `freezable` in the manifest takes the flag of the functions that it replaces. */
export async function freezableOf(
  { live, diamond, session: { snapshot, spec } }: PlanContext,
  target: Target,
  { dialect, changes }: CutContents,
): Promise<{ freezable?: Map<Address, boolean>; findings: Finding[] }> {
  if (!dialect.parts.has("freezable")) return { findings: [] };
  const flagOf = oncePer((facet: Address) =>
    readView<boolean>(snapshot, diamond, encodeCall("isFacetFreezable", ["address"], [facet]), "bool"),
  );
  const declared = declaredFlags(spec);
  const freezable = new Map<Address, boolean>();
  const findings = target.members.map(async ({ name, address }): Promise<Finding[]> => {
    const asked = declared.get(name);
    const gained = changes.filter(({ to }) => to === address);
    if (gained.length === 0 && asked === undefined) return [];
    const isLive = live?.members.some((member) => member.address === address);
    const sources = isLive ? [address] : gained.flatMap(({ from }) => from ?? []);
    const [inherited, ...others] = new Set(await Promise.all(sources.map((facet) => flagOf(facet))));
    freezable.set(address, asked ?? (others.length === 0 && inherited === true));
    if (isLive && asked !== undefined && inherited !== undefined && asked !== inherited) {
      const message = `${name} is ${inherited ? "" : "not "}freezable, and a cut sets that flag only on a facet that is new to the diamond.`;
      return [unsupported(name, message, `Set \`"freezable": ${inherited}\` until its code changes.`)];
    }
    const isSettled = asked !== undefined || sources.length === 0 || (inherited !== undefined && others.length === 0);
    return isSettled ? [] : [freezableUnset(name)];
  });
  return { freezable, findings: (await Promise.all(findings)).flat() };
}
