import { execFile } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import type { AddressInfo } from "node:net";
import path from "node:path";
import { json } from "node:stream/consumers";
import { expect } from "chai";
import { loadBuild } from "../../src/build/index";
import { vault } from "../support/diamond";
import { skipWithout } from "../support/programs";
import { CLI, TestProject } from "../support/project";
import { PREAMBLE, REPOSITORY } from "../support/solc";
import { ToolchainProject } from "../support/toolchains";

const MARKER = "<!-- diamond-facet-manager -->";
const BOT = { login: "github-actions[bot]" };

/** Runs the first `run: |` script of a shipped workflow as the runner would, with `project` as its temporary folder. */
function runStep(workflow: string, shell: string[], project: TestProject, env: Record<string, string>) {
  const yaml = fs.readFileSync(path.join(REPOSITORY, "docs/github", workflow), "utf8");
  const [, script] = /^ {8}run: \|\n((?: {10}.*\n|\n)+)/m.exec(yaml);
  project.write("script", script);
  const options = {
    cwd: project.dir,
    env: { PATH: process.env.PATH, HOME: project.dir, RUNNER_TEMP: project.dir, ...env },
  };
  return new Promise((resolve) =>
    execFile(shell[0], [...shell.slice(1), "script"], options, (error) => resolve(error?.code ?? 0)),
  );
}

describe("the workflow that plans", () => {
  it("checks offline without a secret, and fails only after it has written the comment", async function () {
    skipWithout(this, "bash");
    const networks = { sepolia: { url: "${SEPOLIA_RPC_URL}" } };
    const app = new TestProject().build(vault(), { facets: { VaultFacet: { selectors: ["total"] } }, networks });
    app.write("package.json", "{}").write("node_modules/.bin/diamond", `#!/bin/sh\nexec node "${CLI}" "$@"\n`);
    fs.chmodSync(app.path("node_modules/.bin/diamond"), 0o755);
    const env = {
      NETWORK: "sepolia",
      SEPOLIA_RPC_URL: "",
      GITHUB_STEP_SUMMARY: "summary.md",
      npm_config_offline: "true",
      CI: "true",
    };
    expect(await runStep("diamond.yml", ["bash", "-e"], app, env)).to.equal(1);
    expect(app.read("comment.md")).to.include("selector-unlisted").and.equal(app.read("summary.md"));
  });

  it("gets a Foundry project its submodules and its compiler, with a build that the tool takes as it is", async () => {
    const yaml = fs.readFileSync(path.join(REPOSITORY, "docs/github/diamond.yml"), "utf8");
    expect(yaml).to.match(/submodules: recursive[^]*foundry-rs\/foundry-toolchain@[^]*run: forge build[^]*name: Plan/);
    const flags = /run: forge build (.*)/.exec(yaml)[1].split(" ");
    expect(flags).to.not.include("--offline");
    const project = new ToolchainProject("foundry").source("A.sol", `${PREAMBLE}contract A {}`);
    await project.write("test/A.t.sol", `${PREAMBLE}contract T { uint x = missing; }`).compile(...flags);
    const { contracts } = await loadBuild(project.dir, { compile: false });
    expect(contracts.map(({ name }) => name)).to.eql(["A"]);
  });
});

describe("the workflow that comments", () => {
  const fork = { id: 2, full_name: "stranger/repo", owner: { login: "stranger" } };
  let comments: { id: number; user: object; body: string }[];
  let server: http.Server;

  /** GitHub's REST API for one repository, whose pull request 7 comes from `fork` at the commit `new`. */
  async function answer(request: http.IncomingMessage) {
    const { pathname, searchParams: query } = new URL(request.url, "http://127.0.0.1");
    const route = `${request.method} ${pathname.replace("/repos/team/repo/", "")}`;
    const edited = comments.find(({ id }) => route === `PATCH issues/comments/${id}`);
    const [size, page] = [Number(query.get("per_page") ?? 30), Number(query.get("page") ?? 1)];
    if (request.headers.authorization !== "Bearer token") return undefined;
    if (route === "GET pulls")
      return query.get("head") === "stranger:a&b" ? [{ number: 7, head: { sha: "new", repo: fork } }] : [];
    if (route === "GET issues/7/comments") return comments.slice((page - 1) * size, page * size);
    if (route !== "POST issues/7/comments" && !edited) return undefined;
    const { body }: any = await json(request);
    if (body.length > 65_536) return undefined;
    if (!edited) comments.push({ id: comments.length, user: BOT, body });
    return Object.assign(edited ?? comments.at(-1), { body });
  }

  async function post(comment: string | undefined, sha = "new") {
    const run = { head_repository: fork, head_branch: "a&b", head_sha: sha, html_url: "https://example.com/run" };
    const runner = new TestProject().write("event.json", JSON.stringify({ workflow_run: run }));
    if (comment !== undefined) runner.write("diamond/comment.md", comment);
    const code = await runStep("diamond-comment.yml", [process.execPath], runner, {
      GITHUB_API_URL: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
      GITHUB_EVENT_PATH: "event.json",
      GITHUB_REPOSITORY: "team/repo",
      GITHUB_TOKEN: "token",
    });
    expect(code).to.equal(0);
    return comments.filter(({ user }) => user === BOT).map(({ body }) => body);
  }

  before(async () => {
    server = http.createServer(async (request, response) => {
      const body = await answer(request);
      response.writeHead(body ? 200 : 422).end(JSON.stringify(body ?? {}));
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
  });
  beforeEach(() => {
    comments = Array.from({ length: 120 }, (_, id) => ({ id, user: { login: "reviewer" }, body: `${MARKER} quoted` }));
  });
  after(() => server.close());

  it("posts one comment and then updates it, however long the thread and the text", async () => {
    expect((await post("## First"))[0])
      .to.include("## First")
      .and.include("fork's own code");
    const [only, ...others] = await post(`## Second${"x".repeat(100_000)}`);
    expect([only.includes("## Second"), others]).to.eql([true, []]);
  });

  it("replaces the last verdict when a run gave none, but not for an earlier commit", async () => {
    await post("## ✅ Ready");
    expect((await post("## Late", "old"))[0]).to.include("## ✅ Ready");
    expect((await post(undefined))[0])
      .to.include("Not checked")
      .and.not.include("Ready");
  });
});
