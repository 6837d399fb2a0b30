import { Code, Doc, integer, SherdError, toSherdError, type Value } from "@sherd/document";
import {
  type CatalogChange,
  type ChunkRecord,
  type CopyStage,
  DEFINE_COLLECTION,
  type Migration,
  type MigrationReport,
  PREPARE_DONOR,
  PREPARE_RECIPIENT,
  PULL_RANGE,
  type PullRequest,
  SETTLE_DONOR,
  SETTLE_RECIPIENT,
  type Size,
} from "@sherd/protocol";
import { type Coordinator, perLease } from "../coordinator/coordinator.ts";
import { JOBS, type Job, type JobKind, runJob } from "../coordinator/jobs.ts";
import { allOf } from "../definitions/publish.ts";
import { requireCollection } from "../definitions/records.ts";
import { chunkClaim, chunkRow } from "./chunks.ts";
import { eventRow } from "./events.ts";
import { countMigration } from "./migration-totals.ts";
import { cutOnShard } from "./split-chunk.ts";

interface MigrationState {
  readonly namespace: string;
  /** As it was on the donor. */
  readonly chunk: ChunkRecord;
  readonly to: string;
  /** The commit that leaves `copying` decides the migration. */
  readonly step: "copying" | "committed" | "aborted";
  readonly failure?: string;
}

type Step =
  "recorded" | "preparedRecipient" | "preparedDonor" | CopyStage | "committed" | "aborted" | "released" | "settled";
type Progress = Pick<MigrationReport, "step" | "copiedBytes" | "totalBytes">;

const PULL_TIMEOUT_MS = 10_000;
/** For a range whose changes come as fast as they are copied. */
const CATCH_UP_TIMEOUT_MS = 120_000;

/** By job id. */
const progressOf = perLease(() => new Map<string, Progress>());

/** One attempt at a migration's steps. */
class Mover {
  readonly #coordinator: Coordinator;
  readonly #job: Job<MigrationState>;
  readonly #migration: Migration;

  constructor(coordinator: Coordinator, job: Job<MigrationState>) {
    const { collectionId, min, max } = job.state.chunk;
    this.#coordinator = coordinator;
    this.#job = job;
    this.#migration = { migrationId: job.id, collectionId, min, max };
  }

