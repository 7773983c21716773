import type { CompiledContract } from "../../build/index";
import { declarerOf } from "../../build/output/inheritance";
import { errorAt, type DiamondError } from "../../common/errors";
import { groupBy } from "../../common/group";
import type { Selector } from "../../common/hex";
import { listOf, quoted } from "../../common/words";
import { matchingFunctions } from "../../manifest/find-function";
import { scopeOf } from "../../manifest/merge";
import { contractName, type Catalog } from "../../project/catalog";
import { findDeployable } from "../../project/contract-spec";
import { isNamedAsFacet, manifestKey } from "../../project/likely-facets";
import type { Project } from "../../project/project";
import type { UnlistedFacets } from "../../project/unlisted-facets";
import { IMPLIED_FUNCTIONS } from "../../rules/standards";
import { lossesOf, namedBy, type Listed, type Loss, type Recorded } from "./losses";

/** A lost function, and the contract that has it now. */
export interface Move extends Loss {
  to: CompiledContract;
  selector: Selector;
}

export interface Survey {
  project: Project;
  catalog: Catalog;
  listed: Listed[];
  unlisted: UnlistedFacets;
  /** What `--add` names. */
  added: CompiledContract[];
  recorded: () => Recorded;
}

/** Where the lost functions went. Throws where only the user can tell. */
export function findMoves(survey: Survey): Move[] {
  const sources = [...groupBy(survey.listed, ({ key }) => key).values()].map((scopes) => ({
    from: scopes.find(({ facet }) => facet.entry.address === undefined),
    losses: scopes.flatMap((one) => lossesOf(one, survey.recorded)),
  }));
  const routed = sources.flatMap(({ from, losses }) => (from ? followRouted(survey, from, losses) : []));
  const excluded = sources.flatMap(({ losses }) => losses.filter(({ wasRouted }) => !wasRouted));
  return [...routed, ...excluded.flatMap((loss) => followExcluded(survey, loss, routed))];
}

function selectorsIn({ selectors }: CompiledContract, { reference }: Loss): readonly Selector[] {
  return matchingFunctions(selectors, reference);
}

function followRouted(survey: Survey, from: Listed, all: readonly Loss[]): Move[] {
  const losses = all.filter(({ wasRouted }) => wasRouted);
  const holders = new Map(losses.map((loss) => [loss, holdersOf(survey, loss)]));
  // A function that several contracts have goes with the functions that only one of them has.
  const certain = new Set(
    [...holders].flatMap(([loss, some]) => (some.length === 1 && !excludes(survey, some[0]!, loss) ? some : [])),
  );
  const moves: Move[] = [];
  const open: Loss[] = [];
  for (const [loss, some] of holders) {
    const likely = some.filter(
      (one) => certain.has(one) || survey.added.includes(one) || (!isNew(survey, one) && !excludes(survey, one, loss)),
    );
    const declarers = new Set(likely.map((one) => declarerIfSeveral(likely, one, loss)));
    const [to] = likely;
    if (to && declarers.size === 1 && !isDoubtful(survey, from, to))
      moves.push(...selectorsIn(to, loss).map((selector) => ({ ...loss, to, selector })));
    else if (some.length > 0) open.push(loss);
  }
  if (open.length > 0)
    throw undecided(
      survey,
      from,
      open,
      open.flatMap((loss) => holders.get(loss)!),
    );
  if (!from.isGone) return moves;

  // A facet that was deleted may share a function or two with any other.
  const found = losses.filter((loss) => holders.get(loss)!.length > 0);
  if (found.length === 0) throw vanished(survey, from, losses.length > 0);
  if (found.length * 2 < losses.length && !moves.some(({ to }) => survey.added.includes(to)))
    throw undecided(
      survey,
      from,
      found,
      moves.map(({ to }) => to),
    );
  return moves;
}

/** Facets that inherit a function from one base run the same code, so there is nothing to choose. */
function declarerIfSeveral(all: readonly CompiledContract[], one: CompiledContract, loss: Loss): string {
  return all.length === 1 ? one.id : declarerOf(one, selectorsIn(one, loss)[0]!);
}

function isNew({ listed }: Survey, contract: CompiledContract): boolean {
  return !listed.some((one) => one.contract === contract);
}

/** Whether a listed facet excludes the function, as it does while another facet serves it. */
function excludes({ listed }: Survey, contract: CompiledContract, loss: Loss): boolean {
  const scopes = listed.filter((one) => one.contract === contract);
  const [selector] = selectorsIn(contract, loss);
  return scopes.length > 0 && scopes.every(({ facet }) => namedBy(facet.entry.exclude, contract).includes(selector!));
}

