import { Doc, SherdError, type Value } from "@sherd/document";
import { withMetadata } from "../metadata-field.ts";
import { narrowed, withPaths } from "../pipeline/fields.ts";
import { mergeSorted, type Order, withKeys } from "../pipeline/merge-inputs.ts";
import { documentSpec } from "../pipeline/options.ts";
import { sortBatches } from "../pipeline/sorter.ts";
import type { MapStage, ParseContext, StreamStage } from "../pipeline/stage.ts";
import { compileSort, parseSort } from "../sorting/sort.ts";
import { keepFieldsBson } from "./keep-fields.ts";
import { limitBson } from "./limit.ts";

function sortAtOnce(documents: readonly Doc[], order: Order, limit: number | undefined): Doc[] {
  const sorted = withKeys(documents, order).sort((a, b) => order.compare(a.key, b.key));
  return sorted.slice(0, limit).map(({ document }) => document);
}

export function parseSortStage(spec: Value, { scope }: ParseContext): StreamStage {
  const sort = documentSpec(spec, "$sort", 15973);
  if (sort.isEmpty) throw new SherdError(15976, "$sort needs at least one field");
  const order = compileSort(parseSort(sort), scope.collation);
  const bson = Doc.of({ $sort: sort });
  return {
    bson,
    sort,
    needs: (later) => withPaths(later, sort.names),
    letsFilterPass: () => true,
    split: ({ fields, limit }) => ({
      shard: [
        bson,
        ...(limit === undefined ? [] : [limitBson(limit)]),
        ...keepFieldsBson(withPaths(fields, sort.names)),
      ],
      merge: [Doc.of({ $_mergeSorted: sort })],
    }),
    runAtOnce: (documents, _host, { limit }) => sortAtOnce(documents, order, limit),
    run(input, host, { fields, limit }) {
      // A top-k drops most documents unread, so narrowing them first would cost more than it saves.
      const whole = fields === undefined || limit !== undefined;
      return sortBatches(whole ? input : narrowed(input, withPaths(fields, sort.names)), order, limit, host, "$sort");
    },
  };
}

/** The merging half of a `$sort`, whose inputs are each in order. */
export function parseMergeSorted(spec: Value, { scope }: ParseContext): StreamStage {
  const sort = spec as Doc;
  const order = compileSort(parseSort(sort), scope.collation);
  return {
    bson: Doc.of({ $_mergeSorted: sort }),
    needs: (later) => withPaths(later, sort.names),
    isStreaming: true,
    mergeInputs: (inputs) => mergeSorted(inputs, order),
    run: (input) => input,
    runAtOnce: (documents, _host, { limit }) => sortAtOnce(documents, order, limit),
  };
}

/** Notes in each document what it was sorted by, for `{$meta: "sortKey"}`. */
export function parseSortKey(spec: Value, { scope }: ParseContext): MapStage {
  const sort = documentSpec(spec, "$sort", 15973);
  const order = compileSort(parseSort(sort), scope.collation);
  return {
    bson: Doc.of({ $_sortKey: sort }),
    isIndependent: true,
    isOneToOne: true,
    needs: (later) => withPaths(later, sort.names),
    map: (document) => withMetadata(document, "sortKey", order.values(document)),
  };
}
