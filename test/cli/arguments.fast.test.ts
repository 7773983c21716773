import { expect } from "chai";
import { version } from "../../package.json";
import type { Flags } from "../../src/cli/command";
import { COMMANDS } from "../../src/cli/commands";
import { acceptedFlags } from "../../src/cli/vet-flags";
import { runDiamond, scratch, spawnDiamond } from "../support/project";
import { dryRun } from "./support";

const KEY = `0x${"ab".repeat(32)}`;
const URL = "https://user:hunter2@node.example/v3/secret";

async function flagsOf(...args: string[]): Promise<Flags> {
  const { code, flags, stderr } = await dryRun(...args);
  expect(code, stderr).to.equal(0);
  return flags;
}

describe("the arguments of a command", () => {
  it("reach it by their names in camel case, for every flag that it has a use for", async () => {
    for (const command of COMMANDS) {
      for (const { name, short, value, choices, requires = [] } of acceptedFlags(command)) {
        const key = name.replace(/^no-/, "").replace(/-(\w)/g, (_, letter) => letter.toUpperCase());
        const text = choices?.at(-1) ?? "0x0A";
        const spellings = value
          ? [[`--${name}`, text], [`--${name}=${text}`], [`--${name}`, choices?.[0] ?? "first", `--${name}`, text]]
          : [[`--${name}`], [`--${name}`, `--${name}`], ...(short ? [[`-${short}`]] : [])];
        for (const args of spellings) {
          const flags = await flagsOf(command.name, ...args, ...requires.map((other) => `--${other}`));
          const given = value ? text : !name.startsWith("no-");
          const expected = command.needless?.includes(name) ? undefined : given;
          expect(flags[key], `${command.name} ${args.join(" ")}`).to.equal(expected);
        }
      }
    }
  });

  it("leave a flag that was not given undefined", async () => {
    const flags = await flagsOf("cut");
    expect([flags.yes, flags.json, flags.network, flags.compile, flags.argument]).to.eql(Array(5).fill(undefined));
  });

  for (const text of [`0x${"00".repeat(19)}01`, "0x01ffc9a7", "007", "1e3", "1.50", "-5", "-", "true", "help"]) {
    it(`keep ${JSON.stringify(text)} as text, as a flag's value and as a positional`, async () => {
      expect(await flagsOf("create", "--json", text, "--owner", text)).to.include({ argument: text, owner: text });
      expect(await flagsOf("create", `--owner=${text}`, "--", text)).to.include({ argument: text, owner: text });
    });
  }

  for (const text of ["-x", "--json", "--help", "--", "a=b", "'quoted'", "two\nlines", "--get-yargs-completions"]) {
    it(`take ${JSON.stringify(text)} as a flag's value`, async () => {
      for (const args of [["--title", text], [`--title=${text}`]]) {
        const { title, json } = await flagsOf("cut", "--prepare", ...args);
        expect([title, json]).to.eql([text, undefined]);
      }
    });
  }

  it("are positionals after `--`", async () => {
    for (const text of ["--yes", "--help", "-V"]) {
      const { argument, yes } = await flagsOf("create", "--", text);
      expect([argument, yes]).to.eql([text, undefined]);
    }
    expect(await flagsOf("--", "create", "salt")).to.include({ argument: "salt" });
  });
});

