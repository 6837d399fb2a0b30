// The sharded collections that hold the entries of global indexes. Each lives as long as some index names it.
import { randomUUID } from "node:crypto";
import { Code, Doc, MAX_KEY, MIN_KEY, SherdError, uuidBytes } from "@sherd/document";
import {
  type CatalogChange,
  type CatalogView,
  CHUNKS,
  type ChunkRecord,
  COLLECTIONS,
  type CollectionDefinition,
  chunkId,
  DEFINE_COLLECTION,
  DIGEST_BYTES,
  deleteRow,
  entriesNamespace,
  entryId,
  ID_PATTERN,
  type IndexDefinition,
  isEntriesNamespace,
  keyOfBound,
  putRow,
  SHARDS,
  storedOrder,
  ZONE_RANGES,
} from "@sherd/protocol";
import { type Coordinator, perLease } from "../coordinator/coordinator.ts";
import { type JobKind, runJob } from "../coordinator/jobs.ts";
import { disposal, retireLater, retireOnOwners } from "./retirement.ts";

const [LOWEST, HIGHEST] = [Doc.of({ _id: MIN_KEY }).detach(), Doc.of({ _id: MAX_KEY }).detach()];

/** The ids of those that are being made for an index that the catalog does not have yet. */
const inTheMaking = perLease(() => new Set<number>());

export function entriesIdsOf({ indexes }: CollectionDefinition): number[] {
  return indexes.flatMap(({ entries }) => entries?.id ?? []);
}

/** Entries are written in transactions, which some collections cannot take part in. */
export function checkGlobalAllowed(definition: CollectionDefinition, code: Code): void {
  const { namespace } = definition;
  if (storedOrder(definition) !== undefined)
    throw new SherdError(code, `${namespace} is capped or a time series, so it cannot have a global index`);
  if (/^(admin|config|local)\.|^[^.]*\.system\./.test(namespace))
    throw new SherdError(code, `${namespace} is a system collection, so it cannot have a global index`);
}

/** The shards that may take entries. It fails if there is none. */
export function shardsForEntries(view: CatalogView, zone: string | undefined): string[] {
  const shards = [...view.rows(SHARDS).values()].filter(
    ({ draining, zones }) => !draining && (zone === undefined || zones.includes(zone)),
  );
  if (shards.length > 0) return shards.map(({ name }) => name).sort();
  if (zone === undefined)
    throw new SherdError(Code.ShardNotFound, "the cluster has no shard to take data; run addShard");
  throw new SherdError(Code.ZoneNotFound, `no shard that takes data is in the zone ${zone}; run addShardToZone`);
}

/** The change that has the balancer keep entries in a zone, or anywhere. */
export function pinning(entriesId: number, zone: string | undefined): CatalogChange {
  const namespace = entriesNamespace(entriesId);
  if (zone === undefined) return deleteRow(ZONE_RANGES, namespace);
  return putRow(ZONE_RANGES, namespace, [{ minBound: LOWEST, maxBound: HIGHEST, zone }]);
}

/** An equal share of all digests for each shard. */
function chunksOver(collectionId: number, shards: readonly string[]): ChunkRecord[] {
  const boundAt = (share: number): Doc => {
    if (share === 0 || share === shards.length) return share === 0 ? LOWEST : HIGHEST;
    const digest = Buffer.alloc(DIGEST_BYTES);
    digest.writeUInt32BE(Math.floor((2 ** 32 * share) / shards.length));
    return Doc.of({ _id: entryId(digest) }).detach();
  };
  return shards.map((shard, at) => {
    const [minBound, maxBound] = [boundAt(at), boundAt(at + 1)];
    const [min, max] = [keyOfBound(minBound), keyOfBound(maxBound)];
    return { collectionId, min, max, minBound, maxBound, shard, version: 1, jumbo: false };
  });
}

/** If a shard is out of reach the job gives up, as the making of any collection does. */
export const CREATE_ENTRIES: JobKind<{
  readonly id: number;
  readonly uuid: Buffer;
  readonly shards: readonly string[];
  readonly zone?: string;
}> = {
  name: "createEntries",
  claim: ({ id }) => ({ exclusive: [entriesNamespace(id)] }),
  async run(job, coordinator) {
    const { id, uuid, shards, zone } = job.state;
    const namespace = entriesNamespace(id);
    const definition = { id, uuid, namespace, shardKey: ID_PATTERN, indexes: [], nextIndexId: 1 };
    const chunks = chunksOver(id, shards);
    try {
      for (const { shard, min, max } of chunks)
        await coordinator.order(shard, DEFINE_COLLECTION, { definition, ranges: [{ min, max }] });
    } catch (error) {
      await job.finish([retireLater(id, shards)]);
      throw error;
    }
    await coordinator.commitInParts(chunks.map((chunk) => putRow(CHUNKS, chunkId(id, chunk.min), chunk)));
    const record = { definition, sharded: true, unique: false, noBalance: false, createdMs: coordinator.clock.now() };
    await job.finish([putRow(COLLECTIONS, namespace, record), pinning(id, zone)]);
  },
};

/** Makes an empty collection of entries for each of `indexes`, and runs `work` on a definition that names them. */
export async function withNewEntries(
  coordinator: Coordinator,
  definition: CollectionDefinition,
  indexes: readonly IndexDefinition[],
  work: (entered: CollectionDefinition) => Promise<void>,
): Promise<void> {
  const made = new Map<number, number>();
  try {
    for (const { id: indexId, globalZone: zone } of indexes) {
      const id = await coordinator.newCollectionId();
      const state = { id, uuid: uuidBytes(randomUUID()), shards: shardsForEntries(coordinator.view, zone), zone };
      made.set(indexId, id);
      inTheMaking(coordinator).add(id);
      await coordinator.locks.hold(CREATE_ENTRIES.claim(state), Number.POSITIVE_INFINITY, () =>
        runJob(coordinator, CREATE_ENTRIES, state),
      );
    }
    const entered = definition.indexes.map((index) => {
      const id = made.get(index.id);
      return id === undefined ? index : { ...index, entries: { id } };
    });
    await work({ ...definition, indexes: entered });
  } finally {
    for (const id of made.values()) inTheMaking(coordinator).delete(id);
  }
}

/** It can be repeated. */
export function dropEntries(coordinator: Coordinator, id: number): Promise<void> {
  const { view, locks } = coordinator;
  const namespace = entriesNamespace(id);
  return locks.hold({ exclusive: [namespace] }, Number.POSITIVE_INFINITY, async () => {
    if (view.get(COLLECTIONS, namespace) === undefined) return;
    await retireOnOwners(coordinator, [id]);
    await coordinator.commit([deleteRow(COLLECTIONS, namespace), pinning(id, undefined), ...disposal(view, id)]);
  });
}

/** Drops the entries whose index has gone with its collection, or with a build that failed. */
export async function sweepEntries(coordinator: Coordinator): Promise<void> {
  const definitions = [...coordinator.view.rows(COLLECTIONS).values()].map(({ definition }) => definition);
  const all = definitions.filter(({ namespace }) => isEntriesNamespace(namespace));
  if (all.length === 0) return;
  const named = new Set([...inTheMaking(coordinator), ...definitions.flatMap(entriesIdsOf)]);
  for (const { id } of all) if (!named.has(id)) await dropEntries(coordinator, id);
}
