import { Code, type Doc, describe, equals, SherdError } from "@sherd/document";
import {
  COLLECTIONS,
  COUNT_RANGE,
  type CollectionDefinition,
  type CollectionRecord,
  DATABASES,
  databaseOf,
  defaultIndexName,
  FULL_RANGE,
  ID_PATTERN,
  isPlainOn,
  kindOf,
  parseKeyPattern,
  type RoutedCollection,
  type ShardCollectionRequest,
  ShardKey,
  VIEWS,
} from "@sherd/protocol";
import type { Coordinator } from "../coordinator/coordinator.ts";
import { runJob } from "../coordinator/jobs.ts";
import { commitAnnounced } from "../definitions/announce.ts";
import { repointEntries } from "../definitions/build-indexes.ts";
import { makeCollection } from "../definitions/create-collection.ts";
import { checkDefinitionSize, checkUuid } from "../definitions/records.ts";
import { CANNOT_PRESPLIT, initialChunks, wholeKeySpace } from "./initial-chunks.ts";
import { checkUniqueIndexes } from "./key-pattern.ts";
import { type NewIndex, rekeyedDefinition } from "./rekeyed-definition.ts";
import { rekey, throwIfFailed } from "./rekeying.ts";
import { LAY_OUT, layoutOf, shardedRows, shardingEvent } from "./sharding-jobs.ts";
import { fitZoneRanges } from "./zone-ranges.ts";
import { openShards, zoneRangesOf } from "./zones.ts";

/** The index that `unique: true` asks for, unless the collection has it or its documents' own order serves. */
function uniqueIndexFor(definition: CollectionDefinition, key: Doc, isEmpty: boolean): NewIndex[] {
  const name = defaultIndexName(key);
  const onKey = definition.indexes.filter((index) => isPlainOn(index, key) || index.name === name);
  if (equals(key, ID_PATTERN) || onKey.some((index) => index.unique && isPlainOn(index, key))) return [];
  if (isEmpty && onKey.length === 0) return [{ name, key, unique: true }];
  const message = `unique: true needs a unique index on ${describe(key)} in ${definition.namespace}; create it first`;
  throw new SherdError(Code.InvalidOptions, message);
}

async function shardedRecord(
  coordinator: Coordinator,
  { definition: old, createdMs }: CollectionRecord,
  { key, unique }: ShardCollectionRequest,
  isEmpty: boolean,
): Promise<CollectionRecord> {
  const added = unique ? uniqueIndexFor(old, key, isEmpty) : [];
  const definition = rekeyedDefinition(old, await coordinator.newCollectionId(), key, added);
  checkDefinitionSize(definition);
  return { definition, sharded: true, unique, noBalance: false, createdMs };
}

function checkSameSharding({ definition, unique }: CollectionRecord, request: ShardCollectionRequest): void {
  if (equals(definition.shardKey, request.key) && unique === request.unique) return;
  const how = `${describe(definition.shardKey)}${unique ? ", unique" : ""}`;
  throw new SherdError(Code.AlreadyInitialized, `${request.namespace} is already sharded, by ${how}`);
}

async function shardExisting(
  coordinator: Coordinator,
  collection: RoutedCollection,
  request: ShardCollectionRequest,
): Promise<void> {
  const { view } = coordinator;
  const { definition, createdMs } = collection;
  const { shard } = collection.routing.find(FULL_RANGE.min);
  checkUniqueIndexes(definition, request.key);
  const { documents } = await coordinator.ask(shard, COUNT_RANGE, { collectionId: definition.id, ...FULL_RANGE });
  if (documents === 0) {
    const record = await shardedRecord(coordinator, collection, request, true);
    const shards = openShards(view).map(({ name, zones }) => ({ name, zones }));
    const primary = view.get(DATABASES, databaseOf(request.namespace))?.primary ?? shard;
    const plan = { shards, primary, presplitHashedZones: request.presplitHashedZones };
    if (await runJob(coordinator, LAY_OUT, { record, fromId: definition.id, shard, plan, step: "defining" })) return;
  }
  if (request.presplitHashedZones)
    throw new SherdError(
      CANNOT_PRESPLIT,
      `presplitHashedZones needs an empty collection, and ${request.namespace} has data`,
    );
  if (equals(request.key, ID_PATTERN)) {
    const record = { definition, sharded: true, unique: request.unique, noBalance: false, createdMs };
    await commitAnnounced(
      coordinator,
      definition.namespace,
      shardingEvent(record),
      await shardedRows(coordinator, record),
    );
    return;
  }
  const record = await shardedRecord(coordinator, collection, request, false);
  const shardKey = new ShardKey(request.key);
  // It starts as one chunk, which the balancer splits and spreads.
  const chunks = [{ ...wholeKeySpace(shardKey), shard }];
  const zones = fitZoneRanges(zoneRangesOf(view, request.namespace), shardKey);
  const event = shardingEvent(record);
  throwIfFailed(await rekey(coordinator, { command: "shardCollection", record, chunks, zones, event }));
}

export async function shardCollection(
  coordinator: Coordinator,
  asked: ShardCollectionRequest,
  deadline: number,
): Promise<void> {
  const { view, locks } = coordinator;
  const request = { ...asked, key: parseKeyPattern(asked.key) };
  const { namespace, key, unique, presplitHashedZones } = request;
  if (unique && key.values.includes("hashed"))
    throw new SherdError(Code.InvalidOptions, "a key with a hashed field cannot be unique");
  const isDone = (): boolean => {
    checkUuid(view, request);
    if (view.get(VIEWS, namespace) !== undefined)
      throw new SherdError(
        Code.CommandNotSupportedOnView,
        `${namespace} is a view, and only collections can be sharded`,
      );
    const known = view.get(COLLECTIONS, namespace);
    const kind = known ? known.definition.kind : request.kind;
    if (request.kind && !equals(request.kind.options.get("timeseries"), kind?.options.get("timeseries")))
      throw new SherdError(Code.InvalidOptions, `${namespace} does not have these timeseries options`);
    if (kind) kindOf({ kind })?.checkShardKey?.(key, unique, kind.options);
    if (known?.sharded) checkSameSharding(known, request);
    return known?.sharded === true;
  };
  if (isDone()) return;
  return locks.hold({ exclusive: [namespace] }, deadline, async () => {
    if (isDone()) return;
    // What the zones cannot give is refused before anything is made.
    const shards = openShards(view);
    initialChunks(layoutOf(view, namespace, new ShardKey(key), { shards, primary: "", presplitHashedZones }));
    if (view.collection(namespace) === undefined)
      await makeCollection(coordinator, { namespace, kind: request.kind }, deadline);
    await shardExisting(coordinator, view.collection(namespace) as RoutedCollection, request);
    await repointEntries(coordinator, namespace);
  });
}
