// $replaceRoot and $replaceWith.
import { Doc, describe, SherdError, type Value } from "@sherd/document";
import { compileExpression } from "../expressions/index.ts";
import { NO_FIELDS, withReadsOf } from "../pipeline/fields.ts";
import { documentSpec, Options } from "../pipeline/options.ts";
import type { MapStage, ParseContext } from "../pipeline/stage.ts";

export function parseReplaceWith(spec: Value, { scope }: ParseContext): MapStage {
  const expression = compileExpression(spec, scope);
  return {
    bson: Doc.of({ $replaceWith: spec }),
    isIndependent: true,
    isOneToOne: true,
    needs: () => withReadsOf(NO_FIELDS, [expression]),
    map(document) {
      const root = expression.evaluate(document);
      if (root instanceof Doc) return root;
      throw new SherdError(40228, `only a document can replace the root, not ${describe(root)}`);
    },
  };
}

export function parseReplaceRoot(spec: Value, context: ParseContext): MapStage {
  const options = new Options(documentSpec(spec, "$replaceRoot", 40229), "$replaceRoot", ["newRoot"]);
  return parseReplaceWith(options.required("newRoot"), context);
}
