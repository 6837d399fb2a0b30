/** Reading dates from text, with a format or without. */
import { Code, SherdError } from "@sherd/document";
import {
  daysInMonth,
  epochDay,
  epochDayOfIsoWeek,
  floorMod,
  HOUR_MS,
  joinDayAndTime,
  MINUTE_MS,
  MONTH_NAMES,
  timeOfDayMs,
  WEEKDAY_NAMES,
  weekdayOf,
} from "./calendar.ts";
import { splitFormat } from "./formatting.ts";
import { parseOffsetMs, type TimeZone, UTC } from "./time-zone.ts";

const ZONE_HOURS: Record<string, number> = {
  ...{ z: 0, ut: 0, utc: 0, gmt: 0, wet: 0, west: 1, bst: 1, cet: 1, cest: 2, eet: 2, eest: 3, msk: 3 },
  ...{ jst: 9, kst: 9, awst: 8, acst: 9.5, acdt: 10.5, aest: 10, aedt: 11, nzst: 12, nzdt: 13 },
  ...{ ast: -4, adt: -3, est: -5, edt: -4, cst: -6, cdt: -5, mst: -7, mdt: -6, pst: -8, pdt: -7 },
  ...{ akst: -9, akdt: -8, hst: -10 },
};

function indexOfName(names: readonly string[], text: string): number {
  return names.findIndex((name) => name.toLowerCase().startsWith(text));
}

/** Military zones: A to M (without J) lie east of Greenwich, N to Y west of it. */
function letterZoneHours(letter: string): number {
  return "abcdefghiklm".includes(letter) ? "abcdefghiklm".indexOf(letter) + 1 : -"nopqrstuvwxy".indexOf(letter) - 1;
}

/** The patterns below name their groups after these fields; each reader gets its group's text in lower case. */
const READERS = {
  year: Number,
  shortYear: (text: string): number => Number(text) + (Number(text) < 70 ? 2000 : 1900),
  month: (text: string): number => (/^\d/.test(text) ? Number(text) : indexOfName(MONTH_NAMES, text) + 1),
  day: Number,
  dayOfYear: Number,
  daysIntoYear: Number,
  weekday: (text: string): number => indexOfName(WEEKDAY_NAMES, text),
  isoYear: Number,
  isoWeek: Number,
  isoWeekday: Number,
  hour: Number,
  minute: Number,
  second: Number,
  millisecond: (text: string): number => Number(text.slice(0, 3).padEnd(3, "0")),
  afternoon: (text: string): number => (text === "p" ? 1 : 0),
  offsetMs: (text: string): number => parseOffsetMs(text) ?? (ZONE_HOURS[text] ?? letterZoneHours(text)) * HOUR_MS,
  offsetMinutes: Number,
};

type Field = keyof typeof READERS;
type Fields = Partial<Record<Field, number>>;

function namesPattern(names: readonly string[], longerAbbreviations: string): string {
  return `(?:${names.join("|")}|${longerAbbreviations}|${names.map((name) => name.slice(0, 3)).join("|")})(?![a-z])`;
}

function sticky(source: string): RegExp {
  return new RegExp(source, "iy");
}

const MONTH_NAME = `(?<month>${namesPattern(MONTH_NAMES, "sept")})`;
const WEEKDAY_NAME = `(?<weekday>${namesPattern(WEEKDAY_NAMES, "tues|thurs?")})`;
const OFFSET = String.raw`[+-]\d\d?(?::?\d\d)?(?!\d)`;
const ZONE_NAME = `(?:${Object.keys(ZONE_HOURS).join("|")}|[a-ik-y])(?![a-z/])`;
const YEAR = String.raw`(?<year>\d{4})`;
const ANY_YEAR = String.raw`(?:${YEAR}|(?<shortYear>\d\d))(?![\d:])`;
const MONTH = String.raw`(?<month>\d\d?)`;
const DAY = String.raw`(?<day>\d\d?)(?![\d:])(?:st|nd|rd|th)?`;
const FRACTION = String.raw`(?:[.,](?<millisecond>\d+))?`;
const MERIDIEM = String.raw`\s*(?<afternoon>[ap])\.?m(?![a-z])`;

