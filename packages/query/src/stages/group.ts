import { Doc, isNumeric, Regex, SherdError, type Value } from "@sherd/document";
import { parseAccumulation } from "../accumulators/table.ts";
import { type CompiledExpression, compileExpression } from "../expressions/index.ts";
import { fieldNamedBy, NO_FIELDS, withReadsOf } from "../pipeline/fields.ts";
import { BatchRows, countedGroup, type Grouping, groupAtOnce, groupRows } from "../pipeline/grouping.ts";
import { documentSpec } from "../pipeline/options.ts";
import type { ParseContext, StreamStage } from "../pipeline/stage.ts";
import type { Scope } from "../scope.ts";
import { counting } from "./count.ts";

const COMPARISONS = new Set(["$eq", "$ne", "$gt", "$gte", "$lt", "$lte", "$in", "$nin"]);

/** Such a condition holds for all the values that one group stands for, or for none: 1 and 1.0, null and missing. */
function onlyCompares(condition: Value): boolean {
  if (!(condition instanceof Doc)) return !(condition instanceof Regex);
  return condition
    .entries()
    .every(([name, operand]) => COMPARISONS.has(name) && ![operand].flat().some((each) => each instanceof Regex));
}

function isCount(accumulator: Value): boolean {
  return (accumulator as Doc).get("$sum") === 1 || (accumulator as Doc).has("$count");
}

function compileKey(spec: Value, scope: Scope): CompiledExpression {
  if (spec instanceof Doc && !spec.names[0]?.startsWith("$")) {
    if (spec.values.some((value) => isNumeric(value) || typeof value === "boolean")) {
      throw new SherdError(17390, 'the _id of $group is no projection: write {name: "$name"}, or use $literal');
    }
    // A key of several fields leaves out those that are missing, but a lone field counts as null, as a plain key does.
    if (spec.size === 1)
      return compileExpression(Doc.fromFields(spec.names, [Doc.of({ $ifNull: [spec.values[0], null] })]), scope);
  }
  return compileExpression(spec, scope);
}

/** The `$group` that users write takes and gives whole documents. Its parts, `$_group`, pass partial groups. */
function groupStage(spec: Doc, scope: Scope, takesPartials: boolean, givesPartials: boolean): StreamStage {
  const ids = spec.entries().filter(([name]) => name === "_id");
  const outputs = spec.entries().filter(([name]) => name !== "_id");
  if (ids.length > 1) throw new SherdError(15948, "a group can have only one _id");
  const key = ids.length === 0 ? undefined : compileKey(ids[0][1], scope);
  const accumulations = outputs.map(([name, value]) => parseAccumulation(name, value, scope));
  if (key === undefined) throw new SherdError(15955, "$group needs an _id; null makes one group of all documents");
  if (new Set(spec.names).size < spec.size) throw new SherdError(16406, "$group names an output field twice");
  const { evaluate } = key;
  const names = ["_id", ...outputs.map(([name]) => name)];
  const keyOf = (document: Doc): Value => evaluate(document) ?? null;
  const grouping: Grouping = { scope, keyOf, names, accumulations, takesPartials, givesPartials };
  const part = (takes: boolean, gives: boolean): Doc =>
    takes || gives
      ? Doc.of({ $_group: Doc.of({ spec, takesPartials: takes, givesPartials: gives }) })
      : Doc.of({ $group: spec });
  // Drivers write their `countDocuments` this way.
  const onlyCounts = !takesPartials && key.constant !== undefined && outputs.every(([, value]) => isCount(value));
  const work: Pick<StreamStage, "run" | "runAtOnce" | "ofCount"> = onlyCounts
    ? counting((count) => countedGroup(grouping, count))
    : {
        run: (input, host) => groupRows(input, new BatchRows(), grouping, host),
        runAtOnce: (documents, host) => groupAtOnce(documents, grouping, host),
      };
  return {
    run: work.run,
    runAtOnce: work.runAtOnce,
    ofCount: work.ofCount,
    bson: part(takesPartials, givesPartials),
    needs: () =>
      takesPartials ? undefined : withReadsOf(NO_FIELDS, [key, ...accumulations.flatMap(({ reads }) => reads)]),
    inputPathOf: (path, condition) =>
      path === "_id" && !takesPartials && !givesPartials && onlyCompares(condition)
        ? fieldNamedBy(ids[0][1])
        : undefined,
    split: () => ({ shard: [part(takesPartials, true)], merge: [part(true, givesPartials)] }),
    runOnRows: (input, rows, host) => groupRows(input, rows, grouping, host),
  };
}

export function parseGroup(spec: Value, { scope }: ParseContext): StreamStage {
  return groupStage(documentSpec(spec, "$group", 15947), scope, false, false);
}

export function parseGroupPart(spec: Value, { scope }: ParseContext): StreamStage {
  const part = spec as Doc;
  return groupStage(
    part.get("spec") as Doc,
    scope,
    part.get("takesPartials") === true,
    part.get("givesPartials") === true,
  );
}
