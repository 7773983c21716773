import type { AbiParameter } from "../common/abi";
import type { Address, Selector } from "../common/hex";
import type { Argument } from "./types";
import { Problem } from "./values";

export const CUTS = "${cuts}";

/** A facet that a core's constructor is to route. */
export interface CoreRoute {
  address: Address;
  selectors: Selector[];
  freezable?: boolean;
}

const ADD = 0;

/** Whether a parameter is a list of structs that each hold a facet and its selectors. */
export function takesCuts({ type, components = [] }: AbiParameter): boolean {
  return type === "tuple[]" && ["address", "bytes4[]"].every((one) => components.some((field) => field.type === one));
}

/** What `${cuts}` stands for in this parameter. Cores order and extend `FacetCut` as they like. */
export function cutsArgument(parameter: AbiParameter, routes: readonly CoreRoute[]): Argument | Problem {
  if (!takesCuts(parameter)) {
    return new Problem(
      "cannot take `${cuts}`, which is a list of structs with a facet's address and its selectors",
      "Put `${cuts}` in the place of the `FacetCut[]`. For one facet's address, write `${facet:Name}`.",
    );
  }
  const fields = parameter.components!;
  const only = (type: string, name: RegExp): AbiParameter | undefined => {
    const typed = fields.filter((field) => field.type === type);
    const [field, ...rivals] = typed.length > 1 ? typed.filter((one) => name.test(one.name)) : typed;
    return rivals.length === 0 ? field : undefined;
  };
  const fillers = new Map<AbiParameter | undefined, (route: CoreRoute) => Argument>([
    [only("address", /facet|target|impl/i), (route) => route.address],
    [only("bytes4[]", /selector/i), (route) => route.selectors],
    [only("uint8", /action/i), () => ADD],
    // By default, a freeze takes away neither the cut that ends it nor the loupe.
    [fields.find(({ type, name }) => type === "bool" && /freez/i.test(name)), (route) => route.freezable ?? false],
  ]);
  const unknown = fields.find((field) => !fillers.has(field));
  if (!unknown) return routes.map((route) => fields.map((field) => fillers.get(field)!(route)));
  return new Problem(
    `has the field \`${unknown.name}\` (${unknown.type}), for which \`\${cuts}\` has no value`,
    "Write the list out, with `${facet:Name}` for each address.",
  );
}
