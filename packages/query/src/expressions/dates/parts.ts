/** Operators between a date and its parts. */
import { BsonDate, Doc, fitsInt64, type Value } from "@sherd/document";
import type { Call } from "../call.ts";
import { coerceToInstant } from "../coercion.ts";
import { constant, type Evaluate, isNullish } from "../result.ts";
import { type Family, named, type Operator } from "../signatures.ts";
import { type Argument, zoneArgument } from "./arguments.ts";
import { epochDay, epochDayOfIsoWeek, joinDayAndTime, timeOfDayMs, type WallClock } from "./calendar.ts";

function clockArgument(date: Evaluate, timezone: Evaluate | undefined, call: Call): Argument<WallClock> {
  const zoneFor = zoneArgument(timezone, call);
  return (root) => {
    const value = date(root);
    if (isNullish(value)) return null;
    const instant = coerceToInstant(value, call, 16006, "date");
    return zoneFor(root)?.wallClock(instant) ?? null;
  };
}

/** Takes a date, a list of one date, or `{date, timezone}`. */
function part(read: (clock: WallClock) => Value): Operator {
  const compileNamed = named(
    { notDocument: 40535, unknown: 40535, required: { date: 40539 }, optional: ["timezone"] },
    ({ date, timezone }, call) => {
      const clockFor = clockArgument(date, timezone, call);
      return (root) => {
        const clock = clockFor(root);
        return clock && read(clock);
      };
    },
  );
  return (operand, call) => {
    if (operand instanceof Doc && !operand.names[0]?.startsWith("$")) return compileNamed(operand, call);
    const dates = Array.isArray(operand) ? operand : [operand];
    if (dates.length !== 1) throw call.error(40536, `takes 1 date, but got ${dates.length}`);
    return compileNamed(Doc.of({ date: dates[0] }), call);
  };
}

const TIME_PARTS = ["hour", "minute", "second", "millisecond"] as const;
const CALENDAR_PARTS = ["year", "month", "day", ...TIME_PARTS] as const;
const ISO_PARTS = ["isoWeekYear", "isoWeek", "isoDayOfWeek", ...TIME_PARTS] as const;

const toParts = named(
  { notDocument: 40524, unknown: 40520, required: { date: 40522 }, optional: ["timezone", "iso8601"] },
  ({ date, timezone, iso8601 = constant(false) }, call) => {
    const zoneFor = zoneArgument(timezone, call);
    return (root) => {
      const [value, zone, isIso] = [date(root), zoneFor(root), iso8601(root)];
      if (!zone || isNullish(isIso)) return null;
      if (typeof isIso !== "boolean") throw call.mismatch(isIso, 40521, "true or false", "iso8601");
      if (isNullish(value)) return null;
      const clock = zone.wallClock(coerceToInstant(value, call, 16006, "date"));
      const names = isIso ? ISO_PARTS : CALENDAR_PARTS;
      return Doc.fromFields(
        names,
        names.map((name) => clock[name]),
      );
    };
  },
);

type PartName = (typeof CALENDAR_PARTS | typeof ISO_PARTS)[number];

const SMALL = [-32768, 32767, 31034] as const;
/** Each part's least and greatest value and the error beyond them. Within them, parts carry into larger ones. */
const PART_RANGES: Partial<Record<PartName, readonly [least: number, most: number, code: number]>> = {
  ...{ year: [1, 9999, 40523], month: SMALL, day: SMALL, hour: SMALL, minute: SMALL },
  ...{ isoWeekYear: [1, 9999, 31095], isoWeek: SMALL, isoDayOfWeek: SMALL },
};

function partValue(name: PartName, value: Value, call: Call): bigint {
  const whole = call.int64(value, 40515, name);
  const range = PART_RANGES[name];
  if (!range || (whole >= range[0] && whole <= range[1])) return whole;
  throw call.mismatch(value, range[2], `a number from ${range[0]} to ${range[1]}`, name);
}

const fromParts = named(
  {
    notDocument: 40519,
    unknown: 40518,
    required: {},
    optional: [...new Set([...CALENDAR_PARTS, ...ISO_PARTS]), "timezone"],
  },
  (operands, call) => {
    const { year, month, day, isoWeekYear, isoWeek, isoDayOfWeek } = operands;
    if (!year && !isoWeekYear) throw call.error(40516, "needs a year or an isoWeekYear");
    if (year ? isoWeekYear || isoWeek || isoDayOfWeek : month || day) {
      throw call.error(year ? 40489 : 40525, "cannot mix ISO week parts with year, month and day");
    }
    const [names, dayOf] = year ? [CALENDAR_PARTS, epochDay] : [ISO_PARTS, epochDayOfIsoWeek];
    const sources = names.map((name, at) => operands[name] ?? constant(at < 3 ? 1 : 0));
    const zoneFor = zoneArgument(operands.timezone, call);
    return (root) => {
      const parts: bigint[] = [];
      const read = (at: number): boolean => {
        const value = sources[at](root);
        if (!isNullish(value)) parts[at] = partValue(names[at], value, call);
        return !isNullish(value);
      };
      // The time of day, the zone, then the day: this order decides between null and an error.
      const zone = [3, 4, 5, 6].every(read) && zoneFor(root);
      if (!zone || ![0, 1, 2].every(read)) return null;
      const [largest, middle, smallest, hour, minute] = parts.map(Number);
      const localMs = joinDayAndTime(dayOf(largest, middle, smallest), timeOfDayMs(hour, minute, 0));
      const instant = zone.instantOf(localMs + parts[5] * 1000n + parts[6]);
      if (!fitsInt64(instant)) throw call.error(159, "gives a date beyond 64 bits of milliseconds");
      return new BsonDate(instant);
    };
  },
);

export const DATE_PARTS: Family = {
  $year: part((clock) => clock.year),
  $month: part((clock) => clock.month),
  $dayOfMonth: part((clock) => clock.day),
  $dayOfYear: part((clock) => clock.dayOfYear),
  $dayOfWeek: part((clock) => clock.dayOfWeek),
  $week: part((clock) => clock.week),
  $isoWeekYear: part((clock) => BigInt(clock.isoWeekYear)),
  $isoWeek: part((clock) => clock.isoWeek),
  $isoDayOfWeek: part((clock) => clock.isoDayOfWeek),
  $hour: part((clock) => clock.hour),
  $minute: part((clock) => clock.minute),
  $second: part((clock) => clock.second),
  $millisecond: part((clock) => clock.millisecond),
  $dateToParts: toParts,
  $dateFromParts: fromParts,
};
