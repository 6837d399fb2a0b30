import {
  Code,
  compare,
  Doc,
  type FieldValues,
  field,
  integer,
  isNumeric,
  type Numeric,
  SherdError,
  toNumber,
  type Value,
} from "@sherd/document";
import { type ReadRequest, windowStages } from "@sherd/protocol";
import type { Operation } from "../operations/operation.ts";
import { HINT, NON_EMPTY } from "../options/shared-fields.ts";
import { openPipeline } from "./open-pipeline.ts";
import { capped, parseQueryOption, readNamespace } from "./read-arguments.ts";
import { drain, type Results } from "./results.ts";
import { rangesFor, scatter } from "./scatter.ts";
import type { ShardRead } from "./shard-read.ts";
import { startReading } from "./source.ts";

/** A negative limit counts as its size. */
function parseLimit(limit: Value, label: string): number | undefined {
  if (!isNumeric(limit) || compare(limit, -(2n ** 63n)) === 0) {
    throw new SherdError(Code.BadValue, "count.limit must be a number whose size fits a long");
  }
  return capped(Math.abs(field.integer.read(limit, label) ?? 0));
}

export const COUNT_FIELDS = {
  query: field.document,
  skip: field.count(0).map(capped),
  limit: field.value.map(parseLimit),
  hint: HINT,
  collation: NON_EMPTY,
  fields: field.any.noEffect("a count returns no documents"),
};
type Count = Operation<FieldValues<typeof COUNT_FIELDS>>;

export async function* oneAfterAnother(reads: readonly ShardRead[]): AsyncGenerator<Doc[]> {
  for (const read of reads) yield* read;
}

/** The results are documents `{n}` whose sum is the count before `skip`, or at least enough of it. */
export function openCount(operation: Count, explain?: ReadRequest["explain"]): Promise<Results> {
  const { skip = 0, limit: wanted, hint, collation } = operation.args;
  const namespace = readNamespace(operation);
  const filter = parseQueryOption(operation);
  const limit = wanted && skip + wanted;
  return startReading(operation, namespace, { collation }, async (reading, source) => {
    const { collection, view } = source;
    if (collection === undefined || view !== undefined) {
      const stages = [Doc.of({ $match: filter }), ...windowStages(0, limit), Doc.of({ $count: "n" })];
      return openPipeline(reading, source, { stages, hint, explain });
    }
    const ranges = rangesFor(reading, collection, filter);
    const query = { kind: "count", filter, hint, limit } as const;
    const results = (reads: readonly ShardRead[]): Results => ({ reading, documents: oneAfterAnother(reads), reads });
    return scatter(reading, { collection, ranges, filter, explain, query: () => ({ query }), results });
  });
}

export async function count(operation: Count): Promise<Doc> {
  let total = 0;
  await drain(await openCount(operation), (batch) => {
    for (const part of batch) total += toNumber(part.get("n") as Numeric);
  });
  const { skip = 0, limit = total } = operation.args;
  return Doc.of({ n: integer(Math.min(Math.max(0, total - skip), limit)) });
}
