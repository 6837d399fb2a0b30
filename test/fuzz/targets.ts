import { addonTarget } from "./addon.ts";
import { bsonTarget, jsonTarget } from "./documents.ts";
import { archiveTarget, dateLayoutTarget, shellJsonTarget } from "./imports.ts";
import { compressedTarget, framesTarget, linksTarget, wireTarget } from "./messages.ts";
import { nodeTarget } from "./node.ts";
import { searchesTarget } from "./searches.ts";
import { segmentsTarget } from "./segments.ts";
import { storeFilesTarget } from "./store-files.ts";
import type { Target } from "./target.ts";

/** `part` is a target's share of the inputs asked for: a round trip to a node costs as much as dozens of parses. */
export const TARGETS: Record<string, { open(): Target | Promise<Target>; part: number }> = {
  bson: { open: bsonTarget, part: 1 },
  json: { open: jsonTarget, part: 1 },
  "shell-json": { open: shellJsonTarget, part: 1 },
  archive: { open: archiveTarget, part: 1 / 4 },
  "date-layout": { open: dateLayoutTarget, part: 1 },
  wire: { open: wireTarget, part: 1 },
  compressed: { open: compressedTarget, part: 1 },
  frames: { open: framesTarget, part: 1 },
  links: { open: linksTarget, part: 1 },
  searches: { open: searchesTarget, part: 1 / 10 },
  segments: { open: segmentsTarget, part: 1 },
  "store-files": { open: storeFilesTarget, part: 1 },
  addon: { open: addonTarget, part: 1 },
  node: { open: nodeTarget, part: 1 / 20 },
};
