// Follows a transaction's calls, gives the diamond the routes of one version, and notes what it does.
import type { ExecResult, Message } from "@ethereumjs/evm";
import { hexOf, type Address, type Hex, type Selector } from "../common/hex";
import { min } from "../common/units";
import { REVERTING } from "../replay/evm/machine";
import type { TrafficState } from "./evm-state";
import { selectorIn } from "./sample";
import { accountKey } from "./state";
import type { ReleaseStep } from "./types";

/** The diamond before or after the release. */
export interface Version {
  diamond: Address;
  routes: ReadonlyMap<Selector, Address>;
  /** The functions that the release removes, each with the default implementation that takes over, if there is one. */
  removed: ReadonlyMap<Selector, Address | undefined>;
  /** The live facets, in lower case. Code that looks a route up itself finds one of these. */
  facets: ReadonlySet<Hex>;
  steps: readonly ReleaseStep[];
}

export interface EmittedLog {
  address: Hex;
  topics: Hex[];
  data: Hex;
}

/** One call that comes into the diamond from outside, with all that happens until it returns. */
export interface Visit {
  selector: Selector;
  isStatic: boolean;
  ok: boolean;
  returned: Hex;
  isOutOfGas: boolean;
  /** The functions that it ran, its own first. */
  reached: Selector[];
  /** The function with which its revert began. */
  failed?: Selector;
  /** Those of the contracts that it calls too. */
  logs: EmittedLog[];
  /** Those that can change something. A creation has no `to`. */
  calls: { to?: Hex; value: bigint; data: Hex }[];
  /** The diamond's slots that were written until it began, and until it ended. */
  before: ReadonlyMap<bigint, bigint>;
  after: ReadonlyMap<bigint, bigint>;
}

export type Call = Pick<Message, "caller" | "to" | "data" | "value" | "gasLimit" | "code"> &
  Partial<Pick<Message, "delegatecall" | "isStatic" | "codeAddress">>;

export function logsOf({ logs = [] }: ExecResult): EmittedLog[] {
  return logs.map(([address, topics, data]) => ({
    address: hexOf(address),
    topics: topics.map(hexOf),
    data: hexOf(data),
  }));
}

export class VisitRecorder {
  readonly visits: Visit[] = [];
  private readonly diamond: Hex;
  private readonly routed = new Map<Call, Selector>();
  private open?: { call: Call; visit: Visit; revert?: Hex };

  /** All visits together get `gas`. */
  constructor(
    private readonly state: TrafficState,
    private readonly version: Version,
    private gas: bigint,
  ) {
    this.diamond = version.diamond.toLowerCase();
  }

  /**
   * A call of the diamond goes straight to the facet. The routing table of a past block has that day's routes, and the
   * code in front of the table is the same in both versions.
   */
  enter(call: Call): void {
    const { to, caller, delegatecall, isStatic, value } = call;
    const data = hexOf(call.data);
    if (to?.toString() !== this.diamond) {
      if (caller.toString() === this.diamond && !delegatecall && !isStatic)
        this.open?.visit.calls.push({ to: to?.toString(), value, data: to ? data : "0x" });
      return;
    }
    const code = delegatecall ? call.codeAddress!.toString() : this.diamond;
    if (code !== this.diamond && !this.version.facets.has(code)) return;
    const selector = selectorIn(data);
    if (!this.open) this.begin(call, selector);
    this.open!.visit.reached.push(selector);
    this.routed.set(call, selector);
    const { routes, removed } = this.version;
    const facet = routes.get(selector) ?? removed.get(selector);
    if (facet) call.code = this.state.bytesOfCode(this.state.world.read(accountKey("code", facet)));
    else if (removed.has(selector)) call.code = REVERTING;
  }

  leave(call: Call, result: ExecResult): void {
    const { open } = this;
    const selector = this.routed.get(call);
    if (!open || !selector) return;
    const { visit } = open;
    const { exceptionError, executionGasUsed } = result;
    const returned = hexOf(result.returnValue);
    // A revert that is passed on belongs to the function where it began.
    if (exceptionError && open.revert !== returned) [visit.failed, open.revert] = [selector, returned];
    if (call !== open.call) return;
    this.open = undefined;
    const isOutOfGas = /out of gas/.test(exceptionError?.error ?? "");
    const after = this.state.slotsOf(this.diamond);
    Object.assign(visit, { ok: !exceptionError, returned, isOutOfGas, logs: logsOf(result), after });
    this.gas -= min(this.gas, executionGasUsed);
    if (call.data.length > 0) result.executionGasUsed = 0n;
  }

  /**
   * A wallet or a bundler estimates the gas anew after a release, so a limit from before it must not make a call fail. A
   * plain transfer keeps its limit, which is often fixed in the sender's code.
   */
  private begin(call: Call, selector: Selector): void {
    if (call.data.length > 0) call.gasLimit = this.gas;
    const before = this.state.slotsOf(this.diamond);
    const visit: Visit = {
      selector,
      isStatic: !!call.isStatic,
      ok: false,
      returned: "0x",
      isOutOfGas: false,
      reached: [],
      logs: [],
      calls: [],
      before,
      after: before,
    };
    this.visits.push(visit);
    this.open = { call, visit };
  }
}
