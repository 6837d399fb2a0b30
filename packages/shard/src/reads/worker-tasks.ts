import type { Doc } from "@sherd/document";
import { decodeRecord } from "@sherd/protocol";
import type { PipelineHost } from "@sherd/query";
import { createSpillFile, type StoreHandle, StoreReader, type TaskContext } from "@sherd/storage";
import { Execution, type Job } from "./execution.ts";
import { HeapWatch } from "./heap-watch.ts";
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
  context: TaskContext,
): AsyncGenerator<Doc[]> {
  const endsAt = performance.now() + BATCH_MS;
  for (let left = wanted ?? Number.POSITIVE_INFINITY; left > 0 && !scan.done; ) {
    context.checkpoint();
    const found: Doc[] = [];
    scan.read(reader, found, left);
    left -= found.length;
    if (found.length > 0) yield found;
    if (wanted !== undefined && (scan.foundBytes >= BLOCK_BYTES || performance.now() >= endsAt)) return;
  }
}

async function runJob(
  { snapshot, path, memoryLimitBytes, wanted, inputs, ...task }: JobTask,
  context: TaskContext,
  checkInterrupt: () => void,
): Promise<JobResult> {
  const startedAt = performance.now();
  const job = decodeRecord<Job>(task.job);
  const execution = new Execution(job, checkInterrupt);
  const { scan } = execution;
  const host: PipelineHost = {
    checkpoint: context.checkpoint,
    createSpillFile: job.context.allowDiskUse ? () => createSpillFile(snapshot) : undefined,
    memoryLimitBytes,
  };
  const sources = inputs?.map(batchesIn) ?? [scanned(scan, new StoreReader(snapshot), wanted, context)];
  const output = await execution.run(sources, host, () => path);
  const { position, keysExamined, documentsExamined } = scan;
  return { output, position, keysExamined, documentsExamined, elapsedMs: performance.now() - startedAt };
}

async function runWatched(task: JobTask, context: TaskContext): Promise<JobResult> {
  const heap = new HeapWatch();
  const checkpoint = (): void => {
    context.checkpoint();
    heap.check();
  };
  try {
    return await runJob(task, { checkpoint }, context.checkpoint);
  } finally {
    heap.finish();
  }
}

export const READ_TASKS = { runJob: runWatched };
