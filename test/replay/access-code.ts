import fc from "fast-check";

/** How a facet keys, packs and encodes its data. The declarations of its storage are always the same. */
export interface Access {
  guard: keyof typeof GUARDS;
  key: keyof typeof KEYS;
  /** Of the two 16-bit values in one word. */
  shifts: [number, number];
  encoding: keyof typeof ENCODINGS;
  members: string[];
  /** A change of logic, which leaves the data alone. */
  limit: number;
}

const GUARDS = {
  owner: "require(msg.sender == Store.get().owner);",
  role: 'if (!Store.get().roles[keccak256("ADMIN")][msg.sender]) revert();',
  "owner and pause": 'require(!Store.get().paused, "paused"); require(msg.sender == Store.get().owner, "owner");',
};

const KEYS = {
  encoded: "keccak256(abi.encode(user, id))",
  "encoded as a word": "keccak256(abi.encode(uint256(uint160(user)), uint256(id)))",
  swapped: "keccak256(abi.encode(id, user))",
  packed: "keccak256(abi.encodePacked(user, id))",
  salted: 'keccak256(abi.encode(user, id, "v2"))',
  shifted: "bytes32((uint256(uint160(user)) << 64) | id)",
  "shifted further": "bytes32((uint256(uint160(user)) << 96) | id)",
  "one higher": "keccak256(abi.encode(user, id + 1))",
};

/** What stores `rate` and `term`, and what gets them back from `data`. */
const ENCODINGS = {
  tuple: ["abi.encode(rate, term)", "(rate, term) = abi.decode(data, (uint32, uint32));"],
  "tuple of words": [
    "abi.encode(uint256(rate), uint256(term))",
    "(uint256 a, uint256 b) = abi.decode(data, (uint256, uint256)); (rate, term) = (uint32(a), uint32(b));",
  ],
  reversed: ["abi.encode(term, rate)", "(term, rate) = abi.decode(data, (uint32, uint32));"],
  versioned: ["abi.encode(1, rate, term)", "(, rate, term) = abi.decode(data, (uint8, uint32, uint32));"],
  packed: [
    "abi.encodePacked(rate, term)",
    "uint64 w = uint64(bytes8(data)); (rate, term) = (uint32(w >> 32), uint32(w));",
  ],
  scaled: [
    "abi.encode(uint256(rate) * 100, term)",
    "uint256 a; (a, term) = abi.decode(data, (uint256, uint32)); rate = uint32(a / 100);",
  ],
};

const MEMBERS = ["Open", "Active", "Repaid", "Lost"];
const oneOf = <T extends object>(options: T) => fc.constantFrom(...(Object.keys(options) as (keyof T)[]));

const PARTS = {
  key: oneOf(KEYS),
  shifts: fc.tuple(fc.nat(240), fc.nat(240)).filter(([a, b]) => Math.abs(a - b) >= 16),
  encoding: oneOf(ENCODINGS),
  members: fc.oneof(
    fc.shuffledSubarray(MEMBERS, { minLength: MEMBERS.length }),
    fc.nat(MEMBERS.length).map((at) => MEMBERS.toSpliced(at, 0, "Frozen")),
  ),
  limit: fc.integer({ min: 20_000, max: 60_000 }),
};

/** Access code, and a copy in which one part is drawn again. */
export const mutants = fc
  .tuple(fc.record({ ...PARTS, guard: oneOf(GUARDS) }), fc.record(PARTS), oneOf(PARTS))
  .map(([drawn, other, part]) => {
    const original: Access = { ...drawn, members: MEMBERS };
    return { part, original, mutant: { ...original, [part]: other[part] } };
  });

export function sourceOf({ guard, key, shifts: [low, high], encoding, members, limit }: Access) {
  const [encode, decode] = ENCODINGS[encoding];
  const each = (make: (member: string, index: number) => string) => MEMBERS.map(make).join(" ");
  return `
struct Vault {
    address owner; bool paused; mapping(bytes32 => mapping(address => bool)) roles;
    mapping(bytes32 => uint256) words; mapping(bytes32 => bytes) terms; mapping(bytes32 => uint8) states;
}
enum State { ${members.join(", ")} }
contract MainFacet {
    modifier guarded() { ${GUARDS[guard]} _; }
    function key(address user, uint64 id) private pure returns (bytes32) { return ${KEYS[key]}; }
    function setLimits(address user, uint64 id, uint16 floor, uint16 cap) external guarded {
        require(cap < ${limit});
        Store.get().words[key(user, id)] = (uint256(floor) << ${low}) | (uint256(cap) << ${high});
    }
    function limits(address user, uint64 id) external view returns (uint16, uint16) {
        uint256 word = Store.get().words[key(user, id)];
        return (uint16(word >> ${low}), uint16(word >> ${high}));
    }
    function setTerms(address user, uint64 id, uint32 rate, uint32 term) external guarded { Store.get().terms[key(user, id)] = ${encode}; }
    function terms(address user, uint64 id) external view returns (uint32 rate, uint32 term) { bytes memory data = Store.get().terms[key(user, id)]; ${decode} }
    function setState(address user, uint64 id, State state) external guarded { Store.get().states[key(user, id)] = uint8(state); }
    function isIn(address user, uint64 id, State state) external view returns (bool) { return Store.get().states[key(user, id)] == uint8(state); }
}
contract ProbeFacet is Probe {
    function seed() external {
        Store.get().owner = address(this);
        Store.get().roles[keccak256("ADMIN")][address(this)] = true;
        f().setLimits(A, 1, 1001, 2003);
        f().setTerms(A, 1, 5, 7);
        ${each((member, index) => `f().setState(B, ${10 * index}, State.${member});`)}
    }
    function readLimits() external view returns (uint16, uint16) { return f().limits(A, 1); }
    function readTerms() external view returns (uint32, uint32) { return f().terms(A, 1); }
    ${each((member, index) => `function read${member}() external view returns (bool) { return f().isIn(B, ${10 * index}, State.${member}); }`)}
}`;
}
