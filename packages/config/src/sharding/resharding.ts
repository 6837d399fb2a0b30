// The commands that give a sharded collection another key, or none. Each plans a re-keying (rekeying.ts).
import { Binary, Code, Doc, describe, equals, MAX_KEY, MIN_KEY, SherdError, UUID_SUBTYPE } from "@sherd/document";
import {
  type Bounds,
  type CatalogView,
  type CollectionRecord,
  type CollectionRequest,
  DATABASES,
  type DatabaseRecord,
  databaseOf,
  ID_PATTERN,
  kindOf,
  parseKeyPattern,
  RESHARDINGS,
  type RekeyCommand,
  type ReshardRequest,
  type RoutedCollection,
  ShardKey,
  type ZoneRange,
} from "@sherd/protocol";
import type { Coordinator } from "../coordinator/coordinator.ts";
import { JOBS } from "../coordinator/jobs.ts";
import { definitionEvent } from "../definitions/announce.ts";
import { repointEntries } from "../definitions/build-indexes.ts";
import { once } from "../definitions/outcomes.ts";
import { checkUuid } from "../definitions/records.ts";
import { withKeys } from "./bounds.ts";
import { requireSharded } from "./chunks.ts";
import { wholeKeySpace } from "./initial-chunks.ts";
import { checkUniqueIndexes } from "./key-pattern.ts";
import { wishesOf } from "./live-copy.ts";
import { MIGRATION_JOB } from "./migration-progress.ts";
import { checkRecipient } from "./move-range.ts";
import { rekeyedDefinition } from "./rekeyed-definition.ts";
import { REKEY, type RekeyOrder, type RekeyState, rekey, throwIfFailed } from "./rekeying.ts";
import { reshardedChunks } from "./resharded-chunks.ts";
import { fitZoneRanges } from "./zone-ranges.ts";
import { zoneRangesOf } from "./zones.ts";

/** The zone ranges in an event are left out above this size, so that the key stays in. */
const MAX_EVENT_ZONES_BYTES = 48 * 1024;

type Plan = Pick<RekeyOrder, "record" | "chunks" | "zones">;

/** `plan` runs once the namespace is free, and gives nothing if there is nothing to do. */
async function changeKey(
  coordinator: Coordinator,
  command: RekeyCommand,
  request: CollectionRequest & { readonly key: Doc },
  deadline: number,
  plan: () => Promise<Plan | undefined>,
): Promise<void> {
  const { view } = coordinator;
  const { namespace, requestId, key } = request;
  const running = view.get(RESHARDINGS, namespace);
  if (running !== undefined && !(running.command === command && equals(running.key, key))) {
    const message = `${running.command} is giving ${namespace} the key ${describe(running.key)}; wait for it, or abort it`;
    throw new SherdError(Code.ConflictingOperationInProgress, message);
  }
  const failure = await once(coordinator, request, { exclusive: [namespace] }, deadline, async () => {
    checkUuid(view, request);
    const planned = await plan();
    if (planned === undefined) return null;
    const event = eventOf(command, requireSharded(view, namespace), planned);
    const outcome = await rekey(coordinator, { ...planned, command, event, requestId });
    await repointEntries(coordinator, namespace);
    return outcome;
  });
  throwIfFailed(failure);
}

function eventOf(command: RekeyCommand, { definition: old }: CollectionRecord, { record, chunks, zones }: Plan): Doc {
  const keys = { shardKey: record.definition.shardKey, oldShardKey: old.shardKey };
  if (command === "refineCollectionShardKey")
    return definitionEvent(command, old, { operationDescription: Doc.of(keys) });
  const shown = (zones ?? []).map(({ zone, minBound: min, maxBound: max }) => Doc.of({ zone, min, max }));
  const shownBytes = shown.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0);
  const operationDescription = Doc.of({
    reshardUUID: new Binary(UUID_SUBTYPE, old.uuid),
    ...keys,
    unique: record.unique,
    numInitialChunks: BigInt(chunks.length),
    zones: shownBytes > 0 && shownBytes <= MAX_EVENT_ZONES_BYTES ? shown : undefined,
    provenance: command,
  });
  return definitionEvent("reshardCollection", old, { operationDescription });
}

/** MongoDB does not find a collection that is not sharded, and applications may test for its code. */
function requireReshardable(view: CatalogView, namespace: string): RoutedCollection {
  const collection = view.collection(namespace);
  if (collection?.sharded) return collection;
  const why = collection ? `${namespace} is not sharded; use shardCollection` : `there is no collection ${namespace}`;
  throw new SherdError(Code.NamespaceNotFound, why);
}

async function recordWithKey(coordinator: Coordinator, old: RoutedCollection, key: Doc): Promise<CollectionRecord> {
  const { shardKey: _, routing: __, ...record } = old;
  const { kind, shardKey } = old.definition;
  if (kind) kindOf({ kind })?.checkShardKey?.(key, false, kind.options);
  checkUniqueIndexes(old.definition, key);
  const definition = rekeyedDefinition(old.definition, await coordinator.newCollectionId(), key);
  return { ...record, definition, unique: old.unique && equals(key, shardKey) };
}

