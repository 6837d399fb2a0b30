import { Code, notSupported, SherdError } from "@sherd/document";
import type { StageParser } from "../pipeline/stage.ts";
import { parseBucket } from "./bucket.ts";
import { parseBucketAuto } from "./bucket-auto.ts";
import { parseCount } from "./count.ts";
import { parseDensify, parseSortedDensify } from "./densify.ts";
import { parseDistinctValues } from "./distinct-values.ts";
import { parseDocuments } from "./documents.ts";
import { parseFacet } from "./facet.ts";
import { parseFill } from "./fill.ts";
import { parseGeoNear } from "./geo-near.ts";
import { parseGraphLookup } from "./graph-lookup.ts";
import { parseGroup, parseGroupPart } from "./group.ts";
import { parseKeepFields } from "./keep-fields.ts";
import { parseLimit } from "./limit.ts";
import { parseLookup } from "./lookup.ts";
import { parseMatch } from "./match.ts";
import { parseMerge } from "./merge.ts";
import { parseOut } from "./out.ts";
import { parseProject, parseSet, parseUnset } from "./project.ts";
import { parseRedact } from "./redact.ts";
import { parseReplaceRoot, parseReplaceWith } from "./replace-root.ts";
import {
  parseCollStats,
  parseCurrentOp,
  parseIndexStats,
  parseListClusterCatalog,
  parseListLocalSessions,
  parsePlanCacheStats,
  parseQuerySettings,
  parseShardedDataDistribution,
} from "./reports.ts";
import { parseRankRandomly, parseSample } from "./sample.ts";
import { parseSetWindowFields, parseSortedWindowFields } from "./set-window-fields.ts";
import { parseSkip } from "./skip.ts";
import { parseMergeSorted, parseSortKey, parseSortStage } from "./sort.ts";
import { parseSortByCount } from "./sort-by-count.ts";
import { parseUnionWith } from "./union-with.ts";
import { parseUnwind } from "./unwind.ts";

export interface StageDefinition {
  readonly parse: StageParser;
  readonly position?: "first" | "last";
  /** The error of a "first" stage in another place, if it is not the usual one. */
  readonly notFirstCode?: number;
  /** `$facet` refuses it among its own stages, or also in the sub-pipelines of those. */
  readonly notInFacet?: "directly" | "at any depth";
  /** The pipeline of an update may have it. */
  readonly inUpdates?: boolean;
}

const REPORT = { position: "first", notInFacet: "at any depth" } as const;

/** A router takes these stages off a change stream's pipeline, so one that is parsed stands elsewhere. */
function misplacedInStream(name: string): StageParser {
  return () => {
    throw new SherdError(Code.IllegalOperation, `${name} can only be used in an aggregate that opens a change stream`);
  };
}

