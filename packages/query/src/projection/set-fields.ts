import { Doc, describe, SherdError } from "@sherd/document";
import { compileExpression } from "../expressions/index.ts";
import { isDbRefField, isOperatorName } from "../paths.ts";
import type { Scope } from "../scope.ts";
import { stepsBelow } from "./parse-projection.ts";
import { type Projection, ProjectionTree } from "./tree.ts";

/** In `$set` and `$addFields` every value is an expression, except that plain documents are merged field by field. */
export function compileSetStage(spec: Doc, scope: Scope): Projection {
  const tree = new ProjectionTree();
  const addFields = (parent: readonly string[], fields: Doc): void => {
    for (const [path, value] of fields.entries()) {
      if (parent.length > 0 && path.includes(".")) {
        throw new SherdError(40183, `The name ${describe(path)} in a nested document cannot contain a dot.`);
      }
      const steps = stepsBelow(parent, path);
      if (value instanceof Doc && !value.isEmpty && !isExpression(value)) addFields(steps, value);
      else tree.addExpression(steps, compileExpression(value, scope), 40176);
    }
  };
  scope.budget.run((fields) => addFields([], fields), spec);
  return tree.finish("addition", scope.budget);
}

function isExpression({ names }: Doc): boolean {
  const operator = names.find((name) => isOperatorName(name) && !isDbRefField(name));
  if (operator === undefined) return false;
  if (names.length > 1) throw new SherdError(40181, `${describe(operator)} must be the only field of its document.`);
  return true;
}
