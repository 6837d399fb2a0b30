import { Doc, notSupported, SherdError, type Value } from "@sherd/document";
import type { Scope } from "../scope.ts";
import type { Accumulation, AccumulationParser } from "./accumulator.ts";
import { list, mergeObjects, set } from "./collections.ts";
import { end, ends } from "./ends.ts";
import { extreme, extremes, ranked } from "./extremes.ts";
import { average, count, percentile, standardDeviation, sum } from "./statistics.ts";

export const ACCUMULATORS: ReadonlyMap<string, AccumulationParser> = new Map([
  ["$addToSet", set(false)],
  ["$avg", average],
  ["$bottom", ranked(-1, false)],
  ["$bottomN", ranked(-1, true)],
  ["$concatArrays", list(true)],
  ["$count", count],
  ["$first", end(false)],
  ["$firstN", ends(false)],
  ["$last", end(true)],
  ["$lastN", ends(true)],
  ["$max", extreme(-1)],
  ["$maxN", extremes(-1)],
  ["$median", percentile],
  ["$mergeObjects", mergeObjects],
  ["$min", extreme(1)],
  ["$minN", extremes(1)],
  ["$percentile", percentile],
  ["$push", list(false)],
  ["$setUnion", set(true)],
  ["$stdDevPop", standardDeviation(false)],
  ["$stdDevSamp", standardDeviation(true)],
  ["$sum", sum],
  ["$top", ranked(1, false)],
  ["$topN", ranked(1, true)],
]);

export const ACCUMULATOR_NAMES: readonly string[] = [...ACCUMULATORS.keys()];

/** Parses one output field of `$group` or its kin, such as `total: {$sum: "$price"}`. */
export function parseAccumulation(field: string, spec: Value, scope: Scope): Accumulation {
  if (!(spec instanceof Doc && spec.names[0]?.startsWith("$"))) {
    throw new SherdError(40234, `the field '${field}' needs an accumulator, such as {$sum: 1}`);
  }
  if (field.includes(".")) throw new SherdError(40235, `the output field '${field}' cannot contain a dot`);
  if (field.startsWith("$")) throw new SherdError(40236, `the output field '${field}' cannot start with $`);
  if (spec.size > 1) throw new SherdError(40238, `the field '${field}' can have only one accumulator`);
  const [[name, argument]] = spec.entries();
  if (Array.isArray(argument)) throw new SherdError(40237, `the accumulator ${name} takes one argument, not a list`);
  if (name === "$accumulator") throw notSupported("Server-side JavaScript ($accumulator)");
  const parse = ACCUMULATORS.get(name);
  if (parse === undefined) throw new SherdError(15952, `there is no accumulator named '${name}'`);
  return parse(argument, scope, name);
}
