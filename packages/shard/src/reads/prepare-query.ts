// Divides a query into what its plan does, and the stages and shape that follow.
import { Doc, integer, isNumeric, toNumber, type Value } from "@sherd/document";
import { type FindQuery, type PipelineQuery, type Query, type QueryContext, windowStages } from "@sherd/protocol";
import {
  hasSearch,
  type Pipeline,
  type PlanRequest,
  parseCollation,
  parseFilter,
  parsePipeline,
  parseSort,
  Scope,
  withImpliedConditions,
} from "@sherd/query";
import type { Budget } from "@sherd/runtime";

const NONE: readonly never[] = [];
const COUNTING: Remainder = { stages: [Doc.of({ $count: "n" }).detach()], isBlocking: true };
const countResult = (count: number): Doc[] => [Doc.of({ n: integer(count) })];
const NOTHING_LEFT: Remainder = { stages: NONE, isBlocking: false };

/** What is left to do with the documents of a plan. */
export interface Remainder {
  readonly stages: readonly Doc[];
  /** The stages compiled, in the scope that the query was prepared in. */
  readonly pipeline?: Pipeline | undefined;
  /** The stages must see the whole search in one run. Otherwise the read goes a batch at a time. */
  readonly isBlocking: boolean;
}

export interface PreparedQuery {
  readonly request: PlanRequest;
  /** The filter and sort of the request as they were written. */
  readonly filter: Doc;
  readonly sort?: Doc | undefined;
  /** For a query that only counts all documents: its output for so many. */
  readonly ofCount?: Pipeline["ofCount"];
  /** `isSorted` says that the plan applies the request's sort, skip and limit. */
  remainder(isSorted: boolean): Remainder;
}

export function scopeOf({ collation, variables, nowMs, userRoles }: QueryContext, budget: Budget): Scope {
  return new Scope({ collation: parseCollation(collation), variables, now: nowMs, userRoles, budget });
}

/** The router has checked the stages, and keeps those that name other collections. */
export function parseStages(stages: readonly Doc[], scope: Scope): Pipeline {
  return parsePipeline(stages, scope, { db: "", collection: "", internal: true });
}

/** Preparing evaluates the constant parts of expressions, unless `evaluates` is off. Indexes then serve none of them. */
export function prepareQuery(query: Query, scope: Scope, evaluates: boolean): PreparedQuery {
  if (query.kind === "pipeline") return preparePipeline(query, scope, evaluates);
  const filter = parseFilter(query.filter);
  const searched = evaluates ? withImpliedConditions(filter, scope) : filter;
  const { collation } = scope;
  const { hint, limit } = query;
  if (query.kind === "count") {
    const request = { filter, searched, hint, collation, limit, paths: NONE };
    const ofCount = query.filter.isEmpty && hint === undefined ? countResult : undefined;
    return { request, filter: query.filter, ofCount, remainder: () => COUNTING };
  }
  const { sort, skip, min, max } = query;
  return {
    request: {
      filter,
      searched,
      sort: sort && parseSort(sort),
      hint,
      min,
      max,
      collation,
      skip,
      limit,
      paths: pathsOf(query),
    },
    filter: query.filter,
    sort,
    remainder: (isSorted) =>
      isSorted ? NOTHING_LEFT : { stages: [Doc.of({ $sort: sort }), ...windowStages(skip, limit)], isBlocking: true },
  };
}

function isFlag(value: Value, isSet: boolean): boolean {
  return value === isSet || (isNumeric(value) && (toNumber(value) !== 0) === isSet);
}

/** The paths that a find reads, if its projection only lists some. */
function pathsOf({ projection, sort, returnKey, showRecordId, withSortKey }: FindQuery): string[] | undefined {
  if (projection === undefined || returnKey || showRecordId) return undefined;
  const id = projection.get("_id") ?? true;
  const listed = projection.entries().filter(([path]) => path !== "_id");
  const isList = listed.every(([path, value]) => !path.includes("$") && isFlag(value, true));
  if (!isList || !(isFlag(id, true) || (isFlag(id, false) && listed.length > 0))) return undefined;
  const paths = [
    ...listed.map(([path]) => path),
    ...(isFlag(id, true) ? ["_id"] : []),
    ...(withSortKey && sort ? sort.names : []),
  ];
  return [...new Set(paths)];
}

function preparePipeline(
  { stages, hint, groups, sample }: PipelineQuery,
  scope: Scope,
  evaluates: boolean,
): PreparedQuery {
  const { collation } = scope;
  if (!evaluates) {
    // Only a plan can answer `$text` and `$near`.
    const first = stages[0]?.get("$match");
    const spec = first instanceof Doc && hasSearch(parseFilter(first)) ? first : Doc.EMPTY;
    const request = { filter: parseFilter(spec), hint, collation };
    return {
      request,
      filter: spec,
      remainder: () => ({ stages: stages.slice(spec.isEmpty ? 0 : 1), isBlocking: true }),
    };
  }
  const leading = parseStages(stages, scope).peel();
  const { filter: spec = Doc.EMPTY, parsedFilter: filter, sort, skip, limit, rest } = leading;
  const afterSorted = rest(true);
  const paths = afterSorted.fields && [...afterSorted.fields];
  const searched = withImpliedConditions(filter, scope);
  return {
    request: { filter, searched, sort: sort && parseSort(sort), hint, collation, skip, limit, paths, groups, sample },
    filter: spec,
    sort,
    ofCount: spec.isEmpty && (sort ?? hint ?? skip ?? limit) === undefined ? afterSorted.ofCount : undefined,
    remainder(isSorted) {
      const pipeline = isSorted ? afterSorted : rest(false);
      const { stages: left } = pipeline;
      // A stage that counts documents would start afresh with each batch, unless the plan does its counting.
      const counting = left.filter((stage) => stage.has("$limit") || stage.has("$skip"));
      const isCounted =
        counting.length === 0 ||
        (counting.length === 1 && counting[0].has("$limit") && pipeline.inputLimit !== undefined);
      return { stages: left, pipeline, isBlocking: !(pipeline.isStreaming && isCounted) };
    },
  };
}
