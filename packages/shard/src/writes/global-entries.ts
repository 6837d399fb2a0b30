// What a document's change asks of global indexes. The protocol is told in
// router/src/execution/global-indexes/entry-writes.ts.
import { Code, Doc, SherdError } from "@sherd/document";
import { digestOf, type EntryChange } from "@sherd/protocol";
import type { Collection, StoredIndex } from "../collections/collection.ts";
import { type Change, entryChangeOf } from "../staging/change.ts";

/** Thrown before a change that entries must follow, if no transaction can take both. The statement is then refused. */
export class NeedsTransaction {}

function topFieldsOf({ definition }: StoredIndex, document: Doc): Doc {
  const names = new Set(definition.key.names.map((path) => path.split(".")[0]));
  return Doc.fromEntries([...names].map((name) => [name, document.get(name)])).detach();
}

/** One for each of `indexes` in which the document's keys change. */
export function globalChangesOf(
  change: Change,
  position: number,
  indexes: readonly StoredIndex[] = change.collection.globalIndexes,
): EntryChange[] {
  const { collection, key, before, after, update } = change;
  return indexes.flatMap((stored) => {
    if (update !== undefined && !stored.index.isAffectedBy(update)) return [];
    const { removed, added } = entryChangeOf(stored, before, after);
    if (removed.length + added.length === 0) return [];
    if (added.length > 0 && stored.index.missesDuplicates) throw beingRebuilt(stored);
    const shardKey = collection.shardKey.keyOf((after ?? before) as Doc);
    return {
      position,
      entriesId: stored.definition.entries?.id as number,
      holder: { collectionId: collection.id, shardKey, digest: digestOf(key) },
      removed: removed.map(digestOf),
      added: added.map(digestOf),
      fields: after === undefined ? Doc.EMPTY : topFieldsOf(stored, after),
    };
  });
}

function beingRebuilt({ definition }: StoredIndex): SherdError {
  const message = `the unique index ${definition.name} is being rebuilt for another version of ICU; try again`;
  return new SherdError(Code.TemporarilyUnavailable, message);
}

/** For a statement over many documents, which cannot be refused once it has written one. A delete has no `update`. */
export function mayChangeEntries({ globalIndexes }: Collection, update: Change["update"]): boolean {
  return globalIndexes.some(({ index }) => update === undefined || index.isAffectedBy(update));
}
