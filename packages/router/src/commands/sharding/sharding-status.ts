import { BsonDate, Doc, field, integer, type Value } from "@sherd/document";
import {
  type BalancerReport,
  type CollectionLoad,
  chunkSizeBytesOf,
  type MigrationReport,
  REPORT_BALANCER,
  RESHARDINGS,
  type ReshardingReport,
  type RoutedCollection,
  SHARDS,
  type Size,
  type SizedChunk,
  sizeChunks,
  totalSize,
  ZONE_RANGES,
} from "@sherd/protocol";
import { SetUnavailableError } from "@sherd/transport";
import { freshCatalog } from "../../execution/catalog/catalog-reads.ts";
import { defineCommand } from "../../execution/operations/command.ts";
import type { Router } from "../../execution/operations/router.ts";
import { keyWarnings } from "../../routing/key-warnings.ts";
import { allCollections, type Loads, measureLoads } from "../../routing/loads.ts";
import { reportCluster } from "../monitoring/cluster-report.ts";
import { rounded, shownTraffic } from "./shown-traffic.ts";

const ANSWER_TIMEOUT_MS = 2000;
const DEFAULT_MAX_CHUNKS = 1000;
const MAX_UNSHARDED = 1000;
/** For the chunks of all collections together, which keeps the reply within a document's size. */
const CHUNK_LIST_BYTES = 8 * 1024 * 1024;

interface Measured {
  readonly collection: RoutedCollection;
  readonly chunks: readonly SizedChunk[];
  /** Of the shards that answered. */
  readonly loads: ReadonlyMap<string, CollectionLoad>;
}

function sizeFields({ documents, bytes }: Size): Record<string, Value> {
  return { documents: integer(documents), bytes: integer(bytes) };
}

function measured(collection: RoutedCollection, position: number, all: Loads): Measured {
  const loads = new Map<string, CollectionLoad>();
  for (const [shard, answer] of all) if (!(answer instanceof Error)) loads.set(shard, answer[position]);
  return { collection, loads, chunks: sizeChunks(collection.routing, (shard) => loads.get(shard)) };
}

/** What one shard has of these collections. Its sizes are absent if it did not answer. */
function share(shard: string, collections: readonly Measured[], hasAnswered: boolean): Record<string, Value> {
  const chunks = collections.flatMap((each) => each.chunks.filter((chunk) => chunk.shard === shard));
  const reports = collections.flatMap(({ loads }) => loads.get(shard) ?? []);
  const orphans = totalSize(reports.map((report) => report.orphans));
  return {
    chunks: chunks.length,
    ...(hasAnswered && {
      ...sizeFields(totalSize(chunks)),
      orphans: integer(orphans.documents),
      load: shownTraffic(reports),
    }),
  };
}

function showCollection(router: Router, each: Measured, maxChunks: number, budget: { bytes: number }): Doc {
  const { definition, unique, noBalance } = each.collection;
  const { view } = router.catalog;
  const chunks: Doc[] = [];
  for (const chunk of each.chunks.slice(0, maxChunks)) {
    const { minBound: min, maxBound: max, shard, jumbo } = chunk;
    const operationsPerSecond = chunk.operationsPerSecond > 0 ? rounded(chunk.operationsPerSecond) : undefined;
    const shown = Doc.of({ min, max, shard, ...sizeFields(chunk), jumbo, operationsPerSecond }).detach();
    budget.bytes -= shown.sizeBytes;
    if (budget.bytes < 0) break;
    chunks.push(shown);
  }
  const zones = view.get(ZONE_RANGES, definition.namespace) ?? [];
  return Doc.of({
    namespace: definition.namespace,
    key: definition.shardKey,
    unique,
    balancing: !noBalance,
    ...sizeFields(totalSize(each.chunks)),
    load: shownTraffic([...each.loads.values()]),
    shards: [...view.rows(SHARDS).keys()]
      .sort()
      .map((name) => Doc.of({ name, ...share(name, [each], each.loads.has(name)) })),
    zones: zones.map(({ zone, minBound: min, maxBound: max }) => Doc.of({ zone, min, max })),
    chunkCount: each.chunks.length,
    chunks,
  });
}

