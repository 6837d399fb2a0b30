import { basename } from "node:path";

export const FORMATS = ["json", "ndjson", "ejson", "csv", "tsv", "bson"] as const;
export type Format = (typeof FORMATS)[number];

const BY_EXTENSION: ReadonlyMap<string, Format> = new Map([
  ...FORMATS.map((format): [string, Format] => [format, format]),
  ["jsonl", "ndjson"],
  ["tab", "tsv"],
]);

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

/** The names in a flag such as `--fields a,b`. */
export function nameList(text: string): string[] {
  return text.split(",").map((name) => name.trim());
}
