import { Doc, integer } from "@sherd/document";
import { totalSize } from "@sherd/protocol";
import { freshCatalog } from "../../execution/catalog/catalog-reads.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { measureLoads, shardedCollections } from "../../routing/loads.ts";

/** `$shardedDataDistribution`: for each sharded collection, the shards that hold some of it. */
export async function reportDistribution(operation: Operation): Promise<Doc[]> {
  operation.require("shardedDataDistribution");
  const collections = shardedCollections(await freshCatalog(operation));
  const loads = await measureLoads(operation.router, collections, operation.deadline);
  return collections.map(({ definition }, i) => {
    const shards = [...loads].flatMap(([shardName, answer]) => {
      if (answer instanceof Error) throw answer;
      const { orphans } = answer[i];
      const ranges = answer[i].ranges.filter(({ isIncoming }) => !isIncoming);
      if (ranges.length === 0 && orphans.documents === 0) return [];
      const owned = totalSize(ranges);
      return Doc.of({
        shardName,
        numOrphanedDocs: integer(orphans.documents),
        numOwnedDocuments: integer(owned.documents),
        ownedSizeBytes: integer(owned.bytes),
        orphanedSizeBytes: integer(orphans.bytes),
      });
    });
    return Doc.of({ ns: definition.namespace, shards });
  });
}
