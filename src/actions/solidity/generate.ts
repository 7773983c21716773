import path from "node:path";
import { readText } from "../../build/disk";
import { DEPLOYER_MARK } from "../../build/generated";
import { isTestOrScript } from "../../build/output/source-names";
import { findProject } from "../../build/project";
import type { CompiledContract } from "../../build/types";
import { inputError } from "../../common/errors";
import { displayPath } from "../../common/files";
import { isRefused, type Finding } from "../../common/findings";
import { listOf } from "../../common/words";
import { waiverPolicy } from "../../cut/assess/describe";
import { resolveSpec } from "../../manifest/index";
import { contractName, type Catalog } from "../../project/catalog";
import type { ProjectOptions } from "../../project/options";
import { openProject, type Project } from "../../project/project";
import { builtVersionOf, type DiamondContract } from "../../rules/diamond-contract";
import { applyWaivers } from "../../rules/waivers";
import { isCurrent, writeGenerated } from "../abi/output";
import { abiOf, checkListed, leftOutFindings } from "../abi/read";
import { solidityInterface } from "../abi/solidity";
import { typeName } from "../abi/structs";
import { drawBlueprint, type Blueprint } from "./blueprint";
import { withDeclarations, type DeclaredParameter } from "./declarations";
import { DeployerWriter } from "./deployer";
import { Imports } from "./imports";
import { RESERVED, supportFunctions } from "./support";
import { Names, spaced } from "./syntax";

export interface SolidityOptions extends ProjectOptions {
  /** By default, `<Name>Deployer.sol` in the project's folder of tests. */
  out?: string;
  /** Only compares the file with what it should be. */
  dryRun?: boolean;
  /** Replaces a file that this command did not write. */
  force?: boolean;
}

export interface SolidityResult {
  name: string;
  file: string;
  library: string;
  interface: string;
  /** Whether the file was missing or out of date. */
  changed: boolean;
  /** The fields of `Variables`, which a caller has to pass. */
  variables: string[];
  notes: string[];
  /** An error leaves the file as it was. */
  findings: Finding[];
}

/** Writes the library that deploys the manifest's diamond inside a Solidity test or script, and its interface. */
export async function generateSolidity(options: SolidityOptions = {}): Promise<SolidityResult> {
  const project = openProject(options);
  // The environment is left out, so that the file is the same on every machine and holds no secret.
  const spec = resolveSpec(project.manifest(), options.network, {}, { offline: true });
  if (spec.beacon) {
    const message = `${spec.name} is a beacon, and a Solidity deployer can only make a single diamond.`;
    throw inputError(message, "Run your tests with `diamond fork`.");
  }
  const title = typeName(spec.name);
  const file = chooseFile(project, options.out, `${title}Deployer.sol`);
  const catalog = await project.catalog();
  const blueprint = await drawBlueprint(spec, catalog);
  const { abi, findings: ofAbi } = abiOf(blueprint.target.members.map((member) => withTypes(member, catalog)));
  const unwaived = [...checkListed(project, options.network), ...blueprint.findings, ...ofAbi];
  const { findings } = applyWaivers(unwaived, waiverPolicy(spec, {}, "other"));

  // Inside the interface, a function or an event would hide an imported type of the same name.
  const names = new Names([...RESERVED, ...Object.keys(supportFunctions("")), ...abi.map((entry) => entry.name!)]);
  const [library, face] = [names.claim(`${title}Deployer`), names.claim(`I${title}`)];
  const shown = displayPath(process.cwd(), file);
  const result = { name: spec.name, file: shown, library, interface: face, notes: linkNotes(blueprint), findings };
  if (isRefused(findings)) return { ...result, changed: false, variables: [] };

  const imports = new Imports(catalog.build, file, names);
  const { pragma, assembly } = syntaxFor([...blueprint.contracts.values()].map(({ artifact }) => artifact.contract));
  const deployer = new DeployerWriter({ name: library, spec, catalog, blueprint, imports, names, assembly }).write();
  const declared = solidityInterface(abi, face, {
    nameOf: ({ declaration }: DeclaredParameter) => declaration && imports.nameOf(declaration),
    names: () => [library, ...imports.aliases()],
  });
  const head = ["// SPDX-License-Identifier: UNLICENSED", DEPLOYER_MARK, pragma];
  const text = `${spaced([head, imports.lines(), [declared.text.trimEnd()], deployer.lines]).join("\n")}\n`;

  const changed = !isCurrent(file, readText(file) ?? "", text);
  if (changed && !options.dryRun) writeGenerated(new Map([[shown, text]]), options.force ?? false, "solidity");
  findings.push(...leftOutFindings(spec.name, "Solidity 0.8", declared.leftOut));
  return { ...result, changed, variables: deployer.variables };
}

function chooseFile(project: Project, out: string | undefined, name: string): string {
  const { sources, tests } = findProject(project.root, project.buildContext());
  const file = out === undefined ? path.join(tests[0]!, name) : path.resolve(out);
  const hint = `Name a file among the tests, such as --out ${displayPath(process.cwd(), path.join(tests[0]!, name))}.`;
  if (!file.endsWith(".sol")) throw inputError(`${out} is not the name of a Solidity file.`, hint);
  const isIn = (folder: string): boolean => file.startsWith(folder + path.sep);
  if (!sources.some(isIn) || tests.some(isIn) || isTestOrScript(file)) return file;
  throw inputError(
    `${out} is among the project's contracts. Once it is out of date they would not compile, so it could not be generated again.`,
    hint,
  );
}

function withTypes(member: DiamondContract, catalog: Catalog): DiamondContract {
  const { facts } = member;
  const contract = builtVersionOf(facts, catalog.build.contracts);
  if (!facts || facts.core || !contract) return member;
  const abi = facts.abi.map((entry) => withDeclarations(contract, entry));
  // A spread would run the storage analysis, which is a getter.
  return { ...member, facts: Object.create(facts, { abi: { value: abi } }) as typeof facts };
}

/** The file is compiled with the facets, so by their compiler. */
function syntaxFor(contracts: readonly CompiledContract[]): { pragma: string; assembly: string } {
  const before = (patch: number): CompiledContract | undefined =>
    contracts.find(({ compilation }) => {
      const [, minor = 0, own = 0] = compilation.solcVersion.split(/\D/).map(Number);
      return minor < 8 || (minor === 8 && own < patch);
    });
  const old = before(4);
  if (old) {
    throw inputError(
      `${old.name} is compiled with solc ${old.compilation.solcVersion.split("+")[0]}, and a Solidity deployer needs 0.8.4 or later.`,
      "Use a later compiler, or run your tests with `diamond fork`.",
    );
  }
  // Without the flag, via-ir could not move a test's variables off the stack.
  return before(13)
    ? { pragma: "pragma solidity >=0.8.4;", assembly: "assembly" }
    : { pragma: "pragma solidity >=0.8.13;", assembly: 'assembly ("memory-safe")' };
}

function linkNotes({ contracts }: Blueprint): string[] {
  const pinned = [...new Set([...contracts.values()].flatMap((one) => Object.keys(one.pinned).map(contractName)))];
  if (pinned.length === 0) return [];
  return [
    `The manifest's \`libraries\` give an address for ${listOf(pinned)}. In Solidity, the toolchain links its own copy from the sources instead.`,
  ];
}
