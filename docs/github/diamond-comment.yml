# Copy this file and diamond.yml to .github/workflows/. GitHub runs only the version on the default branch.
name: Diamond comment

on:
  workflow_run:
    workflows: [Diamond]
    types: [completed]

# This token has write access, so the job checks out no code and reads only text from the pull request's run.
permissions:
  actions: read
  pull-requests: write

concurrency:
  group: diamond-comment-${{ github.event.workflow_run.head_repository.id }}-${{ github.event.workflow_run.head_sha }}

jobs:
  comment:
    if: github.event.workflow_run.event == 'pull_request' && github.event.workflow_run.conclusion != 'cancelled'
    runs-on: ubuntu-latest
    timeout-minutes: 5
    steps:
      - uses: actions/download-artifact@v5
        # A run that failed early has no artifact. Continue anyway, so that the outdated comment is replaced.
        continue-on-error: true
        with:
          name: diamond-comment
          path: ${{ runner.temp }}/diamond
          run-id: ${{ github.event.workflow_run.id }}
          github-token: ${{ github.token }}

      - name: Post or update the comment
        shell: node {0}
        env:
          GITHUB_TOKEN: ${{ github.token }}
        run: |
          const fs = require("node:fs");
          const { GITHUB_API_URL, GITHUB_EVENT_PATH, GITHUB_REPOSITORY, GITHUB_TOKEN, RUNNER_TEMP } = process.env;
          const run = JSON.parse(fs.readFileSync(GITHUB_EVENT_PATH, "utf8")).workflow_run;
          const MARKER = "<!-- diamond-facet-manager -->";

          async function api(method, path, body) {
            const response = await fetch(`${GITHUB_API_URL}/repos/${GITHUB_REPOSITORY}/${path}`, {
              method,
              headers: { authorization: `Bearer ${GITHUB_TOKEN}`, accept: "application/vnd.github+json" },
              body: body && JSON.stringify(body),
            });
            if (!response.ok) throw new Error(`GitHub answered ${response.status} to ${method} ${path}`);
            return response.json();
          }

          async function earlierComment(number) {
            for (let page = 1; ; page++) {
              const comments = await api("GET", `issues/${number}/comments?per_page=100&page=${page}`);
              const ours = comments.find((one) => one.user?.login === "github-actions[bot]" && one.body.startsWith(MARKER));
              if (ours || comments.length < 100) return ours;
            }
          }

          async function main() {
            const file = `${RUNNER_TEMP}/diamond/comment.md`;
            const text = fs.existsSync(file) ? fs.readFileSync(file, "utf8").slice(0, 64_600).trim() : "";
            const isFork = run.head_repository.full_name !== GITHUB_REPOSITORY;
            const body = [
              MARKER,
              isFork && "<sub>Written by this fork's own code, from its own copy of the record.</sub>",
              text || "## ❌ Not checked\n\nThe run failed before it reached the diamond.",
              `<sub>For ${run.head_sha} · [log](${run.html_url})</sub>`,
            ].filter(Boolean).join("\n\n");

            // Find the pull request by branch: the event omits those from forks, and a number in the artifact could be forged.
            const head = encodeURIComponent(`${run.head_repository.owner.login}:${run.head_branch}`);
            for (const pull of await api("GET", `pulls?state=open&head=${head}`)) {
              if (pull.head.sha !== run.head_sha || pull.head.repo?.id !== run.head_repository.id) continue;
              const earlier = await earlierComment(pull.number);
              if (earlier) await api("PATCH", `issues/comments/${earlier.id}`, { body });
              else await api("POST", `issues/${pull.number}/comments`, { body });
            }
          }

          main();
