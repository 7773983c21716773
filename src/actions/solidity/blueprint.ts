import { OWNER_SELECTOR, type FacetCut, type InterfaceUpdate } from "../../common/erc2535";
import { errorAt } from "../../common/errors";
import type { Finding } from "../../common/findings";
import type { GasPrices } from "../../common/gas";
import type { Address, Hex } from "../../common/hex";
import { quoted } from "../../common/words";
import { checkFirstCut, firstDialect } from "../../cut/assess/first-cut";
import { planOwnership } from "../../cut/assess/ownership";
import { partsOfCut, type CutContents } from "../../cut/calls/calls";
import { chooseCore } from "../../cut/cores/choose";
import type { Order } from "../../cut/deployments/planner";
import { encodeWritten, matchSettings, type MatchedSetting, type WrittenValues } from "../../cut/settings/match";
import { resolveTarget, type Target } from "../../cut/target";
import { standardDialect } from "../../live/dialects/detect";
import { facetsNamedIn, type Placeholders, type Spec } from "../../manifest/index";
import { settingArguments } from "../../manifest/variables";
import { contractName, type Catalog } from "../../project/catalog";
import { coreSpec, memberOf, type ContractSpec } from "../../project/contract-spec";
import { facetKeyOf } from "../../project/facet-references";
import type { DiamondContract } from "../../rules/diamond-contract";
import { estimateRoutingGas, toFacetCuts } from "../../rules/facet-cuts";
import { updateInterfaces } from "../../rules/interfaces";
import { diffRoutes, routesOf } from "../../rules/routes";
import { constructOffline } from "../check/own-core";
import { standIn, withStandIns, withStandInsFor } from "./arguments";

export const [OWNER, DEPLOYER, DIAMOND] = [standIn("owner"), standIn("deployer"), standIn("diamond")];

/** Those of Ethereum. */
const PRICES: GasPrices = { codeByte: 200n, newSlot: 22_100n, newContract: 32_000n };
/** `forge script` sends each call as a transaction, with 30% more gas than it measured, and EIP-7825 caps that. */
const CUT_BUDGET = 11_000_000n;

/** A new diamond as `cut` plans it, with a stand-in for every address that is not known yet. */
export interface Blueprint {
  /** In the order of their creation. The diamond is among them. */
  contracts: Map<Address, ContractSpec>;
  /** The facets that the core's constructor creates. */
  created: DiamondContract[];
  target: Target;
  /** The entries of each `diamondCut`. The last one calls the runner. */
  cuts: FacetCut[][];
  runner?: Address;
  interfaces?: InterfaceUpdate;
  settings: BlueprintSetting[];
  /** `impossible` is a diamond with an owner and no function to change it. */
  handOver?: "transfer" | "impossible";
  findings: Finding[];
}

/** Each list of values with its encoding, which has stand-ins. */
export interface BlueprintSetting extends MatchedSetting {
  encode: (values: WrittenValues) => Hex;
}

