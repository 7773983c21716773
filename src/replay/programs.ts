import { isCallable } from "../chain/abi/leaves";
import { bytesOf, hashText, type Address, type Hex } from "../common/hex";
import type { DiamondContract } from "../rules/diamond-contract";
import { Machine } from "./evm/machine";
import { sampleCall } from "./samples";
import { accountOf, CALLER, DAY, DEFAULT_DIAMOND, EMPTY_STATE, NOW } from "./evm/state";
import type { Run } from "./evm/transaction";
import type { Program } from "./types";

const OTHER_CHAIN = 0xc4a1;

/** A contract's code with its immutables in place. */
export interface LoadedCode {
  code: Uint8Array;
  /** `real` comes from a chain. `guessed` has immutables that depend on something which a replay has to make up. */
  origin: "real" | "built" | "guessed";
}

/** Runs the constructor if the code needs it, and gives the machine the contract's libraries. */
export async function loadCode(machine: Machine, contract: DiamondContract, program: Program): Promise<LoadedCode> {
  const { runtime, creation, libraries } = program;
  for (const [address, code] of Object.entries(libraries)) machine.libraries.set(address.toLowerCase(), bytesOf(code));
  if (!creation) return { code: bytesOf(runtime), origin: "real" };

  const entry = contract.facts!.abi.find(({ type }) => type === "constructor") ?? { type: "constructor" };
  const sampled = (): Hex => (isCallable(entry) ? sampleCall({ contract, selector: "0x", entry }, "small").data : "0x");
  const code = bytesOf(creation.code + (creation.args ?? sampled()).slice(2));
  // Each deployment has an address of its own, which an immutable may keep.
  const to = accountOf(hashText(contract.address).slice(-40));
  const construct = (on: Machine, from: Address, time: bigint): Promise<Run> =>
    on.run({
      code,
      to,
      from,
      time,
      data: "0x",
      value: 0n,
      state: EMPTY_STATE,
      route: () => Promise.resolve(undefined),
    });
  const first = await construct(machine, CALLER, NOW - 100n * DAY);
  if (!first.ok) return { code: bytesOf(runtime), origin: "guessed" };
  // Whatever had to be made up is different the second time.
  const elsewhere =
    machine.chainId === undefined ? new Machine(machine.diamond, OTHER_CHAIN, machine.libraries) : machine;
  const second = await construct(elsewhere, DEFAULT_DIAMOND, NOW);
  const isCertain = creation.args !== undefined && first.calls.length === 0 && first.returned === second.returned;
  return { code: bytesOf(first.returned), origin: isCertain ? "built" : "guessed" };
}
