import type { ExecResult } from "@ethereumjs/evm";

// The EVM scans all of a contract's code for jump destinations at the start of every call, which on a facet of 24 KB
// takes longer than the call itself. It has no option to keep that scan, so its method is wrapped. Other users of the
// library are not affected, and a version without that method is only slower.

interface Interpreter {
  _getValidJumpDestinations?: (this: Interpreter, code: Uint8Array) => unknown;
}

/** A scan takes some hundred times the memory of its code. */
const MOST_SCANS = 32;

const scans = new Map<Uint8Array, unknown>();
let isInstalled = false;

/** Lets later calls of `code`, which must not change, share one scan. The interpreter's class is only reachable through a result. */
export function keepJumpScan(code: Uint8Array, { runState }: ExecResult): void {
  if (!scans.has(code)) scans.set(code, undefined);
  if (scans.size > MOST_SCANS) scans.delete(scans.keys().next().value!);
  if (isInstalled || !runState?.interpreter) return;
  isInstalled = true;
  const prototype = Object.getPrototypeOf(runState.interpreter) as Interpreter;
  const scan = prototype._getValidJumpDestinations;
  if (!scan) return;
  prototype._getValidJumpDestinations = function (bytes): unknown {
    const result = scans.get(bytes) ?? scan.call(this, bytes);
    if (scans.has(bytes)) scans.set(bytes, result);
    return result;
  };
}
