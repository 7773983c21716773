import { getAddress } from "ethers/address";
import type { CompiledContract } from "../../build/types";
import { functionsOf, signatureOf, type AbiEntry, type AbiParameter } from "../../common/abi";
import { hashText, type Address } from "../../common/hex";
import { CUTS, findFunction, type Argument, type Spec } from "../../manifest/index";
import { namesIn } from "../../manifest/variables";
import type { Catalog } from "../../project/catalog";
import { findDeployable } from "../../project/contract-spec";

/** The placeholders that a deployment fills by itself. */
const OWN_ADDRESS = /^\$\{(owner|deployer|diamond|facet:[^{}]+)\}$/;

/** An address that no manifest holds. It marks the place of one that is known only when the Solidity runs. */
export function standIn(name: string): Address {
  return getAddress(hashText(`diamond-facet-manager.solidity:${name}`).slice(0, 42));
}

/** Whether the caller of the generated library has to supply this value. */
export function isVariable(written: Argument | undefined, { type }: AbiParameter): written is string {
  if (typeof written !== "string" || written === CUTS || namesIn(written).length === 0) return false;
  return !(type === "address" && OWN_ADDRESS.test(written));
}

/** The type of an array's items, and its length if that is fixed. */
export function itemsOf<P extends AbiParameter>(parameter: P): { item: P; length?: number } | undefined {
  const [, type, length] = /^(.*)\[(\d*)\]$/.exec(parameter.type) ?? [];
  return type === undefined ? undefined : { item: { ...parameter, type }, length: length ? Number(length) : undefined };
}

export function constructorOf(abi: readonly AbiEntry[]): AbiEntry {
  return abi.find(({ type }) => type === "constructor") ?? { type: "constructor", inputs: [] };
}

/** The manifest with some valid value for each variable, so that the engine can check and encode all the rest. */
export function withStandIns(spec: Spec, catalog: Catalog): Spec {
  const contractAt = (reference: string, ...path: (string | number)[]): CompiledContract =>
    findDeployable(catalog, reference, spec.locate(path)).contract;
  const fill = (args: Argument[], { inputs = [] }: AbiEntry): Argument[] => withStandInsFor(args, inputs);

  const facets = Object.entries(spec.facets).map(([key, facet]) => {
    const args = facet.address ? [] : fill(facet.args, constructorOf(contractAt(key, "facets", key).abi));
    return [key, { ...facet, args }] as const;
  });
  const init = spec.init.map((step, index) => {
    const { abi, selectors, name } = contractAt(step.contract, "init", index, "contract");
    const selector = findFunction(selectors, step.function, name, spec.locate(["init", index, "function"]));
    const entry = functionsOf(abi).find((one) => signatureOf(one) === selectors[selector])!;
    return { ...step, args: fill(step.args, entry), constructorArgs: fill(step.constructorArgs, constructorOf(abi)) };
  });
  const core = spec.core && {
    ...spec.core,
    args: fill(spec.core.args, constructorOf(contractAt(spec.core.contract, "core").abi)),
  };
  return { ...spec, core, facets: Object.fromEntries(facets), init };
}

export function withStandInsFor(args: readonly Argument[], parameters: readonly AbiParameter[]): Argument[] {
  return args.map((argument, index) => filled(argument, parameters[index]));
}

/** A value of the wrong shape is left for the engine to report. */
function filled(written: Argument, parameter: AbiParameter | undefined): Argument {
  if (!parameter) return written;
  if (isVariable(written, parameter)) return anyValue(parameter);
  if (typeof written !== "object") return written;
  const [array, fields = []] = [itemsOf(parameter), parameter.components];
  if (Array.isArray(written)) return written.map((one, index) => filled(one, array?.item ?? fields[index]));
  const field = (key: string): AbiParameter | undefined => fields.find(({ name }) => name === key);
  return Object.fromEntries(Object.entries(written).map(([key, one]) => [key, filled(one, field(key))]));
}

function anyValue(parameter: AbiParameter): Argument {
  const { type, components } = parameter;
  const array = itemsOf(parameter);
  if (array) return Array.from({ length: array.length ?? 0 }, () => anyValue(array.item));
  if (components) return components.map(anyValue);
  if (type === "address") return standIn("variable");
  if (type.startsWith("bytes")) return `0x${"00".repeat(Number(type.slice("bytes".length)))}`;
  return type === "bool" ? false : type === "string" ? "" : 0;
}
