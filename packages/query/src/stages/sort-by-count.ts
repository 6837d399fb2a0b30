import { Doc, SherdError, type Value } from "@sherd/document";
import type { ParseContext, Stage } from "../pipeline/stage.ts";
import { isComputed } from "./bucket.ts";
import { parseGroup } from "./group.ts";
import { parseSortStage } from "./sort.ts";

export function parseSortByCount(spec: Value, context: ParseContext): Stage[] {
  if (!isComputed(spec)) {
    const code = spec instanceof Doc ? 40147 : typeof spec === "string" ? 40148 : 40149;
    throw new SherdError(code, '$sortByCount takes a path, such as "$tag", or an operator');
  }
  return [
    parseGroup(Doc.of({ _id: spec, count: Doc.of({ $sum: 1 }) }), context),
    parseSortStage(Doc.of({ count: -1 }), context),
  ];
}
