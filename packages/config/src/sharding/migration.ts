// Migration: moving one chunk from a donor shard to a recipient while both serve. Start reading here. The coordinator
// drives it as a job in the catalog. The shards' sides are donor.ts and recipient.ts in shard/src/sharding, and the
// messages are in protocol/src/ranges.ts.
//
// Steps. Each is followed by the fail point `migration.<step>`.
//   1. recorded           The job is in the catalog, so every later coordinator carries it to an end.
//   2. preparedRecipient  The recipient has deleted its orphans in the range, and has marked the range as incoming.
//   3. preparedDonor      The donor's primary notes, in memory, the keys that change in the range.
//   4. cloning, catchingUp, ready
//                         The recipient pulls the documents, and then changes and retry records until few are left.
//   5. frozen             The donor has logged a freeze, and writes to the range wait. The recipient has committed the
//                         last changes, and counts as many documents and bytes as the donor.
//   6. committed          One commit in the catalog names the new owner and records the decision in the job.
//   7. released           The donor refuses the range, and deletes its copy in the background.
//   8. settled            The recipient serves the range, and the job ends.
//
// Invariants.
//   - At most one shard serves a key. Between steps 7 and 8 none does, and routers try again.
//   - No acknowledged write is lost. The freeze is in the donor's log, so no later primary takes a write either, and
//     step 6 comes only after the recipient's majority has every write from before the freeze.
//   - Only the catalog decides, and only once. A shard never thaws, releases or takes over a range by itself.
//   - Orders to shards are stamped (`Coordinator.order`), so a late copy of one cannot undo a later one.
//
// Failures.
//   - Before step 6, any error aborts: the donor thaws the range and the recipient deletes its copy. What the two
//     primaries know of a copy in progress is in memory, so a failover of either is such an error.
//   - A coordinator that resumes an undecided job starts at step 2. A recipient that was prepared before refuses that,
//     so the migration aborts unless nothing had begun.
//   - After the decision, steps 7 and 8 are repeated, by any coordinator, until both shards have answered.
import { Code, Doc, integer, SherdError, toSherdError, type Value } from "@sherd/document";
import {
  type CatalogChange,
  type ChunkRecord,
  DEFINE_COLLECTION,
  type Migration,
  PREPARE_DONOR,
  PREPARE_RECIPIENT,
  PULL_RANGE,
  type PullRequest,
  SETTLE_DONOR,
  SETTLE_RECIPIENT,
  type Size,
} from "@sherd/protocol";
import { invariant } from "@sherd/runtime";
import type { Coordinator } from "../coordinator/coordinator.ts";
import { type Job, type JobKind, runJob } from "../coordinator/jobs.ts";
import { allOf } from "../definitions/publish.ts";
import { requireCollection } from "../definitions/records.ts";
import { chunkClaim, chunkRow, isCurrent } from "./chunks.ts";
import { eventRow } from "./events.ts";
import { MIGRATION_JOB, type MigrationState, progressOf, reach } from "./migration-progress.ts";
import { cutOnShard } from "./split-chunk.ts";

const PULL_TIMEOUT_MS = 10_000;
/** For a range whose changes come as fast as they are copied. */
const CATCH_UP_TIMEOUT_MS = 120_000;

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
    const { collectionId, min, max } = job.state.chunk;
    const migration = { migrationId: job.id, collectionId, min, max };
    if (job.state.step === "copying") {
      await copyRange(coordinator, job, migration).then(
        (size) => commit(coordinator, job, size),
        (error) => abort(coordinator, job, toSherdError(error).message),
      );
    }
    await settle(coordinator, job, migration);
    await job.finish();
    progressOf(coordinator).delete(job.id);
    const { failure } = job.state;
    if (failure !== undefined) throw new SherdError(Code.OperationFailed, `the range stays where it was: ${failure}`);
  },
};

/** Steps 1 to 5. Gives the size of the frozen range. */
async function copyRange(coordinator: Coordinator, job: Job<MigrationState>, migration: Migration): Promise<Size> {
  const { clock, shards } = coordinator;
  const { chunk, to } = job.state;
  await reach(coordinator, job, "recorded");
  while (!(await coordinator.order(to, PREPARE_RECIPIENT, migration)));
  await reach(coordinator, job, "preparedRecipient");
  const donor = await coordinator.order(chunk.shard, PREPARE_DONOR, migration);
  await reach(coordinator, job, "preparedDonor", { totalBytes: donor.bytes });
  for (let finish = false, clonedAtMs = clock.monotonicMs(); ; ) {
    coordinator.checkLease();
    const request: PullRequest = { migrationId: job.id, donorAddress: donor.address, finish };
    const options = { deadline: clock.now() + PULL_TIMEOUT_MS, idempotent: false };
    const { stage, ...size } = await shards.get(to).call(PULL_RANGE, request, options);
    await reach(coordinator, job, stage, { copiedBytes: size.bytes });
    if (stage === "frozen") return size;
    if (stage === "cloning") clonedAtMs = clock.monotonicMs();
    if (clock.monotonicMs() - clonedAtMs > CATCH_UP_TIMEOUT_MS)
      throw new SherdError(Code.ExceededTimeLimit, "the range changes faster than it can be copied");
    finish = stage === "ready";
  }
}

/** Step 6. */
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

/** Steps 7 and 8, or the undoing of an aborted migration. */
async function settle(coordinator: Coordinator, job: Job<MigrationState>, migration: Migration): Promise<void> {
  const { chunk, to, step } = job.state;
  const outcome = { ...migration, committed: step === "committed" };
  const atDonor = coordinator.order(chunk.shard, SETTLE_DONOR, outcome);
  if (outcome.committed) {
    // The donor lets go before the recipient takes over, so that two shards never serve one range.
    const donorTime = await atDonor;
    await reach(coordinator, job, "released");
    await coordinator.order(to, SETTLE_RECIPIENT, { ...outcome, donorTime });
  } else await allOf([atDonor, coordinator.order(to, SETTLE_RECIPIENT, { ...outcome, donorTime: 0 })]);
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
