import { describeProbed } from "./probe";

// All cases are model-written.
describeProbed("storage check: upgrades that also run on an EVM", "probed/layout.diff");
