import { expect } from "chai";
import { Interface, ZeroAddress } from "ethers";
import { check } from "../../src/actions/check/check";
import { selectorOf } from "../../src/common/hex";
import { startAnvil, type Anvil } from "../support/anvil";
import { ChainProject, CORE_ABI } from "../support/diamond";
import { TestProject } from "../support/project";
import { compile, PREAMBLE } from "../support/solc";
import { brief, readCases, withStore } from "./support";

const CORE = new Interface(CORE_ABI);
const SETTINGS = { optimizer: { enabled: false }, metadata: { bytecodeHash: "none" } };
const [ADD, REPLACE, REMOVE] = [0, 1, 2];

const PROBE = `abstract contract Probe {
    address constant A = address(0xA11CE);
    address constant B = address(0xB0B);
    function f() internal view returns (MainFacet) { return MainFacet(address(this)); }
}`;

const withProbe = (source: string) =>
  source.includes(" is Probe ") && !source.includes("contract Probe ") ? `${PROBE}\n${source}` : source;

type Side = ReturnType<typeof compileEach>[number];
type Chain = ReturnType<typeof onChain>;

/**
 * Tests each case of a file twice: on an EVM, which must confirm its `# expect: safe` or `unsafe`, and with the offline
 * `check` action, which must give exactly the findings under `# finds:`, with the words under `# says:`.
 *
 * Contracts named `…Facet` are the facets, and the `init()` of each one named `…Init` is an init step. The EVM runs the
 * `seed…` functions before the upgrade. The upgrade is safe if each `fresh…` then returns zero, and each `read…` returns
 * what it did before, also after the `touch…` functions have run. The check never sees `ProbeFacet`.
 */
export function describeProbed(title: string, file: string) {
  describe(title, () => {
    const cases = readCases(file);
    const judge = useProbes(cases);

    cases.forEach(({ title, values }, index) =>
      it(title, async () => {
        const { safe, findings } = await judge(index);
        expect(safe ? "safe" : "unsafe", "on the EVM").to.equal(values("expect")[0]);
        const messages = findings.map(({ message, hint }) => `${message} ${hint}`).join("\n");
        expect(brief(findings), messages).to.have.members(values("finds"));
        expect(safe ? findings.every(({ severity }) => severity !== "error") : findings.length > 0).to.equal(true);
        for (const words of values("says")) expect(messages).to.include(words);
      }),
    );
  });
}

/** Prepares upgrades for the enclosing suite. The function that it returns has the EVM and the check judge one of them. */
export function useProbes(upgrades: { before: string; after: string }[], isSafe = keepsData, settings = SETTINGS) {
  let anvil: Anvil, diamond: string, olds: Side[], nexts: Side[];
  before(async () => {
    [olds, nexts] = (["before", "after"] as const).map((side) =>
      compileEach(
        upgrades.map((one) => one[side]),
        settings,
      ),
    );
    anvil = await startAnvil();
    const project = new ChainProject(anvil);
    diamond = (await project.build("contract IdleFacet { function idle() external {} }").cut()).address;
    await anvil.provider.send("anvil_setBalance", [diamond, "0xffffff"]);
  });
  after(() => anvil?.stop());

  return async (index: number) => {
    const [old, next] = [olds[index], nexts[index]];
    const start = await anvil.provider.send("evm_snapshot", []);
    const safe = await isSafe(onChain(anvil, diamond), old, next).finally(() =>
      anvil.provider.send("evm_revert", [start]),
    );
    return { safe, ...(await check({ root: projectOf(next), against: projectOf(old) })) };
  };
}

/** One run of the compiler, split into a build for each source. */
function compileEach(sources: string[], settings: object) {
  const files = sources.map((source, index) => [`contracts/Case${index}.sol`, PREAMBLE + withProbe(withStore(source))]);
  const { input, output, ...rest } = compile(Object.fromEntries(files), { settings });
  return files.map(([file]) => {
    const own = new Set([file]);
    for (const name of own) {
      for (const { nodeType, absolutePath } of output.sources[name].ast.nodes) {
        if (nodeType === "ImportDirective") own.add(absolutePath);
      }
    }
    const pick = (all) => Object.fromEntries([...own].flatMap((name) => (all[name] ? [[name, all[name]]] : [])));
    const buildInfo = {
      ...rest,
      input: { ...input, sources: pick(input.sources) },
      output: { sources: pick(output.sources), contracts: pick(output.contracts) },
    };
    const named = (ending: string) =>
      Object.entries<any>(output.contracts[file]).flatMap(([name, { evm }]) =>
        name.endsWith(ending) && evm.bytecode.object
          ? [{ name, code: `0x${evm.bytecode.object}`, signatures: Object.keys(evm.methodIdentifiers) }]
          : [],
      );
    return { file, buildInfo, facets: named("Facet"), inits: named("Init") };
  });
}