describe("a usage error", () => {
  const MISTAKES = {
    plna: "There is no command plna. Did you mean plan?",
    "help plna": "There is no command plna. Did you mean plan?",
    "--verison": "There is no flag --verison. Did you mean --version?",
    "--network dev plan": "The command must come first.",
    "plan --netwrk dev": "There is no flag --netwrk. Did you mean --network?",
    "plan --net dev": "There is no flag --net. Did you mean --network?",
    "plan --rpcUrl x": "There is no flag --rpcUrl. Did you mean --rpc-url?",
    "plan --network.a x": "There is no such flag. Did you mean --network?",
    "plan --yes": "There is no flag --yes.",
    "plan -x": "There is no flag -x.",
    "cut --y": "There is no flag --y. Did you mean --yes?",
    "cut --no-yes": "There is no flag --no-yes.",
    "cut --compile": "There is no flag --compile.",
    "create --salts a": "There is no flag --salts.",
    "cut --yes=false": "--yes does not take a value.",
    "cut -y=1": "-y does not take a value.",
    "cut --help=1": "--help does not take a value.",
    "cut --yes false": "There are more arguments than the command takes.",
    "loupe a b": "There are more arguments than the command takes.",
    "completion bash": "There are more arguments than the command takes.",
    "plan --network": "--network needs a value.",
    "plan --format yaml": "--format takes one of: text, markdown, github.",
    "plan --format= --format text": "--format takes one of: text, markdown, github.",
  };
  for (const [line, message] of Object.entries(MISTAKES)) {
    it(`stops \`diamond ${line}\``, async () => {
      const { code, flags, stdout, stderr } = await dryRun(...line.split(" "));
      expect([code, flags, stdout]).to.eql([2, undefined, ""]);
      expect(stderr).to.include(`error: ${message}`);
    });
  }

  it("shows the help on stderr when no command is given", async () => {
    const { code, stdout, stderr } = await dryRun();
    expect([code, stdout]).to.eql([2, ""]);
    expect(stderr).to.include("diamond plan").and.include("error: No command was given.");
  });

  it("is an object with --json, and a comment with --format markdown", async () => {
    expect(JSON.parse((await dryRun("plan", "--json", "--netwrk")).stdout)).to.eql({
      findings: [],
      error: {
        message: "There is no flag --netwrk. Did you mean --network?",
        hint: "Run `diamond plan --help` to see what it takes.",
      },
    });
    expect((await dryRun("plan", "--format", "markdown", "extra")).stdout).to.match(/^## ❌ Not checked/);
  });

  it("never repeats a key or a URL", async () => {
    for (const secret of [KEY, KEY.slice(2), URL]) {
      const places = [[secret], ["help", secret], ["cut", secret], ["plan", "--format", secret]];
      const prefixes = ["-", "--", "-y", "--key=", "--yes=", "--rpc-url", "--rpc-url:", "--rpc-url "];
      for (const args of [...places, ...prefixes.flatMap((to) => [[to + secret], ["cut", to + secret]])]) {
        for (const format of ["--json", "--format=markdown"]) {
          const { code, stdout, stderr } = await dryRun(...args, format);
          expect(code, args.join(" ")).to.equal(2);
          expect(stdout + stderr).not.to.match(/abab|hunter2|secret/);
        }
      }
    }
  });
});

describe("the help", () => {
  it("lists the commands and the exit codes", async () => {
    for (const arg of ["--help", "-h", "help"]) {
      const { code, stdout, stderr } = await dryRun(arg);
      expect([code, stderr]).to.eql([0, ""]);
      for (const { name } of [...COMMANDS, { name: "completion" }]) expect(stdout).to.include(`diamond ${name}`);
      expect(stdout).to.include("Exit codes: 0 done");
    }
  });

  it("lists each command's flags and argument, also after a mistyped flag, and runs nothing", async () => {
    for (const command of COMMANDS) {
      const { name, argument, needless = [] } = command;
      const help = await dryRun(name, "--help");
      expect([help.code, help.flags]).to.eql([0, undefined]);
      for (const flag of acceptedFlags(command).filter((one) => !needless.includes(one.name)))
        expect(help.stdout).to.match(new RegExp(`--${flag.name} +${flag.value ? `<${flag.value}>` : ""}`));
      if (argument) expect(help.stdout).to.include(`[${argument.name}]`);
      expect([await dryRun("help", name), await dryRun(name, "--wrong", "-h")]).to.eql([help, help]);
    }
  });

  it("is in English whatever the locale, as errors are", async () => {
    const german = { LANG: "de_DE.UTF-8", LC_ALL: "de_DE.UTF-8" };
    for (const args of [["--help"], ["plan", "--help"], ["plan", "--network"]])
      expect(await spawnDiamond(scratch(), args, german)).to.eql(await runDiamond(scratch(), args));
  });

  it("gives way to the version, with or without a command", async () => {
    for (const args of [["--version"], ["-V"], ["cut", "--yes", "-V"], ["--help", "--version"]])
      expect(await dryRun(...args)).to.eql({ code: 0, stdout: version, stderr: "", flags: undefined });
  });
});
