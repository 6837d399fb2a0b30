/** The proleptic Gregorian calendar over all of BSON's 64-bit range, which is wider than `Date`'s. */

export const MINUTE_MS = 60_000;
export const HOUR_MS = 3_600_000;
export const DAY_MS = 86_400_000;

export const MONTH_NAMES =
  "January February March April May June July August September October November December".split(" ");
export const WEEKDAY_NAMES = "sunday monday tuesday wednesday thursday friday saturday".split(" ");

const DAYS_BEFORE_MONTH = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];
const MEAN_YEAR_DAYS = 365.2425;
const EXACT_MS = 2 ** 52;
const THURSDAY = 4;

export function floorMod(dividend: number, divisor: number): number {
  return dividend - Math.floor(dividend / divisor) * divisor;
}

export function floorDivide(dividend: bigint, divisor: bigint): bigint {
  const quotient = dividend / divisor;
  return dividend < 0n && quotient * divisor !== dividend ? quotient - 1n : quotient;
}

function leapDaysThrough(year: number): number {
  return Math.floor(year / 4) - Math.floor(year / 100) + Math.floor(year / 400);
}

/** Days since 1970-01-01. A month or day out of range carries into the next larger part. */
export function epochDay(year: number, month: number, day: number): number {
  const wholeYear = year + Math.floor((month - 1) / 12);
  const monthIndex = floorMod(month - 1, 12);
  const leapDays = leapDaysThrough(monthIndex > 1 ? wholeYear : wholeYear - 1) - leapDaysThrough(1969);
  return (wholeYear - 1970) * 365 + leapDays + DAYS_BEFORE_MONTH[monthIndex] + day - 1;
}

export function daysInMonth(year: number, month: number): number {
  return epochDay(year, month + 1, 1) - epochDay(year, month, 1);
}

/** 0 is Sunday. */
export function weekdayOf(day: number): number {
  return floorMod(day + THURSDAY, 7);
}

function isoWeekdayOf(day: number): number {
  return weekdayOf(day) || 7;
}

export function epochDayOfIsoWeek(year: number, week: number, weekday: number): number {
  const inFirstWeek = epochDay(year, 1, 4);
  return inFirstWeek - isoWeekdayOf(inFirstWeek) + (week - 1) * 7 + weekday;
}

function yearOf(day: number): number {
  const estimate = 1970 + Math.floor(day / MEAN_YEAR_DAYS);
  if (day < epochDay(estimate, 1, 1)) return estimate - 1;
  return day < epochDay(estimate + 1, 1, 1) ? estimate : estimate + 1;
}

export function joinDayAndTime(day: number, timeMs: number): bigint {
  return BigInt(day) * BigInt(DAY_MS) + BigInt(timeMs);
}

export function timeOfDayMs(hour: number, minute: number, second: number): number {
  return hour * HOUR_MS + minute * MINUTE_MS + second * 1000;
}

/** What a calendar and a clock show at one instant, in a place that is `offsetMs` ahead of UTC. */
export class WallClock {
  readonly offsetMs: number;
  readonly epochDay: number;
  readonly timeMs: number;
  readonly year: number;
  readonly month: number;
  readonly day: number;

  constructor(instant: bigint, offsetMs: number) {
    // BigInt division is slow, and only dates beyond the year 140,000 need it.
    const farDays = Math.abs(Number(instant)) < EXACT_MS ? 0 : Number(instant / BigInt(DAY_MS));
    const timeMs = Number(farDays === 0 ? instant : instant % BigInt(DAY_MS)) + offsetMs;
    this.offsetMs = offsetMs;
    this.epochDay = farDays + Math.floor(timeMs / DAY_MS);
    this.timeMs = floorMod(timeMs, DAY_MS);
    this.year = yearOf(this.epochDay);
    const earliestMonth = Math.floor((this.dayOfYear - 1) / 31) + 1;
    this.month = this.epochDay < epochDay(this.year, earliestMonth + 1, 1) ? earliestMonth : earliestMonth + 1;
    this.day = this.epochDay - epochDay(this.year, this.month, 0);
  }

  get hour(): number {
    return Math.floor(this.timeMs / HOUR_MS);
  }

  get minute(): number {
    return Math.floor(this.timeMs / MINUTE_MS) % 60;
  }

  get second(): number {
    return Math.floor(this.timeMs / 1000) % 60;
  }

  get millisecond(): number {
    return this.timeMs % 1000;
  }

  get dayOfYear(): number {
    return this.epochDay - epochDay(this.year, 1, 0);
  }

  /** 1 is Sunday. */
  get dayOfWeek(): number {
    return weekdayOf(this.epochDay) + 1;
  }

  /** Weeks start on Sunday; the days before a year's first Sunday are week 0. */
  get week(): number {
    return Math.floor((this.dayOfYear + 7 - this.dayOfWeek) / 7);
  }

  /** 1 is Monday. */
  get isoDayOfWeek(): number {
    return isoWeekdayOf(this.epochDay);
  }

  /** An ISO week belongs to the year of its Thursday. */
  get isoWeekYear(): number {
    return yearOf(this.epochDay - this.isoDayOfWeek + THURSDAY);
  }

  get isoWeek(): number {
    return Math.floor((this.epochDay - epochDayOfIsoWeek(this.isoWeekYear, 1, 1)) / 7) + 1;
  }
}
