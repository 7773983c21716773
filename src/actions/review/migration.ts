import { decodeCall } from "../../chain/abi/calldata";
import type { CutArguments } from "../../chain/abi/diamond-abi";
import { CUT_TYPES } from "../../common/erc2535";
import type { Address, Hex } from "../../common/hex";
import { count, listOf } from "../../common/words";
import { Catalog } from "../../project/catalog";
import type { ManifestSession } from "../../project/session";
import { planFor } from "../migrate/migrate";
import type { MigrateOptions } from "../options";
import { withoutContracts } from "./confirm-record";
import { proposalError } from "./findings";
import type { Comparison, Proposal, ProposedCall } from "./types";

const UPGRADES: [name: string, types: string[]][] = [
  ["upgradeAndCall", ["address", "address", "bytes"]],
  ["upgradeToAndCall", ["address", "bytes"]],
  ["upgradeTo", ["address"]],
];

/**
 * Plans the migration again, with no word from the record, and holds the proposal to the one call that this gives. Its
 * contracts are found at their CREATE2 addresses, which prove their code and their arguments.
 */
export async function compareMigration(
  session: ManifestSession,
  catalog: Catalog,
  { envelope, executor }: Proposal,
  options: MigrateOptions,
): Promise<Comparison> {
  const {
    plan,
    context,
    calls,
    executor: holder,
  } = await planFor({ ...session, store: withoutContracts(session.store) }, catalog, {
    ...options,
    prepare: true,
    executor,
  });
  const { deployments, found } = context.planner;
  const { name } = context;
  const asked = calls[0]!;
  const missing = deployments.map(({ spec }) => spec.artifact.contract.name);
  const findings =
    missing.length > 0
      ? [
          proposalError(
            "proposal-code",
            name,
            `This build's ${listOf(missing)} ${missing.length > 1 ? "are" : "is"} not at the CREATE2 address that would prove the code, so the proposal cannot be shown to use ${missing.length > 1 ? "them" : "it"}.`,
            'Check out the commit that it was prepared from. A migration with `"deploy": "create"` cannot be reviewed.',
          ),
        ]
      : differences(envelope.calls, asked.data).map((message) => proposalError("proposal-differs", name, message));
  return {
    plan,
    context,
    governance: await context.inspector.account(holder),
    destination: { address: asked.to, noun: "the contract that upgrades the proxy," },
    contracts: found.map(({ spec, address }) => ({ name: spec.artifact.contract.name, address })),
    findings,
  };
}

function differences(calls: readonly ProposedCall[], asked: Hex): string[] {
  if (calls.length !== 1) return [`The proposal makes ${count(calls.length, "call")}, and a migration takes one.`];
  const { data } = calls[0]!;
  if (data === asked) return [];
  const [has, wants] = [partsOf(data), partsOf(asked)];
  const differing = Object.keys(wants).filter((part) => has[part] !== wants[part]);
  const describe = (part: string): string =>
    /^0x\w{40}$/.test(has[part] ?? "") ? `${part} (${has[part]}, where it should be ${wants[part]})` : part;
  if (has["the function"] !== wants["the function"])
    return [`The proposal calls ${data.slice(0, 10)}, which is not the upgrade that migrates this proxy.`];
  const hint = differing.includes("the diamond's owner")
    ? " If it was prepared with --owner, and you agree with that account, pass the same flag."
    : "";
  return [
    `The proposal differs from this manifest's migration in ${listOf(differing.map(describe), 8) || "its data"}.${hint}`,
  ];
}

/** What a migration's call decides, by the words that name each part. */
function partsOf(data: Hex): Record<string, string | undefined> {
  const values =
    UPGRADES.map(([name, types]) => decodeCall<string[]>(data, name, types)).find((decoded) => decoded) ?? [];
  const [implementation, call = "0x"] = values.slice(-2);
  const migrate = decodeCall<[Address, ...CutArguments, boolean]>(call, "migrate", ["address", ...CUT_TYPES, "bool"]);
  return {
    "the function": data.slice(0, 10),
    "the proxy": values.length === 3 ? values[0] : undefined,
    "the new implementation": implementation,
    "the diamond's owner": migrate?.[0],
    "the routes": migrate?.[1].join(),
    "the init steps": migrate?.slice(2, 4).join(),
    "whether the admin is retired": String(migrate?.[4]),
  };
}
