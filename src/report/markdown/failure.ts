import { DiamondError } from "../../common/errors";
import { comment, fixed, type Section } from "./comment";
import { blocks, code, fenced, prose } from "./text";

const CAUSES = {
  refused: "The command was refused",
  input: "The input is wrong",
  environment: "The node or the compiler failed",
};

/** The comment for a command that could not finish, so that an earlier verdict does not stay on the pull request. */
export function failureMarkdown(thrown: unknown, network?: string): string {
  const title = `## ❌ Not checked${network === undefined ? "" : ` on ${code(network)}`}`;
  // GitHub masks secrets in a log but not in a comment, and only our own errors are known to hold none.
  if (!(thrown instanceof DiamondError)) return blocks(title, "The command failed unexpectedly. Its log says why.");
  const lines = thrown.message.split(/\r?\n/);

  const message: Section = {
    items: lines.length,
    render: (most) => (lines.length === 1 ? prose(thrown.message) : fenced(lines.slice(0, most))),
  };
  return comment([
    fixed(blocks(title, `${CAUSES[thrown.kind]}, so there is no verdict.`)),
    message,
    thrown.hint !== undefined && fixed(`**Fix:** ${prose(thrown.hint)}`),
  ]);
}
