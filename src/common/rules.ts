export interface Rule {
  /** `either` means that each finding decides. */
  severity: "error" | "warning" | "either";
  /** `suggested` means that the report offers a waiver, because the finding may well be intended. */
  waiver: "never" | "allowed" | "suggested";
  /** Only this kind of run reports the rule in full, so the other kind cannot call its waivers unused. */
  only?: "online" | "offline";
  /** Although it is `only: "online"`, `check` reports the cases that the manifest and the record show. */
  partly?: true;
  /** With this error the cut's transactions cannot be built, so they are not rehearsed. */
  blocksRehearsal?: true;
}

/** Where each topic is explained under docs/. After a bare `#`, each rule has a section of its own. */
const TOPIC_DOCS = {
  storage: "storage-rules.md#",
  code: "storage-rules.md#",
  behaviour: "behaviour.md#",
  selectors: "rules.md#selectors",
  deployment: "rules.md#deployment",
  live: "rules.md#the-live-diamond",
  rehearsal: "rules.md#the-rehearsal",
  proposals: "rules.md#proposals",
  history: "rules.md#import-history-and-rollback",
  migration: "rules.md#migration",
  fleets: "rules.md#many-diamonds",
  options: "rules.md#options-and-output",
};

export type Topic = keyof typeof TOPIC_DOCS;
type Filed<Rules> = { [Id in keyof Rules]: Rule & Rules[Id] & { topic: Topic; docs: string } };

