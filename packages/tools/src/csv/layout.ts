// Where in a file the table is, and what separates its cells.
import { describe } from "@sherd/document";
import { LINE_END } from "../files/text-file.ts";
import { note } from "../terminal/terminal.ts";
import { parseDate } from "./dates.ts";
import { declaresType } from "./header.ts";
import { isBlank, type Row, sampleRows } from "./rows.ts";
import type { TableSettings } from "./settings.ts";

export interface Layout {
  readonly delimiter: string;
  readonly header: readonly string[];
  /** Where the data begins. */
  readonly firstLine: number;
}

/** A tie goes to the earlier: a comma is the likeliest to be part of a value. */
const DELIMITERS = ["\t", ";", ",", "|"];
const SAMPLE_LINES = 200;

/** The commonest number of cells, and the share of the rows that have it. */
function usualWidth(rows: readonly Row[]): { width: number; share: number } {
  const counts = new Map<number, number>();
  for (const { cells } of rows) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  const [width, count] = [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0] ?? [0, 0];
  return { width, share: count / rows.length };
}

/** A title, a comment or a row of group names: it fills too little of the table to be its header. */
function isPreamble({ cells }: Row, width: number): boolean {
  const filled = cells.filter((cell) => cell.trim() !== "").length;
  if (cells.some(declaresType)) return false;
  if (cells.length < width && /^(#|```)/.test(cells[0])) return true;
  // Data frames are written with no name above their first column.
  const isFrameHeader = cells[0] === "" && filled === width - 1;
  return filled * 2 <= width && !isFrameHeader;
}

function findHeader(rows: readonly Row[]): Row {
  const reaches = rows.map(({ cells }) => cells.findLastIndex((cell) => cell.trim() !== "") + 1).sort((a, b) => b - a);
  const width = Math.min(reaches[1] ?? reaches[0], usualWidth(rows).width);
  const isSetApart = (row: Row, next: Row | undefined): boolean =>
    row.cells.length < width && next !== undefined && next.line > row.nextLine;
  const header = rows.find((row, i) => !isPreamble(row, width) && !isSetApart(row, rows[i + 1])) ?? rows[0];
  const first = header.cells[0].trim();
  const isData = /^-?\d[\d.,]*$/.test(first) ? !/^(19|20)\d\d$/.test(first) : parseDate(first, "dmy") !== undefined;
  if (isData) {
    throw new Error(
      `line ${header.line} starts with ${describe(first)}, which looks like data and not a column's name. Name the columns with --fields, or the line that has the names with --header-line`,
    );
  }
  if (header !== rows[0])
    note(
      `the column names are taken from line ${header.line}, and the title or remarks above it are skipped; --header-line chooses another line`,
    );
  return header;
}

export async function findLayout(head: string, settings: TableSettings, usualDelimiter: string): Promise<Layout> {
  const { fields, headerLine } = settings;
  const declared = /^"?sep=(.)"?[,;\t ]*(?:\r|\n|$)/i.exec(head)?.[1];
  const fromLine = headerLine ?? (declared === undefined ? 1 : 2);
  const lines = head.split(LINE_END).slice(fromLine - 1, fromLine - 1 + SAMPLE_LINES);
  const known = settings.delimiter ?? declared;
  let best = { delimiter: known ?? usualDelimiter, share: 0 };
  const rowsWith = async (delimiter: string): Promise<Row[]> =>
    (await sampleRows(lines.join("\n"), delimiter, fromLine)).filter((row) => !isBlank(row));
  for (const delimiter of known === undefined ? DELIMITERS : []) {
    const rows = await rowsWith(delimiter);
    const { width, share } = usualWidth(rows);
    // Rows of many lengths still tell the delimiter, if the first has it.
    const fit = width > 1 ? share : rows[0]?.cells.length > 1 ? Number.MIN_VALUE : 0;
    if (fit > best.share) best = { delimiter, share: fit };
  }
  const { delimiter } = best;
  if (fields !== undefined && headerLine === undefined) return { delimiter, header: fields, firstLine: fromLine };
  const rows = await rowsWith(delimiter);
  if (rows.length === 0)
    throw new Error(`there are no column names on line ${fromLine} or soon after; is a quote left open?`);
  const header = headerLine === undefined ? findHeader(rows) : rows[0];
  return { delimiter, header: fields ?? header.cells, firstLine: header.nextLine };
}
