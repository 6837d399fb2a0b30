// Migration: a live copy (live-copy.ts) of one chunk, under its own keys, from one shard to another. Its commit names the
// chunk's new owner.
import { Code, Doc, integer, SherdError, toSherdError, type Value } from "@sherd/document";
import { type CatalogChange, type ChunkRecord, DEFINE_COLLECTION, type Size } from "@sherd/protocol";
import { invariant } from "@sherd/runtime";
import type { Coordinator } from "../coordinator/coordinator.ts";
import { type Job, type JobKind, runJob } from "../coordinator/jobs.ts";
import { allOf } from "../definitions/publish.ts";
import { requireCollection } from "../definitions/records.ts";
import { chunkClaim, chunkRow, isCurrent } from "./chunks.ts";
import { eventRow } from "./events.ts";
import { type CopyPlan, copyUntilFrozen, discard, release, takeOver, thaw, wishesOf } from "./live-copy.ts";
import { MIGRATION_JOB, type MigrationState, progressOf, reach } from "./migration-progress.ts";
import { cutOnShard } from "./split-chunk.ts";

/** A migration keeps others from its two shards, so it does not wait for long. The balancer plans it again. */
const MAX_ATTEMPTS = 2;

/** Moves a chunk of the catalog. The caller holds the claim on both shards. */
export async function migrate(
  coordinator: Coordinator,
  namespace: string,
  chunk: ChunkRecord,
  to: string,
): Promise<void> {
  invariant(chunk.shard !== to, "a chunk moves between two different shards");
  const { definition } = requireCollection(coordinator.view, namespace);
  // Neither needs undoing, so a shard that is down fails the move before it becomes a job that would wait for it.
  await allOf([
    coordinator.order(to, DEFINE_COLLECTION, { definition, ranges: [] }),
    cutOnShard(coordinator, chunk, [chunk.min, chunk.max]),
  ]);
  await runJob(coordinator, MIGRATE, { namespace, chunk, to, step: "copying" });
}

export const MIGRATE: JobKind<MigrationState> = {
  name: MIGRATION_JOB,
  claim: ({ namespace, chunk, to }) => chunkClaim(namespace, chunk.shard, to),
  async run(job, coordinator) {
    const { chunk, to } = job.state;
    const [id, range] = [chunk.collectionId, { min: chunk.min, max: chunk.max }];
    const plan = { fromId: id, toId: id, range, donors: [chunk.shard], chunks: [{ ...range, shard: to }] };
    if (job.state.step === "copying") {
      await copyRange(coordinator, job, plan).then(
        (size) => commit(coordinator, job, size),
        (error) => abort(coordinator, job, toSherdError(error).message),
      );
    }
    await settle(coordinator, job, plan);
    await job.finish();
    progressOf(coordinator).delete(job.id);
    const code = wishesOf(coordinator).get(job.id) === "abort" ? Code.ReshardCollectionAborted : Code.OperationFailed;
    wishesOf(coordinator).delete(job.id);
    const { failure } = job.state;
    if (failure !== undefined) throw new SherdError(code, `the range stays where it was: ${failure}`);
  },
};

function copyRange(coordinator: Coordinator, job: Job<MigrationState>, plan: CopyPlan): Promise<Size> {
  return copyUntilFrozen(coordinator, plan, {
    id: job.id,
    maxAttempts: MAX_ATTEMPTS,
    checkpoint: () => job.state.checkpoint,
    save: (checkpoint) => job.save({ ...job.state, checkpoint }),
    reach: (step, progress) =>
      reach(
        coordinator,
        job,
        step,
        progress && { copiedBytes: progress.copied.bytes, totalBytes: progress.total.bytes },
      ),
  });
}

async function commit(coordinator: Coordinator, job: Job<MigrationState>, { documents, bytes }: Size): Promise<void> {
  const { namespace, chunk, to } = job.state;
  invariant(
    isCurrent(coordinator.view, namespace, chunk),
    "a chunk does not change while its migration holds the claim",
  );
  await job.save({ ...job.state, step: "committed" }, [
    chunkRow({ ...chunk, shard: to, version: chunk.version + 1 }),
    changelogRow(coordinator, job, "moveChunk.commit", { documents: integer(documents), bytes: integer(bytes) }),
    // This is the entry that sh.status() counts.
    changelogRow(coordinator, job, "moveChunk.from", { note: "success" }),
  ]);
  await reach(coordinator, job, "committed");
}

async function abort(coordinator: Coordinator, job: Job<MigrationState>, failure: string): Promise<void> {
  const event = changelogRow(coordinator, job, "moveChunk.from", { note: "aborted", errmsg: failure });
  await job.save({ ...job.state, step: "aborted", failure }, [event]);
  await reach(coordinator, job, "aborted");
}

async function settle(coordinator: Coordinator, job: Job<MigrationState>, plan: CopyPlan): Promise<void> {
  if (job.state.step === "committed") {
    const donorTime = await release(coordinator, plan);
    await reach(coordinator, job, "released");
    await takeOver(coordinator, plan, donorTime);
  } else await allOf([thaw(coordinator, plan), discard(coordinator, plan)]);
  await reach(coordinator, job, "settled");
}

function changelogRow(
  coordinator: Coordinator,
  job: Job<MigrationState>,
  what: string,
  more: Record<string, Value>,
): CatalogChange {
  const { namespace, chunk, to } = job.state;
  return eventRow(
    coordinator,
    what,
    namespace,
    Doc.of({ min: chunk.minBound, max: chunk.maxBound, from: chunk.shard, to, ...more }),
  );
}
