import { Decimal, Doc, Double, FieldParser, field, integer, SherdError, toNumber, type Value } from "@sherd/document";
import { wholePart } from "../numbers/index.ts";
import type { MapStage, ParseContext, Stage } from "../pipeline/stage.ts";
import { parseLimit } from "./limit.ts";
import { parseReplaceWith } from "./replace-root.ts";
import { parseSortStage } from "./sort.ts";

const SAMPLE = new FieldParser(
  { size: field.number.strict(28746).required(28749) },
  { notDocument: 28745, unknown: 28748 },
);

const RANKED_NAMES = ["rank", "document"];

/** Gives each document a random rank from 0 to `below`. `kept` tells a shard that it need not read all of them. */
export function parseRankRandomly(spec: Value): MapStage {
  const below = (spec as Doc).get("below");
  const scale = below instanceof Double ? below.value : 1;
  return {
    bson: Doc.of({ $_rankRandomly: spec }),
    isIndependent: true,
    isOneToOne: true,
    needs: () => undefined,
    map: (document) => Doc.fromFields(RANKED_NAMES, [new Double(Math.random() * scale), document]),
  };
}

/** A top-k by a random rank: uniform however the documents lie on shards, and no document comes twice. */
export function parseSample(spec: Value, context: ParseContext): Stage[] {
  const { size } = SAMPLE.parse(spec, "$sample");
  const whole = size instanceof Decimal ? wholePart(size, "halfEven") : undefined;
  const count = whole === undefined ? Math.trunc(toNumber(size)) : Number(whole);
  if (!(count >= 1)) throw new SherdError(28747, "the size of $sample must be at least 1");
  const kept = integer(Math.min(count, Number.MAX_SAFE_INTEGER));
  return [
    parseRankRandomly(Doc.of({ kept })),
    parseSortStage(Doc.of({ rank: 1 }), context),
    parseLimit(kept),
    parseReplaceWith("$document", context),
  ];
}
