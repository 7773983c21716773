import { expect } from "chai";
import type { Command, Flag } from "../../src/cli/command";
import { COMMANDS } from "../../src/cli/commands";
import { acceptedFlags } from "../../src/cli/vet-flags";
import { NEEDLESS, type Effect, type Line, type Sign, type Word } from "./flags/row";
import { anvilInstalled, staleBuild } from "./flags/scenes";
import { TABLE } from "./flags/table";
import { trace, type Scene, type Trace } from "./flags/trace";
import { startWorld, type World } from "./flags/world";
import { dryRun } from "./support";

describe("every flag of every command", () => {
  let world: World;
  before(async () => (world = await startWorld()));
  after(() => world?.stop());

  const spell = (word: Word): string => (typeof word === "string" ? word : word(world));

  /** Many rows share their run without the flag. */
  const runs = new Map<Scene | undefined, Map<string, Trace>>();
  async function run({ name }: Command, line: Line, scene = TABLE[name].scene): Promise<Trace> {
    const args = Object.entries({ ...TABLE[name].usual, ...line }).flatMap(([flag, value]) =>
      value === false ? [] : [...(flag === "argument" ? [] : [`--${flag}`]), ...(value === true ? [] : [spell(value)])],
    );
    const known = runs.get(scene) ?? new Map<string, Trace>();
    const key = [name, ...args].join(" ");
    runs.set(scene, known.set(key, known.get(key) ?? (await trace(world, [name, ...args], scene))));
    return known.get(key);
  }

  function shows(seen: Trace, sign: Sign): boolean {
    if (typeof sign === "function") return sign(seen, world);
    return sign instanceof RegExp ? sign.test(seen.output) : seen.output.includes(spell(sign.text));
  }

  async function isInHelp(command: Command, flag: Flag): Promise<boolean> {
    return new RegExp(`^ +(-\\w, )?--${flag.name} `, "m").test((await dryRun(command.name, "--help")).stdout);
  }

  async function expectEffect(command: Command, flag: Flag, row: Effect) {
    const { value, beside, scene, gains, loses } = row;
    expect(gains ?? loses, "The row must say what the flag changes").not.to.equal(undefined);
    const without = await run(command, { ...beside }, scene);
    const given = await run(command, { ...beside, [flag.name]: value ?? true }, scene);
    const both = `Without the flag (exit ${without.code}):\n${without.output}\nWith it (exit ${given.code}):\n${given.output}\n`;
    if (gains) expect([shows(without, gains), shows(given, gains)], `${both}gains`).to.eql([false, true]);
    if (loses) expect([shows(without, loses), shows(given, loses)], `${both}loses`).to.eql([true, false]);
    // A usage error would take away any sign, and may repeat any value.
    if (!row.contradicts)
      expect(given.stderr).not.to.match(/--help` to see what it takes|requires --|cannot be combined/);
    expect(given.stderr).not.to.include(`--${flag.name} has no effect`);
    expect(await isInHelp(command, flag), "The help must list it").to.equal(true);
  }

  async function expectNeedless(command: Command, flag: Flag) {
    // Whatever read the flag would refuse this value, or the stale build.
    const [value, scene] = flag.value ? ["non/sense"] : [true, staleBuild];
    const without = await run(command, {}, scene);
    const given = await run(command, { [flag.name]: value }, scene);
    expect(given.stderr).to.include(`note: --${flag.name} has no effect on \`diamond ${command.name}\`.`);
    expect([without.code, given.code], given.output).to.eql([0, 0]);
    expect(Object.keys(given.written)).to.eql(Object.keys(without.written));
    expect(await isInHelp(command, flag), "The help must leave it out").to.equal(false);
  }

  it("has no row that the product has no flag for", () => {
    const pairs = COMMANDS.flatMap((command) => acceptedFlags(command).map(({ name }) => `${command.name} --${name}`));
    const rows = Object.entries(TABLE).flatMap(([name, { rows }]) =>
      Object.keys(rows).map((one) => `${name} --${one}`),
    );
    expect(rows.filter((row) => !pairs.includes(row))).to.eql([]);
  });

  it("refuses a `review --executor` that may not cut", async () => {
    const review = (executor: string) =>
      trace(world, ["review", world.proposal.file, "--network=dev", `--executor=${executor}`]);
    const [owner] = world.chain.accounts;
    const wrong = await review(world.stranger);
    expect([wrong.code, wrong.stdout.includes(`only ${owner} may make them`)]).to.eql([1, true]);
    expect((await review(owner.toLowerCase())).code).to.equal(0);
  });

  it("notes a --keystore on a throwaway chain", async () => {
    const { code, stderr } = await trace(world, ["plan", "--keystore", "stranger.json"], anvilInstalled);
    expect(code, stderr).to.equal(0);
    expect(stderr).to.include("note: --keystore has no effect on a throwaway chain");
  });

  for (const command of COMMANDS) {
    for (const flag of acceptedFlags(command)) {
      const row = TABLE[command.name]?.rows[flag.name];
      const pair = `${command.name} --${flag.name}`;
      if (!row) it(`${pair} has a row`, () => expect.fail("Add one to test/cli/flags/table.ts."));
      else if (row === NEEDLESS) it(`${pair} is noted as needless`, () => expectNeedless(command, flag));
      else it(`${pair} takes effect or is refused`, () => expectEffect(command, flag, row));
    }
  }
});
