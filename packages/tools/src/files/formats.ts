import { basename } from "node:path";
import type { Doc } from "@sherd/document";

export const FORMATS = ["json", "ndjson", "ejson", "csv", "tsv", "bson"] as const;
export type Format = (typeof FORMATS)[number];

const BY_EXTENSION: ReadonlyMap<string, Format> = new Map([
  ...FORMATS.map((format): [string, Format] => [format, format]),
  ["jsonl", "ndjson"],
  ["tab", "tsv"],
]);

/** A document or the reason why there is none, with its line or number in the file. */
export type SourceRecord =
  { readonly position: number; readonly document: Doc } | { readonly position: number; readonly problem: string };

export interface FileName {
  /** Without folder and extensions. */
  readonly stem: string;
  readonly format: Format | undefined;
  readonly isGzipped: boolean;
}

export function parseFileName(path: string): FileName {
  const [, stem, extension = "", gzip] = /^(.*?)(?:\.((?!gz$)\w+))?(\.gz)?$/is.exec(basename(path)) as string[];
  return { stem, format: BY_EXTENSION.get(extension.toLowerCase()), isGzipped: gzip !== undefined };
}