export function reshardCollection(coordinator: Coordinator, asked: ReshardRequest, deadline: number): Promise<void> {
  const { view } = coordinator;
  const request = { ...asked, key: parseKeyPattern(asked.key) };
  const { namespace, key } = request;
  return changeKey(coordinator, "reshardCollection", request, deadline, async () => {
    const old = requireReshardable(view, namespace);
    if (equals(old.definition.shardKey, key) && !request.isForced) return undefined;
    if (request.zones === undefined && zoneRangesOf(view, namespace).length > 0)
      throw new SherdError(Code.BadValue, `${namespace} has zone ranges, so give zones for the new key; [] drops them`);
    const shardKey = new ShardKey(key);
    const zones = fitZoneRanges(request.zones ?? [], shardKey);
    const chunks = reshardedChunks(view, shardKey, zones, request);
    return { record: await recordWithKey(coordinator, old, key), chunks, zones };
  });
}

export function unshardCollection(
  coordinator: Coordinator,
  request: CollectionRequest & { readonly to?: string | undefined },
  deadline: number,
): Promise<void> {
  const { view } = coordinator;
  const { namespace } = request;
  return changeKey(coordinator, "unshardCollection", { ...request, key: ID_PATTERN }, deadline, async () => {
    const { definition: old, createdMs } = requireReshardable(view, namespace);
    const shard = request.to ?? (view.get(DATABASES, databaseOf(namespace)) as DatabaseRecord).primary;
    checkRecipient(view, shard);
    if (zoneRangesOf(view, namespace).length > 0)
      throw new SherdError(
        Code.IllegalOperation,
        `${namespace} has zone ranges, which one shard cannot keep; remove them`,
      );
    const definition = rekeyedDefinition(old, await coordinator.newCollectionId(), ID_PATTERN);
    const record = { definition, sharded: false, unique: false, noBalance: false, createdMs };
    return { record, chunks: [{ ...wholeKeySpace(new ShardKey(ID_PATTERN)), shard }] };
  });
}

/** The same range under a key with more fields. */
function refined<Range extends Bounds>(range: Range, { names }: Doc): Range {
  const extend = ({ values }: Doc): Doc => {
    const filler = values.every((value) => value === MAX_KEY) ? MAX_KEY : MIN_KEY;
    return Doc.fromFields(names, [...values, ...names.slice(values.length).map(() => filler)]).detach();
  };
  return { ...range, minBound: extend(range.minBound), maxBound: extend(range.maxBound) };
}

/** Every document stays on its shard, which stores it anew under the longer key. */
export function refineShardKey(
  coordinator: Coordinator,
  request: CollectionRequest & { readonly key: Doc },
  deadline: number,
): Promise<void> {
  const { view } = coordinator;
  const { namespace } = request;
  const key = parseKeyPattern(request.key);
  return changeKey(coordinator, "refineCollectionShardKey", { ...request, key }, deadline, async () => {
    const old = requireSharded(view, namespace);
    const { shardKey } = old.definition;
    if (equals(key, shardKey)) return undefined;
    if (!equals(Doc.fromEntries(key.entries().slice(0, shardKey.size)), shardKey)) {
      const message = `${describe(key)} does not start with the shard key ${describe(shardKey)}; use reshardCollection`;
      throw new SherdError(Code.InvalidOptions, message);
    }
    const chunks = Array.from(old.routing.chunks(), (chunk) => withKeys(refined(chunk, key)));
    const ranges = zoneRangesOf(view, namespace).map((range): ZoneRange => refined(range, key));
    const zones = fitZoneRanges(ranges, new ShardKey(key));
    return { record: await recordWithKey(coordinator, old, key), chunks, zones };
  });
}

/** The job that re-keys the collection or, if that is not sharded, moves it. */
function copyJobOf({ view }: Coordinator, namespace: string): { id: string; step: RekeyState["step"] } {
  const kinds = view.collection(namespace)?.sharded ? [REKEY.name] : [REKEY.name, MIGRATION_JOB];
  for (const [id, job] of view.rows(JOBS)) {
    const state = job.state as Pick<RekeyState, "namespace" | "step">;
    if (kinds.includes(job.kind) && state.namespace === namespace) return { id, step: state.step };
  }
  if (view.collection(namespace) === undefined)
    throw new SherdError(Code.NamespaceNotFound, `there is no collection ${namespace}`);
  throw new SherdError(Code.NoSuchReshardCollection, `${namespace} is not being resharded or moved`);
}

export async function abortResharding(
  coordinator: Coordinator,
  { namespace }: { readonly namespace: string },
  deadline: number,
): Promise<void> {
  const { view, locks } = coordinator;
  const { id, step } = copyJobOf(coordinator, namespace);
  const placeNow = (): unknown => view.collection(namespace)?.routing.placement;
  const place = placeNow();
  if (step === "copying") wishesOf(coordinator).set(id, "abort");
  // The job may have been committing already.
  const hasMoved = await locks.hold({ exclusive: [namespace] }, deadline, async () => placeNow() !== place);
  if (step === "committed" || hasMoved)
    throw new SherdError(
      Code.ReshardCollectionCommitted,
      `it is too late to abort: ${namespace} has been switched over`,
    );
}

export function hurryResharding(coordinator: Coordinator, { namespace }: { readonly namespace: string }): void {
  const { id, step } = copyJobOf(coordinator, namespace);
  if (step === "copying" && !wishesOf(coordinator).has(id)) wishesOf(coordinator).set(id, "hurry");
}
