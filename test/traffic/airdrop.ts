// A diamond whose functions only real proofs and signatures get through, and the contracts that users reach it by.
import { AbiCoder, concat, ContractFactory, id, keccak256, Wallet } from "ethers";
import type { Anvil } from "../support/anvil";
import { ChainProject, deployed } from "../support/chain-project";
import { mined } from "../support/mined";
import { compile, PREAMBLE } from "../support/solc";

const SOURCE = `
import {MerkleProof} from "@openzeppelin/contracts/utils/cryptography/MerkleProof.sol";
struct Account { uint128 credit; uint64 nonce; bool claimed; }
struct Drop { bytes32 root; mapping(address => Account) accounts; mapping(address => bool) members; uint256 round; address treasury; }
library Store {
    function get() internal pure returns (Drop storage s) { bytes32 p = keccak256("example.drop"); assembly { s.slot := p } }
}
contract DropFacet {
    event Claimed(address indexed account, uint256 amount);
    event Granted(address indexed account, uint256 amount);
    error BadProof(address account);

    function claim(address account, uint256 amount, bytes32[] calldata proof) external returns (uint256 credit) {
        Drop storage s = Store.get();
        bytes32 leaf = keccak256(abi.encode(account, amount));
        if (!MerkleProof.verify(proof, s.root, leaf)) revert BadProof(account);
        require(!s.accounts[account].claimed, "claimed");
        /* claim */
        s.accounts[account].claimed = true;
        credit = s.accounts[account].credit += uint128(amount);
        emit Claimed(account, amount);
    }

    function grant(address account, uint256 amount, uint8 v, bytes32 r, bytes32 t) external {
        Account storage own = Store.get().accounts[account];
        bytes32 domain = keccak256(abi.encode(keccak256("EIP712Domain(string name,uint256 chainId,address verifyingContract)"), keccak256("Drop"), block.chainid, address(this)));
        bytes32 message = keccak256(abi.encode(keccak256("Grant(uint256 amount,uint256 nonce)"), amount, own.nonce++));
        require(ecrecover(keccak256(abi.encodePacked(hex"1901", domain, message)), v, r, t) == account, "bad signature");
        own.credit += uint128(amount);
        emit Granted(account, amount);
    }

    function join() external payable { /* join */ Store.get().members[msg.sender] = true; }
    function vote() external { /* vote */ Store.get().round += 1; }
    function redeem(bytes calldata secret) external { require(keccak256(secret) == keccak256("a secret")); /* redeem */ }
    function leave() external { payable(msg.sender).transfer(address(this).balance / 2); }
}
contract AdminFacet {
    function open(bytes32 root) external { Store.get().root = root; }
    function setTreasury(address to) external { Store.get().treasury = to; }
    function treasury() external view returns (address) { return Store.get().treasury; }
    function multicall(bytes[] calldata calls) external {
        for (uint256 i; i < calls.length; ++i) {
            (bool ok, bytes memory reason) = address(this).delegatecall(calls[i]);
            if (!ok) assembly { revert(add(reason, 32), mload(reason)) }
        }
    }
}
contract DropInit { function init() external { /* init */ Store.get().treasury = msg.sender; } }
`;

const ROUTER = `${PREAMBLE}
contract Router {
    address immutable target;
    event Handled(bool success, uint256 gasUsed);
    constructor(address diamond) { target = diamond; }
    function forward(bytes calldata data) external {
        (bool ok, bytes memory reason) = target.call(data);
        if (!ok) assembly { revert(add(reason, 32), mload(reason)) }
    }
    // As ERC-4337's EntryPoint does, it limits the gas, outlives a revert, and logs the gas used.
    function bundle(bytes calldata data, uint256 limit) external {
        uint256 start = gasleft();
        (bool ok, ) = target.call{gas: limit}(data);
        emit Handled(ok, start - gasleft());
    }
    function expectCredit(bytes calldata data, uint256 credit) external {
        (, bytes memory result) = target.call(data);
        require(abi.decode(result, (uint256)) == credit, "slippage");
    }
    function voteQuietly() external { (bool ok, ) = target.call(abi.encodeWithSignature("vote()")); require(ok); }
}`;

