import { Decimal, Doc, FieldParser, field, integer, SherdError, toNumber, type Value } from "@sherd/document";
import { wholePart } from "../numbers/index.ts";
import type { ParseContext, Stage } from "../pipeline/stage.ts";
import { parseLimit } from "./limit.ts";
import { parseReplaceWith } from "./replace-root.ts";
import { parseSortStage } from "./sort.ts";

const SAMPLE = new FieldParser(
  { size: field.number.strict(28746).required(28749) },
  { notDocument: 28745, unknown: 28748 },
);

/** A top-k by a random rank: uniform however the documents lie on shards, and no document comes twice. */
export function parseSample(spec: Value, context: ParseContext): Stage[] {
  const { size } = SAMPLE.parse(spec, "$sample");
  const whole = size instanceof Decimal ? wholePart(size, "halfEven") : undefined;
  const count = whole === undefined ? Math.trunc(toNumber(size)) : Number(whole);
  if (!(count >= 1)) throw new SherdError(28747, "the size of $sample must be at least 1");
  return [
    parseReplaceWith(Doc.of({ rank: Doc.of({ $rand: Doc.EMPTY }), document: "$$ROOT" }), context),
    parseSortStage(Doc.of({ rank: 1 }), context),
    parseLimit(integer(Math.min(count, Number.MAX_SAFE_INTEGER))),
    parseReplaceWith("$document", context),
  ];
}
