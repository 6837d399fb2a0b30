import { rm } from "node:fs/promises";
import { availableParallelism } from "node:os";
import { operationKilled } from "@sherd/document";
import { encodeRecord } from "@sherd/protocol";
import { MEMORY_LIMIT_BYTES } from "@sherd/query";
import { type StoreReader, spillPath, type WorkerPool } from "@sherd/storage";
import { Execution, type Job } from "./execution.ts";
import { mainThreadHost, trialBudget, unlessShort } from "./main-thread.ts";
import { batchesIn, type Output } from "./output.ts";
import { splitJob } from "./split-job.ts";
import type { JobResult, JobTask, READ_TASKS } from "./worker-tasks.ts";

export type ReadPool = WorkerPool<typeof READ_TASKS>;

/** The most threads that one read takes. */
export const READ_PARALLELISM = Math.min(availableParallelism(), 8);
const MAX_SHORT_MERGE_BYTES = 64 * 1024;

function isSmall({ held, fileBlocks }: Output): boolean {
  return fileBlocks.length === 0 && held.every((block) => block.length <= MAX_SHORT_MERGE_BYTES);
}

/** Runs the jobs of one read in the pool, and owns the files of their outputs. */
export class JobRunner {
  readonly #pool: ReadPool;
  readonly #stop = new AbortController();
  #paths: string[] = [];

  constructor(pool: ReadPool) {
    this.#pool = pool;
  }

  /** A place for an output, which is cleared by `removeFiles`. */
  newPath({ handle }: StoreReader): string {
    const path = spillPath(handle);
    this.#paths.push(path);
    return path;
  }

  run(
    job: Job,
    snapshot: StoreReader,
    deadline: number,
    options: Pick<JobTask, "wanted" | "inputs" | "memoryLimitBytes">,
  ): Promise<JobResult> {
    const task = { ...options, job: encodeRecord(job), snapshot: snapshot.handle, path: this.newPath(snapshot) };
    return this.#pool.run("runJob", task, { deadline, signal: this.#stop.signal });
  }

  /** Runs a blocking job to its end, on several threads if they are free. */
  async runWhole(
    job: Job,
    snapshot: StoreReader,
    deadline: number,
  ): Promise<Omit<JobResult, "position" | "elapsedMs">> {
    const split = splitJob(job, snapshot, Math.min(READ_PARALLELISM, this.#pool.threads - this.#pool.load));
    if (split === undefined) return this.run(job, snapshot, deadline, {});
    const memoryLimitBytes = MEMORY_LIMIT_BYTES / split.parts.length;
    const results = await Promise.all(
      split.parts.map((part) => this.run(part, snapshot, deadline, { memoryLimitBytes })),
    );
    const inputs = results.map(({ output }) => output);
    const merged = inputs.every(isSmall)
      ? await this.#mergeHere(split.merge, inputs, snapshot).catch(unlessShort)
      : undefined;
    return {
      output: merged ?? (await this.run(split.merge, snapshot, deadline, { inputs })).output,
      keysExamined: results.reduce((sum, { keysExamined }) => sum + keysExamined, 0),
      documentsExamined: results.reduce((sum, { documentsExamined }) => sum + documentsExamined, 0),
    };
  }

  /** What cannot be removed now goes when the store next opens. */
  removeFiles(): void {
    void Promise.allSettled(this.#paths.map((path) => rm(path, { force: true })));
    this.#paths = [];
  }

  close(): void {
    this.#stop.abort(operationKilled());
    this.removeFiles();
  }

  async #mergeHere(merge: Job, inputs: readonly Output[], snapshot: StoreReader): Promise<Output> {
    const budget = trialBudget();
    return new Execution(merge, budget).run(inputs.map(batchesIn), mainThreadHost(budget), () =>
      this.newPath(snapshot),
    );
  }
}
