import { DiamondError, inputError, messageOf } from "../common/errors";
import type { Annotated, Annotation } from "../report/annotations";
import type { Context, Flag, Flags, Outcome } from "./command";
import { projectOptions, text } from "./flags";
import { failureComment, type Report, type Reporter } from "./reporter";

export const FORMAT_FLAG: Flag = {
  name: "format",
  value: "format",
  description: "markdown is a pull request's comment; github is text with annotations",
  choices: ["text", "markdown", "github"],
};

export const ALL_MANIFESTS_FLAG: Flag = {
  name: "all-manifests",
  description: "run for every manifest in or below this folder, and exit with the worst code",
  conflicts: ["manifest", "address", "diamonds", "factory"],
};

/** Runs a command that takes `--format` and `--all-manifests`. */
export function forManifests(flags: Flags, context: Context, report: Reporter): Promise<Outcome> {
  return inFormat(flags, context, () => {
    if (flags.allManifests !== true) return report(flags, context);
    const { reportAllManifests } = require("./all-manifests") as typeof import("./all-manifests");
    return reportAllManifests(flags, context, report);
  });
}

/** Runs a command that takes `--format`. A failure gives a comment and an annotation too. */
export async function inFormat(flags: Flags, context: Context, run: () => Promise<Report>): Promise<Outcome> {
  const format = text(flags, "format") ?? "text";
  if (flags.json === true && format === "markdown")
    throw inputError("--json and --format markdown both write to stdout.", "Pass one of them.");
  const annotate = (findings: readonly Annotated[], failure?: Annotation): void => {
    if (format !== "github" && process.env.GITHUB_ACTIONS !== "true") return;
    const { githubAnnotations } = require("./github") as typeof import("./github");
    const commands = githubAnnotations(projectOptions(flags, context), findings, failure);
    // The runner reads commands from both streams, so stdout stays whole for a comment or for JSON.
    if (format === "github" && flags.json !== true) context.terminal.print(commands);
    else context.terminal.warn(commands);
  };
  try {
    const report = await run();
    annotate(report.findings);
    return {
      json: report.json,
      text: format === "markdown" ? report.markdown() : report.text,
      exitCode: report.exitCode,
    };
  } catch (error) {
    annotate([], failureAnnotation(error));
    if (format === "markdown") context.terminal.print(failureComment(error, text(flags, "network")));
    throw error;
  }
}

/** The comment for arguments that could not be read; empty unless they ask for one. */
export function usageComment(args: readonly string[], error: DiamondError): string {
  const asks = args.some(
    (arg, at) => arg === "--format=markdown" || (arg === "--format" && args[at + 1] === "markdown"),
  );
  return asks && !args.includes("--json") ? failureComment(error) : "";
}

function failureAnnotation(error: unknown): Annotation {
  const { file, line, hint } = error instanceof DiamondError ? error : ({} as Partial<DiamondError>);
  const lines = [...messageOf(error).split(/\r?\n/), ...(hint ? [hint] : [])];
  return { severity: "error", title: "The diamond was not checked", file, line, lines };
}