function topic<const Rules extends Record<string, Rule>>(name: Topic, rules: Rules): Filed<Rules> {
  const filed = Object.entries(rules).map(([id, rule]) => {
    return [id, { ...rule, topic: name, docs: TOPIC_DOCS[name].replace(/#$/, `#${id}`) }];
  });
  return Object.fromEntries(filed) as Filed<Rules>;
}

/** Every rule that a finding can have. The ids are public: manifests and programs name them. */
export const RULES = {
  ...topic("storage", {
    "storage-moved": { severity: "error", waiver: "suggested" },
    "storage-retyped": { severity: "either", waiver: "suggested" },
    "storage-renamed": { severity: "either", waiver: "suggested" },
    "storage-collision": { severity: "either", waiver: "suggested" },
    "storage-misread": { severity: "either", waiver: "suggested" },
    "storage-unknown": { severity: "either", waiver: "suggested", only: "online", partly: true },
    "storage-unproven": { severity: "either", waiver: "suggested" },
    "storage-retired": { severity: "warning", waiver: "allowed" },
    "replay-incomplete": { severity: "warning", waiver: "allowed", only: "offline" },
  }),
  ...topic("code", {
    "constructor-state": { severity: "error", waiver: "suggested" },
    selfdestruct: { severity: "error", waiver: "suggested" },
    delegatecall: { severity: "warning", waiver: "allowed" },
    "initializer-exposed": { severity: "either", waiver: "allowed" },
    "initializer-unguarded": { severity: "warning", waiver: "allowed" },
    "annotation-mismatch": { severity: "warning", waiver: "allowed" },
  }),
  ...topic("behaviour", {
    "access-opened": { severity: "either", waiver: "suggested" },
    "access-exposed": { severity: "either", waiver: "suggested" },
    "guard-lost": { severity: "either", waiver: "suggested" },
    "call-broken": { severity: "either", waiver: "suggested" },
    "setup-missing": { severity: "either", waiver: "suggested", only: "online", partly: true },
    "traffic-reverts": { severity: "warning", waiver: "suggested", only: "online" },
  }),
  ...topic("selectors", {
    "selector-unlisted": { severity: "error", waiver: "allowed" },
    "selector-duplicate": { severity: "error", waiver: "never", blocksRehearsal: true },
    "selector-collision": { severity: "error", waiver: "never", blocksRehearsal: true },
    "selector-immutable": { severity: "error", waiver: "never", blocksRehearsal: true },
    "selector-zero": { severity: "error", waiver: "suggested" },
    "selector-unreachable": { severity: "either", waiver: "allowed" },
    "selector-kept": { severity: "warning", waiver: "allowed" },
    "selector-moved": { severity: "warning", waiver: "allowed" },
    "loupe-partial": { severity: "warning", waiver: "allowed", only: "online", partly: true },
    "interface-partial": { severity: "warning", waiver: "allowed" },
    "interface-hidden": { severity: "warning", waiver: "allowed" },
    "abi-changed": { severity: "warning", waiver: "allowed" },
  }),
  ...topic("deployment", {
    "facet-too-large": { severity: "error", waiver: "suggested", blocksRehearsal: true },
    "transaction-too-large": { severity: "error", waiver: "allowed", only: "online" },
    "gas-unmeasured": { severity: "warning", waiver: "allowed", only: "online" },
    "opcode-missing": { severity: "error", waiver: "allowed", only: "online" },
    "library-mismatch": { severity: "either", waiver: "allowed", only: "online" },
    "constructor-differs": { severity: "error", waiver: "allowed", only: "online" },
    "constructor-reverted": { severity: "error", waiver: "allowed", only: "online", blocksRehearsal: true },
    "constructor-sender": { severity: "warning", waiver: "allowed", only: "online" },
    "core-mismatch": { severity: "either", waiver: "allowed", blocksRehearsal: true },
    "core-owner": { severity: "error", waiver: "allowed", only: "online", partly: true, blocksRehearsal: true },
    "core-unreadable": { severity: "error", waiver: "never", blocksRehearsal: true },
    "core-unchecked": { severity: "warning", waiver: "allowed", only: "offline" },
    "transfer-refused": { severity: "warning", waiver: "suggested", only: "online" },
    "build-changed": { severity: "warning", waiver: "allowed" },
    "diamond-exists": { severity: "either", waiver: "allowed", only: "online" },
    "init-missing": { severity: "warning", waiver: "allowed" },
    "init-skips-update": { severity: "either", waiver: "allowed" },
    "setting-unsent": { severity: "warning", waiver: "allowed", only: "online" },
    "address-unchecked": { severity: "warning", waiver: "allowed", only: "offline" },
    "record-missing": { severity: "either", waiver: "allowed", only: "offline" },
    "record-shared": { severity: "either", waiver: "allowed" },
    "network-unlisted": { severity: "warning", waiver: "allowed", only: "online" },
    "record-stale": { severity: "warning", waiver: "allowed", only: "online" },
  }),
  ...topic("live", {
    drift: { severity: "either", waiver: "allowed", only: "online" },
    "routes-unconfirmed": { severity: "either", waiver: "allowed", only: "online" },
    "cut-impossible": { severity: "error", waiver: "never", blocksRehearsal: true },
    "cut-unsupported": { severity: "error", waiver: "never", only: "online", partly: true, blocksRehearsal: true },
    "freezable-unset": { severity: "warning", waiver: "allowed", only: "online", partly: true },
    "cut-too-large": { severity: "either", waiver: "allowed", only: "online" },
    "owner-change": { severity: "either", waiver: "allowed", only: "online", partly: true },
    "owner-drift": { severity: "warning", waiver: "allowed", only: "online" },
    "owner-pending": { severity: "warning", waiver: "allowed", only: "online" },
    "owner-single-key": { severity: "warning", waiver: "allowed", only: "online" },
    "account-public": { severity: "warning", waiver: "allowed", only: "online" },
    "owner-split": { severity: "either", waiver: "allowed", only: "online" },
    "owner-undeclared": { severity: "warning", waiver: "allowed", only: "online" },
  }),
  ...topic("rehearsal", {
    "rehearsal-reverted": { severity: "error", waiver: "allowed", only: "online" },
    "rehearsal-routes": { severity: "error", waiver: "allowed", only: "online" },
    "rehearsal-incomplete": { severity: "warning", waiver: "allowed", only: "online" },
    "rehearsal-unavailable": { severity: "warning", waiver: "allowed", only: "online" },
    "cut-locked": { severity: "error", waiver: "suggested", only: "online", partly: true },
    "setting-failed": { severity: "error", waiver: "never", only: "online" },
    "owner-lost": { severity: "error", waiver: "allowed", only: "online" },
  }),
  ...topic("proposals", {
    "proposal-differs": { severity: "error", waiver: "never", only: "online" },
    "proposal-code": { severity: "error", waiver: "never", only: "online" },
    "proposal-call": { severity: "error", waiver: "never", only: "online" },
    "proposal-malformed": { severity: "error", waiver: "never", only: "online" },
    "proposal-chain": { severity: "error", waiver: "never", only: "online" },
    "proposal-checksum": { severity: "either", waiver: "never", only: "online" },
    "proposal-sender": { severity: "error", waiver: "never", only: "online" },
    "proposal-timelock": { severity: "either", waiver: "never", only: "online" },
    "proposal-stale": { severity: "either", waiver: "never", only: "online" },
    "proposal-unchecked": { severity: "warning", waiver: "never", only: "online" },
  }),
  ...topic("history", {
    "history-unknown": { severity: "warning", waiver: "never", only: "online" },
    "history-incomplete": { severity: "warning", waiver: "never", only: "online" },
    "import-init": { severity: "warning", waiver: "never", only: "online" },
    "import-compiler": { severity: "warning", waiver: "never", only: "online" },
    "import-source": { severity: "warning", waiver: "never", only: "online" },
    import: { severity: "warning", waiver: "never", only: "online" },
    "rollback-init": { severity: "warning", waiver: "allowed", only: "online" },
  }),
  ...topic("migration", {
    "migrate-state-lost": { severity: "error", waiver: "allowed", only: "online" },
    "migrate-functions-dropped": { severity: "warning", waiver: "allowed", only: "online" },
    "upgrade-path-open": { severity: "warning", waiver: "allowed", only: "online" },
  }),
  ...topic("fleets", {
    "diamond-unreadable": { severity: "error", waiver: "never", only: "online" },
    "owner-other": { severity: "error", waiver: "never", only: "online" },
    "factory-unrecorded": { severity: "warning", waiver: "allowed", only: "online" },
    "members-missing": { severity: "either", waiver: "allowed", only: "online" },
    "init-deferred": { severity: "warning", waiver: "allowed", only: "online", partly: true },
    "init-per-instance": { severity: "either", waiver: "allowed", only: "online", partly: true },
    "instance-halted": { severity: "either", waiver: "allowed", only: "online" },
    "instance-unknown": { severity: "warning", waiver: "allowed", only: "online" },
  }),
  ...topic("options", {
    "allow-unused": { severity: "warning", waiver: "never" },
    "allow-ambiguous": { severity: "warning", waiver: "never" },
    "abi-incomplete": { severity: "warning", waiver: "never" },
    "abi-ambiguous": { severity: "warning", waiver: "never" },
    "call-repeated": { severity: "either", waiver: "never", only: "online" },
    "storage-unchecked": { severity: "warning", waiver: "never" },
  }),
};

export type RuleId = keyof typeof RULES;

export function isRuleId(text: string): text is RuleId {
  return Object.hasOwn(RULES, text);
}
