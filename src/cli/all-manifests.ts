import path from "node:path";
import { asDiamondError, EXIT_CODES, inputError } from "../common/errors";
import { displayPath } from "../common/files";
import { findManifests } from "../project/manifests";
import { MANIFEST_FILE, projectRoot } from "../project/project";
import type { Annotated } from "../report/annotations";
import { manifestsJson, manifestsText, type ManifestRun } from "../report/text/manifests";
import { worstExitCode, type Context, type Flags } from "./command";
import { projectOptions, text } from "./flags";
import { jsonWithSelection, withSelection } from "./hints";
import { failureComment, type Report, type Reporter } from "./reporter";

/** Runs a command for each manifest in turn, as `--manifest` would. A failure stays with its manifest. */
export async function reportAllManifests(flags: Flags, context: Context, report: Reporter): Promise<Report> {
  const { host, terminal } = context;
  const folder = host.root ?? ".";
  const against = text(flags, "against");
  // A host such as Hardhat stands for one project.
  const found = findManifests(folder, {
    nested: host.root === undefined,
    skip: against === undefined ? [] : [against],
  });
  if (found.length === 0) {
    throw inputError(
      `There is no manifest in or below ${path.resolve(folder)}.`,
      "Run the command from the repository's root, or write a manifest with `diamond init`.",
    );
  }
  const passwords = new Map<string, Promise<string>>();
  const askSecret = (question: string): Promise<string> =>
    passwords.get(question) ?? passwords.set(question, terminal.askSecret(question)).get(question)!;
  const shared: Context = { ...context, host: { ...host, builds: new Map() }, terminal: { ...terminal, askSecret } };

  const runs: ManifestRun[] = [];
  const findings: Annotated[] = [];
  for (const { file, name } of found) {
    const manifest = displayPath(process.cwd(), path.resolve(folder, file));
    const own = { ...flags, manifest };
    const { run, annotated } = await attempt(own, shared, report);
    const selection = manifest === MANIFEST_FILE ? {} : { manifest };
    runs.push({ ...jsonWithSelection(run, selection), text: withSelection(run.text, selection), manifest, name });
    const root = projectRoot(projectOptions(own, shared));
    // A finding names the manifest by its base name, and a source from its own project's root.
    const place = (at: string): string =>
      [manifest, path.basename(manifest)].includes(at) ? path.resolve(manifest) : path.resolve(root, at);
    findings.push(
      ...annotated.map((one) => ({
        ...one,
        message: `${manifest}: ${one.message}`,
        file: one.file && place(one.file),
      })),
    );
  }
  return {
    json: manifestsJson(runs),
    text: manifestsText(runs),
    markdown() {
      const { manifestsMarkdown } =
        require("../report/markdown/manifests") as typeof import("../report/markdown/manifests");
      return manifestsMarkdown(runs);
    },
    findings,
    exitCode: worstExitCode(runs.map(({ exitCode }) => exitCode)),
  };
}

async function attempt(
  flags: Flags,
  context: Context,
  report: Reporter,
): Promise<{ run: Omit<ManifestRun, "manifest">; annotated: readonly Annotated[] }> {
  try {
    const done = await report(flags, context);
    const { json, findings, exitCode = EXIT_CODES.done } = done;
    return { run: { json, text: done.text, markdown: () => done.markdown(), findings, exitCode }, annotated: findings };
  } catch (thrown) {
    const { kind, message, hint, file, line, column } = asDiamondError(thrown);
    const run = {
      json: { findings: [], error: { message, hint, file, line, column } },
      failure: { message, hint },
      text: "",
      markdown: () => failureComment(thrown, text(flags, "network")),
      findings: [],
      exitCode: EXIT_CODES[kind],
    };
    const at = text(flags, "manifest")!;
    return { run, annotated: [{ rule: "not checked", severity: "error", at, message, hint: hint ?? "", file, line }] };
  }
}
