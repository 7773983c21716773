import type { CompiledContract } from "../../build/types";
import { STEPS_TYPE } from "../../chain/abi/init-runner";
import { tryDecode } from "../../chain/abi/values";
import { signatureOf, typeList, type AbiEntry } from "../../common/abi";
import { ACTIONS, CUT_SIGNATURE, type FacetCut } from "../../common/erc2535";
import { inputError } from "../../common/errors";
import type { Address, Hex, Selector } from "../../common/hex";
import { facetsNamedIn, usesPlaceholder, type Argument, type Spec } from "../../manifest/index";
import { contractName, type Catalog } from "../../project/catalog";
import type { ContractSpec } from "../../project/contract-spec";
import { signatureIn } from "../../rules/diamond-contract";
import { STANDARDS } from "../../rules/standards";
import { constructorOf } from "./arguments";
import { DEPLOYER, DIAMOND, OWNER, type Blueprint } from "./blueprint";
import { withDeclarations } from "./declarations";
import { Expressions, type Value } from "./expressions";
import type { Imports } from "./imports";
import { settingStatements } from "./settings";
import { FACET_CUT, INIT_STEP, supportFor } from "./support";
import { block, comment, indented, Names, spaced, stringLiteral } from "./syntax";

export interface DeployerInput {
  name: string;
  /** The manifest as it is written, without stand-ins. */
  spec: Spec;
  catalog: Catalog;
  blueprint: Blueprint;
  imports: Imports;
  names: Names;
  /** The keyword, with any flag that the compiler knows. */
  assembly: string;
}

/** Writes the library that carries out a blueprint. All its state is in one struct, `d`, to spare the stack. */
export class DeployerWriter {
  private readonly addresses = new Map([
    [OWNER, "d.owner"],
    [DEPLOYER, "d.deployer"],
    [DIAMOND, "d.diamond"],
  ]);
  private readonly fields: string[] = [];
  private readonly fieldNames = new Names(["owner", "deployer", "diamond", "args", "variables"]);
  /** The arguments that a caller can replace. */
  private readonly args: { type: string; name: string; value: string }[] = [];
  private readonly argNames = new Names();
  private readonly expressions: Expressions;

  constructor(private readonly input: DeployerInput) {
    this.expressions = new Expressions(input.imports, input.names, this.addresses);
  }

  write(): { lines: string[]; variables: string[] } {
    const { name, blueprint, assembly } = this.input;
    const groups = [
      ["d.deployer = _deployer();", ...this.pinnedFacets()],
      this.creations(),
      this.cuts(),
      settingStatements(blueprint, this.input.catalog, this.expressions),
      this.handOver(),
    ];
    const body = spaced(groups).flatMap((statement) => statement.split("\n"));
    const variables = [...this.expressions.variables.values()];
    const functions = [...this.entryPoints(body), ...this.expressions.functions];
    const code = functions.flat().join("\n");
    const support = supportFor(code, assembly);
    const struct = (about: string, title: string, members: string[]): string[] =>
      members.length > 0 ? [`/// ${about}`, ...block(`struct ${title}`, members)] : [];
    const members = spaced([
      struct(
        "The values that the manifest leaves open.",
        "Variables",
        variables.map(({ line }) => line),
      ),
      struct(
        "The arguments that a test can replace.",
        "Args",
        this.args.map((one) => `${one.type} ${one.name};`),
      ),
      block("struct Deployment", [
        ...["owner", "deployer", "diamond", ...this.fields].map((field) => `address ${field};`),
        ...(variables.length > 0 ? ["Variables variables;"] : []),
        ...(this.args.length > 0 ? ["Args args;"] : []),
      ]),
      blueprint.cuts.length > 0 ? FACET_CUT.split("\n") : [],
      blueprint.runner ? INIT_STEP.split("\n") : [],
      ...functions,
      ...support.map((text) => text.split("\n")),
    ]);
    return { lines: block(`library ${name}`, members), variables: variables.map((one) => one.name) };
  }

