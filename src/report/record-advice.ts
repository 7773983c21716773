import { DEVELOPMENT_CHAINS } from "../common/chains";

/** What to do with the files that a run has written. `advice` is for a chain that lasts. */
export function recordAdvice(chainId: number | undefined, record: string, advice?: string): string {
  if (!DEVELOPMENT_CHAINS.has(chainId ?? 0)) return advice ?? `Commit ${record} and the files beside it.`;
  return `This is a development chain, so keep its record, ${record.replace(/[^/\\]*$/, "")}, out of version control.`;
}
