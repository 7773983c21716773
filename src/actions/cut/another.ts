import { readCode } from "../../chain/index";
import { errorAt } from "../../common/errors";
import { saltedAddress } from "../../cut/deployments/new-diamond";
import type { ManifestSession } from "../../project/session";
import { isFirstUnfinished } from "../../record/release";
import { coreOf } from "./context";

/** Whether `--new` still has a diamond to make. The same command finishes a deployment that it has begun. */
export function wantsAnother({ store, spec }: ManifestSession): boolean {
  return !isFirstUnfinished(store.readDiamond(spec.name));
}

/** Throws where another diamond would have no address of its own, or would never be used. */
export async function checkRoomForAnother(session: ManifestSession): Promise<void> {
  const { spec, snapshot, sender, address } = session;
  if (address) {
    throw errorAt(
      spec.locate(["network", "address"]),
      `A new diamond was asked for, but this network's \`address\` names one that exists, ${address}.`,
      "To deploy another, remove `address`. To upgrade that one, leave out --new. Nothing was sent.",
    );
  }
  const salted =
    spec.network.salt && sender && (await saltedAddress(coreOf(session), spec.network.salt, sender.address));
  if (!salted || (await readCode(snapshot, salted)) === "0x") return;
  throw errorAt(
    spec.locate(["network", "salt"]),
    `A new diamond was asked for, but this network's \`salt\` gives ${salted}, where there is one already.`,
    "To deploy another, change `salt`. To upgrade that one, leave out --new. Nothing was sent.",
  );
}