function showUnsharded({ collection, chunks: [chunk], loads }: Measured): Doc {
  const size = loads.has(chunk.shard) ? { ...sizeFields(chunk), load: shownTraffic([...loads.values()]) } : {};
  return Doc.of({ namespace: collection.definition.namespace, shard: chunk.shard, ...size });
}

function showMigration({ namespace, minBound, maxBound, from, to, step, ...report }: MigrationReport): Doc {
  const progress = { copiedBytes: integer(report.copiedBytes), totalBytes: integer(report.totalBytes) };
  return Doc.of({
    namespace,
    min: minBound,
    max: maxBound,
    from,
    to,
    step,
    ...progress,
    started: BsonDate.of(report.startedMs),
  });
}

function showResharding([namespace, { command, key, step, copied, total, startedMs }]: [
  string,
  ReshardingReport,
]): Doc {
  const progress = { copiedBytes: integer(copied.bytes), totalBytes: integer(total.bytes) };
  return Doc.of({ namespace, command, key, step, ...progress, started: BsonDate.of(startedMs) });
}

async function askBalancer({ config }: Router, deadline: number): Promise<Partial<BalancerReport>> {
  try {
    return await config.call(REPORT_BALANCER, null, { deadline, idempotent: true });
  } catch (error) {
    if (!(error instanceof SetUnavailableError)) throw error;
    return { working: false, blocked: true, reason: "The config service has no primary, so nothing splits or moves." };
  }
}

/** All that `sherd status` and the console show. It answers with any node down, and leaves out what it cannot learn. */
export const SHARDING_STATUS = defineCommand({
  name: "shardingStatus",
  access: "shardingState",
  adminOnly: true,
  fields: { maxChunks: field.count(0) },
  async run(operation) {
    const { router } = operation;
    const maxChunks = operation.args.maxChunks ?? DEFAULT_MAX_CHUNKS;
    const collections = allCollections(await freshCatalog(operation));
    const soon = (): number => Math.min(operation.deadline, router.clock.now() + ANSWER_TIMEOUT_MS);
    const [nodes, loads, balancer] = await Promise.all([
      reportCluster(router),
      measureLoads(router, collections, soon()),
      askBalancer(router, soon()),
    ]);
    // A migration may have committed meanwhile, and its donor then no longer reports the chunk.
    await router.catalog.refresh();
    // One that was dropped meanwhile has no chunks.
    const all = collections
      .map((collection, i) => measured(collection, i, loads))
      .filter(({ chunks }) => chunks.length > 0);
    const sharded = all.filter(({ collection }) => collection.sharded);
    const warnings = sharded.map(async ({ collection, chunks, loads }) => {
      const messages = await keyWarnings(router, collection, { chunks, loads: [...loads.values()], deadline: soon() });
      return messages.map((message) => Doc.of({ namespace: collection.definition.namespace, message }));
    });
    const shards = (nodes.get("shards") as Doc[]).map((shard) => {
      const name = shard.get("name") as string;
      const draining = router.catalog.view.get(SHARDS, name)?.draining ?? false;
      const held = Doc.of({ draining, ...share(name, all, Array.isArray(loads.get(name))) });
      return Doc.fromEntries([...shard.entries(), ...held.entries()]);
    });
    const budget = { bytes: CHUNK_LIST_BYTES };
    return Doc.of({
      shards,
      config: nodes.get("config"),
      routers: nodes.get("routers"),
      downRouters: nodes.get("downRouters"),
      chunkSizeBytes: integer(Math.round(chunkSizeBytesOf(router.catalog.view))),
      balancer: Doc.of({
        enabled: balancer.enabled,
        working: balancer.working,
        blocked: balancer.blocked,
        reason: balancer.reason,
      }),
      migrations: balancer.migrations?.map(showMigration) ?? [],
      reshardings: [...router.catalog.view.rows(RESHARDINGS)].map(showResharding),
      collections: sharded.map((each) => showCollection(router, each, maxChunks, budget)),
      unsharded: all
        .filter(({ collection }) => !collection.sharded)
        .slice(0, MAX_UNSHARDED)
        .map(showUnsharded),
      warnings: (await Promise.all(warnings)).flat(),
    });
  },
});
