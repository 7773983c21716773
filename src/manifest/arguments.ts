import { AbiCoder, ParamType } from "ethers/abi";
import type { AbiParameter } from "../common/abi";
import { OTHER_CHAIN_HINT, prefixFault, splitChainPrefix } from "../common/chain-prefix";
import { errorAt, type DiamondError } from "../common/errors";
import { byteLength, type Address, type Hex } from "../common/hex";
import { didYouMean } from "../common/suggest";
import { count } from "../common/words";
import { CUTS, cutsArgument, type CoreRoute } from "./cuts-argument";
import { excerpt } from "./position";
import type { Argument, OtherDiamonds, Position } from "./types";
import { integerOf, Problem, readAddress } from "./values";
import { DIAMOND, expand, isPlaceholder, namesIn, type Placeholder } from "./variables";

type AddressPlaceholder = Exclude<Placeholder, "cuts" | `diamond:${string}`>;
export type Placeholders = Partial<Record<AddressPlaceholder, Address>> & {
  cuts?: readonly CoreRoute[];
  diamonds?: OtherDiamonds;
  /** Where it is given, an address with the prefix of another chain is refused. */
  chainId?: number;
};

/** One value on its way to a parameter. */
interface Slot {
  parameter: AbiParameter;
  /** Such as `config.fees[2]`. */
  label: string;
  position?: Position;
}

/**
 * ABI-encodes a manifest's arguments, and refuses any value that would have to be guessed at or cut short.
 * `what` names the callee in messages and `position` is that of the list. Text is never quoted in an error,
 * since it may have come from the environment.
 *
 *     encodeArguments(constructor.inputs, ["${owner}", 42], { owner }, "BoxFacet's constructor")
 */
export function encodeArguments(
  parameters: readonly AbiParameter[],
  args: readonly Argument[],
  placeholders: Placeholders,
  what: string,
  position?: Position,
): Hex {
  if (args.length !== parameters.length) {
    const takes = count(parameters.length, "argument") + (parameters.length > 0 ? ` ${describe(parameters)}` : "");
    throw errorAt(position, `${what} takes ${takes}, but is given ${args.length}.`);
  }
  if (parameters.length === 0) return "0x";
  const converter = new Converter(placeholders, what);
  const values = parameters.map((parameter, index) => {
    const label = parameter.name || `#${index + 1}`;
    return converter.convert(args[index]!, { parameter, label, position: position?.child?.(index) ?? position });
  });
  return AbiCoder.defaultAbiCoder().encode(
    parameters.map((parameter) => ParamType.from(encodedType(parameter))),
    values,
  );
}

function describe(parameters: readonly AbiParameter[]): string {
  return `(${parameters.map(({ type, name }) => `${type} ${name ?? ""}`.trim()).join(", ")})`;
}

/** The coder has no `function` type, which is an address and a selector in 24 bytes. */
function encodedType({ type, components }: AbiParameter): object {
  return { type: type.replace(/^function/, "bytes24"), components: components?.map(encodedType) };
}

class Converter {
  constructor(
    private readonly placeholders: Placeholders,
    private readonly what: string,
  ) {}

  convert(value: Argument, slot: Slot): unknown {
    if (value === CUTS && this.placeholders.cuts) {
      const cuts = cutsArgument(slot.parameter, this.placeholders.cuts);
      if (cuts instanceof Problem) throw this.error(slot, cuts.text, cuts.hint);
      return this.convert(cuts, slot);
    }
    // Its own error says more than that the text is no list.
    if (typeof value === "string") this.fill(value, slot);
    const [, itemType, length] = /^(.*)\[(\d*)\]$/.exec(slot.parameter.type) ?? [];
    if (itemType !== undefined) return this.array(value, slot, itemType, length ? Number(length) : undefined);
    if (slot.parameter.components) return this.tuple(value, slot, slot.parameter.components);
    const filled = typeof value === "string" ? this.fill(value, slot) : value;
    if (slot.parameter.type === "address" && typeof filled === "string") this.checkPrefix(filled, slot);
    const result = convertScalar(filled, slot.parameter.type);
    if (result instanceof Problem) throw this.error(slot, result.text, result.hint);
    return result;
  }

  private checkPrefix(address: string, slot: Slot): void {
    const [{ prefix }, { chainId }] = [splitChainPrefix(address), this.placeholders];
    const fault = prefix && chainId !== undefined && prefixFault(prefix, chainId);
    if (fault) throw this.error(slot, fault, OTHER_CHAIN_HINT);
  }

  private array(value: Argument, slot: Slot, type: string, length?: number): unknown[] {
    if (!Array.isArray(value)) throw this.error(slot, "must be a list");
    if (length !== undefined && value.length !== length) {
      throw this.error(slot, `must have ${count(length, "item")}, but has ${value.length}`);
    }
    return value.map((item, index) =>
      this.convert(item, inside(slot, { ...slot.parameter, type }, index, `[${index}]`)),
    );
  }