  private entryPoints(body: string[]): string[][] {
    const given = [
      ["address", "owner"],
      ...(this.expressions.variables.size > 0 ? [["Variables memory", "variables"]] : []),
    ];
    const [parameters, passed] = [given.map((one) => one.join(" ")).join(", "), given.map(([, one]) => one).join(", ")];
    const start = ["Deployment memory d;", ...given.map(([, one]) => `d.${one} = ${one};`)];
    const about = "/// Deploys a new diamond from the sources, as `diamond cut` would, and hands it to `owner`.";
    const deploy = (more: string, lines: string[]): string[] =>
      block(`function deploy(${parameters}${more}) internal returns (address)`, lines);
    if (this.args.length === 0) return [[about, ...deploy("", [...start, ...body, "return d.diamond;"])]];
    const defaults = this.args.map(({ name, value }) => `args.${name} = ${value};`);
    return [
      [about, ...deploy("", [`return deploy(${passed}, defaults(${passed}));`])],
      [
        "/// The manifest's arguments. Change some, and pass them to `deploy`.",
        ...block(`function defaults(${parameters}) internal pure returns (Args memory args)`, [...start, ...defaults]),
      ],
      deploy(", Args memory args", [...start, "d.args = args;", ...body, "return d.diamond;"]),
    ];
  }

  private field(name: string, address?: Address): string {
    const field = this.fieldNames.claim(name.replace(/^[A-Z]+(?![a-z])|^[A-Z]/, (start) => start.toLowerCase()));
    this.fields.push(field);
    if (address) this.addresses.set(address, `d.${field}`);
    return `d.${field}`;
  }

  private replaceable(label: string, type: string, value: string): string {
    const name = this.argNames.claim(label);
    this.args.push({ type, name, value });
    return `d.args.${name}`;
  }

  private pinnedFacets(): string[] {
    return Object.entries(this.input.spec.facets).flatMap(([key, { address }]) => {
      if (!address) return [];
      const facet = this.replaceable(contractName(key), "address", address);
      this.addresses.set(address, facet);
      const message = `The manifest gives ${contractName(key)} by an address that has no code here. Run on a fork, or set ${facet.slice(2)}.`;
      return `require(${facet}.code.length > 0, ${stringLiteral(message)});`;
    });
  }

  private creations(): string[] {
    const { spec, catalog, blueprint } = this.input;
    return [...blueprint.contracts].flatMap(([address, contract]) => {
      const { artifact, kind } = contract;
      const { name } = artifact.contract;
      if (kind === "diamond") {
        const creation = `d.diamond = ${this.creation(contract, spec.core?.args ?? [], name)};`;
        const found = blueprint.created
          .filter(({ selectors }) => selectors.length > 0)
          .map((one) => `${this.field(one.name, one.address)} = _facetOf(d.diamond, ${one.selectors[0]});`);
        return [creation, ...found];
      }
      if (this.isPerStep(address)) return [];
      const key = Object.keys(spec.facets).find((one) => !spec.facets[one]!.address && catalog.find(one) === artifact);
      const creation = this.creation(contract, kind === "facet" && key ? spec.facets[key]!.args : [], name);
      return `${this.field(name, address)} = ${creation};`;
    });
  }

  /** Steps that share a contract with constructor arguments get one each, since a caller may give them others. */
  private isPerStep(address: Address): boolean {
    const contract = this.input.blueprint.contracts.get(address);
    return contract?.kind === "init" && contract.constructorArgs !== "0x";
  }

  private creation(
    { artifact, constructorArgs = "0x", kind }: ContractSpec,
    written: Argument[],
    label: string,
  ): string {
    const { contract } = artifact;
    if (artifact.facts().core) {
      // Shipped as bytecode, so that it needs no import and no particular compiler.
      const code = this.expressions.bytes(
        contract.creation.object + constructorArgs.slice(2),
        `codeOf${contract.name}`,
      );
      return `_create(${code})`;
    }
    if (contract.kind === "library") {
      throw inputError(
        `${contract.name} is a library, which Solidity cannot create with \`new\`.`,
        "Make it a contract, or run your tests with `diamond fork`.",
      );
    }
    const name = this.input.imports.nameOf(contract);
    const values = this.argumentsOf(
      contract,
      constructorOf(contract.abi),
      constructorArgs,
      written,
      label,
      kind === "diamond",
    );
    return `address(new ${name}(${values.join(", ")}))`;
  }

