// mongodump's archive. After four magic bytes come blocks, each a run of BSON documents that ends with the int32 -1.
// The first block has a header and then one entry for each collection. Every later block starts with a document that
// names a collection, and goes on with some of its documents. A collection's last block is empty and has its checksum.
import { Code, type Doc, MAX_MESSAGE_BYTES, parseBson, SherdError } from "@sherd/document";
import { bsonRecord } from "../files/bson-records.ts";
import type { SourceRecord } from "../files/formats.ts";
import { fullName } from "../server/collection-metadata.ts";
import { Crc64 } from "./crc64.ts";
import type { Dump, DumpedCollection, DumpPart } from "./dump.ts";
import { parseDumpMetadata } from "./dump-metadata.ts";

const MAGIC = Buffer.from([0x6d, 0xe2, 0x99, 0x81]);
const END_OF_BLOCK = -1;
const LENGTH_BYTES = 4;

/** Some documents of a block, with the block's first one. */
interface Slice {
  readonly header: Doc;
  readonly documents: Buffer[];
}

function damaged(reason: string): SherdError {
  return new SherdError(Code.FailedToParse, `the archive is damaged or cut short: ${reason}`);
}

export function isArchive(head: Buffer): boolean {
  return head.subarray(0, MAGIC.length).equals(MAGIC);
}

function parseEntry(bytes: Buffer): Doc {
  try {
    return parseBson(bytes);
  } catch (error) {
    throw damaged((error as Error).message);
  }
}

/** Each block gives at least one slice, and all of a block's slices share one `header` object. */
async function* slicesOf(chunks: AsyncIterable<Buffer>): AsyncGenerator<Slice> {
  let held: Buffer[] = [];
  let [heldBytes, neededBytes, at] = [0, MAGIC.length + LENGTH_BYTES, MAGIC.length];
  let header: Doc | undefined;
  for await (const chunk of chunks) {
    held.push(chunk);
    heldBytes += chunk.length;
    if (heldBytes < neededBytes) continue;
    const bytes = Buffer.concat(held);
    let documents: Buffer[] = [];
    for (neededBytes = LENGTH_BYTES; at + LENGTH_BYTES <= bytes.length; ) {
      const length = bytes.readInt32LE(at);
      if (length === END_OF_BLOCK && header !== undefined) {
        yield { header, documents };
        [header, documents, at] = [undefined, [], at + LENGTH_BYTES];
        continue;
      }
      if (length <= LENGTH_BYTES || length > MAX_MESSAGE_BYTES) throw damaged(`no document has ${length} bytes`);
      if (at + length > bytes.length) {
        neededBytes = length;
        break;
      }
      const document = bytes.subarray(at, at + length);
      at += length;
      if (header === undefined) header = parseEntry(document);
      else documents.push(document);
    }
    if (header !== undefined && documents.length > 0) yield { header, documents };
    [held, heldBytes, at] = [[bytes.subarray(at)], bytes.length - at, 0];
  }
  if (heldBytes > 0 || header !== undefined) throw damaged("it ends in the middle of a block");
}

function namespaceOf(entry: Doc): { database: string; collection: string } {
  const [database, collection] = [entry.get("db"), entry.get("collection")];
  if (typeof database !== "string" || typeof collection !== "string") throw damaged("an entry names no collection");
  return { database, collection };
}

function collectionOf(entry: Doc): DumpedCollection {
  const [namespace, text] = [namespaceOf(entry), entry.get("metadata")];
  try {
    return { ...namespace, metadata: typeof text === "string" && text !== "" ? parseDumpMetadata(text) : undefined };
  } catch (error) {
    throw damaged(`the metadata of ${fullName(namespace)} cannot be read: ${(error as Error).message}`);
  }
}

/** Reads the whole archive and checks its checksums. Gives the collections by their full names. */
async function survey(chunks: AsyncIterable<Buffer>): Promise<Map<string, DumpedCollection>> {
  const collections = new Map<string, DumpedCollection>();
  const unfinished = new Map<string, Crc64>();
  let firstHeader: Doc | undefined;
  for await (const { header, documents } of slicesOf(chunks)) {
    firstHeader ??= header;
    if (header === firstHeader) {
      for (const listed of documents.map(parseEntry).map(collectionOf)) {
        collections.set(fullName(listed), listed);
        // The documents of a time series come under the name of its buckets.
        const isSeries = listed.metadata?.options.has("timeseries");
        const stored = isSeries ? { ...listed, collection: `system.buckets.${listed.collection}` } : listed;
        unfinished.set(fullName(stored), new Crc64());
      }
      continue;
    }
    const name = fullName(namespaceOf(header));
    const checksum = unfinished.get(name);
    if (checksum === undefined) throw damaged(`it has documents of ${name}, which it does not list`);
    for (const document of documents) checksum.update(document);
    if (header.get("EOF") !== true) continue;
    if (header.get("CRC") !== checksum.value) throw damaged(`the documents of ${name} do not match their checksum`);
    unfinished.delete(name);
  }
  if (firstHeader === undefined) throw damaged("it is empty");
  for (const name of unfinished.keys())
    if (!collections.get(name)?.metadata?.options.has("viewOn")) throw damaged(`it ends before the end of ${name}`);
  return collections;
}

/** Joins the slices that follow one another and belong to one collection. */
async function* partsOf(
  slices: AsyncGenerator<Slice>,
  collections: ReadonlyMap<string, DumpedCollection>,
): AsyncGenerator<DumpPart> {
  const counts = new Map<DumpedCollection, number>();
  const ownerOf = ({ header }: Slice) =>
    header.has("db") ? collections.get(fullName(namespaceOf(header))) : undefined;
  let next = await slices.next();
  async function* recordsOf(owner: DumpedCollection): AsyncGenerator<SourceRecord[]> {
    for (; !next.done && ownerOf(next.value) === owner; next = await slices.next()) {
      const before = counts.get(owner) ?? 0;
      counts.set(owner, before + next.value.documents.length);
      yield next.value.documents.map((bytes, i) => bsonRecord(bytes, 0, bytes.length, before + i + 1));
    }
  }
  while (!next.done) {
    const owner = ownerOf(next.value);
    if (owner !== undefined) yield { owner, records: recordsOf(owner) };
    while (!next.done && ownerOf(next.value) === owner) next = await slices.next();
  }
}

/** `chunks` gives the archive's bytes from the start, each time that it is called. */
export async function openArchive(chunks: () => AsyncIterable<Buffer>): Promise<Dump> {
  const collections = await survey(chunks());
  return {
    collections: [...collections.values()],
    isOneDatabase: false,
    parts: () => partsOf(slicesOf(chunks()), collections),
  };
}
