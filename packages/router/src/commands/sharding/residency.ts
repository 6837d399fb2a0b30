// Where each zone's data lies, and what remains of it on shards outside the zone.

import { BsonDate, Code, Doc, field, integer, SherdError, toSherdError, type Value } from "@sherd/document";
import {
  BEGIN_PURGE,
  type CatalogView,
  END_PURGE,
  FIND_RESIDUE,
  type HistoryExtent,
  intersectRanges,
  type KeyRange,
  PURGE_FILES,
  type Residue,
  type RoutedCollection,
  SHARDS,
  type ShardRecord,
  type ZonePart,
  type ZoneRange,
} from "@sherd/protocol";
import { freshCatalog } from "../../execution/catalog/catalog-reads.ts";
import { type Command, defineCommand } from "../../execution/operations/command.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { shardedCollections } from "../../routing/loads.ts";
import { zoneRangesOf } from "../../routing/zones.ts";
import { askReport, setReport } from "../membership/sets.ts";
import { foreignEntries } from "./foreign-entries.ts";

const ANSWER_TIMEOUT_MS = 10_000;

interface Part extends ZonePart {
  readonly namespace: string;
  readonly ranges: readonly (ZoneRange & KeyRange)[];
  /** How many of its chunks each shard has. */
  readonly chunks: ReadonlyMap<string, number>;
}

function partsOf(view: CatalogView, { definition: { id, namespace }, routing }: RoutedCollection): Part[] {
  const all = zoneRangesOf(view, namespace);
  return [...new Set(all.map(({ zone }) => zone))].map((zone) => {
    const ranges = all.filter((range) => range.zone === zone);
    const chunks = new Map<string, number>();
    for (const chunk of routing.chunks()) {
      if (ranges.some((range) => intersectRanges(range, chunk)))
        chunks.set(chunk.shard, (chunks.get(chunk.shard) ?? 0) + 1);
    }
    return { collectionId: id, namespace, zone, ranges, chunks };
  });
}

function showPart(view: CatalogView, { zone, namespace, ranges, chunks }: Part): Doc {
  const shards = [...chunks].sort().map(([name, count]) => {
    const record = view.get(SHARDS, name);
    const members = record?.members.map(({ address, tags }) =>
      Doc.of({ address, tags: Doc.fromEntries(Object.entries(tags)) }),
    );
    return Doc.of({ name, inZone: record?.zones.includes(zone), chunks: count, members });
  });
  return Doc.of({
    zone,
    namespace,
    ranges: ranges.map(({ minBound: min, maxBound: max }) => Doc.of({ min, max })),
    shards,
  });
}

function showHistory({ bytes, sinceMs }: HistoryExtent): Record<string, Value> {
  return { bytes: integer(bytes), since: BsonDate.of(sinceMs) };
}

function showResidue(shard: string, member: string, parts: readonly Part[], residue: Residue): Doc[] {
  const found = parts.flatMap(({ zone, namespace }, at) => {
    const { orphans, hasHistory, hasDeleted } = residue.parts[at];
    const where = { zone, namespace, shard, member };
    return [
      orphans > 0 ? Doc.of({ kind: "orphans", ...where, documents: integer(orphans) }) : [],
      hasHistory ? Doc.of({ kind: "history", ...where, ...showHistory(residue.history) }) : [],
      hasDeleted ? Doc.of({ kind: "deletedBytes", ...where }) : [],
    ].flat();
  });
  return [...found, ...residue.oldFolders.map((path) => Doc.of({ kind: "oldFolder", shard, member, path }))];
}

async function remainsOn({ router, deadline }: Operation, shard: ShardRecord, all: readonly Part[]): Promise<Doc[]> {
  const foreign = all.filter(({ zone }) => !shard.zones.includes(zone));
  if (foreign.length === 0) return [];
  const misplaced = foreign.flatMap(({ zone, namespace, chunks }) =>
    chunks.has(shard.name)
      ? Doc.of({ kind: "chunks", zone, namespace, shard: shard.name, chunks: chunks.get(shard.name) })
      : [],
  );
  const request = foreign.map(({ collectionId, zone, ranges }) => ({
    collectionId,
    zone,
    ranges: ranges.map(({ min, max }) => ({ min, max })),
  }));
  const soon = Math.min(deadline, router.clock.now() + ANSWER_TIMEOUT_MS);
  const answers = shard.members.map(({ address }) =>
    router.options.network.call(address, FIND_RESIDUE, request, soon).then(
      (residue) => showResidue(shard.name, address, foreign, residue),
      (error) => Doc.of({ kind: "unknown", shard: shard.name, member: address, reason: toSherdError(error).message }),
    ),
  );
  return [...misplaced, ...(await Promise.all(answers)).flat()];
}

async function residency(operation: Operation): Promise<Doc> {
  const view = await freshCatalog(operation);
  const parts = shardedCollections(view).flatMap((collection) => partsOf(view, collection));
  const shards = [...view.rows(SHARDS).keys()].sort().flatMap((name) => view.get(SHARDS, name) ?? []);
  const zones = parts.map((part) => showPart(view, part));
  const remains = await Promise.all([
    ...shards.map((shard) => remainsOn(operation, shard, parts)),
    ...parts.map((part) => foreignEntries(operation, part)),
  ]);
  return Doc.of({ zones, remains: remains.flat() });
}

async function purgeShard(operation: Operation<{ purgeShard: string }>): Promise<Doc> {
  const { router, deadline, budget } = operation;
  const name = operation.args.purgeShard;
  await freshCatalog(operation);
  const client = router.shards.get(name);
  const options = { deadline, idempotent: true };
  const addresses = (await setReport(operation, { name, client })).seats.map(({ address }) => address);
  const onEach = <T>(work: (address: string) => Promise<T>): Promise<T[]> =>
    Promise.all(
      addresses.map((address) =>
        work(address).catch((error) => {
          throw new SherdError(
            Code.OperationFailed,
            `${name} is not purged: ${address}: ${toSherdError(error).message}`,
          );
        }),
      ),
    );
  // No history is given up for a purge that cannot finish.
  await onEach((address) => askReport(operation, address));
  for (;;) {
    budget.check();
    const purge = await client.call(BEGIN_PURGE, null, options);
    if (purge === null) continue;
    const dropped = await onEach((address) =>
      router.options.network.call(address, PURGE_FILES, { time: purge.time }, deadline),
    );
    await client.call(END_PURGE, { ...purge, memberCount: addresses.length }, options);
    const longest = dropped.reduce((a, b) => (b.bytes > a.bytes ? b : a));
    return Doc.of({ shard: name, members: addresses, droppedHistory: Doc.of(showHistory(longest)) });
  }
}

export const RESIDENCY_COMMANDS: readonly Command[] = [
  defineCommand({ name: "residency", access: "shardingState", adminOnly: true, fields: {}, run: residency }),
  defineCommand({
    name: "purgeShard",
    access: "cleanupOrphaned",
    adminOnly: true,
    fields: { purgeShard: field.string.required() },
    run: purgeShard,
  }),
];
