import { redactUrls } from "../../common/words";
import type { Eip1193Provider } from "../types";
import { readRefusal } from "./rpc-error";
import { isSend, type Call, type Reply, type Transport } from "./transport";

export function providerTransport(provider: Eip1193Provider): Transport {
  const ask = async ({ method, params }: Call): Promise<Reply> => {
    try {
      return { result: await provider.request({ method, params }) };
    } catch (error) {
      return { refusal: readRefusal(error, redactUrls) };
    }
  };
  // Sends go one by one: a provider may reorder them, and Hardhat refuses a nonce that arrives early.
  let lastSend: Promise<Reply> = Promise.resolve(undefined);
  return (calls) =>
    Promise.all(calls.map((call) => (isSend(call) ? (lastSend = lastSend.then(() => ask(call))) : ask(call))));
}
