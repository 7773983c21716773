import type { CompiledContract } from "../build/index";
import { functionsOf } from "../common/abi";
import { createFinding, type Finding } from "../common/findings";
import { EMPTY_HISTORY, mapStorage } from "../storage/index";
import { membersBySelector, participantsOf, type DiamondContract } from "./diamond-contract";
import { READY_FACET } from "./selection";
import { isCoreFunction } from "./standards";
import type { Transition } from "./transition";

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

/** Warns of each ready facet that a cut brings in for the first time, with no step that sets it up. */
export function checkReadyFacetSteps({ before, after, init, history }: Transition): Finding[] {
  const served = membersBySelector(before);
  return after.flatMap(({ name, facts, selectors }): Finding[] => {
    const subject = facts && READY_FACET.test(facts.source) ? facts.name.replace(/Facet$/, "") : "";
    const setUp = SET_UP[subject];
    const own = selectors.filter((selector) => !isCoreFunction(selector));
    if (!setUp || own.length === 0 || own.some((selector) => served.has(selector))) return [];
    // One that returns finds its data as it was.
    if (history.roots.some(({ facets }) => facets.includes(name) || facets.includes(`${subject}Init`))) return [];
    if (init.some((step) => setsUp(step, subject, setUp.namespace))) return [];
    const message = `${name} is added without its init step, so ${setUp.without}.`;
    const hint = `Add a step under \`init\` with "contract": "${subject}Init" and "function": "init${subject}". If its data is in place already, waive this.`;
    return [createFinding("init-missing", name, { message, hint })];
  });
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
