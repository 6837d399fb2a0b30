// The options and indexes that mongodump writes beside a collection's documents.
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { gunzipSync } from "node:zlib";
import { Doc, JsonError, MAX_MESSAGE_BYTES, parseJson, type Value } from "@sherd/document";
import { parseFileName } from "../files/formats.ts";
import { parseShellJson } from "../json/shell-json.ts";
import { type Metadata, metadataPath } from "../server/collection-metadata.ts";

export interface DumpMetadata extends Metadata {
  /** The collection's name, where the version of mongodump recorded it. */
  readonly name: string | undefined;
}

/** Strict JSON comes first, in which a validator's `{$regex, $options}` stays the operator that it is. */
function parseEitherJson(text: string): Value {
  try {
    return parseJson(text);
  } catch (error) {
    if (error instanceof JsonError) return parseShellJson(text);
    throw error;
  }
}

export function parseDumpMetadata(text: string): DumpMetadata {
  const metadata = parseEitherJson(text);
  if (metadata instanceof Doc) {
    const [options, indexes] = [metadata.get("options") ?? Doc.EMPTY, metadata.get("indexes") ?? []];
    if (options instanceof Doc && Array.isArray(indexes) && indexes.every((index) => index instanceof Doc)) {
      const namespace = indexes[0]?.get("ns");
      const name =
        metadata.get("collectionName") ?? (typeof namespace === "string" && namespace.replace(/^.*?\./s, ""));
      return { options, indexes, name: typeof name === "string" ? name : undefined };
    }
  }
  throw new Error("it must be a document with options and indexes");
}

/** The metadata beside a `.bson` file, if there is any. */
export async function readDumpMetadata(bsonPath: string): Promise<DumpMetadata | undefined> {
  const plainPath = metadataPath(bsonPath).replace(/\.gz$/i, "");
  const path = [metadataPath(bsonPath), plainPath, `${plainPath}.gz`].find(existsSync);
  if (path === undefined) return undefined;
  const stored = await readFile(path);
  try {
    const bytes = parseFileName(path).isGzipped ? gunzipSync(stored, { maxOutputLength: MAX_MESSAGE_BYTES }) : stored;
    const text = new TextDecoder().decode(bytes);
    return text.trim() === "" ? undefined : parseDumpMetadata(text);
  } catch (error) {
    throw new Error(`cannot read ${path}: ${(error as Error).message}`);
  }
}

function unescaped(text: string): string | undefined {
  try {
    return decodeURIComponent(text.replaceAll("+", " "));
  } catch {
    return undefined;
  }
}

/**
 * The collection that a dump's file is named after. mongodump escapes a name as in a URL's query, and ends one that is
 * too long for a file with `%24` and a hash. Old versions did neither. A file that was renamed keeps its new name.
 */
export function collectionNameOf(stem: string, metadata: DumpMetadata | undefined): string {
  const recorded = metadata?.name;
  if (recorded !== undefined && [stem, unescaped(stem)].includes(recorded)) return recorded;
  if (recorded !== undefined && /^.{200,}%24[\w-]{27}$/.test(stem)) return recorded;
  return (/%[0-9A-F]{2}/.test(stem) && unescaped(stem)) || stem;
}
