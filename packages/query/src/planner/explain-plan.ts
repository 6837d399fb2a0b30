// Prints a plan as `explain` shows it, under MongoDB's names for its stages.
import { Doc, integer, readKeyValue, skipKeyValue, type Value } from "@sherd/document";
import { ALL_KEYS } from "../indexes/index-bounds.ts";
import { EVERYTHING, formatRange, isPoint, type Ranges, range } from "../indexes/value-ranges.ts";
import { inputsOf, type Plan, type ScanPlan } from "./plan.ts";

/** The work of one node. */
export interface NodeCounts {
  returned: number;
  keys: number;
  documents: number;
  /** Calls to the store. Each has to find its place anew. */
  seeks: number;
}

/** The parts of the query that the printed stages repeat. */
export interface ExplainedQuery {
  readonly filter: Doc;
  readonly sort?: Doc | undefined;
}

const MAX_INPUTS_WITH_FILTER = 16;

export function isCollectionScan(plan: Plan): boolean {
  return plan.kind === "scan" && plan.index.clustered && plan.intervals === ALL_KEYS && !plan.isForOrder;
}

/** The ranges of each column. One part of a merge has only one of the values that its leading columns may have. */
function rangesOf({ columns, intervals }: ScanPlan): Ranges[] {
  const all = columns.map(({ ranges }) => ranges);
  const [first, last] = [intervals[0]?.start, intervals.at(-1)?.start];
  for (let i = 0, at = 0; first && last && at < first.length && all[i]?.every(isPoint); i++) {
    const flip = columns[i].descending ? 0xff : 0;
    const end = skipKeyValue(first, at, flip);
    if (last.length < end || first.compare(last, at, end, at, end) !== 0) break;
    const value = readKeyValue(first, at, end, flip);
    if (all[i].length > 1) all[i] = [range(value, value)];
    at = end;
  }
  return all;
}

function explainBounds(scan: ScanPlan): Doc {
  const bounds = new Map<string, Value>();
  for (const [at, ranges] of rangesOf(scan).entries()) {
    const { path, descending } = scan.columns[at];
    if (bounds.has(path) || (at >= scan.index.fields.length && ranges === EVERYTHING)) continue;
    const downwards = descending !== scan.reverse;
    const texts = ranges.map((each) => formatRange(each, downwards));
    bounds.set(path, downwards ? texts.reverse() : texts);
  }
  return Doc.fromEntries(bounds);
}

type Fields = Record<string, Value | undefined>;

function scanFields(scan: ScanPlan, { filter }: ExplainedQuery, isSkipping: boolean): Fields {
  const { index, tests, columns } = scan;
  const direction = scan.reverse ? "backward" : "forward";
  if (isCollectionScan(scan) && !isSkipping) return { stage: "COLLSCAN", direction };
  const { key, unique, sparse, collation } = index.description;
  const tested = filter.entries().filter(([name]) => tests?.some(({ column }) => columns[column].path === name));
  const isExpress = scan.isLookup && scan.intervals.length === 1;
  return {
    stage: isSkipping ? "DISTINCT_SCAN" : isExpress ? "EXPRESS_IXSCAN" : "IXSCAN",
    filter: tests && (tested.length > 0 ? Doc.fromEntries(tested) : filter),
    keyPattern: index.description.listedAs?.[0]?.key ?? key,
    indexName: index.name,
    collation,
    isMultiKey: index.multikey,
    isUnique: unique === true,
    isSparse: sparse === true,
    isPartial: index.partialFilter !== undefined,
    direction,
    indexBounds: explainBounds(scan),
  };
}

function ownFields(plan: Plan, query: ExplainedQuery, isSkipping: boolean): Fields | undefined {
  switch (plan.kind) {
    case "scan":
      return scanFields(plan, query, isSkipping);
    case "sample":
      return { stage: "SAMPLE", size: integer(plan.size) };
    case "union":
      return { stage: "OR" };
    case "merge":
      return { stage: "SORT_MERGE", sortPattern: query.sort };
    case "keySort":
      return { stage: "SORT", sortPattern: query.sort, limitAmount: integer(plan.limit) };
    case "fetch":
      return { stage: "FETCH", filter: plan.residual && query.filter };
    case "cover":
      return { stage: "PROJECTION_COVERED", fields: plan.wanted.map((at) => plan.columns[at].path) };
    case "skip":
      return { stage: "SKIP", skipAmount: integer(plan.count) };
    case "limit":
      return { stage: "LIMIT", limitAmount: integer(plan.count) };
    case "custom":
      return { stage: plan.stage, ...Object.fromEntries(plan.details.entries()) };
    default:
      return undefined;
  }
}

/** `counts` has one item for each node, parents before their inputs. Without it, the plan has not run. */
export function explainPlan(root: Plan, whole: ExplainedQuery, counts?: readonly NodeCounts[]): Doc {
  let place = 0;
  const print = (plan: Plan, query: ExplainedQuery, isSkipping: boolean): Doc => {
    const own = counts?.[place++];
    // Each of many branches would otherwise repeat the whole filter.
    const below = inputsOf(plan).length > MAX_INPUTS_WITH_FILTER ? { ...query, filter: Doc.EMPTY } : query;
    const inputs = inputsOf(plan).map((input) => print(input, below, isSkipping || plan.kind === "firstOfEach"));
    const fields = ownFields(plan, query, isSkipping);
    const nReturned = own && integer(own.returned);
    // In MongoDB's trees, the stage below drops repeats and skips by itself, and a scan of documents has its own filter.
    if (fields === undefined) return inputs[0].with("nReturned", nReturned);
    const [input] = inputsOf(plan);
    if (plan.kind === "fetch" && isCollectionScan(input) && !isSkipping) {
      const scan = inputs[0].with("filter", query.filter.isEmpty ? undefined : query.filter);
      return scan.with("nReturned", nReturned).with("docsExamined", own && integer(own.documents));
    }
    const readsKeys = inputs.length === 0 && fields.stage !== "COLLSCAN";
    const readsDocuments = plan.kind === "fetch" || plan.kind === "cover" || plan.kind === "custom";
    return Doc.of({
      ...fields,
      nReturned,
      keysExamined: readsKeys ? own && integer(own.keys) : undefined,
      seeks: readsKeys ? own && integer(own.seeks) : undefined,
      docsExamined: readsDocuments ? own && integer(own.documents) : undefined,
      inputStage: "input" in plan ? inputs[0] : undefined,
      inputStages: "inputs" in plan ? inputs : undefined,
    });
  };
  return print(root, whole, false);
}

/** The leaves of a plan in a line, such as `IXSCAN status_1, IXSCAN at_-1`. */
export function summarisePlan(root: Plan): string {
  let plan = root;
  while ("input" in plan) plan = plan.input;
  if (plan.kind === "custom") return plan.stage;
  if (plan.kind === "sample") return "SAMPLE";
  if (plan.kind === "scan") return isCollectionScan(plan) ? "COLLSCAN" : `IXSCAN ${plan.index.name}`;
  return [...new Set(plan.inputs.map(summarisePlan))].join(", ");
}
