// `$collStats`.
import { BsonDate, Doc, integer } from "@sherd/document";
import { DATABASES, databaseOf, REPORT_INDEX_USE, VIEWS } from "@sherd/protocol";
import { collStatsOptions } from "@sherd/query";
import { freshCatalog, requireCollection } from "../../execution/catalog/catalog-reads.ts";
import { hasViewList, VIEW_LISTS } from "../../execution/catalog/view-list.ts";
import { LATENCY_KINDS, type Latencies } from "../../execution/operations/collection-latencies.ts";
import { LATENCY_BOUNDS_MS } from "../../execution/operations/command-counts.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { askShard, measure, total } from "./sizes.ts";
import { storageStats } from "./statistics.ts";

/** A histogram names each bucket that is not empty by its lower bound. */
function showLatencies(latencies: Latencies, withHistograms: boolean | undefined): Doc {
  const micros = (ms = 0): bigint => BigInt(Math.round(1000 * ms));
  return Doc.fromEntries(
    LATENCY_KINDS.map((kind) => {
      const { buckets = [], elapsedMs = 0, total = 0 } = latencies.get(kind) ?? {};
      const histogram = [...buckets].flatMap((count, at) =>
        count > 0 ? [Doc.of({ micros: micros(LATENCY_BOUNDS_MS[at - 1]), count: BigInt(count) })] : [],
      );
      return [
        kind,
        Doc.of({ histogram: withHistograms ? histogram : undefined, latency: micros(elapsedMs), ops: BigInt(total) }),
      ];
    }),
  );
}

function showScans(scans: number): Doc {
  return Doc.of({ collectionScans: Doc.of({ total: BigInt(scans), nonTailable: BigInt(scans) }) });
}

/** A document for each shard that owns some of the collection. */
export async function reportCollection(operation: Operation, spec: Doc, namespace: string): Promise<Doc[]> {
  operation.require("collStats", namespace);
  const { router } = operation;
  const { latencyStats, storageStats: storage, count, queryExecStats } = collStatsOptions(spec);
  const scale = storage?.scale ?? 1;
  const view = await freshCatalog(operation);
  // Latencies are this router's, so only the first document has them, and a sum over all is right.
  const heading = (shard: string | undefined, host: string, isFirst: boolean) => ({
    ns: namespace,
    shard,
    host,
    localTime: BsonDate.of(router.clock.now()),
    latencyStats:
      latencyStats &&
      showLatencies(isFirst ? router.activity.collections.of(view, namespace) : new Map(), latencyStats.histograms),
  });
  const primary = view.get(DATABASES, databaseOf(namespace))?.primary;
  if (view.get(VIEWS, namespace) && !(storage || count || queryExecStats))
    return [Doc.of(heading(primary, router.address, true))];
  if (hasViewList(view, namespace)) {
    // It is made from the catalog, so it has nothing on a shard's disk.
    const views = await VIEW_LISTS.documents(operation, namespace);
    const size = integer(Math.floor(total(views, ({ sizeBytes }) => sizeBytes) / scale));
    const sizes = Doc.of({ size, count: views.length, storageSize: 0, totalIndexSize: 0, scaleFactor: scale });
    return [
      Doc.of({
        ...heading(primary, router.address, true),
        storageStats: storage && sizes,
        count: count && views.length,
        queryExecStats: queryExecStats && showScans(0),
      }),
    ];
  }
  const collection = requireCollection(view, namespace);
  const { definition } = collection;
  const reports = (await measure(operation, [collection])).map(async (part, at) =>
    Doc.of({
      ...heading(part.shard, part.address, at === 0),
      storageStats: storage && storageStats(definition, [part], scale),
      count: count && integer(part.documents),
      queryExecStats:
        queryExecStats && showScans((await askShard(operation, part.shard, REPORT_INDEX_USE, definition.id)).scans),
    }),
  );
  return Promise.all(reports);
}
