import type { Doc } from "@sherd/document";
import type { ReadRequest } from "@sherd/protocol";
import { type Candidate, type NodeCounts, oneBatch, type Recipe, type Scope } from "@sherd/query";
import type { Clock } from "@sherd/runtime";
import type { StoreReader } from "@sherd/storage";
import type { Collection } from "../collections/collection.ts";
import type { IndexUsage } from "../collections/index-usage.ts";
import { isSameRecipe, PlanChoice } from "../search/plan-choice.ts";
import type { SearchSource } from "../search/run.ts";
import { NEVER, Search, type SearchPosition } from "../search/search.ts";
import { Execution } from "./execution.ts";
import type { Job } from "./job.ts";
import { JobRunner, type ReadPool } from "./job-runner.ts";
import { mainThreadHost, Trial, unlessShort } from "./main-thread.ts";
import { BLOCK_BYTES, type Output, OutputReader } from "./output.ts";
import { type PreparedQuery, prepareQuery, type Remainder, scopeOf } from "./prepare-query.ts";
import type { HeldView, ReadView } from "./snapshots.ts";

export const NO_DOCUMENTS: Buffer = Buffer.alloc(0);
const ALL = Number.POSITIVE_INFINITY;
/** A batch that a worker makes this quickly could have been made on the main thread. */
const SHORT_BATCH_MS = 2;
/**
 * A worker has to plan the read again. So it moves to the pool only once this many of its batches have used up their
 * slice of the main thread, or after the first if it is expected to cost more than they could do.
 */
const MAX_FULL_SLICES = 4;
const MAX_SLICED_COST = 40_000;
/** What a search that must run to its end may cost and hold here. More would be wasted if it turns out long. */
const MAX_SHORT_COST = 12_000;
const MAX_SHORT_BYTES = 2 * BLOCK_BYTES;
/** A search this cheap that takes long by the clock was being compiled or kept waiting, and a worker would be no faster. */
const ALWAYS_SHORT_COST = 2000;
/** A plan from the cache is run to its end, which would not suit a client that asks for fewer documents than this. */
const USUAL_BATCH_DOCUMENTS = 101;

/** One plan's run on the main thread. */
interface Attempt {
  readonly recipe: Recipe;
  readonly execution: Execution;
  readonly search: Search;
  readonly found: Doc[];
}

/** What all reads of a member share. */
export interface ReadServices {
  readonly store: StoreReader;
  readonly pool: ReadPool;
  readonly clock: Clock;
  readonly indexUsage: IndexUsage;
}

/**
 * A read from its first batch to its last. Between batches it keeps its search's position and no snapshot, unless what
 * it reads is about to leave the store: it then goes on from a snapshot, so no deletion has to wait for it.
 */
export class OpenRead {
  readonly request: ReadRequest;
  readonly prepared: PreparedQuery;
  readonly choice: PlanChoice;
  /** For each node of the plan; none before the first batch. */
  counts: readonly NodeCounts[] | undefined;
  /** How many results it has given; kept only for `explain`. */
  returned = 0;
  readonly #services: ReadServices;
  readonly #view: ReadView;
  readonly #evaluates: boolean;
  /** Each turn on the main thread has a scope, and a budget, of its own. */
  #scope: Scope;
  #isFirstTurn = true;
  #position: SearchPosition | undefined;
  #cost = 0;
  #hasEnded = false;
  #output: OutputReader | undefined;
  #pinned: HeldView | undefined;
  #runner: JobRunner | undefined;
  #fullSlices = 0;
  #isLong = false;