function projectOf({ file, buildInfo, facets, inits }: Side) {
  const listed = facets.filter(({ name }) => name !== "ProbeFacet");
  const manifest = {
    name: "Example",
    facets: Object.fromEntries(listed.map(({ name }) => [name, { selectors: "*" }])),
    init: inits.map(({ name }) => ({ id: name, contract: name, function: "init" })),
  };
  return new TestProject()
    .write(file, buildInfo.input.sources[file].content)
    .write(`artifacts/build-info/${buildInfo.id}.json`, JSON.stringify(buildInfo))
    .write("diamond.json", JSON.stringify(manifest)).dir;
}

function onChain({ provider, accounts: [from] }: Anvil, diamond: string) {
  const send = async (data: string, to?: string) => {
    const receipt = await provider.send("eth_sendTransactionSync", [{ from, to, data, gas: "0xf00000" }]);
    expect(receipt.status, `the call ${data.slice(0, 10)}`).to.equal("0x1");
    return receipt.contractAddress;
  };
  const probes = ({ facets }: Side, prefix: string) =>
    facets
      .flatMap(({ signatures }) => signatures)
      .filter((signature) => signature.startsWith(prefix) && signature.endsWith("()"))
      .map(selectorOf);
  const ask = (selectors: string[]) =>
    Promise.all(
      selectors.map((data) => provider.send("eth_call", [{ from, to: diamond, data }, "latest"]).catch(() => "revert")),
    );

  // A facet whose code is unchanged keeps its address, as it does in a real cut.
  const addresses = new Map<string, string>();
  let routes = new Map<string, string>();
  const cutTo = async ({ facets, inits }: Side) => {
    const wanted = new Map<string, string>();
    for (const { code, signatures } of facets) {
      if (!addresses.has(code)) addresses.set(code, await send(code));
      for (const signature of signatures) {
        if (!CORE.hasFunction(signature)) wanted.set(selectorOf(signature), addresses.get(code));
      }
    }
    const cuts = [...new Set([...routes.keys(), ...wanted.keys()])].flatMap((selector) => {
      const [was, now] = [routes.get(selector), wanted.get(selector)];
      return was === now ? [] : [[now ?? ZeroAddress, now ? (was ? REPLACE : ADD) : REMOVE, [selector]]];
    });
    routes = wanted;
    await send(CORE.encodeFunctionData("diamondCut", [cuts, ZeroAddress, "0x"]), diamond);
    for (const { code } of inits.filter(({ name }) => !addresses.has(name))) {
      await send(CORE.encodeFunctionData("diamondCut", [[], await send(code), selectorOf("init()")]), diamond);
    }
    for (const { name } of inits) addresses.set(name, diamond);
  };

  const runAll = async (side: Side, prefix: string) => {
    for (const selector of probes(side, prefix)) await send(selector, diamond);
  };
  return { cutTo, runAll, probes, ask };
}

/** Whether `harm()` returns false after the upgrade. Where the old version has one too, that must return false. */
export async function doesNoHarm({ cutTo, runAll, probes, ask }: Chain, old: Side, next: Side) {
  await cutTo(old);
  await runAll(old, "seed");
  for (const answer of await ask(probes(old, "harm"))) expect(answer, "the harm before").to.match(/^0x0+$/);
  await cutTo(next);
  const [answer] = await ask(probes(next, "harm"));
  expect(answer, "the harm afterwards").to.match(/^0x0+[01]$/);
  return BigInt(answer) === 0n;
}

async function keepsData({ cutTo, runAll, probes, ask }: Chain, old: Side, next: Side) {
  await cutTo(old);
  await runAll(old, "seed");
  const reads = probes(old, "read");
  const stored = await ask(reads);
  expect(stored, "what the old code reads").not.to.include("revert");
  await cutTo(next);
  const [upgraded, fresh] = await Promise.all([ask(reads), ask(probes(next, "fresh"))]);
  await runAll(next, "touch");
  const touched = await ask(reads);
  return (
    fresh.every((answer) => /^0x0+$/.test(answer)) &&
    [upgraded, touched].every((answers) => answers.join() === stored.join())
  );
}