  /** A resumed copy finds the recipient prepared already, which it refuses. So it aborts, whatever had been done. */
  async decide(): Promise<void> {
    const coordinator = this.#coordinator;
    const { state } = this.#job;
    const { namespace, chunk, to } = state;
    const details = { min: chunk.minBound, max: chunk.maxBound, from: chunk.shard, to };
    const record = (what: string, more: Record<string, Value>): CatalogChange =>
      eventRow(coordinator, what, namespace, Doc.of({ ...details, ...more }));
    let size: Size;
    try {
      size = await this.#copy();
    } catch (error) {
      const { message } = toSherdError(error);
      const event = record("moveChunk.from", { note: "aborted", errmsg: message });
      await this.#job.save({ ...state, step: "aborted", failure: message }, [event]);
      this.#reach("aborted");
      return;
    }
    const counts = { documents: integer(size.documents), bytes: integer(size.bytes) };
    await this.#job.save({ ...state, step: "committed" }, [
      chunkRow({ ...chunk, shard: to, version: chunk.version + 1 }),
      record("moveChunk.commit", counts),
      // This is the entry that sh.status() counts.
      record("moveChunk.from", { note: "success" }),
    ]);
    this.#reach("committed");
  }

  /** The donor lets go before the recipient takes over, so that two shards never serve one range. */
  async settle(): Promise<void> {
    const coordinator = this.#coordinator;
    const { chunk, to, step } = this.#job.state;
    const outcome = { ...this.#migration, committed: step === "committed" };
    const atDonor = coordinator.order(chunk.shard, SETTLE_DONOR, outcome);
    if (outcome.committed) {
      const donorTime = await atDonor;
      this.#reach("released");
      await coordinator.order(to, SETTLE_RECIPIENT, { ...outcome, donorTime });
    } else await allOf([atDonor, coordinator.order(to, SETTLE_RECIPIENT, { ...outcome, donorTime: 0 })]);
    this.#reach("settled");
  }

  async #copy(): Promise<Size> {
    const coordinator = this.#coordinator;
    const { chunk, to } = this.#job.state;
    this.#reach("recorded");
    while (!(await coordinator.order(to, PREPARE_RECIPIENT, this.#migration)));
    this.#reach("preparedRecipient");
    const { address, bytes } = await coordinator.order(chunk.shard, PREPARE_DONOR, this.#migration);
    this.#reach("preparedDonor", { totalBytes: bytes });
    let clonedMs = Date.now();
    for (let finish = false; ; ) {
      coordinator.checkLease();
      const request: PullRequest = { migrationId: this.#job.id, donorAddress: address, finish };
      const options = { deadline: Date.now() + PULL_TIMEOUT_MS, idempotent: false };
      const { stage, ...size } = await coordinator.shards.get(to).call(PULL_RANGE, request, options);
      this.#reach(stage, { copiedBytes: size.bytes });
      if (stage === "frozen") return size;
      if (stage === "cloning") clonedMs = Date.now();
      if (Date.now() - clonedMs > CATCH_UP_TIMEOUT_MS)
        throw new SherdError(Code.ExceededTimeLimit, "the range changes faster than it can be copied");
      finish = stage === "ready";
    }
  }

  #reach(step: Step, counts: Partial<Progress> = {}): void {
    const { id, state } = this.#job;
    const all = progressOf(this.#coordinator);
    const before = all.get(id) ?? { step: undefined, copiedBytes: 0, totalBytes: 0 };
    all.set(id, { ...before, ...counts, step });
    if (before.step === step) return;
    if (step === "committed" || step === "aborted") countMigration(this.#coordinator, step, before.copiedBytes);
    const { namespace, chunk, to } = state;
    const level = step === "committed" || step === "aborted" ? "info" : "debug";
    this.#coordinator.log[level]({ id, namespace, from: chunk.shard, to, step, why: state.failure }, "migration step");
  }
}

export const MIGRATE: JobKind<MigrationState> = {
  name: "migrate",
  claim: ({ namespace, chunk, to }) => chunkClaim(namespace, chunk.shard, to),
  async run(job, coordinator) {
    const mover = new Mover(coordinator, job);
    if (job.state.step === "copying") await mover.decide();
    await mover.settle();
    await job.finish();
    progressOf(coordinator).delete(job.id);
    const { failure } = job.state;
    if (failure !== undefined) throw new SherdError(Code.OperationFailed, `the range stays where it was: ${failure}`);
  },
};

/** Moves a chunk of the catalog. The caller holds the claim on both shards. */
export async function migrate(
  coordinator: Coordinator,
  namespace: string,
  chunk: ChunkRecord,
  to: string,
): Promise<void> {
  const { definition } = requireCollection(coordinator.view, namespace);
  // Neither needs undoing, so a shard that is down fails the move before it becomes a job that would wait for it.
  await allOf([
    coordinator.order(to, DEFINE_COLLECTION, { definition, ranges: [] }),
    cutOnShard(coordinator, chunk, [chunk.min, chunk.max]),
  ]);
  await runJob(coordinator, MIGRATE, { namespace, chunk, to, step: "copying" });
}

export function runningMigrations(coordinator: Coordinator): MigrationReport[] {
  return [...coordinator.view.rows(JOBS)]
    .filter(([, { kind }]) => kind === MIGRATE.name)
    .map(([id, { state, startedMs }]) => {
      const { namespace, chunk, to, step } = state as MigrationState;
      const progress = progressOf(coordinator).get(id) ?? { step, copiedBytes: 0, totalBytes: 0 };
      return {
        namespace,
        minBound: chunk.minBound,
        maxBound: chunk.maxBound,
        from: chunk.shard,
        to,
        startedMs,
        ...progress,
      };
    });
}
