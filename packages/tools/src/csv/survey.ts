// The first pass over a table: profiles its columns, and finds the rows that are not data.
import { describe } from "@sherd/document";
import type { TextFile } from "../files/text-file.ts";
import { showProgress } from "../terminal/terminal.ts";
import { ColumnProfile, cleanCell, NO_VALUE } from "./column-profile.ts";
import type { Column } from "./column-types.ts";
import type { Heading } from "./header.ts";
import type { Layout } from "./layout.ts";
import { plainNumber } from "./numbers.ts";
import { type Dialect, isBlank, type Row, readRows, StrayQuoteError } from "./rows.ts";

export interface Survey {
  readonly dialect: Dialect;
  readonly columns: readonly Column[];
  /** By line, why a row that fits the table is no document. */
  readonly notData: ReadonlyMap<number, string>;
}

export const TOTAL: RegExp = /^(grand |sub-?)?(totals?|sum|summe|gesamt|totaal|totale):? *$/i;

/** A blank row, a closing Markdown fence, or the header again where files were joined. */
export function isFiller(row: Row, { header }: Layout, headings: readonly Heading[]): boolean {
  const { cells } = row;
  if (cells.length === 1 && headings.length > 1 && cells[0] === "```") return true;
  return (
    isBlank(row) || (cells.length > 1 && cells.length === header.length && cells.every((cell, i) => cell === header[i]))
  );
}

/** Why the row's cells cannot be matched to the columns. */
export function shapeProblem(row: Row, headings: readonly Heading[], dialect: Dialect): string | undefined {
  const { cells, line, nextLine } = row;
  if (dialect.hasStrayQuotes && nextLine > line + 1 && cells.some((cell) => /^".*[\r\n]/.test(cell)))
    return `a quote is left open, which joins the lines up to ${nextLine - 1}`;
  if (cells.length === headings.length) return undefined;
  const isPadding =
    cells.slice(headings.length).every((cell) => cell.trim() === "") &&
    headings.slice(cells.length).every(({ isUnnamed }) => isUnnamed);
  return isPadding ? undefined : `the row has ${cells.length} cells where the header has ${headings.length}`;
}

/** Words above columns that otherwise hold only numbers. */
function isUnitsRow({ cells }: Row, columns: readonly Column[]): boolean {
  const numeric = columns.flatMap(({ profile }, i) => (profile.marks.length > 0 ? [cleanCell(cells[i] ?? "")] : []));
  const isUnit = (text: string): boolean =>
    text !== "" && !NO_VALUE.test(text) && plainNumber(text, "point") === undefined;
  const othersAreEmpty = columns.every(({ profile }, i) => profile.marks.length > 0 || !cells[i]?.trim());
  return numeric.some(isUnit) && (othersAreEmpty ? columns.length > 1 : numeric.filter(isUnit).length > 1);
}

/** It says so, and one of its cells is the sum of the column above. */
function isTotalRow({ cells }: Row, columns: readonly Column[]): boolean {
  const isSum = ({ profile }: Column, i: number): boolean =>
    profile.count > 1 &&
    profile.marks.some((mark) => {
      const { sum } = profile.numbers[mark];
      return (
        sum !== 0 &&
        Math.abs(Number(plainNumber(cleanCell(cells[i] ?? ""), mark)) - sum) <= 0.005 + Math.abs(sum) * 1e-9
      );
    });
  return cells.some((cell) => TOTAL.test(cell)) && columns.some(isSum);
}

async function surveyAs(
  file: TextFile,
  layout: Layout,
  headings: readonly Heading[],
  dialect: Dialect,
): Promise<Survey> {
  const columns = headings.map((heading) => ({ heading, profile: new ColumnProfile() }));
  const add = ({ cells, line }: Row): void => {
    for (let i = 0; i < columns.length; i++) columns[i].profile.add(cells[i] ?? "", line);
  };
  // The last row, and a first one without digits, are judged against all the others.
  let first: Row | undefined;
  let last: Row | undefined;
  for await (const rows of readRows(file.chunks(), dialect)) {
    for (const row of rows) {
      if (isFiller(row, layout, headings) || shapeProblem(row, headings, dialect)) continue;
      if (last !== undefined) add(last);
      if (first === undefined && last === undefined && !row.cells.some((cell) => /\d/.test(cell))) first = row;
      else last = row;
    }
    showProgress("finding the columns' types", file.fraction);
  }
  const notData = new Map<number, string>();
  const isExported = headings.some(({ declared }) => declared !== undefined);
  const judge = (row: Row | undefined, test: typeof isTotalRow, what: string): void => {
    if (row === undefined) return;
    if (isExported || !test(row, columns)) add(row);
    else notData.set(row.line, `${describe(row.cells)} is ${what}, not data; --type '*=string' would store it`);
  };
  judge(last, isTotalRow, "a row of totals");
  judge(first, isUnitsRow, "a row of units or a second header");
  return { dialect, columns, notData };
}

export function surveyTable(file: TextFile, layout: Layout, headings: readonly Heading[]): Promise<Survey> {
  return surveyAs(file, layout, headings, { ...layout, hasStrayQuotes: false }).catch((error) => {
    if (!(error instanceof StrayQuoteError)) throw error;
    return surveyAs(file, layout, headings, { ...layout, hasStrayQuotes: true });
  });
}
