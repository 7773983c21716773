import * as z from "zod";
import { PRESETS, type Argument } from "./types";
import {
  NETWORK_READERS,
  Problem,
  readAddress,
  readContract,
  readFileName,
  readText,
  type Reader,
  type Scalar,
} from "./values";
import { isTemplate } from "./variables";

// Each `error` ends a sentence that starts with the value's path.

/** An object with no other keys. */
function strict<Shape extends z.ZodRawShape>(shape: Shape, example = ""): z.ZodObject<Shape, z.core.$strict> {
  const expected = `must be an object${example && `, such as ${example}`}`;
  return z.strictObject(shape, { error: (issue) => (issue.code === "unrecognized_keys" ? undefined : expected) });
}

function list<Item extends z.ZodType>(item: Item): z.ZodArray<Item> {
  return z.array(item, "must be a list");
}

function byName<Value extends z.ZodType>(value: Value): z.ZodRecord<z.ZodString, Value> {
  return z.record(z.string(), value, "must be an object, with names as its keys");
}

/** Holds a literal to its reader. A value with a variable meets the same reader once it is expanded. */
function checked<Schema extends z.ZodType<Scalar, Scalar>>(schema: Schema, read: Reader<unknown>): Schema {
  return schema.superRefine((value, context) => {
    const result = isTemplate(value) ? undefined : read(value);
    if (!(result instanceof Problem)) return;
    context.addIssue({ code: "custom", message: result.text, params: { hint: result.hint } });
  });
}

const text = z.string("must be text in double quotes");
const filledText = checked(text, readText);
const flag = z.boolean("must be true or false, without quotes");
const numeric = z.union([z.number(), z.bigint(), z.string()], "must be a number");
const address = checked(z.string("must be an address in double quotes"), readAddress).meta({
  pattern: "^\\s*([\\w:-]+:)?0[xX][0-9a-fA-F]{40}\\s*$|\\$\\{",
});
const deploy = z
  .union([z.enum(["create2", "create"]), z.templateLiteral(["${", z.string(), "}"])], 'must be "create2" or "create"')
  .describe('How to deploy. Use "create" for a constructor that reads msg.sender.');

const argument: z.ZodType<Argument, Argument> = z
  .lazy(() =>
    z.union(
      [z.string(), z.number(), z.bigint(), z.boolean(), z.array(argument), z.record(z.string(), argument)],
      "must be text, a number, true, false, a list or an object",
    ),
  )
  .meta({ id: "argument" });
const args = list(argument);
const libraries = byName(address).describe("Libraries that are already deployed, by name or path:Name.");
const functions = list(filledText.describe("A signature, a unique name or four bytes of hex."));

const facet = strict(
  {
    selectors: z
      .union([z.literal("*"), functions], 'must be "*" or a list of functions')
      .describe(
        'The functions to route, or "*" (the default) for all. With a list, every other function must be in exclude.',
      ),
    exclude: functions.describe("Functions of this facet that the diamond does not route."),
    args: args.describe("The constructor's arguments."),
    address: address.describe("Use this deployed facet rather than deploying one."),
    libraries,
    deploy,
    freezable: flag.describe("On a diamond like zkSync's: its functions stop while the diamond is frozen."),
  },
  '{ "selectors": "*" }',
)
  .partial()
  .meta({ id: "facet" });

const core = z
  .union(
    [
      checked(text, readContract),
      strict({
        contract: checked(text, readContract).describe("The diamond's contract, by name or path:Name."),
        args: args
          .describe("The constructor's arguments. May use ${owner}, ${cuts}, ${facet:Name} and ${diamond:Name}.")
          .optional(),
        libraries: libraries.optional(),
      }),
    ],
    'must be "reference", "lean", the name of a contract, or an object such as { "contract": "MyDiamond", "args": ["${owner}"] }',
  )
  .describe(
    'What a new diamond is made of: "reference" (the default), "lean" (it takes less gas to deploy and cut, and has had no audit), or a contract of the project.',
  )
  .meta({ id: "core" });

