// mongodump's folders: one for each database, with NAME.bson and NAME.metadata.json for each collection.
import { readdir, stat } from "node:fs/promises";
import { basename, join, resolve } from "node:path";
import { Doc } from "@sherd/document";
import { bsonRecords } from "../files/bson-records.ts";
import type { SourceRecord } from "../files/formats.ts";
import { InputFile } from "../files/input-file.ts";
import type { Dump, DumpedCollection } from "./dump.ts";
import { collectionNameOf, readDumpMetadata } from "./dump-metadata.ts";

interface CollectionFiles extends DumpedCollection {
  /** None for a view. */
  readonly bsonPath: string | undefined;
}

/** Names that start with `._` are what macOS adds to archives. */
const DUMP_FILE = /^(?!\._)(.+)\.(bson|metadata\.json)(?:\.gz)?$/is;

async function* recordsOf(path: string): AsyncGenerator<SourceRecord[]> {
  const input = await InputFile.open(path);
  try {
    yield* bsonRecords(input.chunks());
  } catch (error) {
    throw new Error(`cannot read ${path}: ${(error as Error).message}`);
  } finally {
    await input.close();
  }
}

/** Before MongoDB 3.0, a database listed its indexes in the collection `system.indexes`. */
async function withListedIndexes(collections: CollectionFiles[]): Promise<CollectionFiles[]> {
  const path = collections.find(({ collection }) => collection === "system.indexes")?.bsonPath;
  if (path === undefined) return collections;
  const indexes: Doc[] = [];
  for await (const records of recordsOf(path)) {
    for (const record of records) {
      if ("problem" in record) throw new Error(`cannot read ${path}: ${record.problem}`);
      indexes.push(record.document);
    }
  }
  return collections.map((each) => {
    if (each.metadata !== undefined && each.metadata.indexes.length > 0) return each;
    const own = indexes.filter((index) => String(index.get("ns")).replace(/^.*?\./s, "") === each.collection);
    return { ...each, metadata: { options: each.metadata?.options ?? Doc.EMPTY, indexes: own } };
  });
}

async function collectionsIn(folder: string, database: string): Promise<CollectionFiles[]> {
  const bsonPaths = new Map<string, string | undefined>();
  for (const file of (await readdir(folder)).sort()) {
    const [, stem, kind] = DUMP_FILE.exec(file) ?? [];
    if (stem === undefined) continue;
    const earlier = bsonPaths.get(stem);
    const isDocuments = kind.toLowerCase() === "bson";
    if (isDocuments && earlier) throw new Error(`${earlier} and ${file} are two dumps of one collection; remove one`);
    bsonPaths.set(stem, isDocuments ? join(folder, file) : earlier);
  }
  const collections: CollectionFiles[] = [];
  for (const [stem, bsonPath] of bsonPaths) {
    const metadata = await readDumpMetadata(bsonPath ?? join(folder, `${stem}.bson`));
    if (bsonPath === undefined && !["viewOn", "timeseries"].some((name) => metadata?.options.has(name)))
      throw new Error(`the dump is not whole: ${join(folder, stem)}.bson is missing beside its metadata`);
    collections.push({ database, collection: collectionNameOf(stem, metadata), metadata, bsonPath });
  }
  return withListedIndexes(collections);
}

/** Takes the folder of a whole dump, or of one of its databases. */
export async function openDumpFolder(folder: string): Promise<Dump> {
  const names = (await readdir(folder)).sort();
  if (names.includes("manifest.bson") && names.includes("SHA256SUMS"))
    throw new Error(`${folder} was written by sherd backup; use sherd restore`);
  const nested: CollectionFiles[] = [];
  for (const name of names)
    if ((await stat(join(folder, name))).isDirectory()) nested.push(...(await collectionsIn(join(folder, name), name)));
  const isOneDatabase = nested.length === 0;
  const top = await collectionsIn(folder, isOneDatabase ? basename(resolve(folder)) : "");
  const stray = isOneDatabase ? undefined : top.find(({ collection }) => collection !== "oplog");
  if (stray !== undefined)
    throw new Error(`${folder} has both databases' folders and files of ${stray.collection}; import each by itself`);
  const collections = [...nested, ...top];
  if (collections.length === 0)
    throw new Error(`${folder} is a folder with no .bson files of mongodump; give one file`);
  return {
    collections,
    isOneDatabase,
    async *parts() {
      for (const owner of collections) if (owner.bsonPath) yield { owner, records: recordsOf(owner.bsonPath) };
    },
  };
}
