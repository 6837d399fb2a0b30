// How the recent queries of a collection would be routed under a shard key.
import { Doc, Double, SherdError } from "@sherd/document";
import type { ShardKey } from "@sherd/protocol";
import { equalityOn, isPlainValue, keyIntervals, parseCollation, parseFilter, prepareIndex } from "@sherd/query";
import type { SampledQuery } from "../../execution/operations/recent-commands.ts";

const REACHES = ["SingleShard", "MultiShard", "ScatterGather"] as const;
const COMMANDS = { Reads: ["find", "aggregate", "count", "distinct"], Writes: ["update", "delete", "findAndModify"] };

/** A query that fixes one key goes to one shard, wherever the chunks end. One that leaves both ends open goes to all. */
function reachOf(
  query: SampledQuery,
  shardKey: ShardKey,
  defaultCollation: Doc | undefined,
): (typeof REACHES)[number] | [] {
  try {
    const [filter, collation] = [parseFilter(query.filter), parseCollation(query.collation ?? defaultCollation)];
    const values = shardKey.fields.map(({ path }) => equalityOn(filter, path));
    if (values.every((value) => isPlainValue(value) && (collation === undefined || typeof value !== "string")))
      return "SingleShard";
    const order = prepareIndex({ name: "shard key", key: shardKey.pattern });
    const [all] = keyIntervals(parseFilter(Doc.EMPTY), order, undefined);
    const intervals = keyIntervals(filter, order, collation);
    if (intervals.length === 0) return "SingleShard";
    const isOpen = intervals[0].start.equals(all.start) && intervals[intervals.length - 1].end.equals(all.end);
    return isOpen || (collation !== undefined && typeof values[0] === "string") ? "ScatterGather" : "MultiShard";
  } catch (error) {
    // An update or a delete with a bad filter is sampled too, since only its statement fails.
    if (error instanceof SherdError) return [];
    throw error;
  }
}

/** `readDistribution` or `writeDistribution`. Without a sample it has no percentages. */
export function distributionOf(
  kind: keyof typeof COMMANDS,
  queries: readonly SampledQuery[],
  shardKey: ShardKey,
  defaultCollation: Doc | undefined,
): Doc {
  const own = queries.filter(({ command }) => COMMANDS[kind].includes(command));
  const reaches = own.flatMap((query) => reachOf(query, shardKey, defaultCollation));
  const counts = COMMANDS[kind].map((name) => [name, own.filter(({ command }) => command === name).length]);
  const shares = (reaches.length > 0 ? REACHES : []).map((reach) => [
    `percentageOf${reach}${kind}`,
    new Double((100 * reaches.filter((each) => each === reach).length) / reaches.length),
  ]);
  return Doc.of({
    sampleSize: Doc.of({ total: own.length, ...Object.fromEntries(counts) }),
    ...Object.fromEntries(shares),
  });
}
