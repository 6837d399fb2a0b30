import {
  Code,
  Doc,
  formatJson,
  hasCode,
  integer,
  type JsonMode,
  joinDocuments,
  parseJson,
  SherdError,
} from "@sherd/document";
import { type Format, parseFileName } from "../files/formats.ts";
import { findCollection, fullName, metadataOf, metadataPath, ownIndexNames } from "../server/collection-metadata.ts";
import { type ToolSettings, withConnection } from "../server/connection.ts";
import { clearProgress, counted, note, showProgress, tell } from "../terminal/terminal.ts";
import { type Content, refuseExisting, writeOutput } from "./output-file.ts";
import { formatTable } from "./table.ts";

export interface ExportSettings extends ToolSettings {
  readonly db: string;
  readonly collection: string;
  readonly format?: Format;
  readonly filter?: string;
  readonly sort?: string;
  readonly limit?: number;
  readonly fields?: readonly string[];
  readonly gzip?: boolean;
  readonly overwrite?: boolean;
}

type Batches = AsyncIterable<Doc[]>;

async function* formatLines(batches: Batches, mode: JsonMode): AsyncGenerator<string> {
  for await (const batch of batches) yield batch.map((document) => `${formatJson(document, mode)}\n`).join("");
}

async function* formatArray(batches: Batches): AsyncGenerator<string> {
  let count = 0;
  yield "[";
  for await (const batch of batches)
    yield batch.map((document) => `${count++ > 0 ? "," : ""}\n${formatJson(document)}`).join("");
  yield "\n]\n";
}

async function* formatBson(batches: Batches): AsyncGenerator<Buffer> {
  for await (const batch of batches) yield joinDocuments(batch);
}

const FORMATTERS: Record<Format, (batches: Batches, fields: readonly string[] | undefined) => Content> = {
  json: formatArray,
  ndjson: (batches) => formatLines(batches, "relaxed"),
  ejson: (batches) => formatLines(batches, "canonical"),
  csv: (batches, fields) => formatTable(batches, fields, ","),
  tsv: (batches, fields) => formatTable(batches, fields, "\t"),
  bson: formatBson,
};

function documentFlag(flag: string, text: string | undefined): Doc | undefined {
  try {
    const value = text === undefined ? undefined : parseJson(text);
    if (value === undefined || value instanceof Doc) return value;
  } catch (error) {
    throw error instanceof SherdError ? new Error(`${flag}: ${error.message}`) : error;
  }
  throw new Error(`${flag} takes a JSON object`);
}

function findCommand({ collection, filter, sort, limit, fields }: ExportSettings): Doc {
  const projection = fields && Doc.fromEntries(fields.map((field) => [field, 1]));
  return Doc.of({
    find: collection,
    filter: documentFlag("--filter", filter),
    sort: documentFlag("--sort", sort),
    limit: limit && integer(limit),
    projection: fields?.some((field) => /^_id(\.|$)/.test(field)) ? projection : projection?.with("_id", 0),
  });
}

export async function runExport(file: string | undefined, settings: ExportSettings): Promise<void> {
  const path = file === "-" ? undefined : file;
  const name = parseFileName(path ?? "");
  const format = settings.format ?? name.format ?? "ndjson";
  const gzip = settings.gzip ?? name.isGzipped;
  const source = { database: settings.db, collection: settings.collection };
  const command = findCommand(settings);
  const sidePath = path !== undefined && name.format === "bson" && format === "bson" ? metadataPath(path) : undefined;
  for (const each of [path, sidePath]) if (each !== undefined && !settings.overwrite) refuseExisting(each);
  const isOnTerminal = path === undefined && process.stdout.isTTY;
  if (isOnTerminal && (gzip || format === "bson")) throw new Error("this output is binary; name a file, or pipe it");

  await withConnection(settings, async (connection) => {
    const entry = await findCollection(connection, source);
    if (entry === undefined) throw new Error(`there is no collection ${fullName(source)}`);
    let count = 0;
    async function* batches(): Batches {
      for await (const batch of connection.batches(source.database, command)) {
        count += batch.length;
        if (!isOnTerminal) showProgress(`${counted(count, "document")} read`);
        yield batch;
      }
    }
    try {
      await writeOutput(path, FORMATTERS[format](batches(), settings.fields), gzip);
    } catch (error) {
      // A reader such as `head` has seen enough.
      if ((error as NodeJS.ErrnoException).code === "EPIPE") return;
      throw error;
    } finally {
      clearProgress();
    }
    const { options, indexes } = await metadataOf(connection, source.database, entry).catch((error) => {
      // A login that may only find documents can still export them.
      if (sidePath !== undefined || !hasCode(error, Code.Unauthorized)) throw error;
      return { options: Doc.EMPTY, indexes: [] };
    });
    if (sidePath === undefined) {
      const names = ownIndexNames({ options, indexes });
      if (names.length > 0) note(`only an export to NAME.bson keeps indexes; this one lacks ${names.join(", ")}`);
    } else {
      // A view's documents have been written out, so they come back as a collection.
      const metadata = Doc.of({
        indexes: [...indexes],
        collectionName: source.collection,
        type: "collection",
        options: options.has("viewOn") ? Doc.EMPTY : options,
      });
      await writeOutput(sidePath, [formatJson(metadata, "canonical")], name.isGzipped);
    }
    tell(`Exported ${counted(count, "document")} from ${fullName(source)}.`);
  });
}
