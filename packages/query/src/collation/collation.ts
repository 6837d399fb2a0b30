import type { Doc } from "@sherd/document";
import { type CollationSpec, formatCollationSpec, parseCollationSpec } from "./collation-spec.ts";
import { hasSortKeys, icuOrder, type StringOrder } from "./icu.ts";
import { spellingOrder } from "./spelling-keys.ts";

const CACHE_SIZE = 32;

export interface Collation extends StringOrder {
  /** With every option filled in, as `listCollections` and `listIndexes` show it. */
  readonly spec: Doc;
  /** Equal for collations with the same options. */
  readonly id: string;
  /** The string keys of an index whose stored keys have this version. */
  indexKeys(version: string | undefined): IndexStringKeys;
}

export interface IndexStringKeys {
  readonly key: (text: string) => string;
  /** Keys are in the collation's order. If not, they only tell equal strings from different ones. */
  readonly isOrdered: boolean;
  /** The stored keys come from another version of ICU, so `key` may not give them again. */
  readonly isOutdated: boolean;
}

/** The two ways to make string keys, as a key version starts: with one spelling for equal strings, or ICU's sort key. */
const SPELLINGS = "1/";
const SORT_KEYS = "2/";
const ICU_VERSION = `icu-${process.versions.icu}`;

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

/** The version of the string keys in an index that this process builds. */
export function collationKeyVersion(): string {
  return (hasSortKeys() ? SORT_KEYS : SPELLINGS) + ICU_VERSION;
}

function createCollation(spec: CollationSpec): Collation {
  const sorted = hasSortKeys() ? icuOrder(spec) : undefined;
  const order = sorted ?? spellingOrder(spec);
  return {
    ...order,
    spec: formatCollationSpec(spec),
    id: Object.values(spec).join(),
    indexKeys(version = collationKeyVersion()) {
      const isOrdered = sorted !== undefined && !version.startsWith(SPELLINGS);
      return {
        key: isOrdered ? sorted.key : spellingOrder(spec).key,
        isOrdered,
        isOutdated: version !== (isOrdered ? SORT_KEYS : SPELLINGS) + ICU_VERSION,
      };
    },
  };
}
