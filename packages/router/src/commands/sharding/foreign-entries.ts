// For `residency`: the entries of global indexes that lie outside the zone of the documents that they point to.

import { Doc, integer, toSherdError } from "@sherd/document";
import { entriesNamespace, type KeyRange, type RoutedCollection, SHARDS } from "@sherd/protocol";
import type { Operation } from "../../execution/operations/operation.ts";
import { oneAfterAnother } from "../../execution/reads/count.ts";
import { drain } from "../../execution/reads/results.ts";
import { scatter } from "../../execution/reads/scatter.ts";
import { startReading } from "../../execution/reads/source.ts";

interface ZonedPart {
  readonly namespace: string;
  readonly collectionId: number;
  readonly zone: string;
  readonly ranges: readonly KeyRange[];
}

/** An entry that still points into the collection as it was before resharding may be of any zone. */
function entriesOfPart({ collectionId, ranges }: ZonedPart): Doc {
  const within = ranges.map(({ min, max }) =>
    Doc.of({ shardKey: Doc.of({ $gte: min.toString("hex"), $lt: max.toString("hex") }) }),
  );
  return Doc.of({ $or: [Doc.of({ collectionId: Doc.of({ $ne: collectionId }) }), ...within] }).detach();
}

async function countIn(
  operation: Operation,
  collection: RoutedCollection,
  ranges: readonly KeyRange[],
  filter: Doc,
): Promise<number> {
  const results = await startReading(operation, collection.definition.namespace, {}, async (reading, source) => {
    if (source.collection === undefined) return { reading, documents: [], reads: [] };
    return scatter(reading, {
      collection: source.collection,
      ranges,
      query: () => ({ query: { kind: "count", filter } }),
      results: (reads) => ({ reading, documents: oneAfterAnother(reads), reads }),
    });
  });
  let count = 0;
  await drain(results, (batch) => {
    for (const part of batch) count += Number(part.get("n"));
  });
  return count;
}

/** A row for each global index and each shard outside the zone that has entries of the part's documents. */
export async function foreignEntries(operation: Operation, part: ZonedPart): Promise<Doc[]> {
  const { view } = operation.router.catalog;
  const { namespace, zone } = part;
  const rows = (view.collection(namespace)?.definition.indexes ?? []).flatMap(({ name: index, entries }) => {
    const collection = entries && view.collection(entriesNamespace(entries.id));
    if (collection === undefined) return [];
    const outside = [...collection.routing.placement].filter(
      ([shard]) => !view.get(SHARDS, shard)?.zones.includes(zone),
    );
    return outside.map(([shard, ranges]) =>
      countIn(operation, collection, ranges, entriesOfPart(part)).then(
        (count) =>
          count > 0 ? Doc.of({ kind: "indexEntries", zone, namespace, shard, index, entries: integer(count) }) : [],
        (error) => Doc.of({ kind: "unknown", shard, member: "its primary", reason: toSherdError(error).message }),
      ),
    );
  });
  return (await Promise.all(rows)).flat();
}
