import type { CompiledContract } from "../build/index";
import { declarerOf, declarersOf, inherits } from "../build/output/inheritance";
import { functionsOf } from "../common/abi";
import { createFinding, type Finding } from "../common/findings";
import { listOf } from "../common/words";
import { EMPTY_HISTORY, mapStorage } from "../storage/index";
import { builtVersionOf, membersBySelector, participantsOf, type DiamondContract } from "./diamond-contract";
import type { Surface } from "./selection";
import { isCoreFunction, SUPPORTS_INTERFACE_SELECTOR } from "./standards";
import type { Transition } from "./transition";

export const READY_FACET = /(^|\/)diamond-facet-manager\/facets\//;
const TOTAL_SUPPLY = "0x18160ddd";

/** By a ready facet's subject: the OpenZeppelin namespace that its init step fills, and what it is like without. */
const SET_UP: Record<string, { namespace: string; without: string }> = {
  ERC20: { namespace: "ERC20", without: "the token has no name, symbol or supply" },
  ERC721: { namespace: "ERC721", without: "the token has no name or symbol" },
  ERC1155: { namespace: "ERC1155", without: "the token has no URI" },
  AccessControl: { namespace: "AccessControl", without: "no admin is set to grant a role" },
  Pausable: { namespace: "AccessControl", without: "no pauser is set" },
};

/** The package's own facets that a build holds, because the project imports them. */
export function readyFacets(contracts: readonly CompiledContract[]): CompiledContract[] {
  return contracts.filter(
    ({ source, name, kind }) => kind === "contract" && READY_FACET.test(source) && name.endsWith("Facet"),
  );
}

/** Whether a contract has every function of a ready facet, as one that inherits it does. */
export function implementsAllOf(contract: CompiledContract, ready: CompiledContract): boolean {
  return Object.keys(ready.selectors).every((selector) => selector in contract.selectors);
}

/** The ready facets that a contract is, or inherits. The functions are compared first, so that most need no AST. */
function readyBasesOf(contract: CompiledContract, ready: readonly CompiledContract[]): CompiledContract[] {
  return ready.filter(
    (base) => base.id === contract.id || (implementsAllOf(contract, base) && inherits(contract, base)),
  );
}

export function readyInterfaceOf(
  contract: CompiledContract,
  contracts: readonly CompiledContract[],
): Surface["readyInterface"] {
  const bases = readyBasesOf(contract, readyFacets(contracts)).filter(
    ({ selectors }) => SUPPORTS_INTERFACE_SELECTOR in selectors,
  );
  if (bases.length === 0) return undefined;
  const [own, ...ofBases] = [contract, ...bases].map((one) => declarerOf(one, SUPPORTS_INTERFACE_SELECTOR));
  return ofBases.includes(own!) ? "inherited" : "overridden";
}

/** Names the init step that comes with a ready facet, in the manifest's own form. */
export function initStepNotes(ready: CompiledContract, user: string, contracts: readonly CompiledContract[]): string[] {
  const subject = ready.name.replace(/Facet$/, "");
  const init = contracts.find(({ source, name }) => source === ready.source && name === `${subject}Init`);
  const step = functionsOf(init?.abi ?? []).find(({ name }) => name === `init${subject}`);
  if (!init || !step) return [];
  const { name, inputs = [] } = step;
  const args = inputs.map((input) => (input.type === "address" ? '"${owner}"' : `<${input.name}>`));
  return [
    `${user} needs a step under \`init\`, for ${name}(${inputs.map((input) => input.name).join(", ")}):`,
    `  { "id": "${subject.toLowerCase()}", "contract": "${init.name}", "function": "${name}", "args": [${args.join(", ")}] }`,
  ];
}

/** Warns of each ready facet that a cut brings in for the first time, itself or in an heir, with no step that sets it up. */
export function checkReadyFacetSteps(
  { before, after, init, history }: Transition,
  contracts: readonly CompiledContract[],
): Finding[] {
  const [served, ready] = [membersBySelector(before), readyFacets(contracts)];
  return after.flatMap((member): Finding[] => {
    const { name, facts, selectors } = member;
    const contract = ready.length > 0 ? builtVersionOf(facts, contracts) : undefined;
    const bases = facts && READY_FACET.test(facts.source) ? [facts] : contract ? readyBasesOf(contract, ready) : [];
    const missing = bases.flatMap((base) => {
      const subject = base.name.replace(/Facet$/, "");
      const setUp = SET_UP[subject];
      const own = selectors.filter((selector) => !isCoreFunction(selector) && selector in base.selectors);
      if (!setUp || own.length === 0 || own.some((selector) => served.has(selector))) return [];
      // One that returns finds its data as it was.
      if (history.roots.some(({ facets }) => facets.includes(name) || facets.includes(`${subject}Init`))) return [];
      return init.some((step) => setsUp(step, subject, setUp.namespace)) ? [] : { subject, ...setUp };
    });
    if (missing.length === 0) return [];
    const steps = missing.map(({ subject }) => `with "contract": "${subject}Init" and "function": "init${subject}"`);
    const message = `${name} is added without its init step, so ${missing.map(({ without }) => without).join(", and ")}.`;
    const hint = `Add a step under \`init\` ${steps.join(", and one ")}. If its data is in place already, waive this.`;
    return [createFinding("init-missing", name, { message, hint })];
  });
}

/** `step` runs the ready `initERC20` with a supply. It mints through its own `_update`, not through the token's. */
export function checkFirstMint(
  step: DiamondContract,
  after: readonly DiamondContract[],
  contracts: readonly CompiledContract[],
): Finding[] {
  const facet = membersBySelector(after).get(TOTAL_SUPPLY);
  const [init, token] = [builtVersionOf(step.facts, contracts), builtVersionOf(facet?.facts, contracts)];
  if (!init || !token || !READY_FACET.test(declarerOf(init, step.selectors[0]!))) return [];
  const [run, all] = [declarersOf(init, "_update"), declarersOf(token, "_update")];
  // The ready facet's own only applies the pause.
  const skipped = all.filter((id) => !run.includes(id) && !READY_FACET.test(id)).map((id) => id.split(":").at(-1)!);
  if (skipped.length === 0 || !run.some((id) => all.includes(id))) return [];
  const losesVotes = skipped.some((name) => name.includes("Votes"));
  return [
    createFinding("init-skips-update", step.name, {
      severity: losesVotes ? "error" : "warning",
      message: `${step.name}.initERC20 mints the first supply past the \`_update\` of ${listOf(skipped)}.${losesVotes ? " The votes' total would leave it out, so a Governor's quorum would be too low, and burning it would revert." : ""}`,
      hint: `Give it a supply of 0, and mint in a step whose contract inherits ${token.name}. See docs/facets.md#customize-one.`,
      file: token.source,
    }),
  ];
}

/** The ready step, also where it is inherited, or a step of the user's own that touches the same namespace. */
function setsUp(step: DiamondContract, subject: string, namespace: string): boolean {
  const { facts, selectors } = step;
  if (!facts || selectors.some((selector) => facts.selectors[selector]?.startsWith(`init${subject}(`))) return true;
  if (READY_FACET.test(facts.source)) return false;
  return mapStorage(participantsOf([step]), EMPTY_HISTORY).some(
    ({ name, fields }) => name.includes(namespace) && fields.some(({ facets }) => facets.length > 0),
  );
}