const initStep = strict({
  id: filledText.describe("The diamond remembers this id, and never runs the step again."),
  contract: checked(text, readContract).describe("The initializer's name, or path:Name."),
  function: filledText.describe("A signature, a unique name or four bytes of hex."),
  args: args
    .describe("The function's arguments. May use ${owner}, ${deployer}, ${diamond} and ${diamond:Name}.")
    .optional(),
  constructorArgs: args.describe("The initializer's constructor arguments.").optional(),
  libraries: libraries.optional(),
});

const initOverride = strict({
  ...initStep.partial().shape,
  id: initStep.shape.id,
  skip: flag.describe("Leave this step out on this network.").optional(),
  doneOn: list(address).describe("Diamonds of this network on which another tool has run this step.").optional(),
});

const diamondSetting = strict(
  {
    get: filledText.describe("The getter: a signature, a unique name or four bytes of hex."),
    set: filledText.describe("The setter. It takes keys and then value, unless args is given."),
    keys: args.describe("The getter's arguments.").optional(),
    value: argument.describe("What the getter should return. Several values are a list, or an object by their names."),
    args: args.describe("The setter's arguments, if they are not keys and then value.").optional(),
    from: address.describe("Who calls the setter, if not the account that cuts.").optional(),
  },
  '{ "get": "treasury", "set": "setTreasury", "value": "${TREASURY}" }',
);

const settingOverride = strict({
  ...diamondSetting.partial().shape,
  get: diamondSetting.shape.get,
  skip: flag.describe("Leave this setting out on this network.").optional(),
});

const waiver = strict({
  rule: filledText.describe("The rule to waive, such as storage-renamed."),
  at: filledText.describe("The place that the finding names, such as Vault.bonus."),
  reason: filledText.describe("Why this is safe. Reviewers see it."),
}).meta({ id: "waiver" });

const probe = z.union(
  [filledText, strict({ function: filledText, args: args.optional() })],
  'must be a function, or an object such as { "function": "balanceOf", "args": ["${owner}"] }',
);

const upgradeStep = strict(
  {
    call: filledText.describe("A function's signature. The cut fills the parameters that are its own."),
    args: z.union([args, byName(argument)], "must be an object or a list").describe("The other parameters."),
    to: filledText.describe("The contract to call, if not the diamond: an address, or a view of the diamond."),
    from: filledText.describe("Who makes this call, if not the sender: an address, or a view of the diamond."),
    wait: numeric.describe("Seconds that must pass before the next call, or the view that gives them."),
    readyAt: filledText.describe("With wait: the view that gives the time at which a proposed cut is ready."),
  },
  '{ "call": "pause()" }',
).partial();

const upgrade = z
  .union(
    [
      z.enum(PRESETS),
      strict({
        sender: filledText.describe("The view that names who cuts. The default is owner().").optional(),
        steps: list(upgradeStep).describe("The calls and waits that make a cut, in order."),
        event: filledText.describe("The signature of the event that reports a cut.").optional(),
        initReturns: filledText.describe("The 32 bytes that an init contract must return.").optional(),
      }),
    ],
    `must be one of ${PRESETS.join(", ")}, or an object with \`steps\``,
  )
  .describe("How a cut is sent. Without it, the presets are recognized from the chain.")
  .meta({ id: "upgrade" });

function setting(name: keyof typeof NETWORK_READERS, description: string): typeof numeric {
  return checked(numeric, NETWORK_READERS[name]).describe(description);
}

const build = strict({
  toolchain: z
    .enum(["hardhat", "foundry"], 'must be "hardhat" or "foundry"')
    .describe("Which of two toolchains builds the facets."),
  profile: filledText.describe("A profile of foundry.toml, or a build profile of Hardhat 3."),
})
  .partial()
  .describe("How the facets are built, whatever was built last and whichever variables are set.")
  .meta({ id: "build" });

