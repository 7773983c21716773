import { byteLength, selectorOf, type Hex } from "../../common/hex";
import { count } from "../../common/words";
import { encodeValues } from "./diamond-abi";
import { tryDecode } from "./values";

/** Calldata that names a function and is not that function's one canonical encoding. */
export class MalformedCall extends Error {}

/**
 * The arguments of `name(types)`; undefined where the data calls another function. Decoders differ on anything but the
 * canonical encoding, and a contract can read bytes that follow it, so both throw a `MalformedCall`.
 */
export function decodeCall<T extends unknown[]>(data: Hex, name: string, types: readonly string[]): T | undefined {
  if (!data.startsWith(selectorOf(`${name}(${types.join()})`))) return undefined;
  const body = `0x${data.slice(10)}`;
  const values = tryDecode(types, body);
  if (!values) throw new MalformedCall(`The arguments of \`${name}\` are cut short or cannot be decoded.`);
  const canonical = encodeValues(types, values);
  if (canonical === body) return values as T;
  throw new MalformedCall(
    body.startsWith(canonical)
      ? `The call of \`${name}\` has ${count(byteLength(body) - byteLength(canonical), "trailing byte")} after its arguments.`
      : `The arguments of \`${name}\` are not in their canonical encoding.`,
  );
}

/** The same for a call that was mined, in whatever encoding its contract accepted. */
export function decodeMinedCall<T extends unknown[]>(data: Hex, name: string, types: readonly string[]): T | undefined {
  const isCall = data.startsWith(selectorOf(`${name}(${types.join()})`));
  return isCall ? (tryDecode(types, `0x${data.slice(10)}`) as T | undefined) : undefined;
}
