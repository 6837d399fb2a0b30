import { Code, compare, Doc, equals, FieldParser, field, SherdError, type Value } from "@sherd/document";
import { type CompiledExpression, compileExpression, parseFieldPath } from "../expressions/index.ts";
import { isWithin } from "../paths.ts";
import { inBatches } from "../pipeline/batching.ts";
import { type Fields, narrowed, withPaths, withReadsOf, withValueAt } from "../pipeline/fields.ts";
import type { Batches, PipelineHost } from "../pipeline/host.ts";
import { keep } from "../pipeline/memory.ts";
import type { Order } from "../pipeline/merge-inputs.ts";
import { sortBatches } from "../pipeline/sorter.ts";
import { Spool } from "../pipeline/spool.ts";
import type { ParseContext, Stage, StreamStage } from "../pipeline/stage.ts";
import type { Scope } from "../scope.ts";
import { compileSort, parseSort, type Sort } from "../sorting/sort.ts";
import { parseWindowFunction } from "../window/table.ts";
import type { WindowFunction } from "../window/window-function.ts";
import { parseSortStage } from "./sort.ts";

const STAGE = "$setWindowFields";

interface Windowing {
  readonly scope: Scope;
  readonly partitionBy: CompiledExpression | undefined;
  readonly sortBy: Doc;
  readonly sort: Sort;
  readonly outputs: readonly (readonly [steps: string[], WindowFunction])[];
}

function checkPathsApart(paths: readonly string[]): void {
  const sorted = paths.map((path) => `${path}.`).sort();
  const at = sorted.findIndex((path, place) => place > 0 && isWithin(path, sorted[place - 1].slice(0, -1)));
  if (at >= 0)
    throw new SherdError(6307900, `${STAGE} sets '${sorted[at].slice(0, -1)}' twice, or also a field above it`);
}

function parseWindowing(spec: Value, scope: Scope): Windowing {
  const { partitionBy: partition, sortBy, output } = OPTIONS.parse(spec, STAGE);
  const partitionBy = partition === undefined ? undefined : compileExpression(partition, scope);
  if (partitionBy?.constant) partitionKey(partitionBy, Doc.EMPTY);
  const sort = compileSort(parseSort(sortBy ?? Doc.EMPTY), scope.collation);
  const setting = { sort, hasSortBy: sortBy !== undefined, scope };
  const outputs = output
    .entries()
    .map(([path, each]) => [parseFieldPath(path), parseWindowFunction(path, each, setting)] as const);
  checkPathsApart(output.names);
  return { scope, partitionBy, sortBy: sortBy ?? Doc.EMPTY, sort, outputs };
}

function partitionKey(partitionBy: CompiledExpression | undefined, document: Doc): Value {
  const key = partitionBy?.evaluate(document) ?? null;
  if (Array.isArray(key)) throw new SherdError(Code.TypeMismatch, `'partitionBy' of ${STAGE} cannot give an array`);
  return key;
}

function orderOf({ partitionBy, sort, scope }: Windowing): Order {
  const [last, strings] = [sort.fields.length, scope.compareStrings];
  return {
    values: (document) => [...sort.values(document), partitionKey(partitionBy, document)],
    compare: (a, b) => compare(a[last], b[last], strings) || sort.compare(a, b),
  };
}

/** Gives the documents of a partition with their outputs, and nothing for a step that has only done work. */
function* computePartition(partition: Spool, { outputs }: Windowing): Generator<Doc | undefined> {
  const columns = outputs.map(([, { compute }]) => compute(partition));
  for (let position = 0; position < partition.length; position++) {
    let document = partition.at(position);
    for (let at = 0; at < columns.length; at++) {
      let value = columns[at].next().value;
      for (; value === undefined; value = columns[at].next().value) yield undefined;
      document = withValueAt(document, outputs[at][0], value);
    }
    yield document;
  }
  partition.clear();
}

async function* computeWindows(sorted: Batches, windowing: Windowing, host: PipelineHost): AsyncGenerator<Doc[]> {
  const [partition, budget, strings] = [new Spool(host, STAGE), host.budget, windowing.scope.compareStrings];
  let current: Value = null;
  function* feed(batch: readonly Doc[]): Generator<Doc | undefined> {
    for (const document of batch) {
      const key = partitionKey(windowing.partitionBy, document);
      if (!equals(key, current, strings)) {
        yield* computePartition(partition, windowing);
        current = keep(key);
      }
      partition.push(document);
      yield undefined;
    }
  }
  try {
    for await (const batch of sorted) yield* inBatches(feed(batch), budget);
    yield* inBatches(computePartition(partition, windowing), budget);
  } finally {
    partition.clear();
  }
}

function windowStage(bson: Doc, windowing: Windowing, isSorted: boolean): StreamStage {
  const { partitionBy, sortBy, outputs } = windowing;
  const expressions = [...(partitionBy ? [partitionBy] : []), ...outputs.flatMap(([, { reads }]) => reads)];
  const needs = (later: Fields): Fields => withReadsOf(withPaths(later, sortBy.names), expressions);
  return {
    bson,
    needs,
    run(whole, host, { fields }) {
      const input = fields === undefined ? whole : narrowed(whole, needs(fields));
      const sorted = isSorted ? input : sortBatches(input, orderOf(windowing), undefined, host, STAGE);
      return computeWindows(sorted, windowing, host);
    },
  };
}

/** The part of `$setWindowFields` that follows its sort. */
export function parseSortedWindowFields(spec: Value, { scope }: ParseContext): StreamStage {
  return windowStage(Doc.of({ $_setWindowFields: spec }), parseWindowing(spec, scope), true);
}

const OPTIONS = new FieldParser(
  { partitionBy: field.any, sortBy: field.document, output: field.document.required() },
  { notDocument: Code.FailedToParse },
);

/** Unless the partition is computed, the sort is a stage of its own, which shards and indexes can serve. */
export function parseSetWindowFields(spec: Value, context: ParseContext): Stage[] {
  const windowing = parseWindowing(spec, context.scope);
  const { partitionBy, sortBy } = windowing;
  const partition = (spec as Doc).get("partitionBy");
  const path = typeof partition === "string" && /^\$[^$]/.test(partition) ? partition.slice(1) : undefined;
  if (partitionBy !== undefined && !partitionBy.constant && path === undefined) {
    return [windowStage(Doc.of({ $setWindowFields: spec }), windowing, false)];
  }
  const sort =
    path === undefined
      ? sortBy
      : Doc.fromEntries([[path, sortBy.get(path) ?? 1], ...sortBy.with(path, undefined).entries()]);
  const stage = windowStage(Doc.of({ $_setWindowFields: spec }), windowing, true);
  return sort.isEmpty ? [stage] : [parseSortStage(sort, context), stage];
}
