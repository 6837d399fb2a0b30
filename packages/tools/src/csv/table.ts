// Documents from a CSV or TSV file.
import { describe, type Value } from "@sherd/document";
import type { SourceRecord } from "../files/formats.ts";
import type { TextFile } from "../files/text-file.ts";
import { cellReader, INVALID } from "./cells.ts";
import { chooseFormats } from "./column-types.ts";
import { assembler, parseHeader } from "./header.ts";
import { findLayout } from "./layout.ts";
import { type Row, readRows } from "./rows.ts";
import type { TableSettings } from "./settings.ts";
import { isFiller, shapeProblem, surveyTable } from "./survey.ts";

/** Makes the first pass, and gives the second. Positions are lines. */
export async function openTable(
  file: TextFile,
  settings: TableSettings,
  usualDelimiter: string,
): Promise<() => AsyncIterable<SourceRecord[]>> {
  const layout = await findLayout(await file.head(), settings, usualDelimiter);
  const headings = parseHeader(layout.header);
  const { dialect, columns, notData } = await surveyTable(file, layout, headings);
  const formats = chooseFormats(columns, settings, layout.delimiter);
  const isAllText = formats.every(({ type }) => type === "string");
  const readers = formats.map(cellReader);
  const assemble = assembler(headings.map(({ path }, column) => [column, path]));

  const toRecord = (row: Row): SourceRecord => {
    const { line: position, cells } = row;
    const problem = shapeProblem(row, headings, dialect) ?? (isAllText ? undefined : notData.get(position));
    if (problem !== undefined) return { position, problem };
    const values = readers.map((read, i) => read(cells[i] ?? ""));
    const bad = values.indexOf(INVALID);
    if (bad < 0) return { position, document: assemble(values as (Value | undefined)[]) };
    return {
      position,
      problem: `${describe(cells[bad])} in the column ${describe(headings[bad].name)} is no ${formats[bad].reader?.expected ?? formats[bad].type}`,
    };
  };

  async function* records(): AsyncGenerator<SourceRecord[]> {
    for await (const rows of readRows(file.chunks(), dialect))
      yield rows.filter((row) => !isFiller(row, layout, headings)).map(toRecord);
  }
  return records;
}
