import { Code, SherdError } from "@sherd/document";
import { MINUTE_MS, MONTH_NAMES, type WallClock } from "./calendar.ts";
import { UTC } from "./time-zone.ts";

const MAX_SPECIFIERS = 10_000;

/** A format cut into literal text and the meanings of its `%` specifiers. */
export function splitFormat<Meaning>(
  format: string,
  specifiers: Readonly<Record<string, Meaning>>,
): (string | Meaning)[] {
  const pieces = format.split(/(%.?)/s, 2 * MAX_SPECIFIERS + 2);
  if (pieces.length > 2 * MAX_SPECIFIERS + 1) {
    throw new SherdError(Code.BadValue, `A date format can have at most ${MAX_SPECIFIERS} specifiers`);
  }
  return pieces.map((piece, index) => {
    if (index % 2 === 0) return piece;
    if (piece === "%%") return "%";
    if (piece === "%")
      throw new SherdError(18535, "A date format cannot end in a single %: write %% for a percent sign");
    if (Object.hasOwn(specifiers, piece)) return specifiers[piece];
    throw new SherdError(18536, `This date format cannot use ${piece}, only ${Object.keys(specifiers).join(" ")}`);
  });
}

function padded(part: number, width: number): string {
  return String(part).padStart(width, "0");
}

function fourDigitYear(year: number): string {
  if (year >= 0 && year <= 9999) return padded(year, 4);
  throw new SherdError(18537, `Only the years 0 to 9999 can be written as text, not ${year}`);
}

function offsetText({ offsetMs }: WallClock): string {
  const minutes = Math.trunc(Math.abs(offsetMs) / MINUTE_MS);
  return `${offsetMs < 0 ? "-" : "+"}${padded(Math.trunc(minutes / 60), 2)}${padded(minutes % 60, 2)}`;
}

type DateWriter = (clock: WallClock) => string;

const SPECIFIERS: Record<string, DateWriter> = {
  "%Y": (clock) => fourDigitYear(clock.year),
  "%m": (clock) => padded(clock.month, 2),
  "%b": (clock) => MONTH_NAMES[clock.month - 1].slice(0, 3),
  "%B": (clock) => MONTH_NAMES[clock.month - 1],
  "%d": (clock) => padded(clock.day, 2),
  "%j": (clock) => padded(clock.dayOfYear, 3),
  "%w": (clock) => String(clock.dayOfWeek),
  "%U": (clock) => padded(clock.week, 2),
  "%G": (clock) => fourDigitYear(clock.isoWeekYear),
  "%V": (clock) => padded(clock.isoWeek, 2),
  "%u": (clock) => String(clock.isoDayOfWeek),
  "%H": (clock) => padded(clock.hour, 2),
  "%M": (clock) => padded(clock.minute, 2),
  "%S": (clock) => padded(clock.second, 2),
  "%L": (clock) => padded(clock.millisecond, 3),
  "%z": offsetText,
  "%Z": (clock) => String(Math.trunc(clock.offsetMs / MINUTE_MS)),
};

export function compileDateWriter(format: string): DateWriter {
  const pieces = splitFormat(format, SPECIFIERS);
  return (clock) => {
    let text = "";
    for (const piece of pieces) text += typeof piece === "string" ? piece : piece(clock);
    return text;
  };
}

export const writeLocalTime = compileDateWriter("%Y-%m-%dT%H:%M:%S.%L");

export function isoText(instant: bigint): string {
  return `${writeLocalTime(UTC.wallClock(instant))}Z`;
}
