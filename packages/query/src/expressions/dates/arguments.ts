/** The arguments that date operators share. Each gives null for one that is null or missing. */
import type { Doc, Value } from "@sherd/document";
import type { Call } from "../call.ts";
import { type Evaluate, isNullish } from "../result.ts";
import { WEEKDAY_NAMES } from "./calendar.ts";
import { type TimeZone, timeZoneNamed, UTC } from "./time-zone.ts";
import { parseTimeUnit, type TimeUnit } from "./units.ts";

export type Argument<Parsed> = (root: Doc) => Parsed | null;

export function nullable<Parsed>(operand: Evaluate, call: Call, parse: (value: Value) => Parsed): Argument<Parsed> {
  return call.prepare([operand], (value) => (isNullish(value) ? null : parse(value)));
}

export function zoneArgument(operand: Evaluate | undefined, call: Call): Argument<TimeZone> {
  return operand ? nullable(operand, call, (value) => timeZoneNamed(call.string(value, 40517, "timezone"))) : () => UTC;
}

export function unitArgument(operand: Evaluate, call: Call): Argument<TimeUnit> {
  return nullable(operand, call, (value) => parseTimeUnit(call.string(value, 5439013, "unit")));
}

/** 0 is Sunday. Only the unit "week" looks at the argument. */
export function firstWeekday(operand: Evaluate | undefined, root: Doc, unit: TimeUnit, call: Call): number | null {
  if (!operand || unit.name !== "week") return 0;
  const value = operand(root);
  if (isNullish(value)) return null;
  const text = call.string(value, 5439015, "startOfWeek").toLowerCase();
  const weekday = WEEKDAY_NAMES.findIndex((name) => name === text || name.slice(0, 3) === text);
  if (weekday < 0) throw call.mismatch(value, 5439016, "the name of a day", "startOfWeek");
  return weekday;
}
