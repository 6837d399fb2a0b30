/** Adding, counting and truncating by calendar units. Instants are milliseconds since 1970. */
import { Code, describe, fitsInt64, SherdError } from "@sherd/document";
import {
  DAY_MS,
  daysInMonth,
  epochDay,
  floorDivide,
  floorMod,
  HOUR_MS,
  joinDayAndTime,
  MINUTE_MS,
  type WallClock,
  weekdayOf,
} from "./calendar.ts";
import type { TimeZone } from "./time-zone.ts";

/** Months and days follow the local calendar, so their length varies; the smaller units are elapsed time. */
export interface TimeUnit {
  readonly name: string;
  readonly base: "month" | "day" | "millisecond";
  readonly size: number;
}

const UNITS: readonly TimeUnit[] = [
  { name: "year", base: "month", size: 12 },
  { name: "quarter", base: "month", size: 3 },
  { name: "month", base: "month", size: 1 },
  { name: "week", base: "day", size: 7 },
  { name: "day", base: "day", size: 1 },
  { name: "hour", base: "millisecond", size: HOUR_MS },
  { name: "minute", base: "millisecond", size: MINUTE_MS },
  { name: "second", base: "millisecond", size: 1000 },
  { name: "millisecond", base: "millisecond", size: 1 },
];

const TYPICAL_MS = { month: (365 / 12) * DAY_MS, day: DAY_MS, millisecond: 1 };
const DATE_RANGE_MS = 2 ** 64;
const MAX_MONTH_BIN_SIZE = 100_000_000_000n;
/** Bins are counted from the start of this year. */
const ORIGIN_YEAR = 2000;
const ORIGIN_DAY = epochDay(ORIGIN_YEAR, 1, 1);

export function parseTimeUnit(name: string): TimeUnit {
  const unit = UNITS.find((candidate) => candidate.name === name);
  if (unit) return unit;
  const names = UNITS.map((candidate) => candidate.name).join(", ");
  throw new SherdError(Code.FailedToParse, `Unknown time unit ${describe(name)}: use one of ${names}`);
}

function withinRange(instant: bigint, code: number): bigint {
  if (fitsInt64(instant)) return instant;
  throw new SherdError(code, "The result does not fit in 64 bits of milliseconds");
}

function monthsOf(clock: WallClock): number {
  return clock.year * 12 + clock.month - 1;
}

function shiftedDay(clock: WallClock, unit: TimeUnit, steps: number): number {
  if (unit.base === "day") return clock.epochDay + steps;
  const month = clock.month + steps;
  return epochDay(clock.year, month, Math.min(clock.day, daysInMonth(clock.year, month)));
}

/** A day that the resulting month lacks becomes that month's last day. */
export function addUnits(instant: bigint, unit: TimeUnit, amount: bigint, zone: TimeZone): bigint {
  const steps = Number(amount) * unit.size;
  if (Math.abs(steps) * TYPICAL_MS[unit.base] > DATE_RANGE_MS) {
    throw new SherdError(5976500, `${amount} ${unit.name}s is longer than the whole range of dates`);
  }
  if (unit.base === "millisecond" || steps === 0) return withinRange(instant + amount * BigInt(unit.size), 5166406);
  const clock = zone.wallClock(instant);
  return withinRange(zone.instantOf(joinDayAndTime(shiftedDay(clock, unit, steps), clock.timeMs)), 5166406);
}

/** How many boundaries of the unit lie between two instants. Weeks start on `firstWeekday`, where 0 is Sunday. */
export function countUnits(start: bigint, end: bigint, unit: TimeUnit, zone: TimeZone, firstWeekday: number): bigint {
  const [from, to] = [zone.wallClock(start), zone.wallClock(end)];
  if (unit.base === "millisecond") {
    const size = BigInt(unit.size);
    const shown = floorDivide(end + BigInt(to.offsetMs), size) - floorDivide(start + BigInt(from.offsetMs), size);
    return withinRange(shown + BigInt(from.offsetMs - to.offsetMs) / size, 5166308);
  }
  const ordinal = (clock: WallClock): number =>
    Math.floor((unit.base === "month" ? monthsOf(clock) : clock.epochDay + weekdayOf(0) - firstWeekday) / unit.size);
  return BigInt(ordinal(to) - ordinal(from));
}

function binStart(position: bigint, origin: bigint, width: bigint): bigint {
  return origin + floorDivide(position - origin, width) * width;
}

function firstDayOfBin(clock: WallClock, unit: TimeUnit, width: bigint, firstWeekday: number): number {
  if (unit.base === "month") {
    return epochDay(0, Number(binStart(BigInt(monthsOf(clock)), BigInt(ORIGIN_YEAR * 12), width)) + 1, 1);
  }
  const origin = ORIGIN_DAY + floorMod(firstWeekday - weekdayOf(ORIGIN_DAY), unit.size);
  return Number(binStart(BigInt(clock.epochDay), BigInt(origin), width));
}

/** The start of the bin of `binSize` units that holds the instant. */
export function truncateToUnits(
  instant: bigint,
  unit: TimeUnit,
  binSize: bigint,
  zone: TimeZone,
  firstWeekday: number,
): bigint {
  const width = binSize * BigInt(unit.size);
  if (unit.base === "millisecond") {
    const origin = zone.instantOf(joinDayAndTime(ORIGIN_DAY, 0));
    return withinRange(binStart(instant, origin, withinRange(width, 5439002)), 5439001);
  }
  if (unit.base === "month" && binSize > MAX_MONTH_BIN_SIZE) {
    throw new SherdError(5439006, `A bin holds at most ${MAX_MONTH_BIN_SIZE} ${unit.name}s`);
  }
  const day = firstDayOfBin(zone.wallClock(instant), unit, width, firstWeekday);
  return withinRange(zone.instantOf(joinDayAndTime(day, 0)), 5439004);
}
