import { expect } from "chai";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { rules, useChain } from "../support/diamond";
import { runDiamond, scratch } from "../support/project";
import { PREAMBLE, REPOSITORY } from "../support/solc";
import { ToolchainProject } from "../support/toolchains";

const counter = (step = 1, header = "") =>
  `${PREAMBLE}${header}contract CounterFacet { function next(uint8 x) external pure returns (uint8) { return x + ${step}; } }`;
const manifest = (more = {}) => JSON.stringify({ name: "Example", facets: { CounterFacet: {} }, ...more });
const forgeProject = (extra = "") =>
  new ToolchainProject("foundry", { extra }).source("Counter.sol", counter()).write("diamond.json", manifest());

describe("a build that forge makes", () => {
  const chain = useChain();
  const onChain = (project: ToolchainProject, args: string[], env = {}) =>
    runDiamond(project.dir, [...args, "--rpc-url", chain.url, "--json"], env);

  it("is reported when a forgotten profile replaces facets, and is the manifest's whatever the variable says", async () => {
    const project = forgeProject("[profile.release]\nvia_ir = true");
