import { encodeValues } from "../../chain/abi/diamond-abi";
import { call, type CallResult, type Snapshot } from "../../chain/index";
import { readView } from "../../chain/read/call";
import type { Routes } from "../../common/erc2535";
import { ZERO_ADDRESS, type Address, type Hex } from "../../common/hex";
import type { PresetName, UpgradeSpec } from "../../manifest/index";
import { fillParameters, otherParameters } from "./cut-parameters";
import { declaredDialect, presetDialect } from "./describe";
import { typesOf, type CutDialect } from "./dialect";
import { PRESET_DESCRIPTIONS } from "./presets";
import { EMPTY_CUT, PROBE_SELECTOR } from "./probe";

const PRESET_NAMES = Object.keys(PRESET_DESCRIPTIONS) as PresetName[];
const PUSH4 = "63";

export function standardDialect(): CutDialect {
  return presetDialect("erc2535");
}

/** The manifest's dialect, or else the first preset all of whose functions are routed. */
export function dialectOfRoutes(routes: Routes, upgrade?: UpgradeSpec): CutDialect | undefined {
  if (upgrade) return declaredDialect(upgrade);
  const name = PRESET_NAMES.find((one) => presetDialect(one).steps.every(({ selector }) => routes.has(selector)));
  return name && presetDialect(name);
}

interface Diamond {
  address: Address;
  routes: Routes;
  code: Hex;
  /** A shipped core has no function that its loupe omits. */
  isShipped: boolean;
}

/**
 * Asks the chain only where no route leads to a cut function. A diamond that has none at all gets the standard dialect,
 * or the manifest's.
 */
export async function detectDialect(snapshot: Snapshot, diamond: Diamond, upgrade?: UpgradeSpec): Promise<CutDialect> {
  const known = dialectOfRoutes(diamond.routes, upgrade);
  if (known?.steps[known.cutStep]!.to) return { ...known, isUnlisted: true };
  if ((known && diamond.routes.has(known.selector)) || diamond.isShipped) return known ?? standardDialect();
  const candidates = known ? [known] : PRESET_NAMES.map((name) => presetDialect(name));
  const answers = await Promise.all(candidates.map((dialect) => hasFunctions(snapshot, diamond, dialect)));
  const found = candidates.find((_, index) => answers[index]);
  return found ? { ...found, isUnlisted: true } : (known ?? standardDialect());
}

/** A function exists if the diamond treats a call of it otherwise than a call of one that does not. */
async function hasFunctions(
  snapshot: Snapshot,
  { address, routes, code }: Diamond,
  dialect: CutDialect,
): Promise<boolean> {
  const differs = async (selector: Hex, body: string, from: Address | undefined): Promise<boolean> => {
    const outcomeOf = async (one: Hex): Promise<string> =>
      withoutSelector(await call(snapshot, { from, to: address, data: one + body }), one);
    const [own, unknown] = await Promise.all([selector, PROBE_SELECTOR].map(outcomeOf));
    return own !== unknown;
  };
  const sender = readView<Address>(snapshot, address, dialect.sender, "address");
  const each = dialect.steps.map(async ({ selector, parameters, to, carriesCut }) => {
    if (to || routes.has(selector)) return true;
    const others = otherParameters(parameters);
    // Zero bytes decode as any value, if not as one that the diamond accepts.
    const body =
      carriesCut && others.length === 0
        ? encodeValues(typesOf(parameters), fillParameters(parameters, EMPTY_CUT, new Map())).slice(2)
        : "0".repeat(64 * 16);
    // A refusal without a reason looks like a missing function, so the sender is tried too, and the code is searched.
    const [forAnyone, from] = await Promise.all([differs(selector, body, undefined), sender]);
    if (forAnyone || code.includes(PUSH4 + selector.slice(2))) return true;
    return from !== undefined && from !== ZERO_ADDRESS && differs(selector, body, from);
  });
  return (await Promise.all([sender, ...each])).slice(1).every(Boolean);
}

/** An error such as `FunctionNotFound(bytes4)` repeats the selector, as bytes or as text. */
function withoutSelector({ ok, data }: CallResult, selector: Hex): string {
  const digits = selector.slice(2);
  return `${ok} ${data.replaceAll(digits, "").replaceAll(Buffer.from(digits).toString("hex"), "")}`;
}

/** The dialect in which the diamond takes its next cut, once it has these routes. */
export function dialectAfter(dialect: CutDialect, routes: Routes): CutDialect {
  return dialect.isDeclared || dialect.isUnlisted ? dialect : (dialectOfRoutes(routes) ?? dialect);
}
