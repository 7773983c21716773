import fs from "node:fs";
import path from "node:path";
import { concat, Contract, ContractFactory, Interface, solidityPacked, ZeroAddress, zeroPadValue } from "ethers";
import type { Anvil } from "./anvil";
import { mined } from "./diamond";
import { REPOSITORY } from "./solc";

type Chain = Pick<Anvil, "provider">;

export interface Call {
  to: string;
  value?: string | bigint;
  data: string;
  /** 1 is a delegatecall. */
  operation?: number;
}

function installedArtifact(file: string) {
  return JSON.parse(fs.readFileSync(path.join(REPOSITORY, "node_modules", file), "utf8"));
}

export function safeArtifact(file: string) {
  const name = path.basename(file);
  return installedArtifact(`@safe-global/safe-smart-account/build/artifacts/contracts/${file}.sol/${name}.json`);
}

export async function deployArtifact(chain: Chain, { abi, bytecode }, ...args: unknown[]) {
  const contract = await new ContractFactory(abi, bytecode, await chain.provider.getSigner(0)).deploy(...args);
  await mined(Promise.resolve(contract.deploymentTransaction()));
  return contract as any;
}

/** The data with which a Safe delegatecalls a MultiSend. */
export function multiSendData(calls: Call[]) {
  const packed = calls.map(({ operation = 0, to, value = 0n, data }) =>
    solidityPacked(
      ["uint8", "address", "uint256", "uint256", "bytes"],
      [operation, to, value, (data.length - 2) / 2, data],
    ),
  );
  return new Interface(["function multiSend(bytes)"]).encodeFunctionData("multiSend", [concat(packed)]);
}

export type Safe = Awaited<ReturnType<typeof deploySafe>>;

/** A Safe 1.5.0 behind its proxy. Those of its owners that sign must be unlocked accounts of the node. */
export async function deploySafe(chain: Chain, owners: string[], threshold: number) {
  const singleton = await deployArtifact(chain, safeArtifact("Safe"));
  const proxy = await deployArtifact(chain, safeArtifact("proxies/SafeProxy"), singleton.target);
  const multiSend = (await deployArtifact(chain, safeArtifact("libraries/MultiSendCallOnly"))).target as string;
  const address = proxy.target as string;
  const contract = new Contract(address, singleton.interface, await chain.provider.getSigner(0)) as any;
  await mined(contract.setup(owners, threshold, ZeroAddress, "0x", ZeroAddress, ZeroAddress, 0, ZeroAddress));

  const fieldsOf = ({ to, value = 0n, data, operation = 0 }: Call, gasPrice = 0) =>
    [to, value, data, operation, 0, 0, gasPrice, ZeroAddress, ZeroAddress] as const;
  /** One call as it is, and several through the MultiSend, as Safe's own app sends them. */
  const batched = (calls: Call[]): Call =>
    calls.length === 1 ? calls[0] : { to: multiSend, data: multiSendData(calls), operation: 1 };

  return {
    address,
    multiSend,
    batched,
    /** The data of `execTransaction`, without signatures. */
    execData: (call: Call, gasPrice = 0): string =>
      contract.interface.encodeFunctionData("execTransaction", [...fieldsOf(call, gasPrice), "0x"]),
    /** Has just enough owners approve the calls, then executes them. */
    async execute(calls: Call[], payment?: unknown[]) {
      const usual = fieldsOf(batched(calls));
      const fields = [...usual.slice(0, 4), ...(payment ?? usual.slice(4))];
      const hash = await contract.getTransactionHash(...fields, await contract.nonce());
      const signers = owners.slice(0, threshold).sort((a, b) => (BigInt(a) < BigInt(b) ? -1 : 1));
      for (const owner of signers)
        await mined(contract.connect(await chain.provider.getSigner(owner)).approveHash(hash));
      const approvals = signers.map((owner) => concat([zeroPadValue(owner, 32), new Uint8Array(32), "0x01"]));
      return mined(contract.execTransaction(...fields, concat(approvals)));
    },
  };
}

/** OpenZeppelin's TimelockController, without an admin. Anyone may execute unless `executors` are given. */
export function deployTimelock(
  chain: Chain,
  delay: number,
  proposers: string[],
  { executors = [ZeroAddress], version = 5 } = {},
) {
  const file = `@openzeppelin/contracts${version === 4 ? "-4" : ""}/build/contracts/TimelockController.json`;
  return deployArtifact(chain, installedArtifact(file), delay, proposers, executors, ZeroAddress);
}
