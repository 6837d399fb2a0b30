import { decodeRecord } from "@sherd/protocol";
import type { Budget } from "@sherd/runtime";
import { StoreReader } from "@sherd/storage";
import { type Job, type JobFiles, type JobOptions, type JobResult, runJob } from "./job.ts";

export interface JobTask {
  /** A `Job` as a record, since cloning cannot carry documents. */
  readonly job: Buffer;
  readonly options: JobOptions;
  /** Its `store` is the snapshot to read. */
  readonly files: JobFiles;
}

export const READ_TASKS = {
  runJob: ({ job, options, files }: JobTask, budget: Budget): Promise<JobResult> =>
    runJob(decodeRecord<Job>(job), options, new StoreReader(files.store), files, budget),
};
