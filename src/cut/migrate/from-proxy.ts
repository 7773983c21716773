import { CUT_TYPES, encodeCall, encodeDiamondArguments, encodeValues } from "../../chain/diamond-abi";
import { ADMIN_SLOT, readImplementation, readOwner, type Proxy } from "../../chain/proxy";
import type { Finding } from "../../common/findings";
import { toWord, ZERO_ADDRESS, type Address } from "../../common/hex";
import { quoted } from "../../common/words";
import { membersBySelector, signatureIn, type Member } from "../../plan/members";
import { newRecord, withStorageOf } from "../../record/states";
import { coreArtifact, type Catalog } from "../catalog";
import type { DeploymentPlanner } from "../deployments";
import { layFounding, stageFounding } from "../founding";
import { plannerFor, type Commons } from "../groundwork";
import { placeCoreFacets } from "../new-diamond";
import { parseAddress, type ManifestSession } from "../session";
import type { Staged, Staging } from "../staging";
import { resolveTarget } from "../target";
import { planTransition, type Planned } from "../transition";
import { plain } from "../wanted";
import type { MigrateOptions } from "./migrate";
import {
  checkOldCode,
  OWNER_SELECTOR,
  readOldCode,
  UPGRADE_SELECTORS,
  upgradedMeanwhile,
  withLostAnswers,
} from "./old-code";
import { transparentPath, uupsPath, type UpgradePath } from "./upgrade-path";

interface Migration {
  address: Address;
  proxy: Proxy;
  path: UpgradePath;
  owner: Address;
  /** What the proxy's `owner()` answers now. */
  oldOwner?: Address;
  migrator: Address;
}

/** Plans the one upgrade that makes a Transparent or a UUPS proxy the diamond of the manifest. */
export async function planFromProxy(
  session: ManifestSession,
  commons: Commons,
  catalog: Catalog,
  { address, proxy }: Pick<Migration, "address" | "proxy">,
  options: MigrateOptions,
): Promise<Planned> {
  const { spec, snapshot, store } = session;
  const { inspector } = commons;
  const asked = options.owner === undefined ? spec.network.owner : parseAddress(options.owner, "--owner");
  const main = store.readDiamond(spec.name);
  const [path, old, itself, oldOwner, mainCode] = await Promise.all([
    proxy.admin
      ? transparentPath(inspector, address, proxy)
      : uupsPath(snapshot, address, proxy, sendersOf(session, asked, options)),
    readOldCode(inspector, proxy.implementation!),
    inspector.member({ address, selectors: [] }, "diamond"),
    readOwner(snapshot, address),
    main && inspector.code(main.address),
  ]);
  const planner = await plannerFor(session, commons);
  const core = await placeCoreFacets(planner, spec.network.deploy);
  const migrator = await placeMigrator(planner, path.caller, session);
  // Whoever could replace the code before can do so afterwards, and nobody else.
  const migration = { address, proxy, path, owner: asked ?? path.holder, oldOwner, migrator };

  const ground = await layFounding(session, commons, planner, {
    diamond: address,
    owner: migration.owner,
    present: [itself],
    variant: {
      before: [itself, old],
      executor: path.executor,
      review: ({ members, init }) => ({
        findings: [
          ...checkOldCode(old, members, options.against),
          ...checkOwner(spec.name, migration, members),
          ...checkOldPath(migration, members),
        ],
        notes: notesOn(migration, init.length > 0),
      }),
      stage: (staging) => stageMigration(staging, migration),
      recordStart() {
        const { pending = [] } = store.readDiamond(spec.name, address) ?? {};
        const record = {
          ...newRecord(spec.name, snapshot.chainId, address),
          deployer: ground.deployer.address,
          pending,
        };
        store.writeDiamond(withStorageOf(record, [old]), { main: mainCode === "0x" });
      },
    },
  });
  const present = [itself, ...core.map(({ member }) => member)];
  const target = await resolveTarget({ ...ground, spec, catalog, present, initRun: new Set() });
  return planTransition(ground, { ...target, owner: undefined }, options);
}

function sendersOf(
  { sender }: ManifestSession,
  owner: Address | undefined,
  options: MigrateOptions,
): (Address | undefined)[] {
  if (options.executor !== undefined) return [parseAddress(options.executor, "--executor")];
  return options.prepare ? [owner, sender?.address] : [sender?.address, owner];
}

