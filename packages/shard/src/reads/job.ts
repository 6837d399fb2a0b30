// A job is the work of a read that is too long for one turn of the main thread, as data that any thread can run.
import type { Doc } from "@sherd/document";
import type { KeyRange, Query, QueryContext } from "@sherd/protocol";
import {
  type IndexDescription,
  type PipelineHost,
  type Plan,
  Planner,
  prepareIndex,
  type Recipe,
  type Scope,
} from "@sherd/query";
import { type Budget, invariant } from "@sherd/runtime";
import { createSpillFile, type KeySpan, type Reader, type StoreHandle } from "@sherd/storage";
import { Search, type SearchPosition } from "../search/search.ts";
import { Execution } from "./execution.ts";
import { BLOCK_BYTES, batchesIn, type Output } from "./output.ts";
import { prepareQuery, scopeOf } from "./prepare-query.ts";

/** After this long a batch of a streaming read ends, so that its reader gets what there is and others get the thread. */
const BATCH_MS = 50;

export interface Job {
  readonly context: QueryContext;
  readonly query: Query;
  /** How the query was prepared. */
  readonly evaluates: boolean;
  readonly collectionId: number;
  readonly ranges: readonly KeyRange[];
  /** With the query, these give the plan again. The clustered index is the first. */
  readonly recipe: Recipe;
  readonly indexes: readonly IndexDescription[];
  /** They run on what the plan finds. */
  readonly stages: readonly Doc[];
}

export interface JobOptions {
  readonly position?: SearchPosition | undefined;
  /** The search stops after one batch, of at most this many documents. */
  readonly wanted?: number | undefined;
  /** A search that reaches this cost is given up, and the job has no output. */
  readonly maxCost?: number | undefined;
  /** The job is one of several that each read a part of the keyspace. A find's documents get their shape after those. */
  readonly part?: KeySpan | undefined;
  /** The stages run on these in place of a search. */
  readonly inputs?: readonly Output[] | undefined;
  readonly memoryLimitBytes?: number | undefined;
}

export interface JobFiles {
  /** Spill files go beside this store. */
  readonly store: StoreHandle;
  /** For the output, if it needs a file. */
  readonly path: string;
}

export interface JobResult {
  readonly output: Output | undefined;
  readonly position: SearchPosition;
  readonly done: boolean;
  readonly cost: number;
  readonly elapsedMs: number;
}

class Overspent extends Error {}

function planOf({ query, evaluates, recipe, indexes }: Job, scope: Scope): Plan {
  const candidate = new Planner(prepareQuery(query, scope, evaluates).request, indexes.map(prepareIndex)).build(recipe);
  invariant(candidate !== undefined, "a recipe gives the same plan in every thread");
  return candidate.plan;
}

async function* found(search: Search, wanted: number | undefined, budget: Budget): AsyncGenerator<Doc[]> {
  const endsAtMs = budget.clock.monotonicMs() + BATCH_MS;
  for (let left = wanted ?? Number.POSITIVE_INFINITY; left > 0 && !search.done; ) {
    await budget.pause();
    const batch: Doc[] = [];
    search.read(batch, left);
    if (search.isOverspent) throw new Overspent();
    left -= batch.length;
    if (batch.length > 0) yield batch;
    if (wanted !== undefined && (search.foundBytes >= BLOCK_BYTES || budget.clock.monotonicMs() >= endsAtMs)) return;
  }
}

export async function runJob(
  job: Job,
  options: JobOptions,
  reader: Reader,
  files: JobFiles,
  budget: Budget,
): Promise<JobResult> {
  const startedMs = budget.clock.monotonicMs();
  const { context, query, collectionId, ranges } = job;
  const { position, part, wanted, inputs, memoryLimitBytes, maxCost = Number.POSITIVE_INFINITY } = options;
  const scope = scopeOf(context, budget);
  const plan = planOf(job, scope);
  const execution = new Execution(job, query.kind === "find" && part === undefined ? query : undefined, plan, scope);
  const countOnly = execution.onlyCounts;
  const search = new Search(plan, { collectionId, ranges, reader, scope }, { position, part, countOnly });
  search.maxCost = maxCost;
  const host: PipelineHost = {
    budget,
    createSpillFile: context.allowDiskUse ? () => createSpillFile(files.store) : undefined,
    memoryLimitBytes,
  };
  const sources = inputs?.map(batchesIn) ?? [found(search, wanted, budget)];
  const output = await execution
    .run(sources, host, () => files.path)
    .catch((error) => {
      if (error instanceof Overspent) return undefined;
      throw error;
    });
  const { done, cost } = search;
  return { output, position: search.position, done, cost, elapsedMs: budget.clock.monotonicMs() - startedMs };
}
