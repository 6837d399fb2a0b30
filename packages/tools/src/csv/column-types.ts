// Gives each column one type, and refuses to guess where a wrong guess would change values.
import { describe } from "@sherd/document";
import { note } from "../terminal/terminal.ts";
import type { ColumnFormat } from "./cells.ts";
import type { ColumnProfile, Sample } from "./column-profile.ts";
import type { Heading } from "./header.ts";
import type { ColumnType, DateOrder, DecimalMark, TableSettings } from "./settings.ts";

export interface Column {
  readonly heading: Heading;
  readonly profile: ColumnProfile;
}

/** What the flags, or else the unambiguous columns, say of the whole file. */
interface Habits {
  readonly settings: TableSettings;
  readonly delimiter: string;
  readonly mark: DecimalMark | undefined;
  readonly order: DateOrder | undefined;
}

function sole<T>(choices: readonly T[]): T | undefined {
  return new Set(choices).size === 1 ? choices[0] : undefined;
}

function cite({ heading }: Column, { line, text }: Sample): string {
  return `line ${line} has ${describe(text)} in the column ${describe(heading.name)}`;
}

function typeFlag({ heading: { name } }: Column, type: ColumnType): string {
  return `--type ${/^[\w.-]+$/.test(name) ? name : describe(name)}=${type}`;
}

function chooseMark(column: Column, { settings, mark, delimiter }: Habits): DecimalMark {
  const { numbers, first } = column.profile;
  if (settings.decimal !== undefined) return settings.decimal;
  if (numbers.comma.count !== numbers.point.count) return numbers.comma.count > numbers.point.count ? "comma" : "point";
  const open = first.twoNumbers;
  if (open === undefined) return mark ?? "point";
  // Where the decimal mark is a comma, spreadsheets separate cells with semicolons.
  const usual = delimiter === "," || (delimiter !== ";" && !open.text.includes(",")) ? "point" : undefined;
  const agreed = sole<DecimalMark>(([mark, usual] as const).filter((each) => each !== undefined));
  if (agreed !== undefined) return agreed;
  throw new Error(
    `${cite(column, open)}, which may be a fraction or thousands. Give --decimal point or --decimal comma`,
  );
}

function chooseOrder(column: Column, { settings, order }: Habits): DateOrder {
  const { dates, first, shortYears } = column.profile;
  const own = first.dmy && first.mdy ? undefined : first.dmy ? "dmy" : first.mdy && "mdy";
  const chosen = settings.dateOrder ?? own ?? (dates.dmy === dates.mdy && !first.dmy ? order : undefined);
  const open = first.twoDates ?? (shortYears > 0 && /^\d+\W\d/.test(first.word?.text ?? "") ? first.word : undefined);
  if (chosen !== undefined || open === undefined) return chosen ?? "dmy";
  throw new Error(
    `${cite(column, open)}, a date that may have the day or the month first. Give --date-order dmy or --date-order mdy, or keep it as text with ${typeFlag(column, "string")}`,
  );
}

/** Says why a column that looks like something else stays text. */
function explainText(column: Column): void {
  const { count, codes, withUnit, shortYears, booleans, numbers, dates, first } = column.profile;
  const most = (part: number): boolean => part > 0 && part * 2 >= count;
  const say = (sample: Sample | undefined, cause: string, type: ColumnType): void =>
    sample &&
    note(`${cite(column, sample)}, ${cause}, so the column stays text; ${typeFlag(column, type)} converts it`);
  if (most(withUnit)) say(first.word, "a number with a unit or currency", "double");
  else if (most(shortYears)) say(first.word, "a date with a two-digit year", "date");
  else if (first.dmy && first.mdy) say(first.mdy, `month first, but line ${first.dmy.line} has the day first`, "date");
  else if (most(Math.max(dates.dmy, dates.mdy))) say(first.word ?? first.value, "and not every cell is a date", "date");
  else if (most(booleans)) say(first.word, "which is neither true nor false", "bool");
  else if (codes > 0) return;
  else if (first.point && first.comma && !first.word)
    say(first.comma, `but line ${first.point.line} has a decimal point`, "double");
  else if (most(Math.max(numbers.point.count, numbers.comma.count)))
    say(first.word ?? first.doubtful, "which is not a plain number", "double");
}

function inferType(column: Column, habits: Habits): ColumnType {
  const { profile } = column;
  if (profile.isText) {
    explainText(column);
    return "string";
  }
  const { noValue, fineTime, value } = profile.first;
  if (noValue) note(`${cite(column, noValue)}; such cells are stored as null`);
  if (fineTime)
    note(`${cite(column, fineTime)}; dates keep only milliseconds, and ${typeFlag(column, "string")} keeps it all`);
  if (profile.marks.length === 0) return profile.isBoolean ? "bool" : "date";
  if (habits.settings.decimal !== undefined && !profile.marks.includes(habits.settings.decimal) && value) {
    note(
      `${cite(column, profile.first[profile.marks[0]] ?? value)}, no number under --decimal, so the column stays text`,
    );
    return "string";
  }
  const mark = chooseMark(column, habits);
  const numbers = profile.numbers[mark];
  const { comma, point, twoNumbers } = profile.first;
  if (mark === "comma" && comma && habits.delimiter === "," && habits.settings.decimal === undefined)
    note(`${cite(column, comma)}, read with a decimal comma; ${typeFlag(column, "string")} keeps it as text`);
  if (twoNumbers?.text.includes(",") && !point && !comma && habits.mark === undefined)
    note(`${cite(column, twoNumbers)}, read as thousands; --decimal comma reads it as a fraction`);
  if (numbers.areSerials && value && profile.count > 1)
    note(
      `${cite(column, value)}, stored as a number; if it is a spreadsheet's serial date, give ${typeFlag(column, "date")}`,
    );
  return numbers.type;
}

function formatOf(column: Column, chosen: ColumnType | undefined, habits: Habits): ColumnFormat {
  const { declared } = column.heading;
  const type = chosen ?? declared ?? inferType(column, habits);
  const isNumber = type === "int" || type === "long" || type === "double" || type === "decimal";
  return {
    type,
    reader: chosen === undefined ? column.heading.reader : undefined,
    isExact: declared !== undefined,
    mark: isNumber ? chooseMark(column, habits) : (habits.mark ?? "point"),
    order: type === "date" ? chooseOrder(column, habits) : "dmy",
  };
}

export function chooseFormats(columns: readonly Column[], settings: TableSettings, delimiter: string): ColumnFormat[] {
  const chosen = new Map(settings.type);
  for (const name of chosen.keys()) {
    if (name === "*" || columns.some(({ heading }) => heading.name === name)) continue;
    throw new Error(
      `--type names ${describe(name)}, but the columns are ${describe(columns.map(({ heading }) => heading.name))}`,
    );
  }
  const habits: Habits = {
    settings,
    delimiter,
    mark: settings.decimal ?? sole(columns.flatMap(({ profile }) => sole(profile.marks) ?? [])),
    order: sole(columns.flatMap(({ profile }) => sole(profile.orders) ?? [])),
  };
  return columns.map((column) => formatOf(column, chosen.get(column.heading.name) ?? chosen.get("*"), habits));
}