/** The pieces that a date without a format is made of, in any order. The first that matches is taken. */
const FREE_PIECES = [
  String.raw`[ \t\n\0\xa0\u202f,.]+`,
  String.raw`(?<year>[+-]\d{4,8}|\d{4})-${MONTH}-${DAY}`,
  `${YEAR}/${MONTH}/${DAY}`,
  String.raw`(?<isoYear>\d{4})-?W(?<isoWeek>\d\d)(?:-?(?<isoWeekday>\d))?`,
  String.raw`${YEAR}(?<month>\d\d)(?<day>\d\d)(?:T?(?<hour>\d\d)(?<minute>\d\d)(?<second>\d\d)${FRACTION})?(?!\d)`,
  String.raw`${YEAR}[-.]?(?<dayOfYear>\d{3})(?!\d)`,
  `${YEAR}-${MONTH_NAME}-${DAY}`,
  String.raw`${YEAR}-${MONTH}(?![\d-])`,
  `${MONTH}/${DAY}/${ANY_YEAR}`,
  String.raw`${DAY}[-.]${MONTH}[-.]${YEAR}(?!\d)`,
  String.raw`(?<shortYear>\d\d)-${MONTH}-${DAY}`,
  `${DAY}[ ./-]*${MONTH_NAME}(?:[ ,./-]*${ANY_YEAR})?`,
  `${MONTH_NAME}[ .-]*${DAY}(?:[ ,.-]+${ANY_YEAR})?`,
  String.raw`[T:]?(?<hour>\d\d?)[:.](?<minute>\d\d?)(?:[:.](?<second>\d\d?)${FRACTION})?(?!\d)(?:${MERIDIEM})?`,
  String.raw`T(?<hour>\d\d)(?:(?<minute>\d\d)(?<second>\d\d)?)?(?!\d)`,
  String.raw`(?<hour>\d\d?)${MERIDIEM}`,
  String.raw`${YEAR}(?!\d)`,
  MONTH_NAME,
  WEEKDAY_NAME,
  `(?:GMT|UTC)?(?<offsetMs>${OFFSET})`,
  String.raw`\(?(?<offsetMs>${ZONE_NAME})\)?`,
].map(sticky);

const SPECIFIERS: Record<string, RegExp> = {
  "%Y": sticky(String.raw`(?<year>\d{1,4})`),
  "%m": sticky(MONTH),
  "%b": sticky(MONTH_NAME),
  "%B": sticky(MONTH_NAME),
  "%d": sticky(String.raw`(?<day>\d\d?)`),
  "%j": sticky(String.raw`(?<daysIntoYear>\d{1,3})`),
  "%G": sticky(String.raw`(?<isoYear>\d{1,4})`),
  "%V": sticky(String.raw`(?<isoWeek>\d\d?)`),
  "%u": sticky(String.raw`(?<isoWeekday>\d)`),
  "%H": sticky(String.raw`(?<hour>\d\d?)`),
  "%M": sticky(String.raw`(?<minute>\d\d)`),
  "%S": sticky(String.raw`(?<second>\d\d)`),
  "%L": sticky(String.raw`(?<millisecond>\d{1,3})`),
  "%z": sticky(`(?:GMT(?=[+-]))?(?<offsetMs>${OFFSET}|${ZONE_NAME})`),
  "%Z": sticky(String.raw`(?<offsetMinutes>[+-]\d{1,4})`),
};

/** The fields found so far in one text. */
class DateText {
  readonly #text: string;
  readonly #fields: Fields = {};
  #position = 0;

  constructor(text: string) {
    this.#text = text;
  }

  get isExhausted(): boolean {
    return this.#position === this.#text.length;
  }

  failure(reason = `unexpected text at position ${this.#position}`): SherdError {
    return new SherdError(Code.ConversionFailure, `Cannot read "${this.#text.slice(0, 100)}" as a date: ${reason}`);
  }