/** The listed facets that would serve the function, or else those that `--add` names, or else all that have it. */
function holdersOf(survey: Survey, loss: Loss): CompiledContract[] {
  const { project, listed, added, unlisted } = survey;
  const { key, network, contract, isGone } = loss.from;
  const has = (one: CompiledContract): boolean => selectorsIn(one, loss).length > 0;
  const offering = (
    scope: readonly Listed[],
    wants: (one: Listed, selector: Selector) => boolean,
  ): CompiledContract[] => [
    ...new Set(
      scope.flatMap((one) =>
        one.contract && selectorsIn(one.contract, loss).some((selector) => wants(one, selector)) ? one.contract : [],
      ),
    ),
  ];
  const lists = ({ facet, contract }: Listed, selector: Selector): boolean =>
    namedBy(facet.entry.selectors, contract!).includes(selector);
  const admits = ({ facet, contract }: Listed, selector: Selector): boolean =>
    !namedBy(facet.entry.exclude, contract!).includes(selector);
  const here = listed.filter((one) => one.network === network);
  const known = [offering(here, lists), offering(here, admits), added.filter(has), offering(listed, admits)];
  const nearest = known.find((some) => some.length > 0);
  if (nearest) return nearest;

  const { manifest } = project.manifest();
  const waivers = scopeOf(manifest, network).allow.map(({ entry }) => entry);
  const isWaived = ({ name }: CompiledContract): boolean =>
    waivers.some(({ rule, at }) => rule === "selector-moved" && at === name);
  // The core takes back a function such as `supportsInterface`, which many contracts have.
  const fallsToCore = (one: CompiledContract): boolean =>
    !isGone &&
    !project.spec(undefined, { offline: true }).core &&
    selectorsIn(one, loss).every((selector) => selector in IMPLIED_FUNCTIONS);
  const from = { name: contractName(key), source: contract?.source ?? key, isGone };
  return [...offering(here, () => true), ...unlisted.holders(from, has)].filter(
    (one) => !isWaived(one) && !fallsToCore(one),
  );
}

/** To follow a function into an older version, a stranger or another diamond's facet would undo its deletion. */
function isDoubtful(survey: Survey, { key, contract }: Listed, to: CompiledContract): boolean {
  if (!isNew(survey, to) || survey.added.includes(to) || to.name === contractName(key)) return false;
  const repeats = (selector: Selector): boolean =>
    selector in to.selectors && !(selector in IMPLIED_FUNCTIONS) && declarerOf(to, selector) === to.id;
  return (
    !isNamedAsFacet(to) ||
    survey.unlisted.belongsElsewhere(to, contractName(key)) ||
    survey.recorded().everListed.has(to.name) ||
    Object.keys(contract?.selectors ?? {}).some(repeats)
  );
}

/** An excluded function must not become callable because it moved. */
function followExcluded({ listed, added, recorded }: Survey, loss: Loss, routed: readonly Move[]): Move[] {
  const here = listed.filter(({ network }) => network === loss.from.network);
  const contracts = new Set([...routed.map(({ to }) => to), ...added, ...here.flatMap((one) => one.contract ?? [])]);
  return [...contracts].flatMap((to) =>
    selectorsIn(to, loss).flatMap((selector) => {
      const entry = here.find(({ contract }) => contract === to)?.facet.entry;
      const hasGained = routed.some((move) => move.to === to && move.from.key === loss.from.key);
      // With "*", the facet may be the one that has always served it, and only a record can tell.
      const isLive = (): boolean =>
        recorded().routes.length === 0 ? !hasGained : recorded().routes.some((route) => route.selector === selector);
      return entry && !Array.isArray(entry.selectors) && isLive() ? [] : { ...loss, to, selector };
    }),
  );
}

function undecided(
  survey: Survey,
  from: Listed,
  losses: readonly Loss[],
  holders: readonly CompiledContract[],
): DiamondError {
  const contracts = [...new Set(holders)];
  const keys = contracts.map((one) => manifestKey(survey.catalog, one));
  const functions = [...new Set(losses.map(({ text }) => quoted(text)))];
  const them = functions.length > 1 ? "them" : "it";
  const lost = from.isGone ? `is no longer in the build. It had` : "no longer has";
  const keep = contracts.every((one) => isNew(survey, one) && !survey.added.includes(one))
    ? `run ${listOf(
        keys.map((key) => quoted(`diamond sync --add ${key}`)),
        4,
        "or",
      )}`
    : `list ${them} under the facet that should serve ${them}, and not in its \`exclude\``;
  const drop = from.isGone
    ? `remove the entry of ${from.key}`
    : Array.isArray(from.facet.entry.selectors)
      ? `delete ${them} from the \`selectors\` of ${from.key}`
      : `waive \`selector-moved\` at ${listOf(contracts.map(({ name }) => quoted(name)))}`;
  return errorAt(
    survey.project.manifest().document.locate(from.facet.path),
    `${from.key} ${lost} ${listOf(functions)}, which ${listOf(keys)} ${keys.length > 1 ? "have" : "has"}. \`sync\` cannot tell where the diamond should get ${them} from, so it changed nothing.`,
    `To keep ${them}, ${keep}. To remove ${them} from the diamond, ${drop}.`,
  );
}

function vanished({ project, catalog, unlisted }: Survey, { key, facet }: Listed, isKnown: boolean): DiamondError {
  const position = project.manifest().document.locate(facet.path);
  const names = unlisted.all().map((one) => manifestKey(catalog, one));
  // With nothing that it could have become, the cause is more likely a slip or a missing import.
  if (names.length === 0) findDeployable(catalog, key, position);
  const why = isKnown ? "no facet has its functions" : "neither a list nor a record says which functions it had";
  return errorAt(
    position,
    `${key} is no longer in the build, and ${why}. No manifest lists ${listOf(names)}.`,
    "If it was renamed, change its key in the manifest. If it was deleted, remove its entry.",
  );
}
