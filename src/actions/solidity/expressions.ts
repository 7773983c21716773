import { inputError } from "../../common/errors";
import type { Address } from "../../common/hex";
import { quoted } from "../../common/words";
import type { Argument } from "../../manifest/index";
import { namesIn } from "../../manifest/variables";
import { dimensionsOf } from "../abi/structs";
import { isVariable, itemsOf } from "./arguments";
import type { DeclaredParameter } from "./declarations";
import type { Imports } from "./imports";
import { block, comment, Names, stringLiteral } from "./syntax";

/** One argument, or a part of one. */
export interface Value {
  parameter: DeclaredParameter;
  /** As the engine encoded it, with stand-ins. */
  decoded: unknown;
  /** As the manifest has it. Undefined inside `${cuts}`. */
  written?: Argument;
  /** Such as `VaultFacet.limits.cap`. */
  label: string;
}

/** Writes arguments as Solidity expressions of their declared types. They read `d`, the library's `Deployment`. */
export class Expressions {
  /** The functions that the expressions call. */
  readonly functions: string[][] = [];
  /** What the caller has to supply, by its type and its text in the manifest. */
  readonly variables = new Map<string, { name: string; line: string }>();
  private readonly variableNames = new Names();

  constructor(
    private readonly imports: Imports,
    private readonly names: Names,
    /** The expression for each stand-in. */
    private readonly addresses: ReadonlyMap<Address, string>,
  ) {}

  typeOf({ parameter, label }: Pick<Value, "parameter" | "label">): string {
    const { type, internalType = type, declaration } = parameter;
    if (declaration) return this.imports.nameOf(declaration) + dimensionsOf(parameter);
    const [base, declared] = [type.replace(/\[.*/, ""), internalType.replace(/\[.*/, "")];
    if (declared === base || declared === "address payable") return declared + dimensionsOf(parameter);
    throw inputError(
      `The argument ${quoted(label)} has the type ${quoted(internalType)}, which cannot be written in a Solidity deployer: it is a function, or shares its name with another type of the same signature.`,
      "Change the parameter's type, or run your tests with `diamond fork`.",
    );
  }

  of(value: Value): string {
    const { parameter, decoded, written, label } = value;
    const type = this.typeOf(value);
    if (isVariable(written, parameter)) return `d.variables.${this.variable(written, type, label)}`;
    const part = (key: string | number): Argument | undefined =>
      typeof written === "object" ? (written as Record<string | number, Argument>)[key] : undefined;

    const array = itemsOf(parameter);
    if (array) {
      const items = Array.from(decoded as unknown[], (one, index) =>
        this.of({ parameter: array.item, decoded: one, written: part(index), label: `${label}.${index}` }),
      );
      return this.list(type, items, array.length === undefined, label);
    }
    if (parameter.components) {
      const fields = parameter.components.map((field, index) => {
        const inner = {
          decoded: (decoded as unknown[])[index],
          written: part(Array.isArray(written) ? index : field.name),
        };
        return `${field.name}: ${this.of({ ...inner, parameter: field, label: `${label}.${field.name}` })}`;
      });
      return `${type}({${fields.join(", ")}})`;
    }
    // An address that is written out stays as it is, even if it is that of a facet which a test replaces.
    const isFilled = parameter.type === "address" && (typeof written !== "string" || namesIn(written).length > 0);
    const plain = isFilled ? this.address(decoded as Address) : literal(parameter.type, String(decoded));
    if (type === parameter.type) return plain;
    if (type === "address payable") return `payable(${plain})`;
    // A contract with a payable fallback can only be converted from a payable address.
    if (parameter.internalType!.startsWith("contract ")) return `${type}(payable(${plain}))`;
    return parameter.internalType!.startsWith("enum ") ? `${type}(${plain})` : `${type}.wrap(${plain})`;
  }

  /** Solidity has no literal for a dynamic array, so a function fills each. */
  list(type: string, items: readonly string[], isDynamic: boolean, label: string): string {
    if (items.length === 0) return `new ${type}(0)`;
    const body = items.map((item, index) => `list[${index}] = ${item};`);
    return this.call(label, `${type} memory list`, [
      ...(isDynamic ? [`list = new ${type}(${items.length});`] : []),
      ...body,
    ]);
  }

  /** Adds a function, and gives its call. Each has a stack of its own, however large the diamond is. */
  call(label: string, result: string, statements: readonly string[]): string {
    const name = this.names.claim(`_${label}`);
    const lines = statements.flatMap((statement) => statement.split("\n"));
    // An unused parameter must have no name, or solc warns.
    const code = lines.map((line) => line.replace(/"(\\.|[^"\\])*"|\/\/.*/g, "")).join("\n");
    const parameter = /\bd\.|\(d\)/.test(code) ? "Deployment memory d" : "";
    this.functions.push(block(`function ${name}(${parameter}) private pure returns (${result})`, lines));
    return `${name}(${parameter && "d"})`;
  }

  address(address: Address): string {
    return this.addresses.get(address) ?? `address(${address})`;
  }

  /** Encoded data, with the real address wherever it holds a stand-in. That serves any encoding, packed ones too. */
  bytes(hex: string, label: string): string {
    const known = new Map([...this.addresses].map(([address, text]) => [address.slice(2).toLowerCase(), text]));
    const pieces = hex
      .slice(2)
      .toLowerCase()
      .split(new RegExp(`(${[...known.keys()].join("|")})`));
    const statements = [`data = hex"${pieces[0]}";`];
    for (let at = 1; at < pieces.length; at += 2)
      statements.push(`data = abi.encodePacked(data, ${known.get(pieces[at]!)}, hex"${pieces[at + 1]}");`);
    return this.call(label, "bytes memory data", statements);
  }

  private variable(written: string, type: string, label: string): string {
    const key = `${type} ${written}`;
    if (!this.variables.has(key)) {
      const [only] = namesIn(written);
      const name = this.variableNames.claim(written === `\${${only}}` ? only! : label);
      this.variables.set(key, { name, line: `${type} ${name}; ${comment(written)}` });
    }
    return this.variables.get(key)!.name;
  }
}

function literal(type: string, text: string): string {
  if (type === "bool") return text;
  if (type === "string") return stringLiteral(text);
  return type.startsWith("bytes") ? `${type}(hex"${text.slice(2)}")` : `${type}(${text})`;
}
