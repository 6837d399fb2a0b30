// Documents as CSV or TSV. The header needs every document seen, so they are spooled and read twice.
import { Doc, describe, joinDocuments, type Value } from "@sherd/document";
import { bsonRecords } from "../files/bson-records.ts";
import { chunksOf, spool } from "../files/spool.ts";
import { TableColumn } from "./table-column.ts";

/** As many as a spreadsheet has. */
const MAX_COLUMNS = 16_384;

function valueAt(document: Doc, path: readonly string[]): Value | undefined {
  let value: Value | undefined = document;
  for (const name of path) {
    if (Array.isArray(value))
      throw new Error(`the field ${describe(path.join("."))} lies in an array; name the array in --fields`);
    value = value instanceof Doc ? value.get(name) : undefined;
  }
  return value;
}

/** Whatever any program may take for a delimiter is quoted. */
function formatRow(cells: readonly string[], delimiter: string): string {
  return `${cells.map((cell) => (/[",;|\t\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell)).join(delimiter)}\n`;
}

export async function* formatTable(
  batches: AsyncIterable<Doc[]>,
  fields: readonly string[] | undefined,
  delimiter: string,
): AsyncGenerator<string> {
  const byName = new Map(fields?.map((field) => [field, new TableColumn(field.split("."))]));
  const observe = (document: Doc): void => {
    if (fields !== undefined) for (const column of byName.values()) column.observe(valueAt(document, column.path));
    else {
      for (const [name, value] of document.entries()) {
        if (!byName.has(name)) byName.set(name, new TableColumn([name]));
        byName.get(name)?.observe(value);
      }
    }
    if (byName.size > MAX_COLUMNS)
      throw new Error(`a table has at most ${MAX_COLUMNS} columns; choose some with --fields`);
  };
  async function* observed(): AsyncGenerator<Buffer> {
    for await (const batch of batches) {
      batch.forEach(observe);
      yield joinDocuments(batch);
    }
  }
  const file = await spool(observed());
  try {
    if (byName.size === 0) byName.set("_id", new TableColumn(["_id"]));
    const columns = [...byName.values()];
    yield formatRow(
      columns.map(({ heading }) => heading),
      delimiter,
    );
    for await (const records of bsonRecords(chunksOf(file))) {
      const rows = records.map((record) => {
        if ("problem" in record) throw new Error(`document ${record.position}: ${record.problem}`);
        return formatRow(
          columns.map((column) => column.format(valueAt(record.document, column.path))),
          delimiter,
        );
      });
      yield rows.join("");
    }
  } finally {
    await file.close();
  }
}
