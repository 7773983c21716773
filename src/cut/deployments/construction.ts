import { isDeepStrictEqual } from "node:util";
import { cutOfArguments, encodeCall, type CutArguments } from "../../chain/abi/diamond-abi";
import { tryDecode } from "../../chain/abi/values";
import { FACTORY } from "../../chain/create2";
import { constructorWork, LocalChain, type LocalResult, type Surroundings } from "../../chain/evm/local-chain";
import type { StateOverrides } from "../../chain/index";
import { applyCuts, CUT_TYPES, FACETS_SELECTOR, type Routes } from "../../common/erc2535";
import { createFinding, type Finding } from "../../common/findings";
import type { Work } from "../../common/gas";
import { hashText, ZERO_ADDRESS, type Address, type Hex, type Selector } from "../../common/hex";
import { takesArguments } from "../../live/inspector";
import type { Artifact, Catalog } from "../../project/catalog";
import { memberOf } from "../../project/contract-spec";
import type { DiamondContract } from "../../rules/diamond-contract";
import { facetsOf, routesOf } from "../../rules/routes";
import type { Assembly } from "../cores/core";

// This file loads an EVM, so it is required only where a project's own core is deployed.

const CUT_TOPIC = hashText(`DiamondCut(${CUT_TYPES.join()})`);

/** The transaction that deploys a diamond. */
export interface Creation {
  /** The deployer, or the CREATE2 factory. */
  from: Address;
  deployer: Address;
  address: Address;
  code: Hex;
}

/** What a diamond's constructor leaves. */
export interface Construction {
  chain: LocalChain;
  state: StateOverrides;
  work: Work;
  /** Undefined where neither a loupe nor an event tells them, so that no run could read them from the chain either. */
  routes?: Routes;
  /** Undefined where `owner()` is not routed yet. */
  owner?: Address;
}

/** Runs a constructor as it will be run. With a salt, it also runs it for the deployer, to see whether that differs. */
export async function constructAs(
  surroundings: Surroundings,
  creation: Omit<Creation, "from">,
  isSalted: boolean,
): Promise<{ built: Construction | { revert: Hex }; keepsSender: boolean }> {
  const direct = await construct(surroundings, { ...creation, from: creation.deployer });
  if (!isSalted) return { built: direct, keepsSender: false };
  const built = await construct(surroundings, { ...creation, from: FACTORY });
  const keepsSender = "state" in direct && !("state" in built && isDeepStrictEqual(built.state, direct.state));
  return { built, keepsSender };
}

/** Runs a constructor on a local EVM. Nothing is assumed of where the diamond keeps its routes or its owner. */
async function construct(
  surroundings: Surroundings,
  { from, deployer, address, code }: Creation,
): Promise<Construction | { revert: Hex }> {
  const chain = new LocalChain(surroundings);
  const created = await chain.create(from, deployer, address, code);
  if (!created.ok) return { revert: created.data };
  const state = chain.changes();
  const read = async <T>(data: Hex, type: string): Promise<T | undefined> => {
    const result = await chain.call(deployer, address, data);
    return result.ok ? (tryDecode([type], result.data)?.[0] as T | undefined) : undefined;
  };
  const listed = (await read<[Address, Selector[]][]>(FACETS_SELECTOR, "(address,bytes4[])[]")) ?? [];
  const facets = listed.flatMap(([facet, selectors]) => (facet === ZERO_ADDRESS ? [] : { address: facet, selectors }));
  const routes = facets.length > 0 ? routesOf(facets) : routesInEvents(address, created);
  const owner = await read<Address>(encodeCall("owner"), "address");
  return { chain, state, work: constructorWork(address, created.gasUsed, state), routes, owner };
}

function routesInEvents(diamond: Address, { logs }: LocalResult): Routes | undefined {
  const events = logs
    .filter(({ address, topics }) => address === diamond && topics[0] === CUT_TOPIC)
    .map(({ data }) => tryDecode(CUT_TYPES, data) as CutArguments | undefined);
  const isStandard = (event: CutArguments | undefined): event is CutArguments =>
    event !== undefined && event[0].every(([, action]) => action <= 2n);
  if (events.length === 0 || !events.every(isStandard)) return undefined;
  const cuts = events.flatMap((event) => cutOfArguments(event, () => new Error()).cuts);
  return applyCuts(new Map(), cuts);
}

/** The contracts of the build that the constructor has created, as Gemforge's creates its cut, loupe and ownership. */
export function createdBy(diamond: Address, { state }: Construction, catalog: Catalog): Map<Address, Artifact> {
  return new Map(
    Object.entries(state).flatMap(([address, { code }]) => {
      const [artifact] = code && address !== diamond ? catalog.match(code) : [];
      return artifact ? [[address, artifact]] : [];
    }),
  );
}

/** The diamond itself, then each facet that the constructor has routed. */
export function membersOf(
  { diamond, facets }: Assembly,
  address: Address,
  routes: Routes,
  created: ReadonlyMap<Address, Artifact>,
): DiamondContract[] {
  const routed = facetsOf(routes);
  const others = routed
    .filter((facet) => facet.address !== address)
    .map((facet): DiamondContract => {
      const artifact = created.get(facet.address);
      const given = facets.find((one) => one.address === facet.address);
      const facts = given?.facts ?? artifact?.facts(takesArguments(artifact) ? undefined : "0x");
      return { ...facet, name: given?.name ?? facts?.name ?? facet.address, kind: "facet", facts };
    });
  return [memberOf(diamond, address, routed.find((facet) => facet.address === address)?.selectors), ...others];
}

export function keptSender(name: string, file: string): Finding {
  return createFinding("core-owner", name, {
    message: `The constructor of ${name} depends on \`msg.sender\`. With a \`salt\`, that is the CREATE2 factory and not you, so the factory would own the diamond.`,
    hint: "Remove the network's `salt`, or have the constructor take its owner as an argument and pass `${owner}`.",
    file,
  });
}
