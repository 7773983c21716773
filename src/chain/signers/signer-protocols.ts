import { RpcError } from "../rpc/rpc-error";
import { SignerDownError, type SignerConnection } from "./signer-connection";

/** The methods by which a signer lists its accounts and signs. */
export interface Protocol {
  list: string;
  /** Undefined for a signer that cannot sign without sending. */
  sign?: string;
  /** Each request names its chain beside its parameters. */
  namesChain?: true;
  /** What most often makes it refuse. */
  advice: string;
  /** How it reports that it has stopped waiting for a person, and what to do then. */
  givesUp?: { code: number; advice: string };
}

/**
 * ethereum/go-ethereum, accounts/external/backend.go and `SignTransaction` in signer/core/api.go. The result is
 * `{ raw, tx }`. A person approves the list of accounts too, and may edit a transaction before it is signed.
 */
const CLEF: Protocol = {
  list: "account_list",
  sign: "account_signTransaction",
  advice: "Clef signs only for its --chainid, and needs --advanced to sign calldata that it has a warning about.",
  // `errcodeTimeout` in rpc/errors.go.
  givesUp: {
    code: -32002,
    advice:
      "Clef gives up after 30 seconds, whatever --timeout says. Reject the request that it still shows, and approve the next one sooner.",
  },
};

/**
 * floating/frame, main/provider/index.ts. It does not handle `eth_signTransaction`, sends through a node of its own, and
 * may choose other fees. It refuses a transaction whose chain is not the request's (`normalizeChainId`).
 */
const FRAME: Protocol = {
  list: "eth_accounts",
  namesChain: true,
  advice: "In Frame, select the account, enable the chain and approve the request.",
};

/**
 * Consensys/web3signer, EthSignTransactionResultProvider.java. The result is the signed bytes. It ignores a
 * transaction's `chainId`, and signs for the chain that it was started with.
 */
const STANDARD: Protocol = {
  list: "eth_accounts",
  sign: "eth_signTransaction",
  advice: "Check that the signer holds the account's key and is set up for this chain.",
};

const PROBE_TIMEOUT = 10_000;

/** By two requests that no signer shows to a person: Frame's `clientVersion`, and the one with which geth finds Clef. */
export async function detectProtocol(signer: SignerConnection): Promise<Protocol> {
  const versionBy = (method: string): Promise<unknown> => signer.ask({ method, timeout: PROBE_TIMEOUT });
  try {
    return /^Frame\b/.test(String(await versionBy("web3_clientVersion"))) ? FRAME : STANDARD;
  } catch (error) {
    if (error instanceof SignerDownError) throw error;
    // Web3Signer may have no node to pass this on to.
    if (!(error instanceof RpcError)) return STANDARD;
  }
  return versionBy("account_version").then(
    () => CLEF,
    () => STANDARD,
  );
}
