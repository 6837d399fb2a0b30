/** Operators that move, compare and truncate dates by calendar units. */
import { BsonDate, fitsInt64 } from "@sherd/document";
import { coerceToInstant } from "../coercion.ts";
import { constant, isNullish } from "../result.ts";
import { type Family, named, type Operator } from "../signatures.ts";
import { nullable, unitArgument, weekdayArgument, zoneArgument } from "./arguments.ts";
import { addUnits, countUnits, truncateToUnits } from "./units.ts";

function shifting(sign: bigint): Operator {
  return named(
    {
      notDocument: 5166400,
      unknown: 5166401,
      required: { startDate: 5166402, unit: 5166402, amount: 5166402 },
      optional: ["timezone"],
    },
    (operands, call) => {
      const [unitFor, zoneFor] = [unitArgument(operands.unit, call), zoneArgument(operands.timezone, call)];
      return (root) => {
        const start = operands.startDate(root);
        const unit = isNullish(start) ? null : unitFor(root);
        const amount = unit && operands.amount(root);
        const zone = isNullish(amount) ? null : zoneFor(root);
        if (isNullish(start) || !unit || !zone) return null;
        const instant = coerceToInstant(start, call, 5166403, "startDate");
        const steps = sign * call.int64(amount, 5166405, "amount");
        if (!fitsInt64(steps)) throw call.error(6045000, "cannot negate the least 64-bit amount");
        return new BsonDate(addUnits(instant, unit, steps, zone));
      };
    },
  );
}

const difference = named(
  {
    notDocument: 5166301,
    unknown: 5166302,
    required: { startDate: 5166303, endDate: 5166304, unit: 5166305 },
    optional: ["timezone", "startOfWeek"],
  },
  (operands, call) => {
    const [unitFor, zoneFor] = [unitArgument(operands.unit, call), zoneArgument(operands.timezone, call)];
    const weekdayFor = weekdayArgument(operands.startOfWeek, call);
    return (root) => {
      const [start, end] = [operands.startDate(root), operands.endDate(root)];
      if (isNullish(start) || isNullish(end)) return null;
      const unit = unitFor(root);
      const weekday = unit && weekdayFor(root, unit);
      const zone = weekday === null ? null : zoneFor(root);
      if (!unit || weekday === null || !zone) return null;
      const from = coerceToInstant(start, call, 5166307, "startDate");
      return countUnits(from, coerceToInstant(end, call, 5166307, "endDate"), unit, zone, weekday);
    };
  },
);

const truncation = named(
  {
    notDocument: 5439007,
    unknown: 5439008,
    required: { date: 5439009, unit: 5439010 },
    optional: ["binSize", "timezone", "startOfWeek"],
  },
  (operands, call) => {
    const [unitFor, zoneFor] = [unitArgument(operands.unit, call), zoneArgument(operands.timezone, call)];
    const binSizeFor = nullable(operands.binSize ?? constant(1), call, (value) =>
      call.atLeast(call.int64(value, 5439017, "binSize"), 1, 5439018, "binSize"),
    );
    const weekdayFor = weekdayArgument(operands.startOfWeek, call);
    return (root) => {
      const date = operands.date(root);
      if (isNullish(date)) return null;
      const unit = unitFor(root);
      const binSize = unit && binSizeFor(root);
      if (!unit || binSize === null) return null;
      const weekday = weekdayFor(root, unit);
      const zone = weekday === null ? null : zoneFor(root);
      if (weekday === null || !zone) return null;
      return new BsonDate(truncateToUnits(coerceToInstant(date, call, 5166307, "date"), unit, binSize, zone, weekday));
    };
  },
);

export const DATE_ARITHMETIC: Family = {
  $dateAdd: shifting(1n),
  $dateSubtract: shifting(-1n),
  $dateDiff: difference,
  $dateTrunc: truncation,
};