  private tuple(value: Argument, slot: Slot, fields: AbiParameter[]): unknown[] {
    const shape = `must be an object or a list with the ${count(fields.length, "field")} ${describe(fields)}`;
    if (typeof value !== "object" || (Array.isArray(value) && value.length !== fields.length)) {
      throw this.error(slot, shape);
    }
    const names = fields.map(({ name }) => name);
    const unknown = Array.isArray(value) ? undefined : Object.keys(value).find((key) => !names.includes(key));
    if (unknown !== undefined) {
      throw this.error(
        slot,
        `has no field \`${excerpt(unknown)}\``,
        didYouMean(unknown, names).trim() || `It ${shape}.`,
      );
    }
    return fields.map((field, index) => {
      const key = Array.isArray(value) ? index : field.name;
      if (!Object.hasOwn(value, key)) throw this.error(slot, `lacks the field \`${field.name}\``, `It ${shape}.`);
      const member = (value as Record<string | number, Argument>)[key]!;
      return this.convert(member, inside(slot, field, key, `.${field.name || index}`));
    });
  }

  private fill(text: string, slot: Slot): string {
    for (const name of namesIn(text)) {
      if (!isPlaceholder(name)) {
        const hint = "Set it in the environment or in .env, or write the value in the manifest.";
        throw this.error(slot, `needs the variable \`${excerpt(name)}\`, which is not set`, hint);
      }
      if (name === "cuts") throw this.error(slot, "uses `${cuts}`, which can only be a whole argument of `core`");
    }
    return expand(text, (name) => this.addressOf(name, slot));
  }

  private addressOf(name: string, slot: Slot): Address {
    const uses = `uses \`\${${name}}\``;
    const other = name.startsWith(DIAMOND) ? this.placeholders.diamonds?.get(name.slice(DIAMOND.length)) : undefined;
    if (other && "problem" in other) throw this.error(slot, `${uses}. ${other.problem.replace(/\.$/, "")}`, other.hint);
    const address = other?.address ?? this.placeholders[name as AddressPlaceholder];
    if (address === undefined) throw this.error(slot, `${uses}, which is not known here`);
    return address;
  }

  private error({ label, parameter, position }: Slot, predicate: string, hint?: string): DiamondError {
    return errorAt(position, `Argument \`${label}\` (${parameter.type}) of ${this.what} ${predicate}.`, hint);
  }
}

function inside(slot: Slot, parameter: AbiParameter, key: string | number, suffix: string): Slot {
  return { parameter, label: slot.label + suffix, position: slot.position?.child?.(key) ?? slot.position };
}

function convertScalar(value: Argument, type: string): unknown {
  if (type === "bool") return typeof value === "boolean" ? value : new Problem("must be true or false, without quotes");
  if (type === "address") return readAddress(typeof value === "string" ? value : "");
  if (type === "string") return convertString(value);
  if (type === "function") return convertBytes(value, 24);
  const [, family, size] = /^(u?int|bytes)(\d*)$/.exec(type) ?? [];
  if (family === undefined) return new Problem("has a type that cannot be encoded");
  if (family === "bytes") return convertBytes(value, size ? Number(size) : undefined);
  return convertInteger(value, family === "int", Number(size || 256));
}

function convertString(value: Argument): string | Problem {
  if (typeof value !== "string") return new Problem("must be text in double quotes");
  return /\p{Surrogate}/u.test(value) ? new Problem("contains an unpaired Unicode surrogate") : value;
}

function convertBytes(value: Argument, length?: number): Hex | Problem {
  const hex = typeof value === "string" ? value.trim().toLowerCase() : "";
  if (!/^0x[0-9a-f]*$/.test(hex) || hex.length % 2 !== 0) {
    return new Problem(`must be \`0x\` and ${length ? length * 2 : "an even number of"} hex digits, in quotes`);
  }
  if (length === undefined || byteLength(hex) === length) return hex;
  return new Problem(`must be ${count(length, "byte")} long, but has ${byteLength(hex)}`);
}

function convertInteger(value: Argument, signed: boolean, bits: number): bigint | Problem {
  const integer = typeof value === "object" || typeof value === "boolean" ? undefined : integerOf(value);
  if (integer === undefined) {
    return new Problem("must be a whole number", 'Write it exactly: 1500, 1.5e18, "1500" or "0x5dc".');
  }
  if ((signed ? BigInt.asIntN(bits, integer) : BigInt.asUintN(bits, integer)) === integer) return integer;
  const power = signed ? bits - 1 : bits;
  const [limit, most] = power > 32 ? [`2^${power}`, `2^${power} - 1`] : [2 ** power, 2 ** power - 1];
  return new Problem(`is out of range: it must be from ${signed ? `-${limit}` : 0} to ${most}`);
}
