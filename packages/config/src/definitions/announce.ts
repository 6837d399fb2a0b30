// Change streams read the shards' histories, so each change to a definition is entered into one shard's, exactly once.
import { Binary, Doc, UUID_SUBTYPE, type Value } from "@sherd/document";
import {
  ANNOUNCE,
  ANNOUNCED,
  ANNOUNCED_ROW,
  type CatalogChange,
  type ClusterTime,
  databaseOf,
  defineTable,
  deleteRow,
  LATEST_TIME,
  putRow,
} from "@sherd/protocol";
import { type Coordinator, perLease } from "../coordinator/coordinator.ts";
import { type JobKind, runJob } from "../coordinator/jobs.ts";

/** By name: shards whose clocks may still be behind a time that a change stream has passed. */
export const NEW_SHARDS = defineTable<true>("newShard");
/** An event is saved with its job, in a commit that also holds the whole definition. */
const MAX_DETAIL_BYTES = 64 * 1024;

const latestOf = perLease(({ view }) => ({ time: view.get(ANNOUNCED, ANNOUNCED_ROW) ?? 0 }));

/** The `ns` of an event, for a namespace or a database. */
export function eventNamespace(name: string): Doc {
  const db = name.includes(".") ? databaseOf(name) : name;
  return Doc.of({ db, coll: db === name ? undefined : name.slice(db.length + 1) });
}

/** A view or a database has no `uuid`. */
export function definitionEvent(
  operationType: string,
  { namespace, uuid }: { readonly namespace: string; readonly uuid?: Buffer },
  details: Record<string, Value | undefined> = {},
): Doc {
  const collectionUUID = uuid && new Binary(UUID_SUBTYPE, uuid);
  const isShown = (value: Value | undefined): boolean => !(value instanceof Doc && value.sizeBytes > MAX_DETAIL_BYTES);
  const shown = Object.entries(details).filter(([, value]) => isShown(value));
  return Doc.of({
    operationType,
    collectionUUID,
    ns: eventNamespace(namespace),
    ...Object.fromEntries(shown),
  }).detach();
}

function moveClock(
  coordinator: Coordinator,
  shard: string,
  afterTime: ClusterTime,
  deadline?: number,
): Promise<ClusterTime> {
  return coordinator.order(shard, ANNOUNCE, { id: "", events: [], afterTime }, deadline);
}

/**
 * Makes sure that no stream passes a new shard's first event without reading that shard. An older shard gets an order,
 * at which streams look for new shards, and the new one's clock is then set past that order's time.
 */
export async function introduceShard(coordinator: Coordinator, name: string, deadline?: number): Promise<void> {
  const { view, shards } = coordinator;
  if (view.get(NEW_SHARDS, name) === undefined) return;
  const older = shards.all().filter((shard) => view.get(NEW_SHARDS, shard.name) === undefined);
  const witness = older.find(({ hasPrimary }) => hasPrimary) ?? older.at(0);
  if (witness !== undefined)
    await moveClock(coordinator, name, await moveClock(coordinator, witness.name, 0, deadline), deadline);
  await coordinator.commit([deleteRow(NEW_SHARDS, name)]);
}

/**
 * Enters events after all that these shards have done, and before all that they will do. The first shard keeps them, so a
 * repeat under the same `id` must name the same first. The caller commits the change that this gives.
 */
export async function announce(
  coordinator: Coordinator,
  id: string,
  shards: readonly string[],
  events: readonly Doc[],
): Promise<CatalogChange> {
  const latest = latestOf(coordinator);
  const [keeper, ...others] = shards;
  for (const shard of shards) await introduceShard(coordinator, shard);
  const times = await Promise.all(others.map((shard) => coordinator.ask(shard, LATEST_TIME, null)));
  const time = await coordinator.order(keeper, ANNOUNCE, { id, events, afterTime: Math.max(latest.time, ...times) });
  await Promise.all(others.map((shard) => moveClock(coordinator, shard, time)));
  latest.time = Math.max(latest.time, time);
  return putRow(ANNOUNCED, ANNOUNCED_ROW, latest.time);
}

/** For events that concern no shard in particular. */
export function anyShard({ shards }: Coordinator): string {
  const all = shards.all();
  return (all.find(({ hasPrimary }) => hasPrimary) ?? all[0]).name;
}

export const ANNOUNCE_CHANGE: JobKind<{ readonly namespace: string; readonly shard: string; readonly event: Doc }> = {
  name: "announceChange",
  claim: ({ namespace }) => ({ exclusive: [namespace] }),
  async run(job, coordinator) {
    await job.finish([await announce(coordinator, job.id, [job.state.shard], [job.state.event])]);
  },
};

/** Commits changes that need nothing of any shard, and announces them. The caller holds the namespace. */
export function commitAnnounced(
  coordinator: Coordinator,
  namespace: string,
  event: Doc,
  changes: readonly CatalogChange[],
): Promise<void> {
  return runJob(coordinator, ANNOUNCE_CHANGE, { namespace, shard: anyShard(coordinator), event }, changes);
}