  /** Consumes the piece if it comes next. */
  take(piece: string | RegExp): boolean {
    if (typeof piece === "string") {
      if (!this.#text.startsWith(piece, this.#position)) return false;
      this.#position += piece.length;
      return true;
    }
    piece.lastIndex = this.#position;
    const match = piece.exec(this.#text);
    if (!match) return false;
    for (const [field, text] of Object.entries(match.groups ?? {}) as [Field, string | undefined][]) {
      if (text === undefined) continue;
      if (field in this.#fields) throw this.failure(`a part is given twice at position ${this.#position}`);
      this.#fields[field] = READERS[field](text.toLowerCase());
    }
    this.#position = piece.lastIndex;
    return true;
  }

  instant(zone: TimeZone, defaultDay?: number): bigint {
    const { offsetMinutes, offsetMs = offsetMinutes === undefined ? undefined : offsetMinutes * MINUTE_MS } =
      this.#fields;
    const localMs = joinDayAndTime(this.#epochDay(defaultDay), this.#timeMs());
    if (offsetMs === undefined) return zone.instantOf(localMs);
    if (zone !== UTC) throw this.failure("it names a time zone, so leave out the timezone argument");
    return localMs - BigInt(offsetMs);
  }

  #within(name: string, part: number | undefined, low: number, high: number): number {
    if (part === undefined) throw this.failure(`the ${name} is missing`);
    if (part < low || part > high) throw this.failure(`${part} is out of range for the ${name}`);
    return part;
  }

  #epochDay(defaultDay: number | undefined): number {
    const {
      isoYear,
      isoWeek,
      isoWeekday,
      shortYear,
      year = shortYear,
      month,
      day = defaultDay,
      weekday,
    } = this.#fields;
    if ((isoYear ?? isoWeek ?? isoWeekday) !== undefined) {
      if ((year ?? month ?? this.#fields.day) !== undefined) throw this.failure("it mixes ISO week and calendar parts");
      return epochDayOfIsoWeek(
        this.#within("ISO year", isoYear, 0, 9999),
        this.#within("ISO week", isoWeek ?? 1, 1, 53),
        this.#within("ISO weekday", isoWeekday ?? 1, 1, 7),
      );
    }
    if (year === undefined) throw this.failure("the year is missing");
    // As in MongoDB, %j is read from 0 although it is written from 1.
    const { daysIntoYear, dayOfYear = daysIntoYear === undefined ? undefined : daysIntoYear + 1 } = this.#fields;
    if (dayOfYear !== undefined) return epochDay(year, 1, this.#within("day of the year", dayOfYear, 1, 366));
    const validMonth = this.#within("month", month, 1, 12);
    const stated = epochDay(year, validMonth, this.#within("day", day, 1, daysInMonth(year, validMonth)));
    return weekday === undefined ? stated : stated + floorMod(weekday - weekdayOf(stated), 7);
  }

  #timeMs(): number {
    const { hour = 0, minute = 0, second = 0, millisecond = 0, afternoon } = this.#fields;
    const hourOfDay =
      afternoon === undefined
        ? this.#within("hour", hour, 0, 23)
        : (this.#within("hour", hour, 1, 12) % 12) + 12 * afternoon;
    return (
      timeOfDayMs(hourOfDay, this.#within("minute", minute, 0, 59), this.#within("second", second, 0, 59)) + millisecond
    );
  }
}

type DateReader = (text: string, zone: TimeZone) => bigint;

/** Reads ISO 8601 and the common written forms. Nothing is relative to the present. */
export function readFreeDate(text: string, zone: TimeZone): bigint {
  const date = new DateText(text);
  while (!date.isExhausted) {
    if (!FREE_PIECES.some((piece) => date.take(piece))) throw date.failure();
  }
  return date.instant(zone, 1);
}

export function compileDateReader(format: string): DateReader {
  const pieces = splitFormat(format, SPECIFIERS);
  return (text, zone) => {
    const date = new DateText(text);
    if (!pieces.every((piece) => date.take(piece)) || !date.isExhausted) throw date.failure();
    return date.instant(zone);
  };
}
