import type { Verification } from "../../actions/verify/types";
import { groupBy } from "../../common/group";
import { count, listOf } from "../../common/words";
import { columns, indent, paragraphs } from "../layout";

export function verificationText(verification: Verification): string {
  const { address, chainId, services, contracts, notes } = verification;
  const rows = contracts.map(({ name, role, address, results }) => [
    name === address ? "?" : name,
    role,
    address,
    ...results.map(({ status }) => status.replace("-", " ")),
  ]);
  return paragraphs(
    [`Sources of ${address} on chain id ${chainId}`],
    indent(columns([["contract", "role", "address", ...services.map(({ name }) => name)], ...rows])),
    ...failures(verification),
    notes,
    [verificationSummary(verification)],
  );
}

export function verificationSummary({ contracts, services, failed }: Verification): string {
  const all = count(contracts.length, "contract");
  if (failed > 0) return `${failed} of ${all} could not be verified.`;
  return `Verified on ${listOf(services.map(({ name }) => name))}: ${all}.`;
}

/** One paragraph for each cause, since a bad key fails every contract alike. */
function failures({ contracts }: Verification): string[][] {
  const failed = contracts.flatMap(({ name, results }) =>
    results.flatMap((result) => (result.status === "failed" ? [{ name, ...result }] : [])),
  );
  return [...groupBy(failed, ({ message }) => message).values()].map((group) => {
    const { message, hint } = group[0]!;
    const names = listOf([...new Set(group.map(({ name }) => name))]);
    return [`Not verified: ${names}`, ...indent(hint ? [message, hint] : [message])];
  });
}
