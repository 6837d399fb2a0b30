import type { Doc } from "@sherd/document";
import type { Budget } from "@sherd/runtime";

/** Documents pulled a batch at a time. Ending the iteration early releases whatever feeds it. */
export type Batches = AsyncIterable<Doc[]>;

export interface Namespace {
  readonly db: string;
  readonly collection: string;
}

/** A temporary file, written and read in blocks of about 128 KB. */
export interface SpillFile {
  append(bytes: Buffer): void;
  /** Gives a buffer of its own, which the caller may keep. */
  read(position: number, length: number): Buffer;
  remove(): void;
}

/** What every running pipeline needs, wherever it runs. */
export interface PipelineHost {
  /** Stages pause on it between batches, and inside a batch when it is due. */
  readonly budget: Budget;
  /** Absent under `allowDiskUse: false`. */
  readonly createSpillFile?: (() => SpillFile) | undefined;
  /** What one blocking stage may hold before it spills; 100 MB unless given. */
  readonly memoryLimitBytes?: number | undefined;
  /** Only a router has it. The shard part of a split never needs it. */
  readonly cluster?: ClusterHost | undefined;
}

/** The way to other collections and to the state of the cluster. */
export interface ClusterHost {
  /**
   * Runs `stages` on a collection or view, under the collation, deadline and read preference of the
   * operation. `variables` are values, as in `ScopeOptions`, and hide the operation's own of the same name.
   * `depth` goes into `PipelineOptions`, so that views cannot nest without end.
   */
  aggregate(namespace: Namespace, stages: readonly Doc[], variables: Doc, depth: number): Batches;
  /** The documents of a stage that reports on the cluster, such as `$collStats`. `spec` is valid. */
  report(stage: string, spec: Doc, namespace: Namespace): Batches;
  /**
   * Runs a command for `$out` or `$merge`, already authorised, and throws if the reply is `ok: 0`.
   * The host adds the operation's `bypassDocumentValidation` and `writeConcern` to writes. A `drop` cleans up
   * after a failure, so it must run even if the operation is killed or past its deadline.
   */
  command(db: string, command: Doc): Promise<Doc>;
  /** Whether an index may serve an equality on the path. It guides the choice of a join, so it need not be exact. */
  hasIndexOn(namespace: Namespace, path: string): Promise<boolean>;
  /** The fields of the shard key; none when the collection is unsharded or does not exist. */
  shardKeyFields(namespace: Namespace): Promise<readonly string[]>;
}
