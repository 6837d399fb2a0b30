import { Code, Doc, SherdError } from "@sherd/document";
import {
  type CatalogChange,
  type CatalogView,
  COLLECTIONS,
  DATABASES,
  type DrainProgress,
  deleteRow,
  LAST_CHANGE_TIME,
  type Once,
  putRow,
  REMOVED_SHARDS,
  SETTLE_TRANSACTIONS,
  SHARDS,
  type ShardRecord,
} from "@sherd/protocol";
import type { Coordinator } from "../coordinator/coordinator.ts";
import { JOBS } from "../coordinator/jobs.ts";
import { SHARD_LIST_LOCK } from "../definitions/add-shard.ts";
import { CREATE } from "../definitions/create-collection.ts";
import { choosePrimary } from "../definitions/databases.ts";
import { once, outcomeRow } from "../definitions/outcomes.ts";
import { shardLock } from "./chunks.ts";
import { eventRow } from "./events.ts";
import { REKEY } from "./rekeying.ts";
import { LAY_OUT } from "./sharding-jobs.ts";
import { checkZoneSurvives, openShards, requireShard } from "./zones.ts";

function remaining(view: CatalogView, shard: string): Omit<DrainProgress, "state"> {
  const left = { chunks: 0, jumboChunks: 0, unshardedCollections: 0 };
  for (const { definition, sharded } of view.rows(COLLECTIONS).values()) {
    for (const chunk of view.routing(definition.id)?.chunks() ?? []) {
      if (chunk.shard !== shard) continue;
      left[sharded ? "chunks" : "unshardedCollections"]++;
      if (chunk.jumbo) left.jumboChunks++;
    }
  }
  return left;
}

/** Gives the databases whose primary shard is draining another one, to which their unsharded collections then move. */
export async function reassignDatabases(coordinator: Coordinator): Promise<void> {
  const { view, locks } = coordinator;
  for (const [name, record] of [...view.rows(DATABASES)]) {
    // The name with a dot is no collection's, so only work on the whole database is in the way.
    const claim = { shared: [`${name}.`] };
    if (!view.get(SHARDS, record.primary)?.draining || !locks.isFree(claim)) continue;
    await locks.hold(claim, coordinator.clock.now(), async () => {
      if (view.get(DATABASES, name) !== record) return;
      await coordinator.commit([putRow(DATABASES, name, { ...record, primary: choosePrimary(coordinator) })]);
    });
  }
}

function checkRemovable(view: CatalogView, { name, zones }: ShardRecord): void {
  if (openShards(view).length === 1)
    throw new SherdError(Code.IllegalOperation, `${name} is the last shard that takes data; add another first`);
  for (const zone of zones) checkZoneSurvives(view, zone, name);
}

/** A job that began before the drain may yet put a collection on the shard. */
function isUnused({ view, locks }: Coordinator, name: string): boolean {
  const placing = [CREATE.name, LAY_OUT.name, REKEY.name];
  const isPlacing = [...view.rows(JOBS).values()].some(({ kind }) => placing.includes(kind));
  const isPrimary = [...view.rows(DATABASES).values()].some(({ primary }) => primary === name);
  return !isPlacing && !isPrimary && locks.isFree({ exclusive: [shardLock(name)] });
}

/** Other shards may still ask it for a transaction's outcome. */
async function hasCommitsUnderWay({ shards }: Coordinator, name: string, deadline: number): Promise<boolean> {
  return (await shards.get(name).call(SETTLE_TRANSACTIONS, null, { deadline, idempotent: true })) > 0;
}

/** Tells change streams how far they must have read the shard. */
async function removedRow(
  coordinator: Coordinator,
  { name, members }: ShardRecord,
  deadline: number,
): Promise<CatalogChange> {
  const lastChangeTime = await coordinator.ask(name, LAST_CHANGE_TIME, null, deadline);
  return putRow(REMOVED_SHARDS, name, { addresses: members.map(({ address }) => address), lastChangeTime });
}

/** The first call starts the drain, which the balancer carries out. The first call after its end removes the shard. */
export function removeShard(
  coordinator: Coordinator,
  request: Once & { readonly shard: string },
  deadline: number,
): Promise<DrainProgress> {
  const { view } = coordinator;
  return once(coordinator, request, { exclusive: [SHARD_LIST_LOCK] }, deadline, async () => {
    const shard = requireShard(view, request.shard);
    const { name } = shard;
    const left = remaining(view, name);
    if (!shard.draining) checkRemovable(view, shard);
    else if (
      left.chunks + left.unshardedCollections > 0 ||
      !isUnused(coordinator, name) ||
      (await hasCommitsUnderWay(coordinator, name, deadline))
    )
      return { state: "ongoing", ...left };
    const progress: DrainProgress = { state: shard.draining ? "completed" : "started", ...left };
    await coordinator.commit([
      ...(shard.draining ? [await removedRow(coordinator, shard, deadline)] : []),
      shard.draining ? deleteRow(SHARDS, name) : putRow(SHARDS, name, { ...shard, draining: true }),
      eventRow(coordinator, shard.draining ? "removeShard" : "removeShard.start", "", Doc.of({ shard: name })),
      outcomeRow(coordinator, request.requestId, progress),
    ]);
    await reassignDatabases(coordinator);
    return progress;
  });
}
