// Who controls the code once a proxy has migrated.
import type { Proxy } from "../../chain/read/proxy";
import { OWNER_SELECTOR } from "../../common/erc2535";
import { createFinding, type Finding, type Severity } from "../../common/findings";
import { ZERO_ADDRESS, type Address } from "../../common/hex";
import { listOf, quoted } from "../../common/words";
import type { CutStrategy } from "../../cut/plan/strategy";
import type { Target } from "../../cut/target";
import { membersBySelector, signatureIn, type DiamondContract } from "../../rules/diamond-contract";
import { UPGRADE_SELECTORS } from "./old-code";
import type { UpgradePath } from "./upgrade-path";

export interface Migration {
  address: Address;
  proxy: Proxy;
  path: UpgradePath;
  owner: Address;
  /** Whether the user chose `owner`. */
  isOwnerNamed: boolean;
  /** What the proxy's `owner()` returns now. */
  oldOwner?: Address;
  migrator: Address;
}

export function checkOwner(
  name: string,
  { proxy, path, owner, isOwnerNamed, oldOwner }: Migration,
  after: readonly DiamondContract[],
): Finding[] {
  const ownerChange = (message: string, hint: string, severity: Severity = "warning"): Finding =>
    createFinding("owner-change", name, { severity, message, hint });
  if (owner === proxy.admin && (proxy.adminOwner || path.adminAfter === "fixed")) {
    const message = `${owner} is the proxy's admin. The proxy never forwards its admin's calls, so it could not cut the diamond as its owner.`;
    return [createFinding("cut-locked", name, { message, hint: "Name another owner with --owner." })];
  }
  const findings: Finding[] = [];
  if (path.others) {
    const losers = [path.holder, ...path.others].filter((one) => one !== owner);
    const loss =
      losers.length > 0
        ? `${listOf(losers)} will no longer be able to upgrade it, or to decide who may.`
        : "Granting or revoking a role will no longer change who may upgrade it.";
    const message = `The proxy is upgraded by a rule of its own, such as a role, but only the diamond's owner, ${owner}, can cut. ${loss}`;
    const hint = isOwnerNamed
      ? "Check the address: only the new owner can undo this."
      : "Name the account that is to own the diamond, such as the roles' admin, with --owner or as the network's `owner`.";
    findings.push(ownerChange(message, hint, losers.length > 0 && !isOwnerNamed ? "error" : "warning"));
  } else if (owner !== path.holder) {
    const newOwner = owner === ZERO_ADDRESS ? "nobody: the diamond can never be cut" : owner;
    const message = `The right to change the code passes from ${path.holder} to ${newOwner}.`;
    findings.push(ownerChange(message, "Check the address: only the new owner can undo this."));
  }
  if (path.adminAfter === "owner") {
    const message =
      "The proxy itself implements `owner()` and `transferOwnership` for its admin, so they will not show or transfer the right to cut.";
    const hint = "Name the permanent owner now, with --owner. Later, only an init step can change it.";
    findings.push(createFinding("owner-split", name, { severity: "warning", message, hint }));
  } else if (
    oldOwner !== undefined &&
    oldOwner !== owner &&
    membersBySelector(after).get(OWNER_SELECTOR)?.facts?.core
  ) {
    const message = `\`owner()\` returns ${oldOwner} now. It will return ${owner}, the account that may cut.`;
    findings.push(
      ownerChange(message, "To give the diamond to another account, pass --owner or set the network's `owner`."),
    );
  }
  return findings;
}

/** Only this account can send a migration. */
export function upgrader(address: Address): CutStrategy["executor"] {
  return { address, role: "the account that may upgrade the proxy", flags: "--prepare" };
}

export function checkOldPath({ proxy, path }: Migration, after: readonly DiamondContract[]): Finding[] {
  const open = (at: string, message: string, hint: string): Finding =>
    createFinding("upgrade-path-open", at, { message, hint });
  const served = membersBySelector(after);
  const findings = UPGRADE_SELECTORS.flatMap((selector) => {
    const facet = served.get(selector);
    if (!facet) return [];
    const signature = signatureIn(facet, selector) ?? selector;
    return open(
      `${facet.name}.${signature}`,
      `${quoted(signature)} stays routed, to ${facet.name}. If it lets a caller through, that caller can replace the whole diamond.`,
      `Add it to the \`exclude\` of ${facet.name}.`,
    );
  });
  if (!proxy.admin || path.adminAfter === "retired") return findings;
  const who = proxy.adminOwner ? `${proxy.adminOwner}, who owns the ProxyAdmin ${proxy.admin},` : proxy.admin;
  const hint = proxy.adminOwner
    ? "To close it permanently, call `renounceOwnership()` on the ProxyAdmin after the migration, unless it has other proxies."
    : "Protect that account as carefully as the diamond's owner.";
  const message = `The old upgrade path stays open, since the admin is ${path.adminAfter === "fixed" ? "fixed in the proxy's code" : "also the proxy's `owner()`"}: ${who} can still replace the whole diamond without a cut.`;
  return [...findings, open(proxy.admin, message, hint)];
}

export function notesOn({ proxy, path, owner }: Migration, { members, init }: Target): string[] {
  const hasSteps = init.length > 0;
  const served = membersBySelector(members);
  const kind = proxy.admin ? "Transparent" : "UUPS";
  const closes = proxy.admin
    ? path.adminAfter === "retired" && `The old upgrade path is closed: ${proxy.admin} stops being the proxy's admin.`
    : !UPGRADE_SELECTORS.some((selector) => served.has(selector)) &&
      "The old upgrade path is closed: its function is removed with the old implementation.";
  return [
    `One transaction of ${path.executor} makes this ${kind} proxy a diamond, which ${owner} owns.`,
    closes,
    hasSteps && "The init steps run on the proxy's live state. Leave out any that is meant for a new diamond.",
    hasSteps &&
      proxy.adminOwner &&
      `Their \`msg.sender\` is the ProxyAdmin, ${proxy.admin}: pass \${owner} to a step that needs the owner.`,
  ].filter((note) => typeof note === "string");
}
