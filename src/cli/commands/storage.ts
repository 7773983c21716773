import { findingLines } from "../../report/findings";
import { paragraphs } from "../../report/layout";
import { storageText } from "../../report/text/storage";
import type { Command } from "../command";
import { projectOptions, texts } from "../flags";
import { outcomeOf } from "../outcome";
import { RECORDED_ADDRESS_FLAG } from "./check";

export const storageCommand: Command = {
  name: "storage",
  summary: "map every storage root, its fields and the facets that use it; with --network, retired data too",
  flags: [
    {
      name: "against",
      value: "folder|ref",
      description: "another built checkout or a git ref, whose data shows as retired where this one drops it",
    },
    RECORDED_ADDRESS_FLAG,
  ],
  needless: ["rpc-url", "from"],
  async run(flags, context) {
    const { mapDiamondStorage } =
      require("../../actions/check/storage-map") as typeof import("../../actions/check/storage-map");
    const map = await mapDiamondStorage({ ...projectOptions(flags, context), ...texts(flags, "against", "address") });
    return outcomeOf(
      map,
      [storageText(map.name, map.roots), paragraphs(...map.findings.map(findingLines))].filter(Boolean).join("\n\n"),
    );
  },
};
