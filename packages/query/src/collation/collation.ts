import { compareStrings, type Doc, type StringComparator } from "@sherd/document";
import { type CollationSpec, formatCollationSpec, languageTag, parseCollationSpec } from "./collation-spec.ts";
import { StringKeys } from "./string-key.ts";

/** String keys depend on this code and on ICU's tables. An index built under another version must be rebuilt. */
export const COLLATION_KEY_VERSION = `1/icu-${process.versions.icu}`;

const CACHE_SIZE = 32;

export interface Collation {
  /** With every option filled in, as `listCollections` and `listIndexes` show it. */
  readonly spec: Doc;
  /** Equal for collations with the same options. */
  readonly id: string;
  readonly compare: StringComparator;
  /** The same for two strings exactly if they compare as equal. Keys are not in the collation's order. */
  readonly key: (text: string) => string;
}

const cache = new Map<string, Collation | undefined>();

/** The simple collation, which orders strings by their bytes, is undefined. */
export function parseCollation(given: Doc | undefined): Collation | undefined {
  if (given === undefined) return undefined;
  const cacheKey = given.bson.toString("latin1");
  if (cache.has(cacheKey)) return cache.get(cacheKey);
  const spec = parseCollationSpec(given);
  const collation = spec && createCollation(spec);
  if (cache.size >= CACHE_SIZE) cache.clear();
  cache.set(cacheKey, collation);
  return collation;
}

export function sameCollation(a: Collation | undefined, b: Collation | undefined): boolean {
  return a?.id === b?.id;
}

function createCollation(spec: CollationSpec): Collation {
  const order = inTurn(levelsOf(spec));
  const keys = new StringKeys(order, { numeric: spec.numericOrdering, foldKana: spec.strength < 4 });
  const key = spec.strength === 5 ? (text: string) => text.normalize("NFD") : (text: string) => keys.of(text);
  return {
    spec: formatCollationSpec(spec),
    id: Object.values(spec).join(),
    // The keys have the last word on equality, so an index and a scan cannot disagree.
    compare: (a, b) => (a === b ? 0 : order(a, b) || compareStrings(key(a), key(b))),
    key,
  };
}

function inTurn(levels: StringComparator[]): StringComparator {
  return levels.reduce((first, second) => (a, b) => first(a, b) || second(a, b));
}

/** `Intl` has only some of ICU's options; the others come from comparing again with a second collator. */
function levelsOf(spec: CollationSpec): StringComparator[] {
  const { strength, caseLevel, backwards } = spec;
  const tag = languageTag(spec.locale === "fr_CA" ? "fr" : spec.locale);
  const shifted = spec.alternate === "shifted";
  const level = (sensitivity: Intl.CollatorOptions["sensitivity"], locale = tag, shift = shifted): StringComparator => {
    const { compare } = new Intl.Collator(locale, {
      sensitivity,
      numeric: spec.numericOrdering,
      caseFirst: spec.caseFirst === "off" ? "false" : spec.caseFirst,
      ignorePunctuation: shift && spec.maxVariable === "punct",
    });
    if (!shift || spec.maxVariable === "punct") return compare;
    return (a, b) => compare(a.replace(/\p{White_Space}/gu, ""), b.replace(/\p{White_Space}/gu, ""));
  };
  const levels: StringComparator[] = [];
  if (backwards) levels.push(level("base"), level("accent", "fr-CA"));
  else if (strength === 1) levels.push(level("base"));
  else if (strength === 2 || caseLevel) levels.push(level("accent"));
  if (caseLevel) levels.push(level("case"));
  if (strength >= 3) levels.push(level("variant"));
  if (strength >= 4 && shifted) levels.push(level("variant", tag, false));
  return levels;
}
