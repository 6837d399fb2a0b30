import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { gunzipSync } from "node:zlib";
import { Doc, MAX_MESSAGE_BYTES, parseJson } from "@sherd/document";
import { parseFileName } from "../files/formats.ts";
import { type Metadata, metadataPath } from "../server/collection-metadata.ts";

/** The options and indexes that mongodump wrote beside a `.bson` file, if it did. */
export async function readDumpMetadata(bsonPath: string): Promise<Metadata | undefined> {
  const plainPath = metadataPath(bsonPath).replace(/\.gz$/i, "");
  const path = [metadataPath(bsonPath), plainPath, `${plainPath}.gz`].find(existsSync);
  if (path === undefined) return undefined;
  const stored = await readFile(path);
  try {
    const bytes = parseFileName(path).isGzipped ? gunzipSync(stored, { maxOutputLength: MAX_MESSAGE_BYTES }) : stored;
    const metadata = parseJson(new TextDecoder().decode(bytes));
    if (metadata instanceof Doc) {
      const [options, indexes] = [metadata.get("options") ?? Doc.EMPTY, metadata.get("indexes") ?? []];
      if (options instanceof Doc && Array.isArray(indexes) && indexes.every((index) => index instanceof Doc))
        return { options, indexes };
    }
    throw new Error("it must be a document with options and indexes");
  } catch (error) {
    throw new Error(`cannot read ${path}: ${(error as Error).message}`);
  }
}
