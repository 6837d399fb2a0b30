import type { Doc } from "@sherd/document";
import type { ReadRequest } from "@sherd/protocol";
import { oneBatch } from "@sherd/query";
import type { Collections } from "../collections/collections.ts";
import { Execution, type Job } from "./execution.ts";
import { JobRunner, type ReadPool } from "./job-runner.ts";
import { mainThreadHost, scanBriefly, trialBudget, unlessShort } from "./main-thread.ts";
import { type Output, OutputReader } from "./output.ts";
import type { PlannedRead } from "./plan-read.ts";
import type { ScanPosition } from "./scan-spec.ts";
import type { SharedSnapshot, Snapshots } from "./snapshots.ts";
import type { JobResult } from "./worker-tasks.ts";

export const NO_DOCUMENTS: Buffer = Buffer.alloc(0);
/** A batch that a worker makes this quickly could have been made on the main thread. */
const SHORT_BATCH_MS = 2;

/**
 * A read from its first batch to its last. Between batches it keeps its next key and no snapshot, unless what it
 * reads is about to leave the store: it then goes on from a snapshot, so no deletion has to wait for it.
 */
export class OpenRead {
  readonly request: ReadRequest;
  readonly planned: PlannedRead;
  keysExamined = 0;
  documentsExamined = 0;
  readonly #snapshots: Snapshots;
  readonly #pool: ReadPool;
  readonly #arrayFields: number;
  /** Undefined once the scan has ended. */
  #job: Job | undefined;
  #output: OutputReader | undefined;
  #pinned: SharedSnapshot | undefined;
  #runner: JobRunner | undefined;
  #isLong = false;

  constructor(request: ReadRequest, planned: PlannedRead, snapshots: Snapshots, pool: ReadPool) {
    this.request = request;
    this.planned = planned;
    this.#snapshots = snapshots;
    this.#pool = pool;
    this.#job = planned.job;
    this.#arrayFields = planned.plan.index.arrayFields;
    if (planned.plan.mayRepeat) this.#pinned = snapshots.hold();
  }

  get done(): boolean {
    return this.#job === undefined && this.#output?.done !== false;
  }

  /** The next documents, back to back. There may be none although more will come. One call at a time. */
  next(wanted: number, deadline: number): Buffer | Promise<Buffer> {
    if (this.#output?.done === false) return this.#output.next();
    if (this.#job === undefined) return NO_DOCUMENTS;
    this.#runner?.removeFiles();
    let documents: Buffer | Promise<Buffer | undefined> | undefined;
    try {
      documents = this.#isLong ? undefined : this.#tryHere(this.#job, wanted);
    } catch (error) {
      unlessShort(error);
    }
    if (!(documents instanceof Promise)) return documents ?? this.#inPool(wanted, deadline);
    return documents.catch(unlessShort).then((made) => made ?? this.#inPool(wanted, deadline));
  }

  /** Called when definitions or ranges have changed, while `snapshots` still gives the store as it was before. */
  reviewLayout(collections: Collections): void {
    if (this.#job === undefined || this.#pinned !== undefined) return;
    const { collectionId, ranges } = this.request.target;
    const { indexId } = this.planned;
    const collection = collections.get(collectionId);
    const hasIndex = indexId === undefined || collection?.indexWithId(indexId)?.index.arrayFields === this.#arrayFields;
    if (!(hasIndex && collection?.ranges.owns(ranges))) this.#pinned = this.#snapshots.hold();
  }

  close(): void {
    this.#runner?.close();
    this.#output = undefined;
    this.#endScan();
  }

  #tryHere(job: Job, wanted: number): Buffer | Promise<Buffer> | undefined {
    const { isBlocking } = this.planned;
    const execution = new Execution(job, trialBudget());
    const { scan } = execution;
    const found: Doc[] = [];
    const reader = this.#pinned?.reader ?? this.#snapshots.reader;
    this.#isLong = !scanBriefly(scan, reader, found, isBlocking ? undefined : wanted);
    if (isBlocking && !scan.done) return undefined;
    const packed = execution.pack(found);
    if (packed === undefined) {
      const running = execution.run([oneBatch(found)], mainThreadHost(scan.budget), () =>
        this.#ownRunner().newPath(reader),
      );
      return running.then((output) => this.#deliver(output, scan, scan.done ? undefined : scan.position));
    }
    this.#advance(scan, scan.done ? undefined : scan.position);
    return packed;
  }

  async #inPool(wanted: number, deadline: number): Promise<Buffer> {
    const job = this.#job;
    if (job === undefined) return NO_DOCUMENTS;
    const snapshot = this.#pinned?.hold() ?? this.#snapshots.hold();
    try {
      if (this.planned.isBlocking) {
        const whole = await this.#ownRunner().runWhole(job, snapshot.reader, deadline);
        return this.#deliver(whole.output, whole, undefined);
      }
      const batch = await this.#ownRunner().run(job, snapshot.reader, deadline, { wanted });
      const { spans, limit } = batch.position;
      this.#isLong = batch.elapsedMs > SHORT_BATCH_MS;
      return this.#deliver(batch.output, batch, spans.length === 0 || limit === 0 ? undefined : batch.position);
    } finally {
      snapshot.release();
    }
  }

  #deliver(output: Output, examined: Examined, rest: ScanPosition | undefined): Buffer {
    this.#advance(examined, rest);
    this.#output = new OutputReader(output);
    return this.#output.done ? NO_DOCUMENTS : this.#output.next();
  }

  #advance({ keysExamined, documentsExamined }: Examined, rest: ScanPosition | undefined): void {
    this.keysExamined += keysExamined;
    this.documentsExamined += documentsExamined;
    if (rest === undefined) this.#endScan();
    else this.#job &&= { ...this.#job, position: rest };
  }

  #endScan(): void {
    this.#job = undefined;
    this.#pinned?.release();
    this.#pinned = undefined;
  }

  #ownRunner(): JobRunner {
    this.#runner ??= new JobRunner(this.#pool);
    return this.#runner;
  }
}

type Examined = Pick<JobResult, "keysExamined" | "documentsExamined">;
