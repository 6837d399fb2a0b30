import { Code, type Declaration, type Doc, type FieldValues, field, SherdError } from "@sherd/document";
import type { KindDefinition, ListedIndex } from "../../collection.ts";
import type { IndexSpecification } from "../../definitions.ts";
import type { Modification } from "../../writes.ts";

/**
 * What sets a kind of collection apart, on every node. `options` are always as `listCollections` shows them.
 * A kind that must also stage something of its own has a row in shard/src/kinds/table.ts.
 */
export interface CollectionKind<Create extends Declaration = Declaration, Change extends Declaration = Declaration> {
  /** As `listCollections` shows it. */
  readonly type: "collection" | "timeseries";
  /** The fields of `collMod` that apply to it. */
  readonly changeFields: Change;
  /** The options, if this `create` asks for the kind. `given` names all the command's fields that have a value. */
  define(args: FieldValues<Create>, given: ReadonlySet<string>): Doc | undefined;
  modify(options: Doc, change: FieldValues<Change>): Doc;
  /** The paths that follow the shard key in a document's key, if not just `_id`. `RECORD_NUMBER` is the first or the last. */
  order?(options: Doc): readonly string[];
  /** Turns the indexes that an ordinary collection would list into its own. */
  listIndexes?(ordinary: ListedIndex[], kind: KindDefinition, collation: Doc | undefined): ListedIndex[];
  checkIndex?(index: IndexSpecification, options: Doc, collation: Doc | undefined): void;
  checkShardKey?(key: Doc, unique: boolean, options: Doc): void;
  /** A new document as it is stored. Preparing it again changes nothing. It throws for one that cannot be stored. */
  prepare?(document: Doc, options: Doc): Doc;
  checkUpdate?(statement: Modification, options: Doc): void;
  /** The date by which documents expire, under the option `expireAfterSeconds`. */
  expiryPath?(options: Doc): string;
  /** Changes the reply of `collStats`. */
  statistics?(ordinary: Doc, options: Doc): Doc;
}

/** Stands in an `order` for a number that the shard gives each document. No query can name a path that starts with $. */
export const RECORD_NUMBER = "$record";

export function invalidOptions(message: string): SherdError {
  return new SherdError(Code.InvalidOptions, message);
}

/** Fails if `create` has one of these fields too. */
export function refuseWith(given: ReadonlySet<string>, names: readonly string[], subject: string, code?: number): void {
  const stray = names.find((name) => given.has(name));
  if (stray) throw new SherdError(code ?? Code.InvalidOptions, `${stray} does not apply to ${subject}`);
}

export const EXPIRY = field.count().map((seconds, label) => {
  // A longer time would reach before 1970.
  if (seconds >= 0 && seconds * 1000 <= Date.now()) return seconds;
  throw invalidOptions(`${label} must be from 0 to the seconds since 1970`);
});

export const EXPIRY_CHANGE = field.value.map((given, label) => {
  if (given === "off") return given;
  if (typeof given === "string") throw invalidOptions(`${label} must be a number or "off"`);
  return EXPIRY.read(given, label);
});

export function withExpiry(options: Doc, seconds: number | "off" | undefined): Doc {
  if (seconds === undefined) return options;
  return options.with("expireAfterSeconds", seconds === "off" ? undefined : BigInt(seconds));
}
