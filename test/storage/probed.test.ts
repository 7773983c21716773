import { describeProbed } from "./probe";

// All cases are model-written.
describeProbed("storage check: upgrades that also run on an EVM", "probed/layout.diff");
describeProbed("storage check: the nearest harmful upgrade to each that is let through", "probed/nearest.diff");
describeProbed("storage check: what a change means, by how the data is used", "probed/meaning.diff");
