import { expect } from "chai";
import fc from "fast-check";
import { JsonWalker } from "../../src/build/output/json-spans";
import { finalTrailer, trailerCandidates } from "../../src/build/output/metadata";

const RUNS = { seed: 2535, numRuns: 1000 };
const hex = (bytes: Uint8Array | string) => Buffer.from(bytes).toString("hex");
const bytes = (minLength: number, maxLength = minLength) => fc.uint8Array({ minLength, maxLength }).map(hex);
const text = (value: string) =>
  (value.length < 24 ? "" : "78") + hex(Uint8Array.of(value.length + (value.length < 24 ? 0x60 : 0))) + hex(value);

/** Every form of trailer that solc writes. */
const trailer = fc
  .tuple(
    fc.oneof(
      bytes(34).map((hash) => `${text("ipfs")}5822${hash}`),
      fc.tuple(fc.constantFrom("bzzr0", "bzzr1"), bytes(32)).map(([key, hash]) => `${text(key)}5820${hash}`),
      fc.constant(""),
    ),
    fc.constantFrom("", `${text("experimental")}f5`),
    fc.oneof(
      bytes(3).map((version) => `43${version}`),
      fc.constant(text("0.8.30-nightly.2025.3.24+commit.0abcdef1")),
    ),
  )
  .map(([hash, experimental, version]) => {
    const entries = [hash, experimental, text("solc") + version].filter(Boolean);
    const map = `a${entries.length}${entries.join("")}`;
    return map + (map.length / 2).toString(16).padStart(4, "0");
  });

describe("the parser of bytecode metadata", () => {
  it("finds every trailer, at the end of any code or inside it", () => {
    const property = fc.property(bytes(0, 80), trailer, bytes(1, 80), (before, digits, after) => {
      const range = { start: before.length / 2, length: digits.length / 2 };
      expect(finalTrailer(`0x${before}${digits}`)).to.deep.equal(range);
      expect(trailerCandidates(`0x${before}${digits}${after}`)).to.deep.include(range);
    });
    fc.assert(property, RUNS);
  });

  it("finds none that is cut short, off by half a byte or of the wrong length", () => {
    const property = fc.property(trailer, fc.nat(), fc.integer({ min: 1, max: 255 }), (digits, at, flip) => {
      const cut = 2 * (1 + (at % (digits.length / 2 - 1)));
      const wrongLength = digits.slice(0, -2) + hex(Uint8Array.of(parseInt(digits.slice(-2), 16) ^ flip));
      for (const code of [digits.slice(0, cut), digits.slice(cut), `0${digits}0`, wrongLength]) {
        expect(finalTrailer(`0x${code}`)).to.equal(undefined);
        expect(trailerCandidates(`0x${code}`)).to.deep.equal([]);
      }
    });
    fc.assert(property, RUNS);
  });

  it("reports only ranges that end in their own length, whatever the input", () => {
    const piece = fc.oneof(
      trailer,
      bytes(0, 3),
      fc.tuple(trailer, fc.nat(60)).map(([all, n]) => all.slice(0, 2 * n)),
    );
    const property = fc.property(fc.array(piece), (pieces) => {
      const code = `0x${pieces.join("")}`;
      for (const { start, length } of trailerCandidates(code)) {
        const end = 2 + 2 * (start + length);
        expect(parseInt(code.slice(end - 4, end), 16)).to.equal(length - 2);
      }
    });
    fc.assert(property, RUNS);
  });
});

describe("the piecewise JSON reader", () => {
  function walk(json: string) {
    const walker = new JsonWalker(Buffer.from(json));
    const entries: [string, unknown][] = [];
    walker.members((key) => entries.push([key, walker.value().value]));
    walker.expectEnd();
    return Object.fromEntries(entries);
  }
  const outcome = (parse: (json: string) => unknown, json: string) => {
    try {
      return parse(json);
    } catch (error) {
      return error.name;
    }
  };

  it("accepts and refuses exactly what JSON.parse does", () => {
    const document = fc.tuple(fc.dictionary(fc.string(), fc.jsonValue({ stringUnit: "grapheme" })), fc.nat(2));
    const edit = fc.tuple(fc.nat(), fc.nat(2), fc.constantFrom("", ...'"\\{}[],: 1'));
    const property = fc.property(document, edit, ([value, indent], [at, removed, inserted]) => {
      const characters = [...JSON.stringify(value, null, indent)];
      expect(walk(characters.join(""))).to.deep.equal(JSON.parse(characters.join("")));
      characters.splice(1 + (at % characters.length), removed, inserted);
      expect(outcome(walk, characters.join(""))).to.deep.equal(outcome(JSON.parse, characters.join("")));
    });
    fc.assert(property, RUNS);
  });
});
