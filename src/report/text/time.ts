import { count } from "../../common/words";

const UNITS = { day: 86_400, hour: 3_600, minute: 60, second: 1 };

export function durationText(seconds: number): string {
  const parts: string[] = [];
  let left = seconds;
  for (const [unit, size] of Object.entries(UNITS)) {
    if (left >= size) parts.push(count(Math.floor(left / size), unit));
    left %= size;
  }
  return parts.join(" ") || "0 seconds";
}

/** `seconds` count from 1970. */
export function timeText(seconds: number): string {
  const date = new Date(seconds * 1000);
  return Number.isNaN(date.getTime()) ? `timestamp ${seconds}` : date.toISOString().replace(".000", "");
}
