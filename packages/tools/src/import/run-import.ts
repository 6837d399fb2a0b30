import { statSync } from "node:fs";
import { readInt32 } from "@sherd/document";
import type { TableSettings } from "../csv/settings.ts";
import { openTable } from "../csv/table.ts";
import { isArchive, openArchive } from "../dump/dump-archive.ts";
import { openDumpFolder } from "../dump/dump-folder.ts";
import { collectionNameOf, type DumpMetadata, readDumpMetadata } from "../dump/dump-metadata.ts";
import { bsonRecords } from "../files/bson-records.ts";
import { type Format, parseFileName, type SourceRecord } from "../files/formats.ts";
import { InputFile } from "../files/input-file.ts";
import { TextFile } from "../files/text-file.ts";
import { jsonRecords, looksLikeJson } from "../json/json-records.ts";
import { fullName } from "../server/collection-metadata.ts";
import { type Namespace, type ToolConnection, type ToolSettings, withConnection } from "../server/connection.ts";
import { Loader } from "../server/loader.ts";
import { clearProgress, counted, note, showProgress, summarize } from "../terminal/terminal.ts";
import { complete, dropForImport, prepare, reportLeftOut, storedLine } from "./collection-import.ts";
import { type DumpChoice, importDump } from "./import-dump.ts";

export interface ImportSettings extends ToolSettings, TableSettings, DumpChoice {
  readonly format?: Format;
  readonly encoding?: string;
}

interface Source {
  /** What a record's position counts. */
  readonly unit: "line" | "document";
  records(): AsyncIterable<SourceRecord[]>;
  readonly metadata?: DumpMetadata | undefined;
}

const TABLE_FLAGS = ["delimiter", "headerLine", "fields", "type", "decimal", "dateOrder"] as const;

/** It starts with a document's length. So does UTF-16 text, but one too great for the head, and with no `_id` in it. */
function looksLikeBson(head: Buffer): boolean {
  const length = head.length > 4 ? readInt32(head, 0) : 0;
  return length > 4 && head[3] === 0 && (length <= head.length ? head[length - 1] === 0 : head.includes("_id\0", 5));
}

function refuseTableFlags(settings: ImportSettings): void {
  const flag = TABLE_FLAGS.find((name) => settings[name] !== undefined);
  if (flag) throw new Error(`--${flag.replace(/[A-Z]/, "-$&").toLowerCase()} applies only to CSV and TSV`);
}

function refuseTextFlags(settings: ImportSettings): void {
  refuseTableFlags(settings);
  if (settings.encoding !== undefined) throw new Error("--encoding applies only to text files");
  if ((settings.format ?? "bson") !== "bson") throw new Error(`this is a dump, not ${settings.format}`);
}

/** Everything that can refuse the whole file happens here, before the collection is touched. */
async function openSource(input: InputFile, path: string | undefined, settings: ImportSettings): Promise<Source> {
  const format = settings.format ?? parseFileName(path ?? "").format;
  if (format === "bson" || (format === undefined && looksLikeBson(await input.head()))) {
    refuseTextFlags(settings);
    const metadata = path === undefined ? undefined : await readDumpMetadata(path);
    if (path !== undefined && metadata === undefined)
      note(`${path} has no .metadata.json beside it, so no index is made`);
    return { unit: "document", records: () => bsonRecords(input.chunks()), metadata };
  }
  const file = await TextFile.open(input, settings.encoding);
  const head = await file.head();
  if (head.trim() === "") {
    // Only a format with no header or brackets can rightly be empty.
    if (format !== "ndjson" && format !== "ejson") throw new Error(`${path ?? "the input"} is empty`);
    note(`${path ?? "the input"} is empty`);
  }
  if (format === "csv" || format === "tsv" || (format === undefined && !looksLikeJson(head)))
    return { unit: "line", records: await openTable(file, settings, format === "tsv" ? "\t" : ",") };
  refuseTableFlags(settings);
  return { unit: "line", records: () => jsonRecords(file) };
}

/** A file with nothing but bad rows is likely the wrong one, which must not cost the collection. */
async function refuseUnreadable({ unit, records }: Source): Promise<void> {
  let first: string | undefined;
  for await (const some of records()) {
    for (const record of some) {
      if ("document" in record) return;
      first ??= `${unit} ${record.position}: ${record.problem}`;
    }
  }
  if (first !== undefined) throw new Error(`no document can be read, so nothing was dropped; ${first}`);
}

async function load(connection: ToolConnection, target: Namespace, source: Source, input: InputFile): Promise<void> {
  const metadata = source.metadata && (await prepare(connection, target, source.metadata));
  const loader: Loader = new Loader(connection, (position, problem) =>
    reportLeftOut(loader, `${source.unit} ${position}: ${problem}`),
  );
  const ticker = setInterval(() => showProgress(`${counted(loader.stored, "document")} stored`, input.fraction), 50);
  try {
    await loader.load(target, source.records(), source.metadata?.options.has("capped"));
  } finally {
    clearInterval(ticker);
    summarize(storedLine(loader, fullName(target)));
  }
  if (metadata) await complete(connection, target, metadata);
  if (loader.leftOut > 0) process.exitCode = 1;
}

async function importFile(
  connection: ToolConnection,
  input: InputFile,
  path: string | undefined,
  settings: ImportSettings,
): Promise<void> {
  if (isArchive(await input.head())) {
    refuseTextFlags(settings);
    return importDump(connection, await openArchive(() => input.chunks()), settings);
  }
  const stem = path && parseFileName(path).stem;
  if (settings.db === undefined) throw new Error("name the database with --db");
  if (!(settings.collection ?? stem)) throw new Error("name the collection with --collection");
  const source = await openSource(input, path, settings);
  const named = source.unit === "document" ? collectionNameOf(stem ?? "", source.metadata) : (stem ?? "");
  const target = { database: settings.db, collection: settings.collection ?? named };
  if (settings.drop) {
    await refuseUnreadable(source);
    await dropForImport(connection, target, source.metadata);
  }
  await load(connection, target, source, input);
}

export async function runImport(file: string | undefined, settings: ImportSettings): Promise<void> {
  const path = file === "-" ? undefined : file;
  if (file === undefined && process.stdin.isTTY) throw new Error("name a file, or pipe one in");
  await withConnection(settings, async (connection) => {
    if (path !== undefined && statSync(path).isDirectory()) {
      refuseTextFlags(settings);
      return importDump(connection, await openDumpFolder(path), settings);
    }
    const input = await InputFile.open(path);
    await importFile(connection, input, path, settings).finally(() => input.close());
  }).finally(clearProgress);
}
