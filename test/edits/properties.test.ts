import { expect } from "chai";
import { check } from "../../src/actions/check/check";
import { TestProject } from "../support/project";
import { PREAMBLE } from "../support/solc";
import { generate, PIECES } from "./generated";

type Sources = Record<string, string>;

const SETTINGS = { settings: { optimizer: { enabled: false } } };

const everywhere = (change: (text: string) => string) => (sources: Sources) =>
  Object.fromEntries(
    Object.entries(sources).map(([file, text]) => [file, PREAMBLE + change(text.slice(PREAMBLE.length))]),
  );

const NON_EDITS: Record<string, (sources: Sources) => Sources> = {
  comments: everywhere((text) => text.replaceAll(";", '; // é "}\n').replaceAll("(", "(/* ; */")),
  layout: everywhere((text) => text.replaceAll("{ ", "{\r\n\t").replaceAll(" += ", "+=")),
  "a formatter's spelling": everywhere((text) => text.replace(/\buint256\b/g, "uint").replaceAll('"', "'")),
  "a move between files": ({ "contracts/Shared.sol": shared, "contracts/Base.sol": base, ...rest }) => ({
    ...rest,
    "contracts/Base.sol": `${PREAMBLE}import "./moved/All.sol";`,
    "contracts/moved/All.sol": shared + base.slice(base.indexOf("abstract")),
  }),
  "a field appended in storage": everywhere((text) => text.replace("/* the last field */", "uint256 appended;")),
  "code that nothing reaches": everywhere((text) => text.replace('return "a"', 'return "b"')),
};

describe("edited, in a generated project", () => {
  for (const seed of ["1", "2"]) {
    const { sources, reaching } = generate(seed);
    let live: TestProject;
    const editedIn = async (next: Sources) => {
      live ??= new TestProject().build(sources(1), {}, SETTINGS);
      const { changes } = await check({ root: new TestProject().build(next, {}, SETTINGS).dir, against: live.dir });
      const own = changes.filter(({ signature }) => /^f\d/.test(signature!));
      expect(own.map(({ edited }) => typeof edited)).to.eql(Array(8).fill("boolean"));
      return own.flatMap(({ edited, signature }) => (edited ? signature : [])).sort();
    };

    for (const target of ["f1", ...Object.keys(PIECES)]) {
      it(`is true for exactly the functions that reach ${target} (seed ${seed})`, async () => {
        expect(reaching(target)).to.have.length.within(1, 7);
        expect(await editedIn(sources(2, target))).to.eql(reaching(target));
      });
    }

    for (const [kind, change] of Object.entries(NON_EDITS)) {
      it(`is false after ${kind} (seed ${seed})`, async () => {
        expect(change(sources(2))).not.to.eql(sources(2));
        expect(await editedIn(change(sources(2)))).to.eql([]);
      });
    }
  }
});
