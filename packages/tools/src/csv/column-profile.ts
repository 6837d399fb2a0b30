// What the first pass learns of one column: every reading that all its cells allow.
import { parseDate, withCentury } from "./dates.ts";
import { fitsDouble, NUMBER_TYPES, type NumberType, narrowestType, plainNumber } from "./numbers.ts";
import type { DateOrder, DecimalMark } from "./settings.ts";

export interface Sample {
  readonly line: number;
  readonly text: string;
}

/** What stands for "no value" among numbers, dates or booleans. In a column of text it is text: NA is Namibia. */
export const NO_VALUE = /^(?:#?n\/a|na|null|none|\\N|[-–—?.])$/i;
export const BOOLEAN = /^(?:true|false)$/i;
/** Numbers only among fractions; elsewhere they are more likely footnotes, telephone or part numbers, or addresses. */
const DOUBTFUL_NUMBER = /^\(\d+\)$|^\d+-$|^\d+( \d+)+$|^\+\d{7,}$|^\d+E\d+$|^\d+(\.\d{3}){3}$/;
const CODE = /^[+-]?\d+$/;
const WITH_UNIT = /^-?\p{Sc} ?-?\d[\d.,]*$|^-?\d[\d.,]*(\s?[\p{Sc}%]|\s[\p{L}°/]{1,4})$/u;
/** The spreadsheet serial numbers of the years 2000 to 2039. */
const [FIRST_SERIAL, LAST_SERIAL] = [36_526, 51_135];
/** After this many cells of plain text in a column that is mostly such, no more are examined. */
const ENOUGH_TEXT = 200;

/** An untyped cell without its padding, and with accents composed. */
export function cleanCell(cell: string): string {
  const text = cell.trim();
  if (/^[ !#-~]*$/.test(text)) return text;
  // The parser leaves the quotes on a cell that has spaces after them.
  return (text !== cell && /^".*"$/s.test(text) ? text.slice(1, -1).trim() : text).normalize();
}

/** A column's numbers under one decimal mark. */
class NumberReading {
  count = 0;
  sum = 0;
  areSerials = true;
  #widest = 0;
  #fitsDouble = true;

  get type(): NumberType {
    const type = NUMBER_TYPES[this.#widest];
    return type === "double" && !this.#fitsDouble ? "decimal" : type;
  }

  add(plain: string | undefined): boolean {
    const type = plain && narrowestType(plain);
    if (!type) return false;
    const value = Number(plain);
    this.count++;
    this.sum += value;
    this.areSerials &&= value >= FIRST_SERIAL && value <= LAST_SERIAL;
    this.#widest = Math.max(this.#widest, NUMBER_TYPES.indexOf(type));
    if (type === "long") this.#fitsDouble &&= fitsDouble(plain);
    return true;
  }
}

export class ColumnProfile {
  /** Cells with a value. */
  count = 0;
  booleans = 0;
  codes = 0;
  withUnit = 0;
  shortYears = 0;
  words = 0;
  readonly numbers: Record<DecimalMark, NumberReading> = { point: new NumberReading(), comma: new NumberReading() };
  readonly dates: Record<DateOrder, number> = { dmy: 0, mdy: 0 };
  /** The first cell of each kind. */
  readonly first: Partial<
    Record<
      "value" | "noValue" | "word" | "doubtful" | "twoNumbers" | "twoDates" | "fineTime" | DecimalMark | DateOrder,
      Sample
    >
  > = {};

  add(cell: string, line: number): void {
    if (this.words > ENOUGH_TEXT && this.words * 2 > this.count) return;
    const text = cleanCell(cell);
    if (text === "") return;
    if (NO_VALUE.test(text)) {
      this.first.noValue ??= { line, text };
      return;
    }
    this.count++;
    this.first.value ??= { line, text };
    if (this.#addNumber(text, line) || this.#addDate(text, line)) return;
    if (BOOLEAN.test(text)) this.booleans++;
    else if (CODE.test(text)) this.codes++;
    else {
      this.words++;
      this.first.word ??= { line, text };
      if (WITH_UNIT.test(text)) this.withUnit++;
      else if (parseDate(withCentury(text), "dmy") ?? parseDate(withCentury(text), "mdy")) this.shortYears++;
    }
  }

  #addNumber(text: string, line: number): boolean {
    const [point, comma] = [plainNumber(text, "point"), plainNumber(text, "comma")];
    const [isPoint, isComma] = [this.numbers.point.add(point), this.numbers.comma.add(comma)];
    if (!isPoint && !isComma) return false;
    if (DOUBTFUL_NUMBER.test(text)) this.first.doubtful ??= { line, text };
    else if (isPoint !== isComma) this.first[isPoint ? "point" : "comma"] ??= { line, text };
    else if (point !== comma) this.first.twoNumbers ??= { line, text };
    return true;
  }

  #addDate(text: string, line: number): boolean {
    const dmy = parseDate(text, "dmy");
    const mdy = /^\d\d?[-/.]\d/.test(text) ? parseDate(text, "mdy") : dmy;
    if (dmy === undefined && mdy === undefined) return false;
    if (dmy !== undefined) this.dates.dmy++;
    if (mdy !== undefined) this.dates.mdy++;
    if (dmy === undefined || mdy === undefined) this.first[dmy === undefined ? "mdy" : "dmy"] ??= { line, text };
    else if (dmy !== mdy) this.first.twoDates ??= { line, text };
    if (/:\d\d[.,]\d{3}0*[1-9]/.test(text)) this.first.fineTime ??= { line, text };
    return true;
  }

  /** The decimal marks under which every value is a number. */
  get marks(): DecimalMark[] {
    const marks = (["point", "comma"] as const).filter(
      (mark) => this.count > 0 && this.numbers[mark].count === this.count,
    );
    const { doubtful, point, comma, twoNumbers } = this.first;
    return doubtful && !(point || comma || twoNumbers) ? [] : marks;
  }

  /** The orders in which every value is a date. */
  get orders(): DateOrder[] {
    return (["dmy", "mdy"] as const).filter((order) => this.count > 0 && this.dates[order] === this.count);
  }

  get isBoolean(): boolean {
    return this.count > 0 && this.booleans === this.count;
  }

  get isText(): boolean {
    return !this.isBoolean && this.marks.length + this.orders.length === 0;
  }
}
