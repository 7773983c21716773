// This repository compiles against Hardhat 2, so the parts of Hardhat 3 that are used are described here. Users get
// types/hardhat3.d.mts, which is written in Hardhat 3's own types.
import type { Eip1193Provider } from "../chain/index.js";
import type { Command } from "../cli/command.js";
import { COMMANDS } from "../cli/commands.js";
import { once } from "../common/once.js";
import type { HardhatEthers, HardhatHost } from "./host.js";
import { parametersOf, SCOPE, type TaskArguments } from "./tasks.js";

const PACKAGE = "diamond-facet-manager";
const SIMULATED = "edr-simulated";
const HOST = Symbol(PACKAGE);

interface NetworkConfig {
  type: string;
  from?: string;
}

interface Connection {
  networkName: string;
  networkConfig: NetworkConfig;
  provider: Eip1193Provider;
  ethers?: HardhatEthers;
  diamond?: unknown;
  [HOST]?: HardhatHost;
}

interface Runtime {
  config: { paths: { root: string }; networks: Record<string, NetworkConfig | undefined> };
  globalOptions: { network?: string; coverage?: boolean };
  /** Early releases have only `connect`. */
  network: { getOrCreate?(): Promise<Connection>; connect(): Promise<Connection> };
}

async function newConnection(context: Runtime, next: (context: Runtime) => Promise<Connection>): Promise<Connection> {
  const [connection, { hostOf }, { bind }] = await Promise.all([
    next(context),
    import("./host.js"),
    import("../api/bind.js"),
  ]);
  const { networkName: name, networkConfig, provider } = connection;
  const host = hostOf({
    root: context.config.paths.root,
    name,
    isSimulated: networkConfig.type === SIMULATED,
    provider,
    from: networkConfig.from,
    isInstrumented: context.globalOptions.coverage === true,
    ethers: () => connection.ethers,
  });
  return Object.assign(connection, { [HOST]: host, diamond: bind(host) });
}

/** A remote network is connected to only on the first request, so that `check` needs none of its secrets. */
async function hostFor({ config, globalOptions, network }: Runtime): Promise<HardhatHost> {
  const name = globalOptions.network ?? "default";
  const connect = once(() => network.getOrCreate?.() ?? network.connect());
  const settings = config.networks[name];
  if (!settings || settings.type === SIMULATED) return (await connect())[HOST]!;
  const { hostOf } = await import("./host.js");
  return hostOf({
    root: config.paths.root,
    name,
    isSimulated: false,
    provider: { request: async (request) => (await connect()).provider.request(request) },
    from: settings.from,
    isInstrumented: false,
    ethers: () => undefined,
  });
}

function taskOf(command: Command): object {
  const text = { type: "STRING_WITHOUT_DEFAULT", defaultValue: undefined };
  const options = parametersOf(command).map(({ name, description, flag }) => {
    const kind = flag.value ? text : { type: "FLAG", defaultValue: false };
    return [name, { name, shortName: flag.short, description, ...kind }] as const;
  });
  const run = async (args: TaskArguments, hre: Runtime): Promise<number> => {
    const { runTask } = await import("./run-task.js");
    return runTask(command, args, await hostFor(hre));
  };
  return {
    type: "NEW_TASK",
    id: [SCOPE.name, command.name],
    description: command.summary,
    options: Object.fromEntries(options),
    positionalArguments: command.argument
      ? [{ name: "argument", description: command.argument.description, isVariadic: false, ...text }]
      : [],
    action: () => Promise.resolve({ default: run }),
  };
}

const plugin: object = {
  id: PACKAGE,
  npmPackage: PACKAGE,
  tasks: [{ type: "EMPTY_TASK", id: [SCOPE.name], description: SCOPE.summary }, ...COMMANDS.map(taskOf)],
  hookHandlers: { network: () => Promise.resolve({ default: () => Promise.resolve({ newConnection }) }) },
};

export default plugin;
