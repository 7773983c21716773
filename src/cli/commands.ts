import type { Command } from "./command";
import { abiCommand } from "./commands/abi";
import { checkCommand } from "./commands/check";
import { createCommand } from "./commands/create";
import { cutCommand } from "./commands/cut";
import { forkCommand } from "./commands/fork";
import { historyCommand } from "./commands/history";
import { importCommand } from "./commands/import";
import { initCommand } from "./commands/init";
import { loupeCommand } from "./commands/loupe";
import { migrateCommand } from "./commands/migrate";
import { planCommand } from "./commands/plan";
import { reviewCommand } from "./commands/review";
import { rollbackCommand } from "./commands/rollback";
import { solidityCommand } from "./commands/solidity";
import { storageCommand } from "./commands/storage";
import { syncCommand } from "./commands/sync";
import { verifyCommand } from "./commands/verify";

/** In the order of the help. */
export const COMMANDS: readonly Command[] = [
  initCommand,
  syncCommand,
  checkCommand,
  storageCommand,
  planCommand,
  cutCommand,
  reviewCommand,
  loupeCommand,
  abiCommand,
  solidityCommand,
  forkCommand,
  verifyCommand,
  importCommand,
  historyCommand,
  rollbackCommand,
  migrateCommand,
  createCommand,
];
