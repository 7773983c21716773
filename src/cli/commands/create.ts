import type { CreateOptions } from "../../actions/fleet/create";
import { inputError } from "../../common/errors";
import type { Command } from "../command";
import { FACTORY_FLAG, KEYSTORE_FLAG, SEND_FLAGS, sendOptions, SIGNER_URL_FLAG, STRICT_FLAG, text } from "../flags";
import { SENDING_ONLY } from "./cut";
import { fleetOptions, fleetOutcome, fleetPlanOutcome } from "./fleet";

export const createCommand: Command = {
  name: "create",
  summary: "create initialized diamonds, or a beacon's instances, at addresses derived from salts",
  argument: {
    name: "salts",
    description: "comma-separated, one for each diamond; without any, only the factory is deployed",
    mayBeHash: true,
  },
  flags: [
    { name: "predict", description: "show the addresses and the plan; sends nothing" },
    {
      name: "owner",
      value: "address",
      description: "the owner of each diamond (default: the network's owner, else the factory's)",
    },
    { name: "args", value: "json", description: 'arguments of init steps, by id: {"token-v1": ["Euro", "EUR"]}' },
    FACTORY_FLAG,
    ...SEND_FLAGS,
    STRICT_FLAG,
    KEYSTORE_FLAG,
    SIGNER_URL_FLAG,
  ],
  idle: (flags) => ({
    "with --predict": flags.predict === true && SENDING_ONLY,
    "without a salt": flags.argument === undefined && ["owner", "args"],
  }),
  async run(flags, context) {
    const { createDiamonds, predictDiamonds } =
      require("../../actions/fleet/create") as typeof import("../../actions/fleet/create");
    const sending = sendOptions(flags, context, () => "");
    const options: CreateOptions = {
      ...fleetOptions(sending, context),
      salts: text(flags, "argument")
        ?.split(",")
        .map((salt) => salt.trim()),
      owner: text(flags, "owner"),
      args: parseArguments(text(flags, "args")),
    };
    return flags.predict === true
      ? fleetPlanOutcome(await predictDiamonds(options))
      : fleetOutcome(await createDiamonds(options));
  },
};

function parseArguments(json: string | undefined): CreateOptions["args"] {
  if (json === undefined) return undefined;
  const invalid = inputError(
    "--args is not a JSON object of lists.",
    'Write it as {"step-id": ["text", 42]}, with no null, and with large numbers in quotes.',
  );
  let parsed: unknown;
  try {
    parsed = JSON.parse(json, (_, value: unknown) => {
      // Digits beyond a double's are lost by now.
      if (value === null || (typeof value === "number" && !Number.isSafeInteger(value))) throw invalid;
      return value;
    });
  } catch {
    throw invalid;
  }
  if (typeof parsed !== "object" || Array.isArray(parsed) || !Object.values(parsed!).every(Array.isArray))
    throw invalid;
  return parsed as CreateOptions["args"];
}