const STAGES = new Map<string, StageDefinition>([
  ["$addFields", { parse: parseSet, inUpdates: true }],
  ["$bucket", { parse: parseBucket }],
  ["$bucketAuto", { parse: parseBucketAuto }],
  ["$changeStream", { parse: misplacedInStream("$changeStream"), ...REPORT }],
  [
    "$changeStreamSplitLargeEvent",
    { parse: misplacedInStream("$changeStreamSplitLargeEvent"), notInFacet: "at any depth" },
  ],
  ["$collStats", { parse: parseCollStats, ...REPORT }],
  ["$count", { parse: parseCount }],
  ["$currentOp", { parse: parseCurrentOp, ...REPORT }],
  ["$densify", { parse: parseDensify }],
  ["$documents", { parse: parseDocuments, position: "first", notInFacet: "directly" }],
  ["$facet", { parse: parseFacet, notInFacet: "at any depth" }],
  ["$fill", { parse: parseFill, inUpdates: true }],
  ["$geoNear", { parse: parseGeoNear, ...REPORT, notFirstCode: 40603 }],
  ["$graphLookup", { parse: parseGraphLookup }],
  ["$group", { parse: parseGroup }],
  ["$indexStats", { parse: parseIndexStats, ...REPORT }],
  ["$limit", { parse: parseLimit }],
  ["$listClusterCatalog", { parse: parseListClusterCatalog, position: "first", notFirstCode: Code.InvalidNamespace }],
  ["$listLocalSessions", { parse: parseListLocalSessions, ...REPORT }],
  ["$lookup", { parse: parseLookup }],
  ["$match", { parse: parseMatch }],
  ["$merge", { parse: parseMerge, position: "last" }],
  ["$out", { parse: parseOut, position: "last" }],
  ["$planCacheStats", { parse: parsePlanCacheStats, ...REPORT }],
  ["$project", { parse: parseProject, inUpdates: true }],
  ["$querySettings", { parse: parseQuerySettings, ...REPORT }],
  ["$redact", { parse: parseRedact }],
  ["$replaceRoot", { parse: parseReplaceRoot, inUpdates: true }],
  ["$replaceWith", { parse: parseReplaceWith, inUpdates: true }],
  ["$sample", { parse: parseSample }],
  ["$set", { parse: parseSet, inUpdates: true }],
  ["$setWindowFields", { parse: parseSetWindowFields }],
  ["$shardedDataDistribution", { parse: parseShardedDataDistribution, ...REPORT }],
  ["$skip", { parse: parseSkip }],
  ["$sort", { parse: parseSortStage }],
  ["$sortByCount", { parse: parseSortByCount }],
  ["$unionWith", { parse: parseUnionWith }],
  ["$unset", { parse: parseUnset, inUpdates: true }],
  ["$unwind", { parse: parseUnwind }],
]);

/** What a split makes. Their specs are not checked, so users cannot name them. */
const INTERNAL_STAGES = new Map<string, StageDefinition>([
  ["$_distinctValues", { parse: parseDistinctValues }],
  ["$_densify", { parse: parseSortedDensify }],
  ["$_setWindowFields", { parse: parseSortedWindowFields }],
  ["$_group", { parse: parseGroupPart }],
  ["$_keepFields", { parse: parseKeepFields }],
  ["$_rankRandomly", { parse: parseRankRandomly }],
  ["$_mergeSorted", { parse: parseMergeSorted }],
]);

function unsupported(name: string, placement: Omit<StageDefinition, "parse"> = REPORT): [string, StageDefinition] {
  const parse = (): never => {
    throw notSupported(`The stage ${name}`);
  };
  return [name, { ...placement, parse }];
}

/** Stages of MongoDB that Sherd lacks. One that is misplaced as well is told so first. */
const UNSUPPORTED_STAGES = new Map<string, StageDefinition>([
  unsupported("$listCatalog"),
  unsupported("$listSampledQueries"),
  unsupported("$listSearchIndexes"),
  unsupported("$listSessions"),
  unsupported("$queryStats"),
  unsupported("$rankFusion", { position: "first", notFirstCode: 10170100 }),
  unsupported("$score", {}),
  unsupported("$scoreFusion", { position: "first", notFirstCode: 10170100 }),
  unsupported("$search"),
  unsupported("$searchMeta"),
  unsupported("$vectorSearch"),
]);

/** They report on what Sherd never has, so they give no documents. */
export const EMPTY_STAGE_NAMES: readonly string[] = ["$querySettings"];
export const STAGE_NAMES: readonly string[] = [...STAGES.keys()].filter((name) => !EMPTY_STAGE_NAMES.includes(name));
export const UNSUPPORTED_STAGE_NAMES: readonly string[] = [...UNSUPPORTED_STAGES.keys()];

export function stageNamed(name: string, internal: boolean): StageDefinition | undefined {
  // This one stands in users' pipelines too, once their `$meta` is resolved.
  if (name === "$_sortKey") return { parse: parseSortKey };
  return STAGES.get(name) ?? UNSUPPORTED_STAGES.get(name) ?? (internal ? INTERNAL_STAGES.get(name) : undefined);
}