async function placeMigrator(planner: DeploymentPlanner, caller: Address, { spec }: ManifestSession): Promise<Address> {
  const method = spec.network.deploy;
  // As a `diamond` it is never taken from the records, where one with an owner, who could destroy it, looks the same.
  const inert = {
    ...plain(coreArtifact("Diamond"), "diamond", method),
    constructorArgs: encodeDiamondArguments(ZERO_ADDRESS, []),
  };
  const [dispatcher] = await planner.place([{ wanted: inert }]);
  const constructorArgs = encodeValues(["address", "address"], [dispatcher, caller]);
  const [migrator] = await planner.place([
    { wanted: { ...plain(coreArtifact("DiamondMigrator"), "init", method), constructorArgs } },
  ]);
  return migrator!;
}

async function stageMigration(staging: Staging, { address, proxy, path, owner, migrator }: Migration): Promise<Staged> {
  // A Transparent proxy answers its admin nothing, so the old answers are read with another admin in its place.
  const baseline =
    path.executor === proxy.admin ? { [address]: { stateDiff: { [ADMIN_SLOT]: toWord(1) } } } : undefined;
  const staged = await stageFounding(
    staging,
    (cut) => ({
      label: "migrate the proxy",
      ...path.upgradeTo(
        migrator,
        encodeCall("migrate", ["address", ...CUT_TYPES, "bool"], [owner, ...cut, path.retiresAdmin]),
      ),
      async guard(snapshot) {
        if ((await readImplementation(snapshot, address)) !== proxy.implementation) throw upgradedMeanwhile(address);
      },
    }),
    { baseline, handsOver: owner !== path.executor },
  );
  return withLostAnswers(staged);
}

function checkOwner(name: string, { proxy, path, owner, oldOwner }: Migration, after: readonly Member[]): Finding[] {
  const finding = (message: string, hint: string): Finding => ({
    rule: "owner-change",
    severity: "warning",
    at: name,
    message,
    hint,
  });
  if (owner === proxy.admin && (proxy.adminOwner || !path.retiresAdmin)) {
    const message = `${owner} is the proxy's admin, whose calls never reach the diamond, so as its owner it could not cut.`;
    return [{ ...finding(message, "Name another owner with --owner."), rule: "cut-locked", severity: "error" }];
  }
  const findings: Finding[] = [];
  if (owner !== path.holder) {
    const heir = owner === ZERO_ADDRESS ? "nobody: the diamond can never be cut" : owner;
    findings.push(
      finding(
        `The right to change the code passes from ${path.holder} to ${heir}.`,
        "Check the address: only the new owner can undo this.",
      ),
    );
  }
  if (oldOwner !== undefined && oldOwner !== owner && membersBySelector(after).get(OWNER_SELECTOR)?.facts?.core) {
    findings.push(
      finding(
        `\`owner()\` answers ${oldOwner} now, and will answer ${owner}, who may cut.`,
        "To give the diamond to another account, pass --owner or set the network's `owner`.",
      ),
    );
  }
  return findings;
}

function checkOldPath({ proxy, path }: Migration, after: readonly Member[]): Finding[] {
  const open = (at: string, message: string, hint: string): Finding => ({
    rule: "upgrade-path-open",
    severity: "warning",
    at,
    message,
    hint,
  });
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
  if (!proxy.admin || path.retiresAdmin) return findings;
  const who = proxy.adminOwner ? `${proxy.adminOwner}, who owns the ProxyAdmin ${proxy.admin},` : proxy.admin;
  const hint = proxy.adminOwner
    ? "To close it for good, call `renounceOwnership()` on the ProxyAdmin after the migration, unless it has other proxies."
    : "Guard that account as well as the diamond's owner.";
  const message = `The old upgrade path stays open, since the admin is fixed in the proxy's code: ${who} can still replace the whole diamond without a cut.`;
  return [...findings, open(proxy.admin, message, hint)];
}

function notesOn({ proxy, path, owner }: Migration, hasSteps: boolean): string[] {
  const kind = proxy.admin ? "Transparent" : "UUPS";
  const closes = proxy.admin
    ? path.retiresAdmin && `The old upgrade path is closed: ${proxy.admin} stops being the proxy's admin.`
    : "The old upgrade path goes with the old implementation.";
  return [
    `One transaction of ${path.executor} makes this ${kind} proxy a diamond, which ${owner} owns.`,
    closes,
    hasSteps && "The init steps run on the proxy's live state. Leave out any that is meant for a new diamond.",
    hasSteps &&
      proxy.adminOwner &&
      `Their \`msg.sender\` is the ProxyAdmin, ${proxy.admin}: pass \${owner} to a step that needs the owner.`,
  ].filter((note) => typeof note === "string");
}
