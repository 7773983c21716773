import { DiamondError } from "../../common/errors";
import type { Address } from "../../common/hex";
import type { Connection } from "./connection";

/**
 * Whether the source that Blockscout shows for an address was verified for that address.
 *
 * For an unverified one, `getsourcecode` gives the source of a bytecode twin or of a proxy's implementation, unmarked
 * (blockscout/blockscout, apps/explorer/lib/explorer/etherscan/contracts.ex). Its REST API tells them apart
 * (apps/block_scout_web/lib/block_scout_web/views/api/v2/smart_contract_view.ex). On an instance without that API the
 * answer is no: the contract is then submitted, and the reply says if it is verified already.
 */
export async function hasOwnSource(connection: Connection, address: Address, key?: string): Promise<boolean> {
  const request = { path: `/v2/smart-contracts/${address}`, query: key ? { apikey: key } : undefined };
  try {
    return (await connection.send(request, ({ status }) => status === 429)).body.is_verified === true;
  } catch (error) {
    if (error instanceof DiamondError) return false;
    throw error;
  }
}
