import fs from "node:fs";
import { REPLY_DESCRIPTOR, type Reply } from "./protocol";

export function reply(message: Reply<unknown>): void {
  const json = JSON.stringify(message, (_, value: unknown) => (typeof value === "bigint" ? Number(value) : value));
  fs.writeFileSync(REPLY_DESCRIPTOR, `${json}\n`);
}

/** The parent holds the other end of stdin, so stdin closes however the parent ends, even by SIGKILL. */
export function whenParentIsGone(stop: () => void): void {
  process.stdin.on("close", stop).resume();
}
