// The plan of a query with `$text`.
import { Code, Doc, Double, SherdError } from "@sherd/document";
import { ALWAYS, conjunctsOf, type TextSearchFilter } from "../../filters/filter.ts";
import { wantsMetadata } from "../../filters/searches.ts";
import { holdsAllMatches } from "../../indexes/implication.ts";
import type { Index } from "../../indexes/index-definition.ts";
import { noIndexFor, type SearchPlan, type UnionPlanner } from "../../indexes/index-kind.ts";
import { SCORE_PATH, withMetadata } from "../../metadata-field.ts";
import { type CustomPlan, mapDocuments, type Plan, type ScanPlan } from "../../planner/plan.ts";
import type { PlanRequest } from "../../planner/request.ts";
import { scoreTerms, type TextSearch } from "../../text/text-query.ts";
import { RankedEntries } from "./ranked-entries.ts";
import { scoreInKey, TextIndex, termIntervals } from "./text-index.ts";

function withScore(document: Doc, score: number): Doc {
  return withMetadata(document, "textScore", new Double(score));
}

function textPlan(index: TextIndex, search: TextSearch, open: CustomPlan["open"]): CustomPlan {
  const { name, key } = index.description;
  const details = Doc.of({ indexName: name, keyPattern: key, parsedTextQuery: search.parsed });
  return { kind: "custom", stage: "TEXT_MATCH", details, open };
}

/** Gives documents with their scores, the best first. */
function rankedPlan(
  text: TextSearchFilter,
  index: TextIndex,
  search: TextSearch,
  scan: ScanPlan,
  prefixBytes: number,
): Plan {
  return textPlan(index, search, (host, position) => {
    const termOffset = host.indexKeyOffset + prefixBytes;
    if (scan.intervals.length === 1) {
      const entries = host.open({ ...scan, withDocuments: true }, position);
      return mapDocuments(entries, (document, { bytes, keyStart }) =>
        withScore(document, scoreInKey(bytes, keyStart + termOffset)),
      );
    }
    let ranked: RankedEntries;
    const input = textPlan(index, search, (inner, saved) => {
      ranked = new RankedEntries(inner, scan, termOffset, saved);
      return ranked;
    });
    // A search that goes on in a later batch has entries from an earlier time than its documents.
    const recheck = position === undefined ? undefined : text;
    const fetched = host.open({ kind: "fetch", input, residual: undefined, recheck }, position);
    return mapDocuments(fetched, (document) => withScore(document, ranked.score));
  });
}

/** `$text` is in one branch of an `$or`, and indexes must serve all the others too. */
function planBranch(request: PlanRequest, index: TextIndex, search: TextSearch, planUnion: UnionPlanner): SearchPlan {
  const union = planUnion();
  if (union === undefined) throw noIndexFor("Every branch of an $or with $text needs an index.");
  const { keys, indexes } = union;
  const isSorted = !request.sort?.length;
  const residual = conjunctsOf(request.filter);
  if (!wantsMetadata(request.filter, "textScore")) return { keys, residual, isSorted, indexes };
  const scored = (document: Doc): Doc => {
    const scores = scoreTerms(index.texts.of(document));
    return withScore(
      document,
      search.indexedTerms.reduce((total, term) => total + (scores.get(term) ?? 0), 0),
    );
  };
  const fetch: Plan = { kind: "fetch", input: keys, residual: undefined, recheck: ALWAYS };
  const plan = textPlan(index, search, (host, position) => mapDocuments(host.open(fetch, position), scored));
  return { keys: plan, residual, isSorted, indexes };
}

export function planTextSearch(
  text: TextSearchFilter,
  request: PlanRequest,
  indexes: readonly Index[],
  planUnion: UnionPlanner,
): SearchPlan {
  const { filter, collation, sort = [], paths } = request;
  if (request.hint !== undefined)
    throw new SherdError(Code.BadValue, "$text uses the text index, so it takes no hint.");
  const index = indexes.find((each) => each instanceof TextIndex);
  if (index === undefined) throw new SherdError(Code.IndexNotFound, "$text needs a text index on the collection.");
  if (index.description.hidden) throw noIndexFor(`$text needs the text index ${index.name}, which is hidden.`);
  const search = index.searchFor(text);
  text.test = (document, spend) => search.matches(index.texts.of(document), spend);
  const conjuncts = conjunctsOf(filter);
  if (!conjuncts.includes(text)) return planBranch(request, index, search, planUnion);

  const prefix = index.prefixOf(filter, collation);
  if (prefix === undefined) throw noIndexFor(`$text needs one value for each field before the text in ${index.name}.`);
  if (!holdsAllMatches(index, filter, collation)) throw noIndexFor(`The query must imply the filter of ${index.name}.`);
  const scan: ScanPlan = { kind: "scan", index, intervals: termIntervals(prefix, search), reverse: false, columns: [] };
  const residual = conjuncts.filter((each) => each.kind !== "metadata" && !(each === text && search.isExact));
  if (wantsMetadata(filter, "textScore")) {
    const isSorted = sort.length <= 1 && sort.every(({ path, descending }) => path === SCORE_PATH && descending);
    return { keys: rankedPlan(text, index, search, scan, prefix.length), residual, isSorted, indexes: [index] };
  }
  const input = { ...scan, withDocuments: residual.length > 0 || paths?.length !== 0 };
  const entries: Plan = scan.intervals.length > 1 ? { kind: "unique", input } : input;
  const keys = textPlan(index, search, (host, position) => host.open(entries, position));
  return { keys, residual, isSorted: sort.length === 0, indexes: [index] };
}
