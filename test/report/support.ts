import type { Plan } from "../../src/cut/types";

/** Text that is markup, or a command, to a browser, GitHub, Mermaid, a terminal or GitHub's runner. */
export const HOSTILE = [
  '</details></script><img src=x onerror="window.hacked=1"> &amp;',
  "[x](https://example.com) **b** _i_ ~~s~~ $m$ @everyone #1 GH-1 :tada: www.example.com",
  "`` ``` | \\| \\",
  '"]; click f0 "x" direction TB %%{init}%%',
  "\u001b[2J\u202e\r\n::error::injected\n  ::stop-commands::x\n# Title\n##[error]injected",
].join(" ");

export const ADDRESS = "0x5FbDB2315678afecb367f032d93F642f64180aa3";

export function planWith(parts: Partial<Plan>): Plan {
  const empty = { changes: [], init: [], findings: [], waived: [], steps: [] };
  return { name: "Example", chainId: 1, block: 1, address: ADDRESS, isNew: false, ...empty, ...parts };
}

/** A plan with `text` in every place that a user or a chain can fill. */
export function planFullOf(text: string, severity: "error" | "warning" = "error"): Plan {
  const table = {
    sides: ["live", "after"] as [string, string],
    rows: [{ slot: "+0", left: text, right: text, note: text }],
  };
  const finding = { rule: "storage-moved", severity, at: text, message: text, hint: text, file: text, line: 1, table };
  const change = {
    action: "replace" as const,
    selector: "0x12345678",
    signature: text,
    facet: text,
    previousFacet: `${text}0`,
  };
  const rows = [{ within: [text], slot: "0", offset: 0, before: text, after: text, change: "changed" as const }];
  return planWith({
    name: text,
    network: text,
    changes: [change],
    replaced: [
      {
        facet: text,
        reasons: ["source", "compiler", "arguments", "library"],
        files: [text],
        settings: [text],
        arguments: [text],
        libraries: [text],
      },
    ],
    diff: [{ name: text, file: text, line: 1, patch: text.replace(/^/gm, "+") }],
    drift: [change],
    init: [{ id: text, contract: text, signature: "init(string)", args: [text] }],
    findings: [finding, { ...finding, severity: "warning" }],
    waived: [{ ...finding, reason: text }],
    storage: [{ name: text, space: "storage", slot: "0x0", expression: text, facets: [text], change: "changed", rows }],
    rehearsal: { status: "passed", compared: 1, changed: [{ signature: text, before: text, after: text }] },
    steps: [{ kind: "deploy", label: text, address: ADDRESS, gas: 1 }],
    gas: { total: 1, price: "1", cost: "1" },
  });
}

/** The lines of a log that GitHub's runner would take for commands. */
export function runnerCommands(log: string) {
  return log.split(/\r\n|\r|\n/).filter((line) => line.trimStart().startsWith("::") || line.includes("##["));
}
