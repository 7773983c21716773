/** The JSON ABI, as solc writes it. */
export type Abi = AbiEntry[];

export interface AbiEntry {
  type: "function" | "constructor" | "event" | "error" | "fallback" | "receive";
  name?: string;
  inputs?: AbiParameter[];
  outputs?: AbiParameter[];
  stateMutability?: "pure" | "view" | "nonpayable" | "payable";
  anonymous?: boolean;
}

export interface AbiParameter {
  name: string;
  type: string;
  internalType?: string;
  components?: AbiParameter[];
  indexed?: boolean;
}

/** The canonical signature, such as `transfer(address,uint256)`. */
export function signatureOf(entry: AbiEntry): string {
  return `${entry.name ?? entry.type}(${typeList(entry.inputs)})`;
}

/** Canonical types joined by commas, with tuples spelled out. */
export function typeList(parameters: readonly AbiParameter[] = []): string {
  return parameters
    .map(({ type, components }) => (components ? `(${typeList(components)})${type.slice("tuple".length)}` : type))
    .join(",");
}

/** Whether a contract accepts a selector even without a function for it. A plain transfer has selector zero. */
export function catchesSelector(abi: Abi, selector: string): boolean {
  return abi.some(({ type }) => type === "fallback" || (type === "receive" && selector === "0x00000000"));
}

export function functionsOf(abi: Abi): AbiEntry[] {
  return abi.filter((entry) => entry.type === "function");
}

export function isView({ stateMutability }: AbiEntry): boolean {
  return stateMutability === "view" || stateMutability === "pure";
}

export function enumNameOf({ internalType = "" }: AbiParameter): string | undefined {
  return /^enum ([\w$.]+)/.exec(internalType)?.[1];
}

/** The names of the enums among some parameters and the fields of their structs. */
export function enumsIn(parameters: readonly AbiParameter[] = []): string[] {
  return parameters.flatMap((parameter) => enumNameOf(parameter) ?? enumsIn(parameter.components));
}