const ABI = [
  "function claim(address, uint256, bytes32[])",
  "function grant(address, uint256, uint8, bytes32, bytes32)",
  "function join() payable",
  "function vote()",
  "function leave()",
  "function open(bytes32)",
  "function setTreasury(address)",
  "function multicall(bytes[])",
];

export type Edit = [from: string, to: string];

export const EDITS = {
  leaf: ["keccak256(abi.encode(account, amount))", "keccak256(abi.encodePacked(account, amount))"],
  domain: ['keccak256("Drop")', 'keccak256("Drop v2")'],
  treasury: ["/* claim */", 'require(s.treasury != address(0), "no treasury");'],
  doubled: [
    "credit = s.accounts[account].credit += uint128(amount)",
    "credit = s.accounts[account].credit += uint128(2 * amount)",
  ],
  refactored: [
    "credit = s.accounts[account].credit += uint128(amount);",
    "Account storage own = s.accounts[account]; credit = own.credit + uint128(amount); own.credit = uint128(credit);",
  ],
  membersOnly: ["/* vote */", 'require(Store.get().members[msg.sender], "not a member");'],
} satisfies Record<string, Edit>;

export function sourceWith(...edits: Edit[]) {
  return edits.reduce((source, [from, to]) => {
    if (!source.includes(from)) throw new Error(`The source has no ${from}`);
    return source.replace(from, to);
  }, SOURCE);
}

const pairOf = (a: string, b: string) => keccak256(concat([a, b].sort()));

/** The levels of a Merkle tree, from its leaves to its root. Their number must be a power of two. */
function levelsOver(leaves: string[]): string[][] {
  if (leaves.length === 1) return [leaves];
  const above = leaves.flatMap((leaf, index) => (index % 2 === 0 ? pairOf(leaf, leaves[index + 1]!) : []));
  return [leaves, ...levelsOver(above)];
}

const claimant = (index: number) => id(`claimant ${index}`).slice(0, 42);
export const amountOf = (index: number) => 100 * (index + 1);

export type Airdrop = Awaited<ReturnType<typeof deployAirdrop>>;

export async function deployAirdrop(chain: Pick<Anvil, "url" | "provider">, { claimants = 16, manifest = {} } = {}) {
  const app = new ChainProject(chain).build(SOURCE, manifest);
  const { address } = await app.cut();
  const diamond = await app.at(address, ABI, 1);
  const { abi, evm } = compile({ "Router.sol": ROUTER }).output.contracts["Router.sol"].Router;
  const router = await deployed(new ContractFactory(abi, evm.bytecode.object, diamond.runner).deploy(address));
  const leaves = Array.from({ length: claimants }, (_, index) =>
    keccak256(AbiCoder.defaultAbiCoder().encode(["address", "uint256"], [claimant(index), amountOf(index)])),
  );
  const levels = levelsOver(leaves);
  await mined(diamond.open(levels.at(-1)![0]));

  return {
    app,
    address,
    diamond,
    router,
    claimant,
    claim(index: number): string {
      const proof = levels.slice(0, -1).map((level, depth) => level[(index >> depth) ^ 1]);
      return diamond.interface.encodeFunctionData("claim", [claimant(index), amountOf(index), proof]);
    },
    async grant(name: string, nonce = 0): Promise<string> {
      const wallet = new Wallet(id(name));
      const types = { Grant: ["amount", "nonce"].map((field) => ({ name: field, type: "uint256" })) };
      const domain = { name: "Drop", chainId: 31337, verifyingContract: address };
      const signature = await wallet.signTypedData(domain, types, { amount: 7, nonce });
      const [r, s, v] = [signature.slice(0, 66), `0x${signature.slice(66, 130)}`, `0x${signature.slice(130)}`];
      return diamond.interface.encodeFunctionData("grant", [wallet.address, 7, v, r, s]);
    },
    /** These two resolve to the transaction's hash. */
    direct: async (data: string) => (await mined(diamond.runner.sendTransaction({ to: address, data })))!.hash,
    routed: async (data: string) => (await mined(router.forward(data)))!.hash,
    edit: (edits: Edit[], more = {}) => app.build(sourceWith(...edits), { ...manifest, ...more }),
  };
}
