import { storageText } from "../../report/storage-text";
import type { Command } from "../command";
import { projectOptions, texts } from "../flags";

export const storageCommand: Command = {
  name: "storage",
  summary: "map every storage root, its fields and the facets that use it; with --network, retired data too",
  flags: [
    {
      name: "against",
      value: "folder",
      description: "another built checkout, whose data shows as retired where this one drops it",
    },
  ],
  async run(flags, context) {
    const { mapDiamondStorage } = require("../../actions/check/check") as typeof import("../../actions/check/check");
    const map = await mapDiamondStorage({ ...projectOptions(flags, context), ...texts(flags, "against", "address") });
    return { json: map, text: storageText(map.name, map.roots) };
  },
};
