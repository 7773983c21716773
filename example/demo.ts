import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { styleText } from "node:util";
import { BrowserProvider, Contract, formatEther, parseEther, type JsonRpcSigner } from "ethers";
import { withStage, type Stage } from "./stage";

const ABI = [
  "function balanceOf(address) view returns (uint256)",
  "function transfer(address, uint256) returns (bool)",
  "function store(uint256, string)",
  "function retrieve() view returns (uint256, string)",
  "function increment()",
];
const V2_SELECTORS = ["store", "retrieve", "increment", "increments"];
const LABEL = "the answer";
const GIFT = parseEther("250");

async function demo(stage: Stage): Promise<void> {
  const chain = new BrowserProvider(stage.provider, undefined, { cacheTimeout: -1 });
  const [owner, friend] = [await chain.getSigner(0), await chain.getSigner(1)];

  heading("1. Deploy diamond.json: an ERC-20 token with roles, a pause and a Box");
  await show(stage, ["cut", "--yes"]);
  const { address } = JSON.parse((await stage.diamond("loupe", "--json")).stdout) as { address: string };
  const diamond = new Contract(address, ABI, owner);

  heading("2. Store values");
  await diamond.getFunction("store")(42, LABEL);
  await diamond.getFunction("transfer")(friend, GIFT);
  await confirmValues(diamond, friend, 42n);

  heading("3. Upgrade the Box to V2, which appends a field and adds increment()");
  swapBox(stage, "BoxFacet", "BoxFacetV2");
  await show(stage, ["cut", "--yes"]);
  await confirmValues(diamond, friend, 42n);
  await diamond.getFunction("increment")();
  confirmed("increment() is routed");
  await confirmValues(diamond, friend, 43n);

  heading("4. Try a Box that inserts a field before the stored ones");
  swapBox(stage, "BoxFacetV2", "BoxFacetUnsafe");
  const sentBefore = await owner.getNonce();
  assert.match(await show(stage, ["cut", "--yes"], 1), /storage-moved/, "The cut was refused for another reason.");
  assert.equal(await owner.getNonce(), sentBefore, "The refused cut sent a transaction.");
  confirmed("refused before any transaction");
  await confirmValues(diamond, friend, 43n);

  heading("5. Look at the diamond through its loupe");
  swapBox(stage, "BoxFacetUnsafe", "BoxFacetV2");
  assert.match(await show(stage, ["loupe"]), /BoxFacetV2/, "The loupe does not list BoxFacetV2.");
}

/** Runs a command, prints what it says, and holds it to an exit code. */
async function show(stage: Stage, args: string[], expectedCode = 0): Promise<string> {
  console.log(`$ diamond ${args.join(" ")}`);
  const { code, stdout, stderr } = await stage.diamond(...args);
  // stderr has the progress, which is stale by now, and the errors.
  const output = code === expectedCode ? stdout : stdout + stderr;
  console.log(`\n${output.trimEnd().replace(/^(?=.)/gm, "  ")}\n`);
  assert.ok(code === expectedCode, `\`diamond ${args[0]}\` exited with ${code}, not ${expectedCode}.`);
  return output;
}

/** The edit that a user would make to diamond.json. */
function swapBox(stage: Stage, from: string, to: string): void {
  const file = path.join(stage.folder, "diamond.json");
  const manifest = JSON.parse(fs.readFileSync(file, "utf8")) as { facets: Record<string, unknown> };
  delete manifest.facets[from];
  manifest.facets[to] = { selectors: V2_SELECTORS };
  fs.writeFileSync(file, JSON.stringify(manifest, null, 2));
  console.log(`# diamond.json: ${from} → ${to}`);
}

async function confirmValues(diamond: Contract, friend: JsonRpcSigner, expected: bigint): Promise<void> {
  const [value, label] = (await diamond.getFunction("retrieve")()) as [bigint, string];
  const balance = (await diamond.getFunction("balanceOf")(friend)) as bigint;
  assert.deepEqual({ value, label, balance }, { value: expected, label: LABEL, balance: GIFT });
  confirmed(`the Box holds ${value} "${label}", and a second account holds ${formatEther(balance)} RKT`);
}

function heading(text: string): void {
  console.log(`\n${styled("bold", text)}\n`);
}

function confirmed(text: string): void {
  console.log(`${styled("green", "✓")} ${text}`);
}

function styled(style: "bold" | "green", text: string): string {
  return process.stdout.isTTY && process.stdout.hasColors() ? styleText(style, text) : text;
}

console.log("Compiling the example and starting a throwaway chain…");
withStage(demo).catch((error: unknown) => {
  console.error(`\nThe demo failed: ${error instanceof Error ? error.message : String(error)}`);
  process.exitCode = 1;
});
