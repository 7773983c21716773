import { TASK_NODE } from "hardhat/builtin-tasks/task-names";
import { extendEnvironment, scope, task } from "hardhat/config";
import { lazyObject } from "hardhat/plugins";
import type { HardhatRuntimeEnvironment } from "hardhat/types";
import "hardhat/types/runtime";
import type { DiamondApi } from "../api/bind";
import { COMMANDS } from "../cli/commands";
import { oncePer } from "../common/once";
import type { HardhatEthers, HardhatHost } from "./host";
import { parametersOf, SCOPE, type TaskArguments } from "./tasks";

declare module "hardhat/types/runtime" {
  interface HardhatRuntimeEnvironment {
    /** The functions of diamond-facet-manager, on this project and this network. */
    diamond: DiamondApi;
  }
}

/** What the plugin keeps for one runtime environment. */
interface State {
  /** Whether `hardhat node` serves the in-process chain, which other processes then know as `localhost`. */
  isServed: boolean;
  host(): HardhatHost;
}

const STATE = Symbol("diamond-facet-manager");
type Runtime = HardhatRuntimeEnvironment & {
  [STATE]?: State;
  ethers?: HardhatEthers;
  __SOLIDITY_COVERAGE_RUNNING?: boolean;
};

// Hardhat loads its plugins for every task, so the library is loaded only when it is used.
extendEnvironment((hre: Runtime) => {
  // A plugin may switch `hre.network`, and each provider is a chain of its own.
  const hosts = oncePer((provider: Runtime["network"]["provider"]) => createHost(hre, provider));
  const state: State = { isServed: false, host: () => hosts(hre.network.provider) };
  hre[STATE] = state;
  hre.diamond = lazyObject(() => {
    const { bind } = require("../api/bind") as typeof import("../api/bind");
    return bind({
      enter: (options, subject, use) => state.host().enter(options, subject, use),
      contractAt: (abi, address, account) => state.host().contractAt?.(abi, address, account),
      print: (text) => state.host().print?.(text),
    });
  });
});

task(TASK_NODE).setAction((_, hre: Runtime, runSuper) => {
  hre[STATE]!.isServed = true;
  return runSuper();
});

const tasks = scope(SCOPE.name, SCOPE.summary);
for (const command of COMMANDS) {
  const definition = tasks.task(command.name, command.summary);
  for (const { name, description, flag } of parametersOf(command)) {
    if (flag.value) definition.addOptionalParam(name, description);
    else definition.addFlag(name, description);
  }
  if (command.argument) definition.addOptionalPositionalParam("argument", command.argument.description);
  definition.setAction((args: TaskArguments, hre: Runtime) => {
    const { runTask } = require("./run-task") as typeof import("./run-task");
    return runTask(command, args, hre[STATE]!.host());
  });
}

function createHost(hre: Runtime, provider: Runtime["network"]["provider"]): HardhatHost {
  const { hostOf } = require("./host") as typeof import("./host");
  const { isServed } = hre[STATE]!;
  const { name, config } = hre.network;
  return hostOf({
    root: hre.config.paths.root,
    name: isServed ? "localhost" : name,
    isSimulated: name === "hardhat" && !isServed,
    provider,
    from: config.from,
    isInstrumented: hre.__SOLIDITY_COVERAGE_RUNNING === true,
    ethers: () => hre.ethers,
  });
}
