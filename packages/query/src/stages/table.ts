import { notSupported } from "@sherd/document";
import type { StageParser } from "../pipeline/stage.ts";
import { parseCount } from "./count.ts";
import { parseDistinctValues } from "./distinct-values.ts";
import { parseDocuments } from "./documents.ts";
import { parseGroup, parseGroupPart } from "./group.ts";
import { parseKeepFields } from "./keep-fields.ts";
import { parseLimit } from "./limit.ts";
import { parseMatch } from "./match.ts";
import { parseReplaceRoot, parseReplaceWith } from "./replace-root.ts";
import { parseSkip } from "./skip.ts";
import { parseMergeSorted, parseSortStage } from "./sort.ts";
import { parseUnwind } from "./unwind.ts";

export interface StageDefinition {
  readonly parse: StageParser;
  readonly position?: "first" | "last";
  /** The error of a "first" stage in another place, if it is not the usual one. */
  readonly notFirstCode?: number;
  /** The pipeline of an update may have it. */
  readonly inUpdates?: boolean;
}

const STAGES = new Map<string, StageDefinition>([
  ["$count", { parse: parseCount }],
  ["$documents", { parse: parseDocuments, position: "first" }],
  ["$group", { parse: parseGroup }],
  ["$limit", { parse: parseLimit }],
  ["$match", { parse: parseMatch }],
  ["$replaceRoot", { parse: parseReplaceRoot, inUpdates: true }],
  ["$replaceWith", { parse: parseReplaceWith, inUpdates: true }],
  ["$skip", { parse: parseSkip }],
  ["$sort", { parse: parseSortStage }],
  ["$unwind", { parse: parseUnwind }],
]);

/** What a split makes. Their specs are not checked, so users cannot name them. */
const INTERNAL_STAGES = new Map<string, StageDefinition>([
  ["$_distinctValues", { parse: parseDistinctValues }],
  ["$_group", { parse: parseGroupPart }],
  ["$_keepFields", { parse: parseKeepFields }],
  ["$_mergeSorted", { parse: parseMergeSorted }],
]);

/** Stages of MongoDB that Sherd lacks. All are first stages, and a misplaced one is told so before anything else. */
const UNSUPPORTED_STAGES = new Map<string, StageDefinition>(
  ["$changeStream", "$geoNear", "$search", "$searchMeta", "$vectorSearch"].map((name) => {
    const parse = (): never => {
      throw notSupported(`The stage ${name}`);
    };
    return [name, { parse, position: "first" }];
  }),
);

export const STAGE_NAMES: readonly string[] = [...STAGES.keys()];
export const UNSUPPORTED_STAGE_NAMES: readonly string[] = [...UNSUPPORTED_STAGES.keys()];

export function stageNamed(name: string, internal: boolean): StageDefinition | undefined {
  return STAGES.get(name) ?? UNSUPPORTED_STAGES.get(name) ?? (internal ? INTERNAL_STAGES.get(name) : undefined);
}
