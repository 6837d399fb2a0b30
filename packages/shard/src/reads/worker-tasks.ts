import type { Doc } from "@sherd/document";
import { decodeRecord } from "@sherd/protocol";
import type { PipelineHost } from "@sherd/query";
import type { Budget } from "@sherd/runtime";
import { createSpillFile, type StoreHandle, StoreReader } from "@sherd/storage";
import { Execution, type Job } from "./execution.ts";
import { BLOCK_BYTES, batchesIn, type Output } from "./output.ts";
import type { Scan } from "./scan.ts";
import type { ScanPosition } from "./scan-spec.ts";

/** After this long a batch of a streaming read ends, so that its reader gets what there is and others get the thread. */
const BATCH_MS = 50;

export interface JobTask {
  /** A `Job` as a record, since cloning cannot carry documents. */
  readonly job: Buffer;
  readonly snapshot: StoreHandle;
  /** For the output, if it needs a file. */
  readonly path: string;
  readonly memoryLimitBytes?: number;
  /** The scan stops after one batch, of at most this many documents. */
  readonly wanted?: number;
  /** The stages run on these in place of a scan. */
  readonly inputs?: readonly Output[];
}

export interface JobResult {
  readonly output: Output;
  readonly position: ScanPosition;
  readonly keysExamined: number;
  readonly documentsExamined: number;
  readonly elapsedMs: number;
}

async function* scanned(
  scan: Scan,
  reader: StoreReader,
  wanted: number | undefined,
  budget: Budget,
): AsyncGenerator<Doc[]> {
  const endsAt = performance.now() + BATCH_MS;
  for (let left = wanted ?? Number.POSITIVE_INFINITY; left > 0 && !scan.done; ) {
    budget.pause();
    const found: Doc[] = [];
    scan.read(reader, found, left);
    left -= found.length;
    if (found.length > 0) yield found;
    if (wanted !== undefined && (scan.foundBytes >= BLOCK_BYTES || performance.now() >= endsAt)) return;
  }
}

async function runJob(
  { snapshot, path, memoryLimitBytes, wanted, inputs, ...task }: JobTask,
  budget: Budget,
): Promise<JobResult> {
  const startedAt = performance.now();
  const job = decodeRecord<Job>(task.job);
  const execution = new Execution(job, budget);
  const { scan } = execution;
  const host: PipelineHost = {
    budget,
    createSpillFile: job.context.allowDiskUse ? () => createSpillFile(snapshot) : undefined,
    memoryLimitBytes,
  };
  const sources = inputs?.map(batchesIn) ?? [scanned(scan, new StoreReader(snapshot), wanted, budget)];
  const output = await execution.run(sources, host, () => path);
  const { position, keysExamined, documentsExamined } = scan;
  return { output, position, keysExamined, documentsExamined, elapsedMs: performance.now() - startedAt };
}

export const READ_TASKS = { runJob };