const network = strict({
  chainId: setting("chainId", "A node that reports another chain id is refused."),
  url: filledText.describe("The JSON-RPC URL. Keep credentials in a variable: ${SEPOLIA_RPC_URL}."),
  address: address.describe("The live diamond."),
  diamonds: list(address).describe("Live diamonds that all follow this manifest; for a beacon, its instances."),
  factory: address.describe("A factory, all of whose diamonds or instances follow this manifest."),
  owner: address.describe("The diamond's owner."),
  salt: text.min(1, "must not be empty").describe("Fixes a new diamond's address: 32 bytes of hex, or text to hash."),
  deploy,
  core,
  build,
  confirmations: setting("confirmations", "Blocks to wait for before a transaction counts as done."),
  timeout: setting("timeout", "Seconds to wait for a transaction."),
  pollingInterval: setting("pollingInterval", "Milliseconds between polls for a pending transaction."),
  maxFeePerGas: setting("maxFeePerGas", 'The most to pay for gas: wei, or text such as "30 gwei".'),
  maxPriorityFeePerGas: setting("maxPriorityFeePerGas", 'The tip: wei, or text such as "1 gwei".'),
  maxPending: setting("maxPending", "The most transactions to have pending at once."),
  gasPerCodeByte: setting("gasPerCodeByte", "The gas for a byte of deployed code, in place of what the node shows."),
  gasPerNewSlot: setting("gasPerNewSlot", "The gas for a new storage slot, in place of what the node shows."),
  maxTransactionGas: setting("maxTransactionGas", "The most gas that the chain lets a transaction have."),
  maxCallGas: setting("maxCallGas", "The most gas that the node gives an eth_call."),
  maxEstimateGas: setting("maxEstimateGas", "The most gas that the node gives an eth_estimateGas."),
  maxCodeSize: setting("maxCodeSize", "The most bytes of code that a contract may have. Offline checks use it too."),
  chargesGasLimit: flag.describe("The chain charges for a transaction's gas limit, and not for the gas that it uses."),
  upgrade,
  facets: byName(facet.nullable()).describe("Merged over the top-level facets, key by key. null drops a facet."),
  init: list(initOverride).describe("Merged over the top-level steps by id. New ids run last."),
  settings: list(settingOverride).describe(
    "Merged over the top-level settings by getter and keys. New ones come last.",
  ),
  allow: list(waiver).describe("Waivers for this network, added to the top-level ones."),
}).partial();

export const manifestSchema = strict({
  $schema: text.describe("Where editors find this schema.").optional(),
  name: checked(text, readFileName).describe("The diamond's name, which also names its files."),
  core: core.optional(),
  build: build.optional(),
  facets: byName(facet).describe("The facets, by contract name or path:Name."),
  init: list(initStep).describe("Steps that run once per diamond, in order, inside the cut.").optional(),
  settings: list(diamondSetting)
    .describe("What getters of the diamond should return, and the calls that make it so after the cut.")
    .optional(),
  allow: list(waiver).describe("Each entry waives one rule at one place.").optional(),
  probes: list(probe).describe("Calls whose return values a rehearsal compares before and after the cut.").optional(),
  frozen: flag.describe("Remove diamondCut, so that the diamond can never change again.").optional(),
  beacon: flag.describe("Deploy a beacon, from which many instances read their routes.").optional(),
  upgrade: upgrade.optional(),
  networks: byName(network).describe("Settings and overrides, by network name.").optional(),
}).meta({ title: "diamond.json", description: "What an EIP-2535 diamond should be." });

/** The contents of diamond.json. */
export type Manifest = z.input<typeof manifestSchema>;
export type FacetEntry = z.input<typeof facet>;
export type InitEntry = z.input<typeof initStep>;
export type NetworkEntry = z.input<typeof network>;
