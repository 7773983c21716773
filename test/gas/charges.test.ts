import { expect } from "chai";
import { AbiCoder, dataLength, Interface, parseUnits, toQuantity } from "ethers";
import { rules, useChain, vault } from "../support/diamond";
import { refusal, type Fault } from "../support/proxy";
import { compile, PREAMBLE } from "../support/solc";
import { bulky, range, setBalance, useProxies } from "./support";

const WEI_PER_BYTE = 10n ** 13n;
const VAULT_2 = vault(undefined, "function two() external pure returns (uint256) { return 2; }");

const sentIn = (chain, { transactions }): Promise<any[]> =>
  Promise.all(transactions.map(({ hash }) => chain.provider.getTransaction(hash)));
const sum = (amounts: bigint[]) => Number(amounts.reduce((all, one) => all + one));

describe("a rollup's data fee", () => {
  const chain = useChain();
  const project = useProxies(chain);

  /** The functions of the OP Stack's GasPriceOracle, with a plain price. */
  async function installOracle(fee = `return data.length * ${WEI_PER_BYTE};`) {
    const source = `contract Oracle {
      function getL1Fee(bytes memory data) external pure returns (uint256) { ${fee} }
      function getOperatorFee(uint256 gas) external pure returns (uint256) { return 1e9 * gas; }
    }`;
    const { Oracle } = compile({ "Oracle.sol": PREAMBLE + source }).output.contracts["Oracle.sol"];
    const code = `0x${Oracle.evm.deployedBytecode.object}`;
    await chain.provider.send("anvil_setCode", ["0x420000000000000000000000000000000000000F", code]);
  }

  /** Nitro answers for NodeInterface, which has no code, and its estimates include the gas for data. */
  const nitro = (baseFee = WEI_PER_BYTE / 1000n): Fault => ({
    async call({ method, params }, forward) {
      if (method === "eth_estimateGas") {
        const answer = await forward();
        const forData = dataLength(params[0].data) * 1000;
        return "error" in answer ? answer : { result: toQuantity(Number(answer.result) + forData) };
      }
      if (method !== "eth_call" || BigInt(params[0].to ?? 0) !== 0xc8n) return forward();
      const abi = new Interface(["function gasEstimateL1Component(address, bool, bytes)"]);
      const [, , data] = abi.decodeFunctionData("gasEstimateL1Component", params[0].data);
      const answer = [dataLength(data) * 1000, baseFee, 1];
      return { result: AbiCoder.defaultAbiCoder().encode(["uint64", "uint256", "uint256"], answer) };
    },
  });

  for (const rollup of ["the OP Stack", "Arbitrum"]) {
    it(`is in the quote and the check of the balance on ${rollup}, for no more round trips`, async () => {
      if (rollup !== "Arbitrum") await installOracle();
      const app = (await project(rollup === "Arbitrum" ? nitro() : {})).build(vault());
      const { gas } = (await app.json("plan")).json;
      expect((await app.text("plan")).stdout).to.include("is the rollup's data fee");
      await setBalance(chain, BigInt(gas.cost) - BigInt(gas.dataFee) / 2n);
      expect([(await app.json("cut", "--yes")).code, await chain.sent()]).to.eql([1, 0]);

      await setBalance(chain, 2n * BigInt(gas.cost));
      const sent = await sentIn(chain, await app.cut());
      const forData = sum(sent.map(({ data }) => BigInt(dataLength(data)) * WEI_PER_BYTE));
      const forOperator = rollup === "Arbitrum" ? 0 : gas.total * 1e9;
      expect(Number(gas.dataFee) - forOperator).to.be.within(forData * 0.999, forData * 1.03);
      app.build(VAULT_2).proxy.reset();
      app.proxy.answersOnceMined = true;
      await app.cut();
      expect(app.proxy.trips).to.be.at.most(12);
    });
  }

  it("is counted once in the balance on Arbitrum, whose estimates include it", async () => {
    const facets = range(12).map((id) => bulky(9_000, id));
    const app = (await project(nitro(parseUnits("2", "gwei")))).build(facets.join("\n"));
    const { gas } = (await app.json("plan")).json;
    await setBalance(chain, (BigInt(gas.cost) * 11n) / 10n);
    expect((await app.json("cut", "--yes")).code).to.equal(0);
  });

  it("is counted once in the quote on Arbitrum for a constructor that the node estimates", async () => {
    const source = `contract Child {}
      contract ParentFacet { address public immutable child = address(new Child()); }`;
    const gasWith = async (fault: Fault) => (await (await project(fault)).build(source).json("plan")).json.gas.total;
    expect(await gasWith(nitro())).to.equal(await gasWith({}));
  });

  it("is reported as unknown if the oracle does not answer", async () => {
    await installOracle("require(data.length == 0); return 0;");
    expect(rules((await (await project()).build(vault()).json("plan")).json)).to.eql(["gas-unmeasured"]);
  });
});

describe("Monad, which charges the gas limit", () => {
  const chain = useChain("--chain-id", "143");
  const project = useProxies(chain);

  it("is quoted the limits that are sent, and those have a small margin", async () => {
    const result = await (await project()).build(vault()).cut();
    const limits = sum((await sentIn(chain, result)).map(({ gasLimit }) => gasLimit));
    const used = result.transactions.reduce((all, { gasUsed }) => all + gasUsed, 0);
    expect(result.gas.total).to.be.within(limits * 0.97, limits * 1.05);
    expect(limits / used).to.be.within(1.09, 1.15);
  });

  it("is like any other chain if the manifest says so", async () => {
    const app = await project();
    const total = async (live: object) =>
      (await app.build(vault(), { networks: { live } }).json("plan", "--network", "live")).json.gas.total;
    expect((await total({})) / (await total({ chargesGasLimit: false }))).to.be.closeTo(1.1, 0.001);
  });
});

describe("Linea, which prices a transaction by its data", () => {
  const chain = useChain("--chain-id", "59144");
  const project = useProxies(chain);
  const TIP = parseUnits("40", "gwei");
  const sequencer: Fault = {
    async call(request, forward) {
      const { method, params } = request;
      if (method === "eth_sendTransaction" && BigInt(params[0].maxPriorityFeePerGas) < TIP)
        return refusal("Gas price too low");
      if (method !== "linea_estimateGas") return forward();
      const estimate = await forward({ ...request, method: "eth_estimateGas" });
      if ("error" in estimate) return estimate;
      return { result: { gasLimit: estimate.result, baseFeePerGas: "0x7", priorityFeePerGas: toQuantity(TIP) } };
    },
  };

  it("is quoted and offered the tip that `linea_estimateGas` asks for", async () => {
    const result = await (await project(sequencer)).build(vault()).cut();
    expect(Number(result.gas.price)).to.be.within(40e9, 42e9);
    const tips = (await sentIn(chain, result)).map(({ maxPriorityFeePerGas }) => maxPriorityFeePerGas);
    expect(new Set(tips)).to.eql(new Set([TIP]));
  });
});