  constructor(request: ReadRequest, collection: Collection, view: ReadView, services: ReadServices) {
    const { query, context, wanted = ALL, explain } = request;
    this.request = request;
    this.#services = services;
    this.#view = view;
    this.#scope = scopeOf(context, new Trial());
    try {
      this.prepared = prepareQuery(query, this.#scope, true);
      this.#evaluates = true;
    } catch (error) {
      unlessShort(error);
      this.prepared = prepareQuery(query, this.#scope, false);
      this.#evaluates = false;
    }
    const { limit = ALL } = this.prepared.request;
    const setting = { source: () => this.#source(), store: services.store, nowMs: context.nowMs };
    const usesCache = explain === undefined && wanted >= Math.min(limit, USUAL_BATCH_DOCUMENTS);
    this.choice = new PlanChoice(this.prepared.request, collection, setting, usesCache);
  }

  get done(): boolean {
    return this.#hasEnded && this.#output?.done !== false;
  }

  /** The next documents, back to back. There may be none although more will come. One call at a time. */
  next(wanted: number, deadline: number): Buffer | Promise<Buffer> {
    if (this.#output?.done === false) return this.#output.next();
    if (this.#hasEnded) return NO_DOCUMENTS;
    this.#runner?.removeFiles();
    let documents: Buffer | Promise<Buffer | undefined> | undefined;
    try {
      documents = this.#isLong ? undefined : this.#tryHere(wanted);
    } catch (error) {
      unlessShort(error);
    } finally {
      this.#isFirstTurn = false;
    }
    if (!(documents instanceof Promise)) return documents ?? this.#inPool(wanted, deadline);
    return documents.catch(unlessShort).then((made) => made ?? this.#inPool(wanted, deadline));
  }

  /** For an `explain` that runs nothing: makes those attempts that are short, to learn which plan would run. */
  settlePlan(): void {
    try {
      for (const { choice } = this; choice.maxCost < ALL; choice.giveUp()) {
        const search = new Search(choice.candidate.plan, this.#source(), { countOnly: true, pausesFrom: NEVER });
        search.maxCost = Math.min(choice.maxCost, MAX_SHORT_COST);
        while (!search.done && search.read([], ALL));
        if (search.done || choice.maxCost > MAX_SHORT_COST) return;
      }
    } catch (error) {
      unlessShort(error);
    }
  }

  /** Keeps the view as it is now, until the read ends. */
  pin(): void {
    this.#pinned ??= this.#view.hold();
  }

  /** Called when definitions or ranges have changed, while the view still gives the store as it was before. */
  reviewLayout(collection: Collection | undefined): void {
    if (this.#hasEnded || this.#pinned !== undefined) return;
    const isAsPlanned = this.choice.candidate.indexes.every(({ id, arrayFields = 0, lossyFields = -1 }) => {
      const index = id === undefined ? undefined : collection?.indexWithId(id)?.index;
      return id === undefined || (index?.arrayFields === arrayFields && index.lossyFields === lossyFields);
    });
    const mayChangePlan = this.choice.maxCost < ALL;
    if (mayChangePlan || !isAsPlanned || !collection?.ranges.owns(this.request.target.ranges))
      this.#pinned = this.#view.hold();
  }

  close(): void {
    this.#runner?.close();
    this.#output = undefined;
    this.#endSearch();
  }

  #source(): SearchSource {
    const { collectionId, ranges } = this.request.target;
    return { collectionId, ranges, reader: (this.#pinned ?? this.#view).reader, scope: this.#scope };
  }

  /** Gives nothing if the batch turns out to be long. */
  #tryHere(wanted: number): Buffer | Promise<Buffer> | undefined {
    if (!this.#isFirstTurn) this.#scope = scopeOf(this.request.context, new Trial());
    let attempt: Attempt | undefined;
    for (const { choice } = this; ; choice.giveUp()) {
      const { candidate, maxCost } = choice;
      const remainder = this.prepared.remainder(candidate.isSorted);
      if (remainder.isBlocking && maxCost === ALL && choice.expectedCost > MAX_SHORT_COST) return undefined;
      // A plan that has only been given a higher bound goes on from where it stopped.
      if (attempt === undefined || !isSameRecipe(attempt.recipe, candidate.recipe))
        attempt = this.#begin(candidate, remainder);
      const { search, found } = attempt;
      const mustEnd = remainder.isBlocking || maxCost < ALL;
      search.maxCost = mustEnd ? Math.min(maxCost, MAX_SHORT_COST) : ALL;
      const most = mustEnd ? ALL : wanted;
      const mostBytes = mustEnd ? MAX_SHORT_BYTES : BLOCK_BYTES;
      let hasTime = true;
      while (hasTime && !search.done && found.length < most && search.foundBytes < mostBytes)
        hasTime = search.read(found, most);
      if (search.done || !mustEnd) {
        this.#isLong = !hasTime && (++this.#fullSlices >= MAX_FULL_SLICES || choice.expectedCost > MAX_SLICED_COST);
        return this.#finish(attempt);
      }
      if (search.cost < maxCost) return undefined;
    }
  }

  #begin({ plan, recipe, needsSnapshot }: Candidate, { stages, pipeline }: Remainder): Attempt {
    const { query } = this.request;
    if (needsSnapshot) this.#pinned ??= this.#view.hold();
    const remainder = { stages, pipeline: this.#isFirstTurn ? pipeline : undefined };
    const execution = new Execution(remainder, query.kind === "find" ? query : undefined, plan, this.#scope);
    const options = { position: this.#position, countOnly: execution.onlyCounts, pausesFrom: ALWAYS_SHORT_COST };
    return { recipe, execution, search: new Search(plan, this.#source(), options), found: [] };
  }

  /** Makes the batch from what the search has found. */
  #finish({ execution, search, found }: Attempt): Buffer | Promise<Buffer> {
    const { cost, done } = search;
    const position = done ? { nodes: [], counts: search.counts } : search.position;
    const packed = execution.pack(found, this.#scope);
    if (packed !== undefined) {
      this.#advance(position, cost, done);
      return packed;
    }
    const trial = this.#scope.budget as Trial;
    const host = mainThreadHost(trial);
    const path = (): string => this.#ownRunner().newPath();
    const output = execution.runAtOnce(found, host, path);
    if (output !== undefined) return this.#deliver(output, position, cost, done);
    return trial
      .inSlices(() => execution.run([oneBatch(found)], host, path))
      .then((made) => this.#deliver(made, position, cost, done));
  }

  async #inPool(wanted: number, deadline: number): Promise<Buffer> {
    if (this.#hasEnded) return NO_DOCUMENTS;
    const { candidate, maxCost } = this.choice;
    const { stages, isBlocking } = this.prepared.remainder(candidate.isSorted);
    const job = this.#jobFor(candidate, stages);
    if (candidate.needsSnapshot) this.#pinned ??= this.#view.hold();
    const held = (this.#pinned ?? this.#view).hold();
    const runner = this.#ownRunner();
    try {
      const options = maxCost < ALL ? { maxCost } : { position: this.#position, wanted };
      const { output, position, cost, done, elapsedMs } = await (isBlocking && maxCost === ALL
        ? runner.runWhole(job, candidate.plan, held.reader, deadline)
        : runner.run(job, held.reader, deadline, options));
      this.#isLong = output !== undefined && elapsedMs > SHORT_BATCH_MS;
      // Stages that must see everything have had all that they need, even if the search has more.
      if (output !== undefined) return this.#deliver(output, position, cost, done || isBlocking || maxCost < ALL);
    } finally {
      held.release();
    }
    if (this.#hasEnded) return NO_DOCUMENTS;
    this.choice.giveUp();
    return this.next(wanted, deadline);
  }

  #jobFor({ recipe, indexes }: Candidate, stages: readonly Doc[]): Job {
    const { context, query, target } = this.request;
    return {
      context,
      query,
      evaluates: this.#evaluates,
      collectionId: target.collectionId,
      ranges: target.ranges,
      recipe,
      indexes: [this.choice.clustered, ...indexes.filter(({ clustered }) => !clustered)],
      stages,
    };
  }

  #deliver(output: Output, position: SearchPosition, cost: number, done: boolean): Buffer {
    this.#advance(position, cost, done);
    this.#output = new OutputReader(output);
    return this.#output.done ? NO_DOCUMENTS : this.#output.next();
  }

  #advance(position: SearchPosition, cost: number, done: boolean): void {
    this.#cost += cost;
    this.choice.record(this.#cost, done);
    if (this.counts === undefined)
      this.#services.indexUsage.notePlan(this.request.target.collectionId, this.choice.candidate);
    this.counts = position.counts;
    this.#position = position;
    if (done) this.#endSearch();
  }

  #endSearch(): void {
    this.#hasEnded = true;
    this.#position = undefined;
    this.#pinned?.release();
    this.#pinned = undefined;
  }

  #ownRunner(): JobRunner {
    const { pool, store, clock } = this.#services;
    this.#runner ??= new JobRunner(pool, store.handle, clock, this.request.context.user);
    return this.#runner;
  }
}
