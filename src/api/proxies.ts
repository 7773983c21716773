import { createDiamonds as create } from "../actions/fleet/create";
import { cutFleet } from "../actions/fleet/fleet";
import type { FleetResult, FleetRunOptions } from "../actions/fleet/types";
import type { PrepareResult } from "../actions/governance/types";
import { migrate as migrateProxy, prepareMigration } from "../actions/migrate/migrate";
import { isRefused, refuses } from "../common/findings";
import type { CutResult } from "../cut/types";
import type { CreateOptions, FleetOptions, MigrateOptions, ProposeMigrationOptions } from "./options";
import { refusalOf } from "./refusal";
import { withRequest, type Request } from "./request";
import { runReviewed } from "./sending";
import { CREATE, FLEET, MIGRATE, PROPOSE_MIGRATION } from "./validate";
import { addressOf, argumentsOf } from "./values";

/**
 * Makes the manifest's diamond of a Transparent or UUPS proxy, or instances of all proxies of a beacon, at the same
 * address, as `diamond migrate --yes` does.
 *
 *     await migrate({ signer, network: "mainnet", address: proxy, against: "../v1" });
 */
export function migrate(options: MigrateOptions): Promise<CutResult> {
  return withRequest(options, { rules: MIGRATE, required: ["address"] }, async (request) => {
    const owner = await addressOf(options.initialOwner, "initialOwner");
    return runReviewed(request, (own) => migrateProxy({ ...own, owner }));
  });
}

/** Deploys what `migrate` needs, and gives its transaction for whoever may upgrade the proxy. */
export function proposeMigration(options: ProposeMigrationOptions): Promise<PrepareResult> {
  return withRequest(options, { rules: PROPOSE_MIGRATION, required: ["address"] }, async (request) => {
    const owner = await addressOf(options.initialOwner, "initialOwner");
    return runReviewed(request, (own) => prepareMigration({ ...own, owner }));
  });
}

/**
 * Creates a diamond for each salt through the factory, as `diamond create --yes` does. With a beacon's manifest they
 * are its instances. A salt whose diamond exists is left as it is.
 *
 *     const { diamonds } = await createDiamonds({ signer, network: "mainnet", salts: ["eth-usd", "btc-usd"] });
 */
export function createDiamonds(options: CreateOptions): Promise<FleetResult> {
  return withRequest(options, { rules: CREATE, required: ["salts"], ownsInitArgs: true }, async (request) => {
    const owner = await addressOf(options.initialOwner, "initialOwner");
    const steps = Object.entries(options.initArgs ?? {}).map(
      async ([id, values]) => [id, await argumentsOf(values, `initArgs.${id}`)] as const,
    );
    const args = Object.fromEntries(await Promise.all(steps));
    const more = { salts: options.salts, owner, args, throwaway: false };
    return runFleet(request, (own) => create({ ...own, ...more }));
  });
}

/**
 * Cuts each diamond of a factory or of a list that lags behind the manifest, as `diamond cut --yes` does.
 *
 *     const { diamonds } = await upgradeFleet({ signer, network: "mainnet" });
 */
export function upgradeFleet(options: FleetOptions = {}): Promise<FleetResult> {
  return withRequest(options, { rules: FLEET }, async (request) => {
    const listed = options.diamonds?.map(async (one, index) => (await addressOf(one, `diamonds[${index}]`))!);
    const diamonds = listed && (await Promise.all(listed));
    return runFleet(request, (own) => cutFleet({ ...own, diamonds }));
  });
}

/** A diamond that is refused does not stop the others, so the refusal is thrown once they are done. */
async function runFleet(
  { options, warner }: Request,
  run: (options: FleetRunOptions) => Promise<FleetResult>,
): Promise<FleetResult> {
  const result = await run({
    ...options,
    confirm: options.confirm as FleetRunOptions["confirm"],
    onPlan({ name, diamonds, findings, waived = [] }) {
      warner.warnOfUnsafe({ name, waived: [...waived, ...diamonds.flatMap((one) => one.waived ?? [])] });
      warner.warn(findings);
    },
  });
  if (!isRefused(result.findings)) return result;
  const refused = [...new Set(result.findings.filter(refuses).map(({ diamond }) => diamond))];
  throw refusalOf({ name: `${result.name} at ${refused.join(", ")}`, findings: result.findings, waived: [] });
}
