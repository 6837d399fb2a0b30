// Checks a new text index. Its text fields become `_fts` and `_ftsx` in the key, and are listed under `weights`.
import {
  Code,
  compareStrings,
  Doc,
  describe,
  isNumeric,
  notSupported,
  SherdError,
  toNumber,
  type Value,
} from "@sherd/document";
import { cannotCreateIndex, checkDirection, checkIndexPath, type IndexKind } from "../../indexes/index-kind.ts";
import { languageNamed, TOKENIZER_VERSION } from "../../text/language.ts";
import { ALL_FIELDS } from "./indexed-texts.ts";
import { TextIndex } from "./text-index.ts";

const MAX_WEIGHT = 99_999;
const TEXT_INDEX_VERSION = 3;

function mismatch(name: string, expected: string): SherdError {
  return new SherdError(Code.TypeMismatch, `a text index's ${name} must be ${expected}`);
}

function storedKey(key: Doc): Doc {
  const isText = key.entries().map(([path, type]) => type === "text" || (path === "_ftsx" && key.has("_fts")));
  const [first, last] = [isText.indexOf(true), isText.lastIndexOf(true)];
  if (isText.slice(first, last).includes(false))
    throw cannotCreateIndex("the text fields of an index must be side by side");
  const [before, after] = [key.entries().slice(0, first), key.entries().slice(last + 1)];
  for (const [path, type] of [...before, ...after]) {
    if (path === "_fts" || path === "_ftsx") throw cannotCreateIndex(`a text index keeps the name ${path} for itself`);
    checkDirection(type);
    checkIndexPath(path);
  }
  return Doc.fromEntries([...before, ["_fts", "text"], ["_ftsx", 1], ...after]);
}

function weightsOf(key: Doc, given: Value = Doc.EMPTY): Doc {
  const weights = new Map<string, number>();
  for (const [path, type] of key.entries()) if (type === "text" && path !== "_fts") weights.set(path, 1);
  const advice = `a document, or "${ALL_FIELDS}"`;
  if (given === ALL_FIELDS) weights.set(ALL_FIELDS, 1);
  else if (typeof given === "string" || Array.isArray(given)) throw cannotCreateIndex(`weights must be ${advice}`);
  else if (!(given instanceof Doc)) throw mismatch("weights", advice);
  for (const [path, value] of given instanceof Doc ? given.entries() : []) {
    const weight = isNumeric(value) ? Math.trunc(toNumber(value)) : 0;
    if (!(weight >= 1 && weight <= MAX_WEIGHT))
      throw cannotCreateIndex(`the weight of ${describe(path)} must be a number from 1 to ${MAX_WEIGHT}`);
    weights.set(path, weight);
  }
  if (weights.size === 0) throw cannotCreateIndex("a text index needs a field, in its key or in weights");
  for (const path of weights.keys()) if (path !== ALL_FIELDS) checkIndexPath(path);
  return Doc.fromEntries([...weights].sort(([a], [b]) => compareStrings(a, b)));
}

function stringOption(given: Doc, name: string, fallback: string): string {
  const value = given.has(name) ? given.get(name) : fallback;
  if (typeof value === "string") return value;
  throw mismatch(name, "a string");
}

function checkVersion(version: Value = TEXT_INDEX_VERSION): void {
  if (!isNumeric(version)) throw mismatch("textIndexVersion", "a number");
  const number = toNumber(version);
  if (number === 1 || number === 2)
    throw notSupported(`textIndexVersion ${number}, which splits words in another way,`);
  if (number !== TEXT_INDEX_VERSION) throw cannotCreateIndex(`textIndexVersion is ${TEXT_INDEX_VERSION}`);
}

export const TEXT: IndexKind = {
  name: "text",
  optionNames: ["weights", "default_language", "language_override", "textIndexVersion"],
  keyVersion: TOKENIZER_VERSION,
  refusesCollation: true,
  isOnePerCollection: true,
  claims: (_path, type) => type === "text",
  define({ key }, given) {
    const language = stringOption(given, "default_language", "english");
    const override = stringOption(given, "language_override", "language");
    checkVersion(given.get("textIndexVersion"));
    if (languageNamed(language) === undefined)
      throw cannotCreateIndex(`text search has no language ${describe(language)}; "none" works for any`);
    if (!/^[^$.][^.]*$/.test(override)) throw cannotCreateIndex("language_override must be the name of one field");
    const options = Doc.of({
      weights: weightsOf(key, given.get("weights")),
      default_language: language,
      language_override: override,
      textIndexVersion: TEXT_INDEX_VERSION,
    });
    return { key: storedKey(key), options };
  },
  prepare: (description) => new TextIndex(description),
};
