import { rm } from "node:fs/promises";
import { availableParallelism } from "node:os";
import { operationKilled } from "@sherd/document";
import { encodeRecord } from "@sherd/protocol";
import { MEMORY_LIMIT_BYTES, type NodeCounts, type Plan } from "@sherd/query";
import { Budget, type Clock, DEFAULT_LIMITS } from "@sherd/runtime";
import { type Reader, type StoreHandle, StoreReader, spillPath, type WorkerPool } from "@sherd/storage";
import { Execution } from "./execution.ts";
import { type Job, type JobOptions, type JobResult, runJob } from "./job.ts";
import { mainThreadHost, Trial, unlessShort } from "./main-thread.ts";
import { batchesIn, type Output } from "./output.ts";
import { scopeOf } from "./prepare-query.ts";
import { splitJob } from "./split-job.ts";
import type { READ_TASKS } from "./worker-tasks.ts";

export type ReadPool = WorkerPool<typeof READ_TASKS>;

/** The most threads that one read takes. */
export const READ_PARALLELISM = Math.min(availableParallelism(), 8);
const MAX_SHORT_MERGE_BYTES = 64 * 1024;

function isSmall({ held, fileBlocks }: Output): boolean {
  return fileBlocks.length === 0 && held.every((block) => block.length <= MAX_SHORT_MERGE_BYTES);
}

function sumOf(a: NodeCounts, b: NodeCounts): NodeCounts {
  const [returned, keys, documents] = [a.returned + b.returned, a.keys + b.keys, a.documents + b.documents];
  return { returned, keys, documents, seeks: a.seeks + b.seeks };
}

/** Runs the jobs of one read, and owns the files of their outputs. */
export class JobRunner {
  readonly #pool: ReadPool;
  readonly #store: StoreHandle;
  readonly #clock: Clock;
  readonly #owner: string | undefined;
  readonly #stop = new AbortController();
  #paths: string[] = [];
  #budget: Budget | undefined;
  #running = 0;
  #isClosed = false;

  constructor(pool: ReadPool, store: StoreHandle, clock: Clock, owner: string | undefined) {
    this.#owner = owner;
    this.#pool = pool;
    this.#store = store;
    this.#clock = clock;
  }

  /** A place for an output, which is cleared by `removeFiles`. */
  newPath(): string {
    const path = spillPath(this.#store);
    this.#paths.push(path);
    return path;
  }

  /** Runs in the pool. A reader that only this thread has, such as one of uncommitted writes, runs here in slices. */
  async run(job: Job, reader: Reader, deadline: number, options: JobOptions): Promise<JobResult> {
    if (this.#isClosed) throw operationKilled();
    const path = this.newPath();
    let result: JobResult;
    this.#running++;
    try {
      result = await this.#start(job, reader, deadline, options, path);
    } finally {
      this.#running--;
    }
    // Most outputs fit in memory, and looking for a file that was never made costs as much as a short job.
    if (result.output && result.output.path === undefined) this.#paths = this.#paths.filter((other) => other !== path);
    return result;
  }

  #start(job: Job, reader: Reader, deadline: number, options: JobOptions, path: string): Promise<JobResult> {
    if (reader instanceof StoreReader) {
      const task = { job: encodeRecord(job), options, files: { store: reader.handle, path } };
      return this.#pool.run("runJob", task, { deadline, signal: this.#stop.signal, owner: this.#owner });
    }
    this.#budget = new Budget(deadline, DEFAULT_LIMITS, this.#clock);
    return runJob(job, options, reader, { store: this.#store, path }, this.#budget);
  }

  /** Runs a blocking job to its end, on several threads if they are free. */
  async runWhole(job: Job, plan: Plan, reader: Reader, deadline: number): Promise<JobResult> {
    const threads = Math.min(READ_PARALLELISM, this.#pool.threads - this.#pool.load);
    const split = reader instanceof StoreReader ? splitJob(job, plan, reader, threads) : undefined;
    if (split === undefined) return this.run(job, reader, deadline, {});
    const memoryLimitBytes = MEMORY_LIMIT_BYTES / split.parts.length;
    const results = await Promise.all(
      split.parts.map((part) => this.run(split.each, reader, deadline, { part, memoryLimitBytes })),
    );
    const inputs = results.map(({ output }) => output as Output);
    const merged = inputs.every(isSmall)
      ? await this.#mergeHere(split.merge, plan, inputs).catch(unlessShort)
      : undefined;
    const counts = results
      .map(({ position }) => position.counts)
      .reduce((sums, each) => sums.map((sum, at) => sumOf(sum, each[at])));
    return {
      ...results[0],
      output: merged ?? (await this.run(split.merge, reader, deadline, { inputs })).output,
      position: { nodes: [], counts },
      cost: results.reduce((sum, { cost }) => sum + cost, 0),
    };
  }

  /** What cannot be removed now goes when the store next opens. */
  removeFiles(): void {
    void Promise.allSettled(this.#paths.map((path) => rm(path, { force: true })));
    this.#paths = [];
  }

  close(): void {
    // Making the error costs as much as a short job.
    if (this.#running > 0) this.#stop.abort(operationKilled());
    this.#isClosed = true;
    this.#budget?.kill();
    this.removeFiles();
  }

  async #mergeHere(merge: Job, plan: Plan, inputs: readonly Output[]): Promise<Output> {
    const { query, context } = merge;
    const budget = new Trial();
    const execution = new Execution(merge, query.kind === "find" ? query : undefined, plan, scopeOf(context, budget));
    return budget.inSlices(() => execution.run(inputs.map(batchesIn), mainThreadHost(budget), () => this.newPath()));
  }
}
