// $replaceRoot and $replaceWith.
import { Doc, describe, FieldParser, field, SherdError, type Value } from "@sherd/document";
import { compileExpression } from "../expressions/index.ts";
import { NO_FIELDS, withReadsOf } from "../pipeline/fields.ts";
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

const REPLACE_ROOT = new FieldParser({ newRoot: field.any.required() }, { notDocument: 40229 });

export function parseReplaceRoot(spec: Value, context: ParseContext): MapStage {
  return parseReplaceWith(REPLACE_ROOT.parse(spec, "$replaceRoot").newRoot, context);
}
