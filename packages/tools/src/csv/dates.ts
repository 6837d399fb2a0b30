// Dates as people and spreadsheets write them. One with no offset is in UTC, wherever the import runs.
import type { DateOrder } from "./settings.ts";

export const MONTHS: string[] =
  "january february march april may june july august september october november december".split(" ");
const TIME =
  /(?:T|,? +)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s?([ap]m)?\s?(?:Z|UTC|GMT|([+-])(\d\d)(?::?(\d\d))?)?$/i;
const YEAR_FIRST = /^(\d{4})([-/.])(\d\d?)\2(\d\d?)$/;
const YEAR_LAST = /^(\d\d?)([-/.])(\d\d?)\2(\d{4})$/;
const DAY_THEN_NAME =
  /^(?:[a-z]{3,9},? )?(?<day>\d\d?)(?:\.|st|nd|rd|th)?[ -](?<name>[a-z]{3,9})\.?,?[ -](?<year>\d{4})$/i;
const NAME_THEN_DAY = /^(?:[a-z]{3,9},? )?(?<name>[a-z]{3,9})\.? (?<day>\d\d?)(?:st|nd|rd|th)?,? (?<year>\d{4})$/i;
const SHORT_YEAR = /^(\d\d?([/-])(?:\d\d?|[a-z]{3})\2|\d\d\.\d\d\.)(\d\d)(?= |$)/i;
const MAX_DATE_LENGTH = 60;
const DAY_MS = 86_400_000;
/** The serial number that spreadsheets give to 1 January 1970. */
const EPOCH_SERIAL = 25_569;

function calendarDay(text: string, order: DateOrder): [year: number, month: number, day: number] | undefined {
  const first = YEAR_FIRST.exec(text);
  if (first) return [Number(first[1]), Number(first[3]), Number(first[4])];
  const last = YEAR_LAST.exec(text)?.map(Number);
  if (last) return order === "dmy" ? [last[4], last[3], last[1]] : [last[4], last[1], last[3]];
  const named = (DAY_THEN_NAME.exec(text) ?? NAME_THEN_DAY.exec(text))?.groups;
  if (named === undefined) return undefined;
  return [
    Number(named.year),
    MONTHS.findIndex((month) => month.startsWith(named.name.toLowerCase())) + 1,
    Number(named.day),
  ];
}

/** Since midnight in UTC. */
function timeMs(time: RegExpExecArray): number | undefined {
  const [, hours, minutes, seconds = 0, fraction = "", half, sign, offsetHours = 0, offsetMinutes = 0] = time;
  if (Number(hours) > (half ? 12 : 23) || Number(minutes) > 59 || Number(seconds) > 59 || Number(offsetHours) > 23)
    return undefined;
  const hour = half ? (Number(hours) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hours);
  const offset = (sign === "-" ? -1 : 1) * (Number(offsetHours) * 60 + Number(offsetMinutes));
  return (
    ((hour * 60 + Number(minutes) - offset) * 60 + Number(seconds)) * 1000 + Number(fraction.padEnd(3, "0").slice(0, 3))
  );
}

/** Milliseconds since the epoch, or nothing if there is no such day or time. */
export function parseDate(text: string, order: DateOrder): number | undefined {
  if (text.length < 8 || text.length > MAX_DATE_LENGTH) return undefined;
  const time = TIME.exec(text);
  const parts = calendarDay(time ? text.slice(0, time.index) : text, order);
  const sinceMidnightMs = time ? timeMs(time) : 0;
  if (parts === undefined || sinceMidnightMs === undefined) return undefined;
  const [year, month, day] = parts;
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  return date.getUTCMonth() === month - 1 && date.getUTCDate() === day ? date.getTime() + sinceMidnightMs : undefined;
}

/** Puts a year of two digits in 1969 to 2068, as POSIX does. Other text stays as it is. */
export function withCentury(text: string): string {
  return text.replace(SHORT_YEAR, (_, start, _mark, year) => `${start}${Number(year) < 69 ? 20 : 19}${year}`);
}

/** A spreadsheet's count of days, from March 1900 on, before which spreadsheets disagree. */
export function serialDate(serial: number): number | undefined {
  return serial >= 61 && serial < 2_958_466 ? Math.round((serial - EPOCH_SERIAL) * DAY_MS) : undefined;
}
