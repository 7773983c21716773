import type { CompiledContract } from "../../build/index";
import { functionsOf } from "../../common/abi";
import { READY_FACET } from "../../plan/selection";

/** The package's own facets that a build holds, because the project imports them. */
export function readyFacets(contracts: readonly CompiledContract[]): CompiledContract[] {
  return contracts.filter(
    ({ source, name, kind }) => kind === "contract" && READY_FACET.test(source) && name.endsWith("Facet"),
  );
}

/** Whether a contract has every function of a ready facet, as one that inherits it does. */
export function standsFor(contract: CompiledContract, ready: CompiledContract): boolean {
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
