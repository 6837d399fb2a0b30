import {
  Code,
  Doc,
  equals,
  type FieldValues,
  field,
  isNumeric,
  SherdError,
  toNumber,
  type Value,
  wholeNumber,
} from "@sherd/document";
import { ID_INDEX_NAME, ID_PATTERN, INDEX_VERSION, type IndexSpecification } from "@sherd/protocol";
import { checkPartialFilter, defineIndex, KIND_OPTIONS, parseCollation } from "@sherd/query";

export const MAX_TTL_SECONDS = 2 ** 31 - 1;
const MAX_KEY_FIELDS = 32;

const CONFIG_STRING = field.string.strict().map((text, label) => {
  if (text.includes("\0")) throw new SherdError(Code.FailedToParse, `${label} cannot contain NUL`);
  return text;
});
const WIRED_TIGER = field
  .nested({ configString: CONFIG_STRING }, { unknown: Code.InvalidOptions })
  .strict(Code.BadValue);
export const STORAGE_ENGINE = field
  .nested({ wiredTiger: WIRED_TIGER }, { unknown: Code.InvalidOptions })
  .noEffect("Sherd stores everything in LevelDB");

const ID_OPTIONS = ["key", "name", "v", "ns", "collation", "background"];
// Unlike in a command, null does not count as left out here.
const [DOCUMENT, FLAG] = [field.document.strict().map((document) => document.detach()), field.flag.strict()];
const NOT_NULL = field.ofType("a value", (given): given is Value => given !== null).strict();
const INDEX_FIELDS = {
  key: DOCUMENT.required(Code.FailedToParse),
  name: field.string.strict(),
  v: field.integer.strict().noEffect("indexes have one format"),
  ns: NOT_NULL.noEffect("the command names the collection"),
  collation: DOCUMENT,
  background: FLAG.noEffect("no build blocks reads or writes"),
  unique: FLAG,
  global: FLAG,
  globalZone: field.string.strict(),
  sparse: FLAG,
  hidden: field.boolean.strict(),
  prepareUnique: FLAG,
  clustered: FLAG,
  partialFilterExpression: DOCUMENT,
  expireAfterSeconds: field.any,
  storageEngine: STORAGE_ENGINE.strict(),
  dropDups: FLAG.noEffect("a unique index never removes documents, as in MongoDB since 3.0"),
  ...Object.fromEntries(KIND_OPTIONS.map((name) => [name, NOT_NULL])),
};
type Given = FieldValues<typeof INDEX_FIELDS>;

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

function checkOptions(given: Given): void {
  const { key, v: version = INDEX_VERSION } = given;
  const stray =
    equals(key, ID_PATTERN) && !given.clustered && Object.keys(given).find((name) => !ID_OPTIONS.includes(name));
  if (stray)
    throw new SherdError(Code.InvalidIndexSpecificationOption, `${stray} is not an option of the index on _id`);
  if (version !== 1 && version !== INDEX_VERSION) throw cannotCreate(`an index's v is ${INDEX_VERSION}`);
}

function parseName({ name, key }: Given, label: string): string {
  if (name === undefined) throw new SherdError(Code.FailedToParse, `${label} needs a name`);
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

function checkCombination(index: IndexSpecification): void {
  const { unique, prepareUnique, sparse, partialFilter } = index;
  if (index.global && !unique) throw cannotCreate("only a unique index can be global");
  if (index.globalZone !== undefined && !index.global) throw cannotCreate("only a global index can have globalZone");
  if (partialFilter !== undefined && sparse) throw cannotCreate("an index cannot be both partial and sparse");
  if (partialFilter !== undefined) checkPartialFilter(partialFilter);
  if (unique && prepareUnique) throw cannotCreate("an index cannot have both unique and prepareUnique");
}

function parseIndexSpecification(given: Given, label: string): IndexSpecification {
  const { key, collation } = given;
  checkKey(key);
  checkOptions(given);
  if (collation?.isEmpty) throw new SherdError(Code.BadValue, "an index's collation needs a locale");
  const index = {
    name: parseName(given, label),
    key,
    unique: given.unique || undefined,
    global: given.global || undefined,
    globalZone: given.globalZone || undefined,
    sparse: given.sparse || undefined,
    hidden: given.hidden || undefined,
    prepareUnique: given.prepareUnique || undefined,
    clustered: given.clustered || undefined,
    background: given.background,
    partialFilter: given.partialFilterExpression,
    expireAfterSeconds: parseTtl(given.expireAfterSeconds, key),
    collation: collation && (parseCollation(collation)?.spec ?? null),
  };
  checkCombination(index);
  const kindOptions = Object.entries(given).filter(([name]) => name === "v" || KIND_OPTIONS.includes(name)) as [
    string,
    Value,
  ][];
  return { ...index, ...defineIndex(index, Doc.fromEntries(kindOptions).detach()) };
}

export const INDEX_SPECIFICATION = field
  .nested(INDEX_FIELDS, { unknown: Code.InvalidIndexSpecificationOption })
  .map(parseIndexSpecification);

/** Applies `ignoreUnknownIndexOptions`, which restore tools send because old servers stored any option. */
export function withKnownIndexOptions(command: Doc): Doc {
  const indexes = command.get("indexes");
  if (command.get("ignoreUnknownIndexOptions") !== true || !Array.isArray(indexes)) return command;
  const known = (index: Value): Value =>
    index instanceof Doc
      ? Doc.fromEntries(index.entries().filter(([name]) => Object.hasOwn(INDEX_FIELDS, name)))
      : index;
  return command.with("indexes", indexes.map(known));
}
