import {
  Code,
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
import { checkPartialFilter, defineIndex, KIND_OPTIONS, parseCollation } from "@sherd/query";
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
  ...KIND_OPTIONS,
];

function cannotCreate(message: string): SherdError {
  return new SherdError(Code.CannotCreateIndex, message);
}

function checkKey(key: Doc): void {
  if (key.isEmpty) throw cannotCreate("an index needs at least one field");
  if (key.size > MAX_KEY_FIELDS) throw new SherdError(13103, `an index can have ${MAX_KEY_FIELDS} fields`);
  if (new Set(key.names).size < key.size) throw cannotCreate("an index cannot name a field twice");
  if (key.size === 1 && key.names[0] === "_id" && isNumeric(key.values[0]) && !equals(key, ID_PATTERN)) {
    throw new SherdError(Code.BadValue, "the index on _id is {_id: 1}, and serves both directions");
  }
}

function checkOptionNames(args: Arguments, key: Doc): void {
  const allowed = equals(key, ID_PATTERN) ? ID_OPTIONS : OPTIONS;
  const stray = args.document.names.find((name) => !allowed.includes(name));
  if (stray !== undefined) {
    const where = allowed === ID_OPTIONS ? "the index on _id" : "an index";
    throw new SherdError(Code.InvalidIndexSpecificationOption, `${describe(stray)} is not an option of ${where}`);
  }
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

function checkCombination({ unique, prepareUnique, sparse, partialFilter }: IndexSpecification): void {
  if (partialFilter !== undefined && sparse) throw cannotCreate("an index cannot be both partial and sparse");
  if (partialFilter !== undefined) checkPartialFilter(partialFilter);
  if (unique && prepareUnique) throw cannotCreate("an index cannot have both unique and prepareUnique");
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
  return { ...index, ...defineIndex(index, args.document) };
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
    ...Object.fromEntries(index.options?.entries() ?? []),
  });
}
