/** The arguments that date operators share. Each gives null for one that is null or missing. */
import type { Doc, Value } from "@sherd/document";
import type { Call } from "../call.ts";
import { type Evaluate, isNullish, type Result } from "../result.ts";
import { WEEKDAY_NAMES } from "./calendar.ts";
import { type TimeZone, timeZoneNamed, UTC } from "./time-zone.ts";
import { parseTimeUnit, type TimeUnit } from "./units.ts";

export type Argument<Parsed> = (root: Doc) => Parsed | null;

/** A constant is parsed at once, unless the whole call is constant: then a null before it can spare it. */
export function nullable<Parsed>(operand: Evaluate, call: Call, parse: (value: Value) => Parsed): Argument<Parsed> {
  const read = (value: Result): Parsed | null => (isNullish(value) ? null : parse(value));
  return call.hasOnlyConstants ? (root) => read(operand(root)) : call.prepare([operand], read);
}

export function zoneArgument(operand: Evaluate | undefined, call: Call): Argument<TimeZone> {
  return operand ? nullable(operand, call, (value) => timeZoneNamed(call.string(value, 40517, "timezone"))) : () => UTC;
}

export function unitArgument(operand: Evaluate, call: Call): Argument<TimeUnit> {
  return nullable(operand, call, (value) => parseTimeUnit(call.string(value, 5439013, "unit")));
}

function parseWeekday(value: Value, call: Call): number {
  const text = call.string(value, 5439015, "startOfWeek").toLowerCase();
  const weekday = WEEKDAY_NAMES.findIndex((name) => name === text || name.slice(0, 3) === text);
  if (weekday < 0) throw call.mismatch(value, 5439016, "the name of a day", "startOfWeek");
  return weekday;
}

/** 0 is Sunday. Only the unit "week" looks at the argument, unless it is a constant that was parsed at once. */
export function weekdayArgument(
  operand: Evaluate | undefined,
  call: Call,
): (root: Doc, unit: TimeUnit) => number | null {
  if (!operand) return () => 0;
  const weekdayFor = nullable(operand, call, (value) => parseWeekday(value, call));
  if (operand.constant && !call.hasOnlyConstants) return weekdayFor;
  return (root, unit) => (unit.name === "week" ? weekdayFor(root) : 0);
}
