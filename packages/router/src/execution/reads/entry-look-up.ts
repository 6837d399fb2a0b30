// A filter that gives a whole key of a global index can match one document at most, and the key's entry says where that is.
import { BsonSymbol, Doc, type Key } from "@sherd/document";
import {
  digestOf,
  entriesNamespace,
  entryId,
  type FindQuery,
  hasEntries,
  holderIn,
  type IndexDefinition,
  intersectRanges,
  type KeyRange,
  pointRange,
  type RoutedCollection,
} from "@sherd/protocol";
import {
  type Collation,
  equalityOn,
  type Filter,
  holdsAllMatches,
  type Index,
  isPlainValue,
  parseFilter,
  prepareIndex,
  sameCollation,
  withValueAt,
} from "@sherd/query";
import { entryKey } from "../global-indexes/entry-writes.ts";
import type { Reading } from "./reading.ts";

export interface EntryLookUp {
  /** The read of the entry. */
  readonly entries: RoutedCollection;
  readonly ranges: readonly KeyRange[];
  readonly query: FindQuery;
  /** The ranges in which the filter's match can lie, given what that read has found. */
  narrow(entry: Doc | undefined): readonly KeyRange[];
}

/** Each index as it is, and without its partial filter, which a document of only the key's fields may not pass. */
const prepared = new WeakMap<IndexDefinition, readonly [index: Index, whole: Index]>();

function keyNamedBy(definition: IndexDefinition, filter: Filter, collation: Collation | undefined): Key | undefined {
  const paths = definition.key.names;
  const values = paths.map((path) => equalityOn(filter, path));
  if (!values.every(isPlainValue)) return undefined;
  // Equalities on `a.x` and `a.y` may hold for two elements of an array, which have no key in common.
  if (new Set(paths.map((path) => path.split(".")[0])).size < paths.length) return undefined;
  const [index, whole] = prepared.get(definition) ?? [
    prepareIndex(definition),
    prepareIndex({ ...definition, partialFilter: undefined }),
  ];
  prepared.set(definition, [index, whole]);
  const hasText = values.some((value) => typeof value === "string" || value instanceof BsonSymbol);
  if (hasText && (index.isOutdated || !sameCollation(collation, index.collation))) return undefined;
  if (!holdsAllMatches(index, filter, collation)) return undefined;
  return whole.keys(paths.reduce((fields, path, at) => withValueAt(fields, path.split("."), values[at]), Doc.EMPTY))[0];
}

/** How to find the one shard that can have the filter's match, if its `ranges` lie on several and an index can tell. */
export function entryLookUp(
  { router, collation, snapshot, preference, allowsPartialResults }: Reading,
  { definition, routing, sharded }: RoutedCollection,
  filter: Doc,
  ranges: readonly KeyRange[],
): EntryLookUp | undefined {
  if (!sharded || !hasEntries(definition) || allowsPartialResults || routing.place(ranges).size < 2) return undefined;
  const parsed = parseFilter(filter);
  for (const index of definition.indexes) {
    const { id, filledAt } = index.entries ?? {};
    if (id === undefined || filledAt === undefined || index.hidden || (snapshot?.time || filledAt) < filledAt) continue;
    const [entries, key] = [router.catalog.view.collection(entriesNamespace(id)), keyNamedBy(index, parsed, collation)];
    if (entries === undefined || key === undefined) continue;
    // A snapshot whose time is yet to be chosen must have all the entries.
    router.observe(filledAt);
    const digest = digestOf(key);
    return {
      entries,
      ranges: [pointRange(entryKey(digest))],
      query: { kind: "find", filter: Doc.of({ _id: entryId(digest) }).detach() },
      narrow(entry) {
        // A secondary may not have caught up with the index's build.
        if (entry === undefined) return preference.mode === "primary" ? [] : ranges;
        const { collectionId, shardKey } = holderIn(entry);
        if (collectionId !== definition.id) return ranges;
        return ranges.flatMap((range) => intersectRanges(range, pointRange(shardKey)) ?? []);
      },
    };
  }
  return undefined;
}
