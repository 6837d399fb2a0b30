import { Decimal, Doc, integer, isNumeric, SherdError, toNumber, type Value } from "@sherd/document";
import { wholePart } from "../numbers/index.ts";
import { documentSpec, Options } from "../pipeline/options.ts";
import type { ParseContext, Stage } from "../pipeline/stage.ts";
import { parseLimit } from "./limit.ts";
import { parseReplaceWith } from "./replace-root.ts";
import { parseSortStage } from "./sort.ts";

/** A top-k by a random rank: uniform however the documents lie on shards, and no document comes twice. */
export function parseSample(spec: Value, context: ParseContext): Stage[] {
  const options: Options = new Options(documentSpec(spec, "$sample", 28745), "$sample", ["size"], 28748);
  const size = options.required("size", 28749);
  if (!isNumeric(size)) options.refuse("size", "a number", 28746);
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
