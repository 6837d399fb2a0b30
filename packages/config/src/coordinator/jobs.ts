import { ObjectId } from "@sherd/document";
import { type CatalogChange, defineTable, deleteRow, putRow } from "@sherd/protocol";
import { invariant } from "@sherd/runtime";
import type { Coordinator } from "./coordinator.ts";
import type { Claim } from "./locks.ts";

export interface JobRecord {
  readonly kind: string;
  readonly state: unknown;
  readonly startedMs: number;
}
/** By an id that sorts by time. */
export const JOBS = defineTable<JobRecord>("job");

/** Work that spans nodes. Once recorded it is carried to an end, by this coordinator or by a later one. */
export interface JobKind<State, Result = void> {
  /** Stored in the catalog, as is `State`, so neither may change between releases. */
  readonly name: string;
  /** The locks that the job's starter holds. A new coordinator takes them before it serves any request. */
  claim(state: State): Claim;
  /**
   * Goes on from `job.state`, in steps that can be repeated. If it throws, it is run again after a pause, unless it has
   * called `job.finish`: that is how a job fails. If it returns without, it is finished for it.
   */
  run(job: Job<State>, coordinator: Coordinator): Promise<Result>;
}

const FIRST_RETRY_MS = 50;
const LAST_RETRY_MS = 2000;

export class Job<State> {
  readonly id: string;
  readonly #coordinator: Coordinator;
  #record: JobRecord;
  #finished = false;

  constructor(coordinator: Coordinator, id: string, record: JobRecord) {
    this.id = id;
    this.#coordinator = coordinator;
    this.#record = record;
  }

  get state(): State {
    return this.#record.state as State;
  }

  get finished(): boolean {
    return this.#finished;
  }

  /** Records progress, in one commit with `changes`. Every job has the fail point `<kind>.saved` here. */
  async save(state: State, changes: readonly CatalogChange[] = []): Promise<void> {
    invariant(!this.#finished, "a finished job is not saved again");
    const record = { ...this.#record, state };
    await this.#coordinator.commit([...changes, putRow(JOBS, this.id, record)]);
    this.#record = record;
    await this.#coordinator.failPoints.reach(`${record.kind}.saved`);
  }

  /** Removes the job, in one commit with `changes`. */
  async finish(changes: readonly CatalogChange[] = []): Promise<void> {
    await this.#coordinator.commit([...changes, deleteRow(JOBS, this.id)]);
    this.#finished = true;
  }
}

/** Records a job, in one commit with `changes`, and runs it to its end. The caller holds the job's claim meanwhile. */
export async function runJob<State, Result>(
  coordinator: Coordinator,
  kind: JobKind<State, Result>,
  state: State,
  changes: readonly CatalogChange[] = [],
): Promise<Result> {
  const job = new Job<State>(coordinator, ObjectId.generate().toString(), {
    kind: kind.name,
    state,
    startedMs: coordinator.clock.now(),
  });
  await job.save(state, changes);
  return carryOut(coordinator, kind, job);
}

/** Takes up the jobs that earlier coordinators left. Their locks are claimed when it returns. */
export function resumeJobs(coordinator: Coordinator, kinds: ReadonlyMap<string, JobKind<unknown, unknown>>): void {
  const { view, locks, log } = coordinator;
  for (const [id, record] of [...view.rows(JOBS)].sort(([a], [b]) => (a < b ? -1 : 1))) {
    const kind = kinds.get(record.kind);
    if (kind === undefined) throw new Error(`the catalog holds a ${record.kind} job, which this release cannot resume`);
    log.info({ job: record.kind, id }, "resuming a job");
    locks
      .hold(kind.claim(record.state), Number.POSITIVE_INFINITY, () =>
        carryOut(coordinator, kind, new Job(coordinator, id, record)),
      )
      .catch((error) => log.info({ err: error, job: record.kind, id }, "a resumed job did not succeed"));
  }
}

async function carryOut<State, Result>(
  coordinator: Coordinator,
  kind: JobKind<State, Result>,
  job: Job<State>,
): Promise<Result> {
  for (let waitMs = FIRST_RETRY_MS; ; waitMs = Math.min(2 * waitMs, LAST_RETRY_MS)) {
    coordinator.checkLease();
    try {
      const result = await kind.run(job, coordinator);
      if (!job.finished) await job.finish();
      return result;
    } catch (error) {
      if (job.finished) throw error;
      coordinator.checkLease();
      coordinator.log.warn({ err: error, job: kind.name, id: job.id }, "a step of a job failed; trying again");
      await coordinator.clock.sleep(waitMs);
    }
  }
}
