import {
  Code,
  compare,
  Doc,
  describe,
  equals,
  isNumeric,
  notSupported,
  SherdError,
  toNumber,
  type Value,
} from "@sherd/document";
import { ID_INDEX_NAME, ID_PATTERN, type IndexSpecification, type ListedIndex } from "@sherd/protocol";
import { checkPartialFilter, isDbRefField, parseCollation } from "@sherd/query";
import { Arguments, wholeNumber } from "../../execution/options/arguments.ts";

export const MAX_TTL_SECONDS = 2 ** 31 - 1;
const MAX_KEY_FIELDS = 32;
const INDEX_VERSION = 2;

const ID_OPTIONS = ["key", "name", "v", "ns", "collation", "background"];
const OPTIONS = [
  ...ID_OPTIONS,
  "unique",
  "sparse",
  "hidden",
  "prepareUnique",
  "partialFilterExpression",
  "expireAfterSeconds",
  "storageEngine",
  "wildcardProjection",
];
const TEXT_AND_GEO_OPTIONS = [
  "weights",
  "default_language",
  "language_override",
  "textIndexVersion",
  "2dsphereIndexVersion",
  "bits",
  "min",
  "max",
];
const UNSUPPORTED_KINDS = new Map([
  ["text", "A text index"],
  ["2d", "A geospatial index"],
  ["2dsphere", "A geospatial index"],
]);

function cannotCreate(message: string): SherdError {
  return new SherdError(Code.CannotCreateIndex, message);
}

function checkKeyField(path: string, kind: Value): void {
  const unsupported = typeof kind === "string" ? UNSUPPORTED_KINDS.get(kind) : undefined;
  if (unsupported) throw notSupported(unsupported);
  const parts = path.split(".");
  if (parts.at(-1) === "$**") throw notSupported("A wildcard index");
  if (kind !== "hashed" && (!isNumeric(kind) || compare(kind, 0) === 0 || Number.isNaN(toNumber(kind)))) {
    throw cannotCreate(`an index field takes 1, -1 or "hashed", not ${describe(kind)}`);
  }
  if (parts.some((part, depth) => part === "" || (part[0] === "$" && (depth === 0 || !isDbRefField(part))))) {
    throw cannotCreate(`${describe(path)} cannot be indexed: no part of a path may be empty or start with $`);
  }
}

function checkKey(key: Doc): void {
  if (key.isEmpty) throw cannotCreate("an index needs at least one field");
  if (key.size > MAX_KEY_FIELDS) throw new SherdError(13103, `an index can have ${MAX_KEY_FIELDS} fields`);
  for (const [path, kind] of key.entries()) checkKeyField(path, kind);
  if (new Set(key.names).size < key.size) throw cannotCreate("an index cannot name a field twice");
  if (key.values.filter((kind) => kind === "hashed").length > 1)
    throw new SherdError(31303, "an index can have one hashed field");
  if (key.size === 1 && key.names[0] === "_id" && key.values[0] !== "hashed" && !equals(key, ID_PATTERN)) {
    throw new SherdError(Code.BadValue, "the index on _id is {_id: 1}, and serves both directions");
  }
}

function checkOptionNames(args: Arguments, key: Doc): void {
  const allowed = equals(key, ID_PATTERN) ? ID_OPTIONS : OPTIONS;
  const stray = args.document.names.find((name) => !allowed.includes(name));
  if (stray !== undefined) {
    const where =
      allowed === ID_OPTIONS
        ? "the index on _id"
        : TEXT_AND_GEO_OPTIONS.includes(stray)
          ? "this kind of index"
          : "an index";
    throw new SherdError(Code.InvalidIndexSpecificationOption, `${describe(stray)} is not an option of ${where}`);
  }
  if (args.document.has("wildcardProjection"))
    throw new SherdError(Code.BadValue, "wildcardProjection applies only to a wildcard index");
  if (args.object("storageEngine")?.isEmpty === false) throw notSupported("The option storageEngine");
  const version = args.integer("v") ?? INDEX_VERSION;
  if (version !== 1 && version !== INDEX_VERSION) throw cannotCreate(`an index's v is ${INDEX_VERSION}`);
}

function parseName(args: Arguments, key: Doc): string {
  const name = args.string("name");
  if (name === undefined) throw new SherdError(Code.FailedToParse, `${args.label} needs a name`);
  if (name === "" || name.includes("\0")) throw cannotCreate("an index's name cannot be empty or contain NUL");
  if (name === "*") throw new SherdError(Code.BadValue, "an index cannot be named *, which stands for all indexes");
  if (name === ID_INDEX_NAME && !equals(key, ID_PATTERN))
    throw new SherdError(Code.BadValue, `only the index on _id can be named ${name}`);
  return name;
}

function parseTtl(value: Value | undefined, key: Doc): number | undefined {
  if (value === undefined) return undefined;
  if (
    !isNumeric(value) ||
    Number.isNaN(toNumber(value)) ||
    wholeNumber(value) < 0 ||
    wholeNumber(value) > MAX_TTL_SECONDS
  ) {
    throw cannotCreate(`expireAfterSeconds must be a number from 0 to ${MAX_TTL_SECONDS}`);
  }
  if (key.size > 1) throw cannotCreate("only an index on one field can have expireAfterSeconds");
  return wholeNumber(value);
}

function checkCombination({ key, unique, prepareUnique, sparse, partialFilter }: IndexSpecification): void {
  if (partialFilter !== undefined && sparse) throw cannotCreate("an index cannot be both partial and sparse");
  if (partialFilter !== undefined) checkPartialFilter(partialFilter);
  if (unique && prepareUnique) throw cannotCreate("an index cannot have both unique and prepareUnique");
  if ((unique || prepareUnique) && key.values.includes("hashed"))
    throw new SherdError(16764, "a hashed index cannot be unique");
}

export function parseIndexSpecification(document: Doc, label: string): IndexSpecification {
  const args = new Arguments(document.detach(), label);
  // Unlike in a command, null does not count as left out here.
  const nulled = OPTIONS.find((name) => name !== "expireAfterSeconds" && document.get(name) === null);
  if (nulled !== undefined) throw new SherdError(Code.TypeMismatch, `${label}.${nulled} cannot be null`);
  const key = args.object("key");
  if (key === undefined) throw new SherdError(Code.FailedToParse, `${label} needs a key`);
  checkKey(key);
  checkOptionNames(args, key);
  const collation = args.object("collation");
  if (collation?.isEmpty) throw new SherdError(Code.BadValue, "an index's collation needs a locale");
  const index = {
    name: parseName(args, key),
    key,
    unique: args.flag("unique") || undefined,
    sparse: args.flag("sparse") || undefined,
    hidden: args.boolean("hidden") || undefined,
    prepareUnique: args.flag("prepareUnique") || undefined,
    background: args.flag("background"),
    partialFilter: args.object("partialFilterExpression"),
    expireAfterSeconds: parseTtl(document.get("expireAfterSeconds"), key),
    collation: collation && (parseCollation(collation)?.spec ?? null),
  };
  checkCombination(index);
  return index;
}

/** An index as `listIndexes` shows it. */
export function showIndex(index: ListedIndex): Doc {
  return Doc.of({
    v: INDEX_VERSION,
    key: index.key,
    name: index.name,
    background: index.background,
    unique: (index.unique && index.name !== ID_INDEX_NAME) || undefined,
    sparse: index.sparse,
    partialFilterExpression: index.partialFilter,
    expireAfterSeconds: index.expireAfterSeconds,
    collation: index.collation,
    hidden: index.hidden,
    prepareUnique: index.prepareUnique,
  });
}
