import { createRpc, type Eip1193Provider } from "../chain/index";
import { inputError } from "../common/errors";
import { bind, type DiamondApi } from "./bind";
import { withDefaults } from "./host";
import type { ConnectionOptions } from "./options";
import { sandboxOf } from "./sandbox";
import { CONNECTION, validateOptions } from "./validate";
import { addressOf, providerOf } from "./values";

/**
 * The library's functions for tests, on anvil or Hardhat's network or a fork: records stay in memory, and follow
 * `evm_revert`. The options are the defaults of every call.
 *
 *     const diamond = createSandbox({ rpcUrl: "http://127.0.0.1:8545" });
 *     const token = await diamond.deployDiamond();
 */
export function createSandbox(options: ConnectionOptions): DiamondApi {
  validateOptions(options, CONNECTION);
  const { manifest, root, network, compile, signer, signerUrl, from, onProgress, onWarning } = options;
  const externalSigner = signerUrl === undefined ? undefined : { url: signerUrl };
  const enter = sandboxOf(providerOf(options) ?? providerAt(options.rpcUrl));
  return bind(
    {
      async enter(own, subject, use) {
        const defaults = {
          manifest,
          root,
          network,
          compile,
          signer,
          externalSigner,
          from: await addressOf(from, "from"),
        };
        return enter(withDefaults(own, defaults), subject, use);
      },
    },
    { onProgress, onWarning },
  );
}

function providerAt(url: string | undefined): Eip1193Provider {
  if (url === undefined) throw inputError("A sandbox needs a chain.", "Pass `provider`, `rpcUrl` or a `signer`.");
  const rpc = createRpc({ url });
  return { request: ({ method, params }) => rpc.request(method, params) };
}
