import { Code, compare, Doc, integer, isNumeric, type Numeric, SherdError, toNumber } from "@sherd/document";
import { type ReadRequest, windowStages } from "@sherd/protocol";
import { parseFilter } from "@sherd/query";
import { targetRanges } from "../../routing/targeting.ts";
import type { Operation } from "../operations/operation.ts";
import type { Arguments } from "../options/arguments.ts";
import { openPipeline } from "./open-pipeline.ts";
import { capped, parseCollationOption, parseHint, parseQueryOption, readNamespace } from "./read-arguments.ts";
import { drain, type Results } from "./results.ts";
import { scatter } from "./scatter.ts";
import type { ShardRead } from "./shard-read.ts";
import { startReading } from "./source.ts";

/** A negative limit counts as its size. */
function parseLimit(args: Arguments): number | undefined {
  const limit = args.value("limit");
  if (limit === undefined) return undefined;
  if (!isNumeric(limit) || compare(limit, -(2n ** 63n)) === 0) {
    throw new SherdError(Code.BadValue, "count.limit must be a number whose size fits a long");
  }
  return capped(Math.abs(args.integer("limit") ?? 0));
}

async function* oneAfterAnother(reads: readonly ShardRead[]): AsyncGenerator<Doc[]> {
  for (const read of reads) yield* read;
}

/** The results are documents `{n}` whose sum is the count before `skip`, or at least enough of it. */
export function openCount(operation: Operation, explain?: ReadRequest["explain"]): Promise<Results> {
  const { args } = operation;
  const namespace = readNamespace(operation);
  const filter = parseQueryOption(operation);
  const [skip = 0, wanted, hint] = [capped(args.count("skip", 0)), parseLimit(args), parseHint(args)];
  const limit = wanted && skip + wanted;
  return startReading(operation, namespace, { collation: parseCollationOption(args) }, async (reading, source) => {
    const { collection, view } = source;
    if (collection === undefined || view !== undefined) {
      const stages = [Doc.of({ $match: filter }), ...windowStages(0, limit), Doc.of({ $count: "n" })];
      return openPipeline(reading, source, { stages, hint, explain });
    }
    const ranges = targetRanges(collection, parseFilter(filter), reading.collation);
    const query = { kind: "count", filter, hint, limit } as const;
    const { reads } = await scatter(reading, { collection, ranges, explain, query: () => ({ query }) });
    return { reading, documents: oneAfterAnother(reads), reads };
  });
}

export async function count(operation: Operation): Promise<Doc> {
  let total = 0;
  await drain(await openCount(operation), (batch) => {
    for (const part of batch) total += toNumber(part.get("n") as Numeric);
  });
  const { args } = operation;
  const afterSkip = Math.max(0, total - (args.count("skip") ?? 0));
  return Doc.of({ n: integer(Math.min(afterSkip, parseLimit(args) ?? afterSkip)) });
}
