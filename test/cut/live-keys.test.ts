import { expect } from "chai";
import { withStore } from "../storage/support";
import { ChainProject, mined, rules, useChain } from "../support/diamond";
import { startProxy, type Fault } from "../support/proxy";

const ABI = ["function mint(address, uint256, uint256)", "function grant(uint256)"];

/** A token whose getters take `fee` off what is stored. */
const token = (fee: number, more = "") =>
  withStore(`
struct Vault { mapping(address => mapping(uint256 => uint256)) balances; mapping(address => uint256) grants; }
contract TokenFacet {
    event Minted(address indexed operator, address indexed to, uint256 id, uint256 amount);
    function mint(address to, uint256 id, uint256 amount) external { Store.get().balances[to][id] += amount; emit Minted(msg.sender, to, id, amount); }
    function grant(uint256 amount) external { Store.get().grants[msg.sender] = amount; }
    function net(uint256 stored) private pure returns (uint256) { return stored == 0 ? 0 : stored - ${fee}; }
    function balanceOf(address who, uint256 id) external view returns (uint256) { return net(Store.get().balances[who][id]); }
    function grantOf(address who) external view returns (uint256) { return net(Store.get().grants[who]); }
    ${more}
}`);

describe("the rehearsal with live keys", () => {
  const chain = useChain();
  const deploy = async (more = "") => {
    const app = new ChainProject(chain).build(token(0, more));
    const diamond = await app.at((await app.cut()).address, ABI);
    await mined(diamond.mint(chain.accounts[3], 77, 1_000_000));
    await mined(diamond.mint(chain.accounts[4], 78, 600));
    await mined(diamond.grant(40));
    return app.build(token(1, more));
  };
  const through = async (app: ChainProject, args: string[], fault?: Fault) => {
    const proxy = await startProxy(chain.url, { fault });
    proxy.answersOnceMined = true;
    const run = await app.run(...args, "--rpc-url", proxy.url).finally(() => proxy.stop());
    return { ...run, trips: proxy.trips };
  };
  const changes = ({ rehearsal }) =>
    rehearsal.changed.map(({ signature, before, after }) => `${signature} ${before} ${after}`);

  it("compares the holders and ids of recent logs, and the owner, within 12 round trips", async () => {
    const { json, trips } = await through(await deploy(), ["cut", "--yes", "--json", "--traffic", "0"]);
    expect(changes(json)).to.have.members([
      `balanceOf(${chain.accounts[3]}, 77) 1000000 999999`,
      `balanceOf(${chain.accounts[4]}, 78) 600 599`,
      `grantOf(${chain.accounts[0]}) 40 39`,
    ]);
    expect(json.transactions).to.have.length(2);
    expect(trips).to.be.at.most(12);
  });

  it("spends no more round trips on a view that loops up to its argument", async () => {
    const loop =
      "function aSum(uint256 upTo) external pure returns (uint256 sum) { for (uint256 i; i < upTo; ++i) sum += i; }";
    const { json, trips } = await through(await deploy(loop), ["cut", "--yes", "--json", "--traffic", "0"]);
    expect([changes(json).length, rules(json), json.rehearsal.status]).to.eql([3, [], "passed"]);
    expect(trips).to.be.at.most(12);
  });

  it("takes the longest span of logs that the node serves", async () => {
    const app = await deploy();
    await chain.provider.send("anvil_mine", [30]);
    await mined((await app.at((await app.json("plan")).json.address, ABI)).mint(chain.accounts[5], 9, 70));
    const call: Fault["call"] = ({ method, params: [filter] = [] }, forward) =>
      method === "eth_getLogs" && filter.toBlock - filter.fromBlock >= 10
        ? { error: { code: -32600, message: "You can make eth_getLogs requests with up to a 10 block range." } }
        : forward();
    const { json } = await through(app, ["plan", "--json"], { call });
    expect(changes(json)).to.include(`balanceOf(${chain.accounts[5]}, 9) 70 69`);
    expect(json.rehearsal.liveKeys.logs).to.equal(1);
  });

  it("says so where the node serves no logs, and still compares the owner's data", async () => {
    const call: Fault["call"] = ({ method }, forward) =>
      method === "eth_getLogs" ? { error: { code: -32601, message: "Method not found" } } : forward();
    const { code, stdout } = await through(await deploy(), ["plan"], { call });
    expect(code).to.equal(0);
    expect(stdout).to.include("the node serves no logs").and.include("40 → 39");
  });
});
