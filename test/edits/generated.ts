// A project whose functions each reach a random choice of pieces, directly or through each other.
import { seededRandom } from "../support/random";
import { PREAMBLE } from "../support/solc";

/** Where a piece is declared, before and after its edit, and a statement that reaches it. */
interface Piece {
  place: "file" | "base" | "facet" | "state" | "ledger";
  versions: [string, string];
  use?: string;
  modifier?: string;
  /** What else it needs, and where. */
  beside?: [Piece["place"], string];
}

const twice = (text: string, from: string, to: string): [string, string] => [text, text.replace(from, to)];

export const PIECES: Record<string, Piece> = {
  "an internal function": {
    place: "base",
    versions: twice("function helper(uint256 x) internal pure returns (uint256) { return x + 1; }", "1", "2"),
    use: "r += helper(r);",
  },
  "a modifier": {
    place: "base",
    versions: twice("modifier guarded() { require(msg.sender != address(0)); _; }", "!=", "=="),
    modifier: "guarded",
  },
  "a library": {
    place: "file",
    versions: twice(
      "library Maths { function scaled(uint256 x) internal pure returns (uint256) { return x * 3; } }",
      "3",
      "4",
    ),
    use: "r += r.scaled();",
  },
  "a linked library": {
    place: "file",
    versions: twice(
      "library Linked { function far(uint256 x) external pure returns (uint256) { return x + 5; } }",
      "+ 5",
      "+ 6",
    ),
    use: "r += Linked.far(r);",
  },
  "a constant behind a constant": {
    place: "file",
    versions: twice("uint256 constant BASE = 7; uint256 constant RATE = BASE * 2;", "7", "8"),
    use: "r += RATE;",
  },
  "a constant in assembly": {
    place: "file",
    versions: twice("uint256 constant MASK = 0xf0;", "f0", "f1"),
    use: "assembly { r := or(r, MASK) }",
  },
  "an enum": {
    place: "file",
    versions: twice("enum Mode { Off, On }", "Off, On", "On, Off"),
    use: "r += uint256(Mode.On);",
  },
  "a struct in memory": {
    place: "file",
    versions: twice("struct Pair { uint256 a; }", "a;", "a; uint256 b;"),
    use: "{ Pair memory pair; r += abi.encode(pair).length; }",
  },
  "a struct in an array in storage": {
    place: "file",
    versions: twice("struct Item { uint256 a; }", "a;", "a; uint256 b;"),
    use: "if (r == 1) r += ledger().items[r].a;",
    beside: ["ledger", "Item[] items;"],
  },
  "a struct in storage that is deleted": {
    place: "file",
    versions: twice("struct Account { uint256 a; }", "a;", "a; uint256 b;"),
    use: "delete ledger().accounts[r];",
    beside: ["ledger", "mapping(uint256 => Account) accounts;"],
  },
  "the type of a field": {
    place: "ledger",
    versions: twice("uint256 total;", "256", "248"),
    use: "r += ledger().total;",
  },
  "a user-defined operator": {
    place: "file",
    versions: twice(
      "type Price is uint256; using {plus as +} for Price global; function plus(Price a, Price b) pure returns (Price) { return Price.wrap(Price.unwrap(a) | Price.unwrap(b)); }",
      "|",
      "^",
    ),
    use: "r += Price.unwrap(Price.wrap(r) + Price.wrap(1));",
  },
  "a new override": {
    place: "facet",
    versions: ["", "function hook() internal pure override returns (uint256) { return 10; }"],
    use: "r += viaHook();",
    beside: [
      "base",
      "function hook() internal pure virtual returns (uint256) { return 9; } function viaHook() internal pure returns (uint256) { return hook(); }",
    ],
  },
  "a function behind super": {
    place: "base",
    versions: twice("function level() internal pure virtual returns (uint256) { return 11; }", "11", "12"),
    use: "r += level();",
    beside: ["facet", "function level() internal pure override returns (uint256) { return super.level() + 1; }"],
  },
  "an event": {
    place: "file",
    versions: twice("event Moved(uint256 amount);", "256", "256 indexed"),
    use: "emit Moved(r);",
  },
  "an interface": {
    place: "file",
    versions: twice("interface Oracle { function report(uint256 at) external; }", "uint256", "uint128"),
    use: "if (r == 1) Oracle(msg.sender).report(1);",
  },
  "a contract that is created": {
    place: "file",
    versions: twice("contract Child { function id() external pure returns (uint256) { return 13; } }", "13", "14"),
    use: "if (r == 1) new Child();",
  },
  "the constructor of an immutable": {
    place: "base",
    versions: twice("uint256 immutable START; constructor() { START = 15; }", "15", "16"),
    use: "r += START;",
  },
  "a variable that another one moves": {
    place: "state",
    versions: twice("uint256 late;", "uint256", "uint256 early; uint256"),
    use: "r += late;",
  },
  "a function that is called through the diamond": {
    place: "file",
    versions: twice(
      "contract OtherFacet { function other() external pure returns (uint256) { return 17; } }",
      "17",
      "18",
    ),
    use: "r += OtherFacet(address(this)).other();",
  },
};

const FUNCTIONS = 8;

export function generate(seed: string) {
  const random = seededRandom(seed);
  const kinds = Object.keys(PIECES);
  const functions = Array.from({ length: FUNCTIONS }, (_, index) => ({
    // The first reaches nothing, and each piece is reached by at least one.
    pieces: kinds.filter((_, at) => index > 0 && (at % (FUNCTIONS - 1) === index - 1 || random() < 0.12)),
    callee: index > 1 && random() < 0.4 ? Math.floor(random() * index) : undefined,
  }));
  const reaches = (index: number | undefined, target: string): boolean =>
    index !== undefined &&
    (`f${index}` === target || functions[index].pieces.includes(target) || reaches(functions[index].callee, target));

  /** `edited` names a piece or a function. `release` changes the facet's code, so that it is replaced in any case. */
  function sources(release: number, edited?: string) {
    const at = (place: Piece["place"]) =>
      Object.entries(PIECES)
        .flatMap(([kind, { versions, beside, ...piece }]) => [
          piece.place === place ? versions[Number(kind === edited)] : "",
          beside?.[0] === place ? beside[1] : "",
        ])
        .filter(Boolean)
        .join("\n");
    const bodies = functions.map(({ pieces, callee }, index) => {
      const [modifiers, uses] = (["modifier", "use"] as const).map((key) =>
        pieces.map((kind) => PIECES[kind][key] ?? "").join(" "),
      );
      const call = callee === undefined ? "" : `r += f${callee}();`;
      return `function f${index}() public ${modifiers} returns (uint256 r) { r = ${edited === `f${index}` ? 200 : 100}; ${uses} ${call} }`;
    });
    return {
      "contracts/Shared.sol": `${PREAMBLE}${at("file")}
        struct Ledger {\n${at("ledger")} /* the last field */ }
        function ledger() pure returns (Ledger storage l) { assembly { l.slot := 0x1234567890123456789012345678 } }
        function unused() pure returns (string memory) { return "a"; }`,
      "contracts/Base.sol": `${PREAMBLE}import "./Shared.sol";\nabstract contract Base {\n${at("state")}\n${at("base")}\n}`,
      "contracts/Main.sol": `${PREAMBLE}import "./Base.sol";
        contract MainFacet is Base {
          using Maths for uint256;
          ${at("facet")}
          ${bodies.join("\n")}
          function release() external pure returns (uint256) { return ${release}; }
        }`,
    };
  }

  return {
    sources,
    reaching: (target: string) => functions.flatMap((_, index) => (reaches(index, target) ? `f${index}()` : [])),
  };
}
