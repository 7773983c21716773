// npx tsx bench/gas.ts: the gas of a call and of an instance, for each way to deploy the same ten functions.
import { Contract, ContractFactory, Interface, type InterfaceAbi, type Signer } from "ethers";
import { cut } from "../src/actions/cut/cut";
import { createDiamonds } from "../src/actions/fleet/create";
import { migrate } from "../src/actions/migrate/migrate";
import type { SentTransaction } from "../src/common/errors";
import { startAnvil, type Anvil } from "../test/support/anvil";
import { TestProject } from "../test/support/project";
import { compile, PREAMBLE } from "../test/support/solc";
import { range } from "./facets";
import { printTable } from "./measure";

const SOURCE = `
import "@openzeppelin/contracts/proxy/beacon/BeaconProxy.sol";
import "@openzeppelin/contracts/proxy/beacon/UpgradeableBeacon.sol";
import "@openzeppelin/contracts/proxy/transparent/TransparentUpgradeableProxy.sol";
import "@openzeppelin/contracts/proxy/utils/UUPSUpgradeable.sol";
abstract contract Stored { uint256 internal value; mapping(uint256 => uint256) internal others; }
abstract contract Functions is Stored {
    function store(uint256 next) external { value = next; }
    ${range(9)
      .map((index) => `function other${index}(uint256 next) external { others[${index}] += next; }`)
      .join("\n")}
}
abstract contract Setup is Stored { function init() external { require(value == 0); value = 1; } }
contract BoxFacet is Functions {}
contract BoxInit is Setup {}
contract PlainBox is Functions { constructor() { value = 1; } }
contract Box is Functions, Setup {}
contract UupsBox is Box, UUPSUpgradeable {
    address private immutable OWNER = msg.sender;
    function _authorizeUpgrade(address) internal view override { require(msg.sender == OWNER); }
}`;
const MANIFEST = { init: [{ id: "box", contract: "BoxInit", function: "init" }] };
const BOX = new Interface(["function store(uint256)", "function init()"]);

interface Deployed {
  address: string;
  gas: number;
}

/** One instance, with the gas that it took and the gas of what all instances share. */
interface Way extends Deployed {
  name: string;
  shared: number;
}

type Output = Record<string, Record<string, { abi: InterfaceAbi; evm: { bytecode: { object: string } } }>>;

async function deploy(signer: Signer, name: string, ...args: unknown[]): Promise<Deployed> {
  const contracts = compile({ "contracts/Case.sol": PREAMBLE + SOURCE }).output.contracts as Output;
  const { abi, evm } = Object.values(contracts).find((file) => file[name])![name]!;
  const contract = await new ContractFactory(abi, evm.bytecode.object, signer).deploy(...args);
  const receipt = (await contract.deploymentTransaction()!.wait())!;
  return { address: receipt.contractAddress!, gas: Number(receipt.gasUsed) };
}

async function proxies(signer: Signer): Promise<Way[]> {
  const [owner, init] = [await signer.getAddress(), BOX.encodeFunctionData("init")];
  const [box, uups] = [await deploy(signer, "Box"), await deploy(signer, "UupsBox")];
  const beacon = await deploy(signer, "UpgradeableBeacon", box.address, owner);
  const transparent = await deploy(signer, "TransparentUpgradeableProxy", box.address, owner, init);
  return [
    { name: "Plain contract", shared: 0, ...(await deploy(signer, "PlainBox")) },
    { name: "UUPS proxy", shared: uups.gas, ...(await deploy(signer, "ERC1967Proxy", uups.address, init)) },
    { name: "Transparent proxy", shared: box.gas, ...transparent },
    {
      name: "Beacon proxy",
      shared: box.gas + beacon.gas,
      ...(await deploy(signer, "BeaconProxy", beacon.address, init)),
    },
  ];
}

/** Each way has a project of its own, and the chain has no CREATE2 factory, so that none finds another's contracts. */
async function diamonds(chain: Anvil, signer: Signer): Promise<Way[]> {
  const project = (manifest: object) => ({
    root: new TestProject().build(SOURCE, manifest).dir,
    rpcUrl: chain.url,
    pollingInterval: 10,
    new: true,
  });
  const total = (sent: readonly SentTransaction[]): number => sent.reduce((sum, { gasUsed }) => sum + gasUsed, 0);
  const way = (name: string, address: string, sent: SentTransaction[], own: RegExp): Way => {
    const gas = total(sent.filter(({ label }) => own.test(label)));
    return { name, address, gas, shared: total(sent) - gas };
  };

  const single = await cut(project(MANIFEST));
  const { address } = await deploy(
    signer,
    "ERC1967Proxy",
    (await deploy(signer, "UupsBox")).address,
    BOX.encodeFunctionData("init"),
  );
  const migrated = await migrate({ ...project({}), address });
  const independent = await createDiamonds({ ...project(MANIFEST), salts: ["a"] });
  const ofBeacon = project({ ...MANIFEST, beacon: true });
  const beacon = await cut(ofBeacon);
  const instance = await createDiamonds({ ...ofBeacon, salts: ["a"] });
  return [
    way("Diamond", single.address!, single.transactions, /^(deploy Diamond|cut)$/),
    way("Diamond from the factory", independent.diamonds[0]!.address, independent.transactions, /^create/),
    way("Beacon diamond", instance.diamonds[0]!.address, [...beacon.transactions, ...instance.transactions], /^create/),
    way("UUPS proxy, migrated", address, migrated.transactions, /^migrate/),
  ];
}

async function main(): Promise<void> {
  const chain = await startAnvil("--disable-default-create2-deployer");
  try {
    const signer = await chain.provider.getSigner(0);
    const calls: number[] = [];
    const ways = [...(await proxies(signer)), ...(await diamonds(chain, signer))];
    for (const { address } of ways) {
      const sent = await new Contract(address, BOX, signer).getFunction("store").send(2);
      calls.push(Number((await sent.wait())!.gasUsed));
    }
    const rows = ways.map(({ name, gas, shared }, index) => [
      name,
      ...[calls[index]!, calls[index]! - calls[0]!, gas, shared].map((amount) => amount.toLocaleString("en-US")),
    ]);
    printTable(["", "A call", "More than plain", "Each instance", "Once, for all"], rows);
  } finally {
    chain.stop();
  }
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
