import { readInt32 } from "@sherd/document";
import type { TableSettings } from "../csv/settings.ts";
import { openTable } from "../csv/table.ts";
import { bsonRecords } from "../files/bson-records.ts";
import { type Format, parseFileName, type SourceRecord } from "../files/formats.ts";
import { InputFile } from "../files/input-file.ts";
import { jsonRecords, looksLikeJson } from "../files/json-records.ts";
import { TextFile } from "../files/text-file.ts";
import {
  completeCollection,
  createCollection,
  dropCollection,
  findCollection,
  fullName,
  type Metadata,
} from "../server/collection-metadata.ts";
import { type Namespace, type ToolConnection, type ToolSettings, withConnection } from "../server/connection.ts";
import { Loader } from "../server/loader.ts";
import { clearProgress, counted, note, showProgress, summarize, tell } from "../terminal/terminal.ts";
import { readDumpMetadata } from "./dump-metadata.ts";

interface ImportSettings extends ToolSettings, TableSettings {
  readonly db: string;
  readonly collection?: string;
  readonly format?: Format;
  readonly encoding?: string;
  readonly drop?: boolean;
}

interface Source {
  /** What a record's position counts. */
  readonly unit: "line" | "document";
  records(): AsyncIterable<SourceRecord[]>;
  readonly metadata?: Metadata | undefined;
}

const MAX_REPORTED_ROWS = 1000;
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

/** Everything that can refuse the whole file happens here, before the collection is touched. */
async function openSource(input: InputFile, path: string | undefined, settings: ImportSettings): Promise<Source> {
  const format = settings.format ?? parseFileName(path ?? "").format;
  if (format === "bson" || (format === undefined && looksLikeBson(await input.head()))) {
    refuseTableFlags(settings);
    if (settings.encoding !== undefined) throw new Error("--encoding applies only to text files");
    const metadata = path === undefined ? undefined : await readDumpMetadata(path);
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

/** Gives the part of the metadata that is to follow the documents. */
async function prepare(connection: ToolConnection, target: Namespace, metadata: Metadata): Promise<Metadata> {
  const existing = await findCollection(connection, target);
  if (existing === undefined) await createCollection(connection, target, metadata.options);
  if (existing === undefined || metadata.options.isEmpty) return metadata;
  note(`${fullName(target)} exists and keeps its own options; --drop takes those of the dump`);
  return { ...metadata, options: existing.get("options") as Metadata["options"] };
}

async function load(connection: ToolConnection, target: Namespace, source: Source, input: InputFile): Promise<void> {
  const metadata = source.metadata && (await prepare(connection, target, source.metadata));
  const loader: Loader = new Loader(connection, (position, problem) => {
    if (loader.leftOut <= MAX_REPORTED_ROWS) tell(`${source.unit} ${position}: ${problem}`);
    else if (loader.leftOut === MAX_REPORTED_ROWS + 1) tell("further bad rows are only counted");
  });
  const ticker = setInterval(() => showProgress(`${counted(loader.stored, "document")} stored`, input.fraction), 50);
  try {
    await loader.load(target, source.records());
  } finally {
    clearInterval(ticker);
    const leftOut = loader.leftOut > 0 ? `; ${loader.leftOut.toLocaleString("en-US")} left out` : "";
    const inDoubt = loader.inDoubt > 0 ? `; ${loader.inDoubt.toLocaleString("en-US")} more sent but not confirmed` : "";
    summarize(`Stored ${counted(loader.stored, "document")} in ${fullName(target)}${leftOut}${inDoubt}.`);
  }
  const refusals = metadata ? await completeCollection(connection, target, metadata) : [];
  for (const refusal of refusals) tell(refusal);
  if (loader.leftOut + refusals.length > 0) process.exitCode = 1;
}

export async function runImport(file: string | undefined, settings: ImportSettings): Promise<void> {
  const path = file === "-" ? undefined : file;
  if (file === undefined && process.stdin.isTTY) throw new Error("name a file, or pipe one in");
  const collection = settings.collection ?? (path && parseFileName(path).stem);
  if (!collection) throw new Error("name the collection with --collection");
  const target = { database: settings.db, collection };
  await withConnection(settings, async (connection) => {
    const input = await InputFile.open(path);
    try {
      const source = await openSource(input, path, settings);
      if (settings.drop) {
        await refuseUnreadable(source);
        await dropCollection(connection, target);
      }
      await load(connection, target, source, input);
    } finally {
      clearProgress();
      await input.close();
    }
  });
}
