// $locf and $linearFill, which fill in null and missing values.
import { Code, describe, equals, isNumeric, type Numeric, SherdError, type Value } from "@sherd/document";
import { compileExpression, isNullish } from "../expressions/index.ts";
import { add, divide, multiply, subtract } from "../numbers/index.ts";
import { coordinateOf, refuseWindow, soleSortField, type WindowParser } from "./window-function.ts";

export const lastObservation: WindowParser = (call) => {
  refuseWindow(call);
  const input = compileExpression(call.argument, call.scope);
  return {
    reads: [input],
    *compute(partition) {
      let last: Value = null;
      for (let position = 0; position < partition.length; position++) {
        const value = input.evaluate(partition.at(position));
        if (!isNullish(value)) last = value;
        yield last;
      }
    },
  };
};

type Point = readonly [x: Numeric, y: Numeric];

function interpolate([x0, y0]: Point, [x1, y1]: Point, x: Numeric): Numeric {
  return add(y0, multiply(divide(subtract(y1, y0), subtract(x1, x0)), subtract(x, x0)));
}

export const linearFill: WindowParser = (call) => {
  refuseWindow(call);
  const input = compileExpression(call.argument, call.scope);
  const sortField = soleSortField(call.sort, call.name, 605001);
  return {
    reads: [input],
    *compute(partition) {
      const xAt = (position: number): Numeric =>
        coordinateOf(sortField(partition.at(position)), "the 'sortBy' of $linearFill", Code.TypeMismatch);
      let known: Point | undefined;
      let gapStart = 0;
      for (let position = 0; position < partition.length; position++) {
        const [x, y] = [xAt(position), input.evaluate(partition.at(position))];
        if (position > 0 && equals(x, xAt(position - 1))) {
          throw new SherdError(6050106, `$linearFill needs distinct 'sortBy' values, but ${describe(x)} comes twice`);
        }
        if (isNullish(y)) {
          yield undefined;
          continue;
        }
        if (!isNumeric(y))
          throw new SherdError(Code.TypeMismatch, `$linearFill takes numbers or null, not ${describe(y)}`);
        for (; gapStart < position; gapStart++) yield known ? interpolate(known, [x, y], xAt(gapStart)) : null;
        known = [x, y];
        gapStart++;
        yield y;
      }
      for (; gapStart < partition.length; gapStart++) yield null;
    },
  };
};