export async function drawBlueprint(written: Spec, catalog: Catalog): Promise<Blueprint> {
  const spec = { ...withStandIns(written, catalog), network: { ...written.network, owner: OWNER, salt: undefined } };
  const contracts = new Map<Address, ContractSpec>();
  const place = (contract: ContractSpec): Address => {
    const address = standIn(`${contract.artifact.contract.id}(${contract.constructorArgs})`);
    if (!contracts.has(address)) contracts.set(address, contract);
    return address;
  };
  const core = chooseCore(spec, () => Promise.resolve(catalog));
  const assembly = await core.assemble(DEPLOYER, (specs) => Promise.resolve(specs.map(place)));
  contracts.set(DIAMOND, assembly.diamond);
  const expected = [memberOf(assembly.diamond, DIAMOND, assembly.ownSelectors), ...assembly.facets];
  const constructed = core.isOwn && (await constructOffline(spec, catalog));
  const present = constructed?.members.map((member) => atStandIn(member, expected)) ?? expected;
  const created = present.filter(({ address }) => !expected.some((other) => other.address === address));

  const placeUnlessCreated = ({ spec: contract }: Order): Address => {
    const isSame = ({ facts }: DiamondContract): boolean => facts?.identity === contract.artifact.identity();
    return (contract.constructorArgs === "0x" ? created.find(isSame)?.address : undefined) ?? place(contract);
  };
  const placeholders = { owner: OWNER, deployer: DEPLOYER, diamond: DIAMOND };
  const target = await resolveTarget(
    { spec: { ...spec, settings: [] }, catalog, placeholders, present, initRun: new Set() },
    {
      offline: false,
      facetAt(key, address) {
        const facts = catalog.has(key) ? catalog.find(key).facts() : undefined;
        const facet: DiamondContract = { address, name: contractName(key), kind: "facet", selectors: [], facts };
        return Promise.resolve({ facet, findings: [] });
      },
      place: (orders) => Promise.resolve(orders.map(placeUnlessCreated)),
      check: () => Promise.resolve([]),
    },
  );

  const routes = routesOf(target.members);
  const changes = diffRoutes(routesOf(present), routes);
  const interfaces = updateInterfaces(target.members, new Set());
  const runner = interfaces || target.init.length > 0 ? place(coreSpec("InitRunner", "init")) : undefined;
  const dialect = firstDialect(spec, present);
  const cuts = cutsOf({ diamond: DIAMOND, changes, init: target.init, runner, dialect, steps: [] }, spec);
  const { change } = planOwnership(spec.name, {}, OWNER, routes, undefined);
  const handOver = change ? "transfer" : routes.has(OWNER_SELECTOR) ? "impossible" : undefined;
  const ofCore = constructed
    ? [...constructed.findings, ...(constructed.isConstructed ? checkFirstCut({ spec, present, target }) : [])]
    : [];
  const settings = drawSettings(spec, target, placeholders);
  return {
    contracts,
    created,
    target,
    cuts,
    runner,
    interfaces,
    settings,
    handOver,
    findings: [...ofCore, ...target.findings],
  };
}

function drawSettings(spec: Spec, { members }: Target, known: Placeholders): BlueprintSetting[] {
  const facets = facetsNamedIn(settingArguments(spec.settings)).map((name) => {
    const key = facetKeyOf(spec, name, spec.locate(["settings"]));
    return [`facet:${name}`, members.findLast((member) => member.name === contractName(key))?.address] as const;
  });
  const encoding = { spec, placeholders: { ...known, ...Object.fromEntries(facets) } };
  const encode = (values: WrittenValues): Hex =>
    encodeWritten(encoding, { ...values, args: withStandInsFor(values.args, values.parameters) })!;
  return matchSettings(members, encoding).map((setting) => ({ ...setting, encode }));
}

/** The local EVM had addresses of its own for the diamond and for the facets that it is given. */
function atStandIn(member: DiamondContract, expected: readonly DiamondContract[]): DiamondContract {
  const same = expected.find(({ name, facts }) => name === member.name && facts?.source === member.facts?.source);
  return same ? { ...member, address: same.address } : member;
}

function cutsOf(contents: CutContents, spec: Spec): FacetCut[][] {
  const { changes, runner, dialect } = contents;
  if (changes.length === 0 && !runner) return [];
  if (dialect.name !== standardDialect().name) {
    throw errorAt(
      spec.locate([spec.upgrade ? "upgrade" : "core"]),
      `${spec.name} takes its cuts in the dialect ${quoted(dialect.name)}, and a Solidity deployer can only call ERC-2535's \`diamondCut\`.`,
      "Run your tests with `diamond fork`, which makes the cut in any dialect.",
    );
  }
  if (estimateRoutingGas(changes, PRICES) <= CUT_BUDGET) return [toFacetCuts(changes)];
  return partsOfCut(contents, CUT_BUDGET, PRICES).map((part) => toFacetCuts(part));
}
