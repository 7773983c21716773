import { describeProbed } from "../storage/probe";

// All cases are model-written.
describeProbed("replay: keys", "replayed/keys.diff");
describeProbed("replay: packing and encoding", "replayed/encodings.diff");
describeProbed("replay: data that moves", "replayed/migrations.diff");
describeProbed("replay: flows of several steps", "replayed/flows.diff");
describeProbed("replay: changes of logic", "replayed/logic.diff");
