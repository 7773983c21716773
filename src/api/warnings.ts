import { createFinding, type Finding } from "../common/findings";
import { RULES } from "../common/rules";
import { quoted } from "../common/words";
import type { Plan } from "../cut/types";
import { findingLines } from "../report/findings";
import { paragraphs } from "../report/layout";
import { whyUnwaivable } from "../rules/waivers";
import type { ProjectOptions, SafetyOptions } from "./options";

/** In the environment, so that it reaches the workers of a parallel test run. */
const SILENCE = "DIAMOND_SILENCE_WARNINGS";
const RENAMED = "storage-renamed";
const STORAGE_ERRORS = Object.entries(RULES).flatMap(([id, rule]) =>
  rule.topic === "storage" && rule.severity !== "warning" ? id : [],
);

export interface Warner {
  /** Passes on the warnings among `findings`. */
  warn(findings: readonly Finding[]): void;
  /** Says what the `unsafe…` options let through. */
  warnOfUnsafe(plan: Pick<Plan, "name" | "waived">): void;
}

/** Stops the printing of warnings in this process. A storage error that an `unsafe…` option lets through still prints. */
export function silenceWarnings(): void {
  process.env[SILENCE] = "1";
}

/** The rules that the `unsafe…` options waive, each with its reason. */
export function unsafeRules(options: SafetyOptions): Record<string, string> {
  const because = (option: string, rules: string[]): [string, string][] =>
    rules.map((rule) => [rule, `the option \`unsafe${option}\``]);
  return Object.fromEntries([
    ...because("SkipStorageCheck", options.unsafeSkipStorageCheck ? STORAGE_ERRORS : []),
    ...because("Allow", options.unsafeAllow ?? []),
    ...because("AllowRenames", options.unsafeAllowRenames ? [RENAMED] : []),
  ]);
}

export function createWarner(options: ProjectOptions & SafetyOptions, print = emitWarning): Warner {
  const show = (findings: readonly Finding[]): void => {
    if (findings.length > 0) print(paragraphs(...findings.map(findingLines)));
  };
  const warn = (findings: readonly Finding[]): void => {
    const warnings = findings.filter(({ severity }) => severity === "warning");
    if (options.onWarning) for (const warning of warnings) options.onWarning(warning);
    else if (!process.env[SILENCE]) show(warnings);
  };
  return {
    warn,
    warnOfUnsafe({ name, waived }) {
      const reasons = unsafeRules(options);
      const passed = waived.filter(({ rule, severity, reason }) => severity === "error" && reason === reasons[rule]);
      const asWarnings = passed.map(({ reason, ...finding }): Finding => {
        return { ...finding, severity: "warning", hint: `This is an error, and ${reason} lets it through.` };
      });
      const isLoud = ({ rule }: Finding): boolean =>
        STORAGE_ERRORS.includes(rule) && (rule !== RENAMED || options.unsafeSkipStorageCheck === true);
      const loud = [...(options.unsafeSkipStorageCheck ? [skipped(name)] : []), ...asWarnings.filter(isLoud)];
      show(loud);
      for (const warning of loud) options.onWarning?.(warning);
      const unused = options.unsafeAllow?.filter((rule) => !waived.some((finding) => finding.rule === rule)) ?? [];
      warn([...asWarnings.filter((finding) => !isLoud(finding)), ...unused.map(unusedRule)]);
    },
  };
}

function emitWarning(text: string): void {
  process.emitWarning(`\n${text}\n`, "DiamondWarning");
}

function skipped(name: string): Finding {
  return createFinding("storage-unchecked", name, {
    message: "`unsafeSkipStorageCheck` is set: no storage error stops this cut, and it may corrupt the diamond's data.",
    hint: "Remove it, and waive under `allow` each finding that is intended.",
  });
}

function unusedRule(rule: string): Finding {
  return createFinding("allow-unused", rule, {
    message: `\`unsafeAllow\` names ${quoted(rule)}, which waives nothing here. ${whyUnwaivable(rule) ?? ""}`.trim(),
    hint: "Remove it, so that it cannot hide a later mistake.",
  });
}
