// Text into rows of cells, each with its line.
import { MAX_DOCUMENT_BYTES } from "@sherd/document";
import { type CsvError, type Options, Parser } from "csv-parse";
import { LINE_END } from "../files/text-file.ts";

export interface Row {
  readonly line: number;
  /** The line after its last. */
  readonly nextLine: number;
  readonly cells: string[];
}

export interface Dialect {
  readonly delimiter: string;
  /** The lines before this one are not parsed. */
  readonly firstLine: number;
  /** A quote that RFC 4180 forbids, as in `5" nail`, is an ordinary character. */
  readonly hasStrayQuotes: boolean;
}

export class StrayQuoteError extends Error {}

/** Collects rows as they are parsed, which spares a promise for each. */
class RowParser extends Parser {
  rows: Row[] = [];
  line: number;

  constructor({ delimiter, firstLine, hasStrayQuotes }: Dialect) {
    const options: Options = {
      delimiter,
      record_delimiter: ["\r\n", "\n", "\r"],
      ltrim: true,
      relax_column_count: true,
      relax_quotes: hasStrayQuotes,
      max_record_size: 3 * MAX_DOCUMENT_BYTES,
    };
    super(options);
    this.line = firstLine;
    // The callbacks of `write` and `end` are given the same error.
    this.on("error", () => undefined);
  }

  override push(cells: string[] | null): boolean {
    if (cells === null) return true;
    const line = this.line++;
    for (const cell of cells)
      if (cell.includes("\n") || cell.includes("\r")) this.line += cell.split(LINE_END).length - 1;
    this.rows.push({ line, nextLine: this.line, cells });
    return true;
  }

  /** Without text, the end of the file. */
  async feed(text?: string): Promise<Row[]> {
    const error = await new Promise<Error | null | undefined>((resolve) =>
      text === undefined ? this.end(resolve) : this.write(text, resolve),
    );
    if (!error) return this.rows.splice(0);
    const { code } = error as CsvError;
    if (/(OPENING|CLOSING)_QUOTE/.test(code)) throw new StrayQuoteError(error.message);
    if (code === "CSV_QUOTE_NOT_CLOSED")
      throw new Error(`line ${this.line}: a quote opens in this row and never closes`);
    if (code === "CSV_MAX_RECORD_SIZE")
      throw new Error(`line ${this.line}: the row is too large for a document; is a quote left open?`);
    throw error;
  }
}

export async function* readRows(chunks: AsyncIterable<string>, dialect: Dialect): AsyncGenerator<Row[]> {
  const parser = new RowParser(dialect);
  let linesToSkip = dialect.firstLine - 1;
  for await (let text of chunks) {
    for (; linesToSkip > 0 && text !== ""; ) {
      const end = /\r\n?|\n/.exec(text);
      text = end === null ? "" : text.slice(end.index + end[0].length);
      if (end !== null) linesToSkip--;
    }
    yield await parser.feed(text);
  }
  yield await parser.feed();
}

/** The whole rows of a file's start, which may break off anywhere. */
export async function sampleRows(head: string, delimiter: string, firstLine: number): Promise<Row[]> {
  // The parser holds back the last few characters, to see what follows them.
  return new RowParser({ delimiter, firstLine, hasStrayQuotes: true }).feed(`${head}\n\n\n\n\n\n\n\n`);
}

export function isBlank({ cells }: Row): boolean {
  return cells.every((cell) => cell.trim() === "");
}
