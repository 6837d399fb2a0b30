// $derivative and $integral of an input over the field that the documents are sorted by.
import { BsonDate, Code, describe, FieldParser, field, isNumeric, type Numeric, SherdError } from "@sherd/document";
import { SlidingSum } from "../accumulators/sliding-sum.ts";
import { DAY_MS } from "../expressions/dates/calendar.ts";
import { compileExpression, parseTimeUnit, type Result } from "../expressions/index.ts";
import { add, divide, isNotANumber, isZero, multiply, subtract } from "../numbers/index.ts";
import { type Slider, slidingFunction } from "./sliding.ts";
import {
  badWindow,
  coordinateOf,
  REQUIRED_EXPRESSION,
  soleSortField,
  WINDOW_CODES,
  type WindowCall,
  type WindowParser,
} from "./window-function.ts";

type Point = [x: Numeric, y: Numeric];

interface Curve extends Omit<Slider, "slide"> {
  /** Present if `x` is a date. */
  readonly unitMs: number | undefined;
}

function parseUnitMs(name: string): number {
  const { base, size } = parseTimeUnit(name);
  if (base === "month") throw badWindow(`a ${name} has no fixed length: take a week or less`, 5490710);
  return base === "day" ? size * DAY_MS : size;
}

const CURVE = new FieldParser(
  { input: REQUIRED_EXPRESSION, unit: field.string.strict(Code.FailedToParse) },
  WINDOW_CODES,
);

function parseCurve(
  { name, argument, sort, scope }: WindowCall,
  codes: { needsDate: number; needsUnit: number; badInput: number },
): Curve {
  const options = CURVE.parse(argument, name);
  const y = compileExpression(options.input, scope);
  const unitMs = options.unit === undefined ? undefined : parseUnitMs(options.unit);
  const sortField = soleSortField(sort, name);
  const input: Curve["input"] = (document) => {
    const x = sortField(document);
    if (unitMs === undefined ? !isNumeric(x) : !(x instanceof BsonDate)) {
      const code = unitMs === undefined ? codes.needsUnit : codes.needsDate;
      throw new SherdError(code, `${name} sorts by numbers, or by dates if it has a 'unit', but found ${describe(x)}`);
    }
    return [x, y.evaluate(document)].map((value) => coordinateOf(value, name, codes.badInput));
  };
  return { input, reads: [y], unitMs };
}

export const derivative: WindowParser = (call) => {
  const curve = parseCurve(call, { needsDate: 5624900, needsUnit: 5624901, badInput: 5624903 });
  if (call.window === undefined) throw badWindow("$derivative needs a 'window'");
  const { unitMs } = curve;
  return slidingFunction(call, {
    ...curve,
    slide: () => ({
      result(inputs) {
        if (inputs.length === 0) return null;
        const [[x0, y0], [x1, y1]] = [inputs.at(0), inputs.at(inputs.length - 1)] as Point[];
        const run = unitMs === undefined ? subtract(x1, x0) : divide(subtract(x1, x0), unitMs);
        return isZero(run) ? null : divide(subtract(y1, y0), run);
      },
    }),
  });
};

function trapezoid(from: Result, to: Result): Numeric {
  const [[x0, y0], [x1, y1]] = [from, to] as Point[];
  return divide(multiply(add(y0, y1), subtract(x1, x0)), 2);
}

export const integral: WindowParser = (call) => {
  const curve = parseCurve(call, { needsDate: 5423901, needsUnit: 5423902, badInput: 5423900 });
  const { unitMs } = curve;
  return slidingFunction(call, {
    ...curve,
    slide() {
      const area = new SlidingSum();
      return {
        add: (point, others) => others.length > 0 && area.add(trapezoid(others.at(others.length - 1), point)),
        remove: (point, others) => others.length > 0 && area.remove(trapezoid(point, others.at(0))),
        result(inputs) {
          if (inputs.length === 0) return null;
          const total = (inputs.at(0) as Point).find(isNotANumber) ?? area.result();
          return unitMs === undefined ? total : divide(total, unitMs);
        },
      };
    },
  });
};
