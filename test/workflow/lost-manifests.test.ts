import { expect } from "chai";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { DEEPEST_JSON } from "../../src/common/json";
import { rules, vault } from "../support/diamond";
import { skipWithout } from "../support/programs";
import { runDiamond, scratch, TestProject } from "../support/project";

const INFO = "contract InfoFacet { function info() external {} } contract MarketFacet { function buy() external {} }";
const BROKEN = vault("uint256 fee; uint256 total; uint256 cap;").replace("VaultFacet", "SafeFacet");
const manifest = (name: string, ...facets: string[]) =>
  JSON.stringify({ name, facets: Object.fromEntries(facets.map((facet) => [facet, {}])) });
const nested = (depth: number) => "[".repeat(depth) + "]".repeat(depth);

function project(source: string, files: Record<string, string>, dir?: string) {
  const app = new TestProject(dir).build(source).remove("diamond.json");
  for (const [file, text] of Object.entries(files)) app.write(file, text);
  return app;
}

describe("--against, for a manifest", () => {
  const earlier = () =>
    project(vault() + INFO, {
      "vault.diamond.json": manifest("Vault", "InfoFacet", "VaultFacet"),
      "diamond.json": manifest("Market", "MarketFacet"),
    });
  const check = async (source: string, files: Record<string, string>) => {
    const app = project(source + INFO, { "diamond.json": manifest("Market", "MarketFacet"), ...files });
    const { code, json } = await app.run("check", "--all-manifests", "--against", earlier().dir, "--json");
    return [code, rules(json)];
  };

  for (const [title, file, name] of [
    ["that stays", "vault.diamond.json", "Vault"],
    ["that moves", "diamonds/main.json", "Vault"],
    ["that is renamed", "vault.diamond.json", "Safe"],
    ["that moves and is renamed", "diamonds/safe.json", "Safe"],
  ]) {
    it(`${title}, refuses an inserted field`, async () => {
      expect(await check(BROKEN, { [file]: manifest(name, "InfoFacet", "SafeFacet") })).to.eql([1, ["storage-moved"]]);
    });
  }

  it("that changes places with another, compares each with its own earlier version", async () => {
    const files = {
      "diamond.json": manifest("Vault", "InfoFacet", "SafeFacet"),
      "vault.diamond.json": manifest("Market", "MarketFacet"),
    };
    expect(await check(BROKEN, files)).to.eql([1, ["storage-moved"]]);
  });

  it("that is new, checks it as a new diamond and says that nothing was compared", async () => {
    const files = {
      "vault.diamond.json": manifest("Vault", "InfoFacet", "VaultFacet"),
      "game.diamond.json": manifest("Game", "GameFacet"),
    };
    const game = (code: string) => `${vault()} contract GameFacet { ${code} }`;
    expect(await check(game("function play() external {}"), files)).to.eql([0, ["record-missing"]]);
    expect(await check(game("uint256 public fee = 1;"), files)).to.eql([1, ["constructor-state", "record-missing"]]);
  });

  for (const kind of ["folder", "git ref"]) {
    it(`whose whole package moves, finds it in a ${kind} of the monorepo`, async function () {
      skipWithout(this, "git");
      const [old, top] = [scratch(), scratch()];
      const git = (...args: string[]) =>
        execFileSync("git", ["-c", "user.name=Test", "-c", "user.email=test@example.invalid", ...args], { cwd: top });
      const files = { "diamond.json": manifest("Vault", "VaultFacet") };
      for (const dir of [old, top]) project(vault(), files, path.join(dir, "packages/vault"));
      git("init", "--quiet", "--initial-branch=main");
      git("add", "--all");
      git("commit", "--quiet", "--message=First");
      fs.rmSync(path.join(top, "packages"), { recursive: true });
      project(BROKEN, { "diamond.json": manifest("Vault", "SafeFacet") }, path.join(top, "apps/safe"));
      const args = ["check", "--all-manifests", "--against", kind === "folder" ? old : "main", "--json"];
      const { json, output } = await runDiamond(top, args, { HOME: scratch() });
      expect(rules(json), output).to.eql(["storage-moved"]);
    });
  }
});

describe("--all-manifests", () => {
  const run = (file: string, text: string) =>
    project(vault(), { "diamond.json": manifest("Main", "VaultFacet"), [file]: text }).run("check", "--all-manifests");

  for (const [title, file, text, says] of [
    ["a facet given as text", "vault.json", '{ "name": "Vault", "facets": { "VaultFacet": "*" } }', "VaultFacet"],
    ["facets given as a list", "vault.json", '{ "name": "Vault", "facets": ["VaultFacet"] }', "facets"],
    ["no name", "vault.json", '{ "facets": { "VaultFacet": {} } }', "name"],
    ["a misspelt key", "vault.json", '{ "name": "Vault", "facet": { "VaultFacet": {} } }', "facet"],
    ["no facets", "vault.diamond.json", '{ "name": "Vault" }', "facets"],
    ["single quotes", "vault.diamond.json", "{ 'name': 'Vault' }", "double quotes"],
    ["nothing in it", "vault.diamond.json", "", "empty"],
    ["a merge conflict", "vault.diamond.json", "<<<<<<< HEAD\n{}\n=======\n{}\n>>>>>>> main\n", "merge conflict"],
    [
      "endless nesting",
      "vault.json",
      `{ "name": "V", "facets": { "A": { "args": ${nested(50_000)} } } }`,
      `${DEEPEST_JSON} levels`,
    ],
  ]) {
    it(`refuses a manifest with ${title}`, async () => {
      const { code, output } = await run(file, text);
      expect([code, output.includes(`${file}:`), output.includes(says)], output).to.eql([2, true, true]);
    });
  }

  const address = `0x${"1".repeat(40)}`;
  for (const [title, file, text] of [
    ["a log of addresses", "log.json", JSON.stringify({ name: "Vault", facets: { VaultFacet: address } })],
    ["a log of cuts", "log.json", JSON.stringify({ name: "Vault", facets: [{ facetAddress: address }] })],
    ["LI.FI's log", "mainnet.diamond.json", JSON.stringify({ LiFiDiamond: { Facets: {} } })],
    ["other JSON that nests without end", "data.json", `{ "data": ${nested(50_000)}, "facets": 1 }`],
  ]) {
    it(`passes over ${title}`, async () => {
      const { code, output } = await run(file, text);
      expect([code, output.includes(file)], output).to.eql([0, false]);
    });
  }
});
