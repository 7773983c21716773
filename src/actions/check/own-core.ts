import { getCreateAddress } from "ethers/address";
import { link } from "../../build/index";
import { LocalChain, type Surroundings } from "../../chain/evm/local-chain";
import { describeRevert } from "../../chain/index";
import { createFinding, type Finding } from "../../common/findings";
import type { Address, Hex } from "../../common/hex";
import { firstDialect } from "../../cut/assess/first-cut";
import { chooseCore } from "../../cut/cores/choose";
import { constructAs, createdBy, keptSender, membersOf } from "../../cut/deployments/construction";
import { factoryAddress, factoryLibraries } from "../../cut/deployments/new-diamond";
import { creationCode } from "../../cut/deployments/reuse";
import { cutsWholeFacets, functionsUsedBy, type CutDialect } from "../../live/dialects/dialect";
import { PROBE_SELECTOR, probeWith } from "../../live/dialects/probe";
import { bindSteps } from "../../live/dialects/steps";
import type { Spec } from "../../manifest/index";
import type { Catalog } from "../../project/catalog";
import { librarySpecs, memberOf, type ContractSpec } from "../../project/contract-spec";
import { checkCodeSize } from "../../rules/code-size";
import { otherTable, tablesOf, unreadableCore } from "../../rules/core-checks";
import { membersBySelector, type DiamondContract } from "../../rules/diamond-contract";

const DEPLOYER: Address = "0x000000000000000000000000000000000000dEaD";
const DIAMOND = getCreateAddress({ from: DEPLOYER, nonce: 0 });

/** Deploys the project's own core on a local EVM, which holds nothing but the facets that its constructor is given. */
export async function constructOffline(
  spec: Spec,
  catalog: Catalog,
): Promise<{ members: DiamondContract[]; findings: Finding[]; isConstructed?: boolean }> {
  const codes = new Map<Address, Hex>();
  const { chainId } = spec.network;
  const surroundings: Surroundings = { chainId, codeAt: (address) => Promise.resolve(codes.get(address) ?? "0x") };
  const deploy = async (contract: ContractSpec): Promise<Address> => {
    await Promise.all(librarySpecs(contract).map(([, library]) => deploy(library)));
    const [address, libraries] = [factoryAddress(contract), factoryLibraries(contract)];
    const { runtime } = contract.artifact.contract;
    const created =
      runtime.immutables.length > 0
        ? await new LocalChain(surroundings).create(DEPLOYER, DEPLOYER, address, creationCode(contract, libraries))
        : undefined;
    codes.set(address, created?.ok ? created.data : link(runtime, libraries));
    return address;
  };
  const core = chooseCore(spec, () => Promise.resolve(catalog), { offline: true });
  const assembly = await core.assemble(DEPLOYER, (specs) => Promise.all(specs.map(deploy)));
  const { diamond } = assembly;
  const { contract } = diamond.artifact;
  const { name, source: file } = contract;
  const sizes = checkCodeSize(contract, spec.network.maxCodeSize);
  // What stands in for the deployer here must not count as a constructor's real argument.
  const result = (
    members: DiamondContract[],
    ...findings: Finding[]
  ): Awaited<ReturnType<typeof constructOffline>> => ({
    members: members.map(withoutArguments),
    findings: [...sizes, ...findings],
  });
  const expected = [memberOf(diamond, DIAMOND, assembly.ownSelectors), ...assembly.facets];
  if (diamond.constructorArgs === undefined)
    return result(expected, notRun(name, "its `args` are missing or use a variable that is not set"));

  await Promise.all(librarySpecs(diamond).map(([, library]) => deploy(library)));
  const code = creationCode(diamond, factoryLibraries(diamond));
  const creation = { deployer: DEPLOYER, address: DIAMOND, code };
  const { built, keepsSender } = await constructAs(surroundings, creation, spec.network.salt !== undefined);
  if (keepsSender) return result(expected, keptSender(name, file));
  if ("revert" in built) {
    // It may need a contract or an id that only the real chain has, so this is no verdict.
    const abis = [contract.abi, ...assembly.facets.map(({ facts }) => facts?.abi ?? [])];
    return result(
      expected,
      notRun(name, `it reverts on an empty chain, with ${describeRevert(built.revert, () => abis)}`),
    );
  }
  if (!built.routes) return result(expected, unreadableCore(name, file));
  const members = membersOf(assembly, DIAMOND, built.routes, createdBy(DIAMOND, built, catalog));
  const tried = await tryCut(built.chain, firstDialect(spec, members), members, built.owner ?? DEPLOYER);
  return { ...result(members, ...tried), isConstructed: true };
}

function withoutArguments(member: DiamondContract): DiamondContract {
  if (!member.facts?.constructorArgs?.includes(DEPLOYER.slice(2).toLowerCase())) return member;
  return { ...member, facts: { ...member.facts, constructorArgs: undefined } };
}

/** Where the sources do not show which table the cut writes, a trial cut does. */
async function tryCut(
  chain: LocalChain,
  dialect: CutDialect,
  members: DiamondContract[],
  owner: Address,
): Promise<Finding[]> {
  const dispatcher = members[0]!.facts!;

  const facet = membersBySelector(members).get(dialect.selector);
  if (facet?.kind !== "facet" || tablesOf(dispatcher, facet, dialect.selector)) return [];
  const unchecked = (why: string): Finding[] => {
    const message = `This check could not show that ${facet.name} writes the selector table that ${dispatcher.name} reads, because ${why}`;
    return [createFinding("core-unchecked", dispatcher.name, { message, hint: ON_THE_CHAIN })];
  };
  const isPlain = dialect.steps.length === 1 && functionsUsedBy(dialect).length === 2 && !cutsWholeFacets(dialect);
  if (!isPlain) return unchecked("its dialect's cut cannot be tried without a chain.");
  const [step] = await bindSteps(dialect, DIAMOND, () => Promise.resolve(undefined));
  const cut = await chain.call(owner, DIAMOND, step!.encode(probeWith(facet.address)));
  if (!cut.ok) return unchecked(`a trial cut reverts: ${describeRevert(cut.data, () => [facet.facts?.abi ?? []])}`);
  if ((await chain.call(owner, DIAMOND, PROBE_SELECTOR)).delegates.includes(facet.address)) return [];
  const message = `${facet.name} accepts a trial cut, but ${dispatcher.name} does not route its function afterwards: they use different selector tables.`;
  return [otherTable(facet, dispatcher, message)];
}

const ON_THE_CHAIN = "Run `diamond plan` to check it on the chain.";

function notRun(name: string, why: string): Finding {
  return createFinding("core-unchecked", name, {
    message: `The constructor of ${name} could not be checked, because ${why}. This check assumed that it routes its own functions and the facets that it is given.`,
    hint: ON_THE_CHAIN,
  });
}
