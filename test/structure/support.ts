import { RULES, type Rule } from "../../src/common/rules";

/** These come from `abi` and from the library's options, and not from a plan. */
const OF_OTHER_COMMANDS = ["abi-incomplete", "abi-ambiguous", "storage-unchecked"];

export function rulesWhere(has: (rule: Rule) => unknown) {
  return Object.entries<Rule>(RULES).flatMap(([id, rule]) => (has(rule) && !OF_OTHER_COMMANDS.includes(id) ? id : []));
}