  /** In a core's arguments, `${owner}` is the deployer. */
  private argumentsOf(
    contract: CompiledContract,
    entry: AbiEntry,
    data: Hex,
    written: Argument[],
    label: string,
    isCore = false,
  ): string[] {
    const later = ["deployer", "diamond", "cuts", ...(isCore ? (["owner"] as const) : [])] as const;
    const parameters = withDeclarations(contract, entry).inputs ?? [];
    const labelOf = (index: number): string => `${label}.${parameters[index]!.name.replace(/^_+|_+$/g, "") || index}`;
    const types = parameters.map((parameter, index) => this.expressions.typeOf({ parameter, label: labelOf(index) }));
    const decoded = tryDecode(
      parameters.map((one) => typeList([one])),
      data,
    )!;
    return parameters.map((parameter, index) => {
      const value: Value = { parameter, decoded: decoded[index], written: written[index], label: labelOf(index) };
      const [expression, own] = [this.expressions.of(value), [written[index]!]];
      if (facetsNamedIn(own).length > 0 || later.some((name) => usesPlaceholder(own, name))) return expression;
      return this.replaceable(value.label, types[index]!, expression);
    });
  }

  private cuts(): string[] {
    const { cuts, runner } = this.input.blueprint;
    const { statements, call } = this.initSteps();
    const calls = cuts.map((entries, index) => {
      const list = this.expressions.list(
        "FacetCut[]",
        entries.map((entry) => this.facetCut(entry)),
        true,
        `cut${index + 1}`,
      );
      const init =
        runner && index === cuts.length - 1 ? `${this.expressions.address(runner)}, ${call}` : 'address(0), ""';
      return `_send(d.diamond, abi.encodeWithSignature("${CUT_SIGNATURE}", ${list}, ${init}));`;
    });
    return [...statements, ...calls];
  }

  private facetCut({ action, address, selectors }: FacetCut): string {
    const member = this.input.blueprint.target.members.find((one) => one.address === address);
    const list = selectorList(selectors, (selector) => member && signatureIn(member, selector));
    return `FacetCut(${this.expressions.address(address)}, ${ACTIONS.indexOf(action)}, ${list})`;
  }

  /** The call of contracts/InitRunner.sol, and what has to be created before it. */
  private initSteps(): { statements: string[]; call?: string } {
    const { spec, catalog, blueprint } = this.input;
    const { target, runner, interfaces, contracts } = blueprint;
    if (!runner) return { statements: [] };
    const statements: string[] = [];
    const steps = target.init.map(({ id, target: address, data, entry }, index) => {
      const step = spec.init[index]!;
      const { contract } = catalog.find(step.contract);
      const callee = this.isPerStep(address) ? this.field(contract.name) : this.expressions.address(address);
      if (this.isPerStep(address))
        statements.push(
          `${callee} = ${this.creation(contracts.get(address)!, step.constructorArgs, `${id}.constructor`)};`,
        );
      const values = this.argumentsOf(contract, entry, `0x${data.slice(10)}`, step.args, id);
      const encoded = `abi.encodeWithSignature(${[stringLiteral(signatureOf(entry)), ...values].join(", ")})`;
      return `InitStep(${stringLiteral(id)}, ${callee}, ${encoded})`;
    });
    const list = this.expressions.list("InitStep[]", steps, true, "initSteps");
    const nameOf = (id: Selector): string | undefined => STANDARDS.find((standard) => standard.id === id)?.name;
    const call = interfaces
      ? `"declareAndRunSteps(bytes4[],bytes4[],${STEPS_TYPE})", ${selectorList(interfaces.supported, nameOf)}, new bytes4[](0)`
      : `"runSteps(${STEPS_TYPE})"`;
    const body = [`data = abi.encodeWithSignature(${call}, ${list});`];
    return { statements, call: this.expressions.call("init", "bytes memory data", body) };
  }

  private handOver(): string[] {
    const { handOver } = this.input.blueprint;
    if (handOver === "impossible")
      return [
        'require(owner == d.deployer, "This diamond has no transferOwnership, so its deployer must be its owner.");',
      ];
    const transfer = '_send(d.diamond, abi.encodeWithSignature("transferOwnership(address)", owner));';
    return handOver ? [`if (owner != d.deployer) ${transfer}`] : [];
  }
}

function selectorList(selectors: readonly Selector[], nameOf: (selector: Selector) => string | undefined): string {
  const lines = selectors.map((selector) => `hex"${selector.slice(2)}" ${comment(nameOf(selector) ?? selector)}`);
  return ["_selectors(", ...indented(lines), ")"].join("\n");
}
