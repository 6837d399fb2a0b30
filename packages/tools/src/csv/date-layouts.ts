// Dates by a layout, in the three notations that mongoimport's typed headers have: Go's, Microsoft's and Oracle's.
import { MONTHS, parseDate } from "./dates.ts";

export type Notation = "go" | "ms" | "oracle";

type Part = "year" | "month" | "day" | "hour" | "minute" | "second" | "fraction" | "half" | "offset" | "weekday";

/** One piece of a layout: what it matches, and which part of the date that is. */
interface Element {
  readonly pattern: RegExp;
  readonly part?: Part;
}

function element(part: Part, source: string): Element {
  return { part, pattern: new RegExp(source, "iy") };
}

const YEAR = element("year", "\\d{4}");
const SHORT_YEAR = element("year", "\\d\\d");
const MONTH = element("month", "\\d\\d?");
const MONTH_NAME = element("month", MONTHS.map((name) => `${name.slice(0, 3)}(?:${name.slice(3)})?`).join("|"));
const DAY = element("day", " ?\\d\\d?");
const WEEKDAY = element("weekday", "(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?");
const HOUR = element("hour", "\\d\\d?");
const MINUTE = element("minute", "\\d\\d?");
const SECOND = element("second", "\\d\\d?(?:[.,]\\d+)?");
/** With its point. The seconds before it have taken it already, if they stand directly in front. */
const FRACTION = element("fraction", "(?:[.,]\\d+)?");
const HALF = element("half", "[ap]m");
/** Other names of zones are ambiguous. */
const OFFSET = element("offset", "Z|UTC|GMT|[+-]\\d\\d(?::?\\d\\d)?");

/** Each notation's symbols as regular expressions. The first that matches counts. */
const SYMBOLS: Record<Notation, readonly (readonly [string, Element])[]> = {
  go: [
    ["2006", YEAR],
    ["Jan(?:uary)?", MONTH_NAME],
    ["Mon(?:day)?", WEEKDAY],
    ["MST|[Z-]07(?::?00)?", OFFSET],
    ["[.,](?:0+|9+)(?!\\d)", FRACTION],
    ["06", SHORT_YEAR],
    ["15|0?3", HOUR],
    ["0?1", MONTH],
    ["(?:0|_(?!2006))?2", DAY],
    ["0?4", MINUTE],
    ["0?5", SECOND],
    ["PM|pm", HALF],
  ],
  ms: [
    ["yyyy", YEAR],
    ["yy", SHORT_YEAR],
    ["MMMM?", MONTH_NAME],
    ["MM?", MONTH],
    ["dddd?", WEEKDAY],
    ["dd?", DAY],
    ["HH?|hh?", HOUR],
    ["mm?", MINUTE],
    ["ss?", SECOND],
    ["[.,][fF]+", FRACTION],
    ["tt", HALF],
    ["z+|K", OFFSET],
  ],
  oracle: [
    ["YYYY|RRRR", YEAR],
    ["YY|RR", SHORT_YEAR],
    ["MON(?:TH)?", MONTH_NAME],
    ["MM", MONTH],
    ["DAY|DY", WEEKDAY],
    ["DD", DAY],
    ["HH(?:12|24)?", HOUR],
    ["MI", MINUTE],
    ["SS", SECOND],
    ["[.,]FF\\d?", FRACTION],
    ["AM|PM", HALF],
    ["TZD|TZH(?::?TZM)?", OFFSET],
  ],
};

function elementsOf(layout: string, notation: Notation): Element[] {
  const symbols = SYMBOLS[notation];
  const anySymbol = symbols.map(([source]) => `(${source})`).join("|");
  return [...layout.matchAll(new RegExp(`${anySymbol}|.`, notation === "oracle" ? "gis" : "gs"))].map(
    ([text, ...groups]) =>
      symbols[groups.findIndex((group) => group !== undefined)]?.[1] ?? {
        pattern: new RegExp(text === " " ? " +" : `\\u${text.charCodeAt(0).toString(16).padStart(4, "0")}`, "y"),
      },
  );
}

function fullYear(year: string): string {
  return year.length > 2 ? year : `${Number(year) < 69 ? 20 : 19}${year}`;
}

/** Gives a reader of milliseconds since the epoch, or nothing if the layout has no year. */
export function dateReader(layout: string, notation: Notation): ((text: string) => number | undefined) | undefined {
  const elements = elementsOf(layout, notation);
  if (!elements.some(({ part }) => part === "year")) return undefined;
  return (text) => {
    const parts: Partial<Record<Part, string>> = {};
    let at = 0;
    for (const { pattern, part } of elements) {
      pattern.lastIndex = at;
      const match = pattern.exec(text);
      if (match === null) return undefined;
      at = pattern.lastIndex;
      if (part !== undefined) parts[part] = match[0].trim();
    }
    if (at < text.length) return undefined;
    const { year = "", month = "1", day = "1", hour = "0", minute = "0", second = "0" } = parts;
    const monthNumber = Number(month) || MONTHS.findIndex((name) => name.startsWith(month.toLowerCase())) + 1;
    const time = `${hour}:${minute.padStart(2, "0")}:${second.replace(/^\d(?!\d)/, "0$&")}${parts.fraction ?? ""}`;
    return parseDate(`${fullYear(year)}-${monthNumber}-${day} ${time}${parts.half ?? ""}${parts.offset ?? ""}`, "dmy");
  };
}
