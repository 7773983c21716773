import type { Address } from "../common/hex";
import { withoutUndefined } from "../common/objects";
import { Expander } from "./expander";
import type { LoadedManifest } from "./load";
import { prevailingList, scopeOf, writtenPath, type Merged } from "./merge";
import { corePath, resolveCore } from "./resolve-core";
import type { FacetEntry, InitEntry, Manifest, NetworkEntry } from "./schema";
import { resolveSettingEntries } from "./settings";
import type { Environment, FacetSpec, InitSpec, NetworkSpec, ProbeSpec, Spec, UpgradeSpec } from "./types";
import { duplicateIdError } from "./validate";
import {
  contractKey,
  NETWORK_READERS,
  readAddress,
  readContract,
  readDeployMethod,
  readFileName,
  readText,
  type Reader,
} from "./values";

type DoneOn = NonNullable<InitSpec["doneOn"]>;

/**
 * The manifest as it applies to one network. Only the variables that this network uses need to be set.
 * With `offline` none does: a setting that lacks one is left out, and an argument keeps it unexpanded.
 * `lateArguments` allows that of arguments alone, for a caller that is about to replace some.
 */
export function resolveSpec(
  { manifest, document }: LoadedManifest,
  network: string | undefined,
  environment: Environment,
  { offline = false, lateArguments = false }: { offline?: boolean; lateArguments?: boolean } = {},
): Spec {
  const scope = scopeOf(manifest, network);
  const values = new Expander(document, environment, offline, lateArguments);
  const upgradePath = scope.network.entry.upgrade ? scope.network.pathOf("upgrade") : ["upgrade"];
  const upgrade = values.value(upgradePath) as UpgradeSpec["value"] | undefined;
  values.notePrefixes(upgrade, upgradePath);
  const core = resolveCore(manifest, scope.network, document, values);
  const spec: Spec = {
    name: values.text(["name"], readFileName),
    ...core,
    facets: Object.fromEntries([...scope.facets].map(([key, facet]) => [key, resolveFacet(facet, values)])),
    init: scope.init.map((step) => resolveInit(step, values, resolveDoneOn(manifest, network, step, values))),
    settings: resolveSettingEntries(manifest, scope.network, values),
    allow: scope.allow.map((waiver) => ({
      rule: values.text(waiver.pathOf("rule")),
      at: values.text(waiver.pathOf("at")),
      reason: values.text(waiver.pathOf("reason")),
    })),
    probes: resolveProbes(manifest, values),
    frozen: manifest.frozen ?? false,
    beacon: manifest.beacon ?? false,
    ...(upgrade && { upgrade: { value: upgrade, position: document.locate(upgradePath) } }),
    network: resolveNetwork(scope.network, values),
    onChain(chainId) {
      values.checkChain(chainId);
      return { ...this, chainId };
    },
    locate: (path) =>
      document.locate(path[0] === "core" ? [...corePath(scope.network), ...path.slice(1)] : writtenPath(scope, path)),
  };
  // Variables can make two ids equal, and the second step would then never run.
  const ids = spec.init.map(({ id }) => id);
  const repeated = scope.init.find((_, index) => ids.indexOf(ids[index]!) < index);
  if (repeated) throw duplicateIdError(document, repeated.pathOf("id"));
  const { maxFeePerGas, maxPriorityFeePerGas = 0n } = spec.network;
  if (maxFeePerGas !== undefined && maxPriorityFeePerGas > maxFeePerGas) {
    throw document.error(scope.network.pathOf("maxPriorityFeePerGas"), "must not be above `maxFeePerGas`");
  }
  return spec.network.chainId === undefined ? spec : spec.onChain(spec.network.chainId);
}

function resolveFacet(facet: Merged<FacetEntry>, values: Expander): FacetSpec {
  const { selectors = "*", exclude = [] } = facet.entry;
  const functions = (key: string, list: string[]): string[] =>
    list.map((_, index) => values.text([...facet.pathOf(key), index]));
  return withoutUndefined({
    selectors: selectors === "*" ? selectors : functions("selectors", selectors),
    exclude: functions("exclude", exclude),
    prevails: prevailingList(facet),
    args: values.args(facet.pathOf("args")),
    libraries: resolveLibraries(facet, values),
    address: values.optional(facet.pathOf("address"), readAddress),
    deploy: values.optional(facet.pathOf("deploy"), readDeployMethod),
    freezable: facet.entry.freezable,
  });
}

function resolveInit(step: Merged<InitEntry>, values: Expander, doneOn: DoneOn): InitSpec {
  // The diamond of this run may be one that never runs the step, and so needs none of its variables.
  const forArgs = doneOn.length > 0 ? values.lenient() : values;
  return {
    ...(doneOn.length > 0 && { doneOn }),
    id: values.text(step.pathOf("id")),
    contract: values.text(step.pathOf("contract"), readContract),
    function: values.text(step.pathOf("function")),
    args: forArgs.args(step.pathOf("args")),
    constructorArgs: forArgs.args(step.pathOf("constructorArgs")),
    libraries: resolveLibraries(step, values),
  };
}

/** Of every network, so that a run with --rpc-url alone, or under another name, does not repeat a step either. */
function resolveDoneOn(
  { networks = {} }: Manifest,
  own: string | undefined,
  step: Merged<InitEntry>,
  values: Expander,
): DoneOn {
  return Object.entries(networks).flatMap(([name, { init = [] }]) => {
    const index = init.findIndex(({ id }) => id.trim() === step.entry.id.trim());
    const addresses = init[index]?.doneOn ?? [];
    if (addresses.length === 0) return [];
    const [reader, path] = [name === own ? values : values.forOtherChain(), ["networks", name]];
    const chainId = name === own ? undefined : reader.optional([...path, "chainId"], NETWORK_READERS.chainId);
    return addresses.flatMap((_, at) => {
      const address = reader.optional([...path, "init", index, "doneOn", at], readAddress);
      return address === undefined ? [] : { chainId, address };
    });
  });
}

function resolveLibraries(owner: Merged<FacetEntry> | Merged<InitEntry>, values: Expander): Record<string, Address> {
  return Object.fromEntries(
    Object.keys(owner.entry.libraries ?? {}).flatMap((key) => {
      const address = values.optional([...owner.pathOf("libraries"), key], readAddress);
      return address === undefined ? [] : [[contractKey(key), address]];
    }),
  );
}

function resolveProbes({ probes = [] }: Manifest, values: Expander): ProbeSpec[] {
  return probes.map((probe, index) => ({
    function: values.text(typeof probe === "string" ? ["probes", index] : ["probes", index, "function"]),
    args: values.args(["probes", index, "args"]),
  }));
}

function resolveNetwork(network: Merged<NetworkEntry>, values: Expander): NetworkSpec {
  const settings = Object.entries<Reader<unknown>>(NETWORK_READERS).map(([key, read]) => [
    key,
    values.optional(network.pathOf(key), read),
  ]);
  const urlPath = network.pathOf("url");
  const url = values.isAvailable(urlPath) ? () => values.required(urlPath, readText) : undefined;
  const diamonds = network.entry.diamonds?.flatMap(
    (_, index) => values.optional([...network.pathOf("diamonds"), index], readAddress) ?? [],
  );
  return withoutUndefined({
    ...(Object.fromEntries(settings) as NetworkSpec),
    url,
    diamonds,
    chargesGasLimit: network.entry.chargesGasLimit,
  });
}
