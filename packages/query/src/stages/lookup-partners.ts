// How `$lookup` finds the partners of its input. With an equality it starts with one query for each batch of values,
// and changes its way when the data shows that another is cheaper:
//
// - Without an index, each such query scans the other collection. So before a second one, the collection is read into
//   a hash table. If it does not fit the stage's memory, the batches go on.
// - With an index, a sub-pipeline such as "the newest three" may keep few of very many partners. A batch that brings
//   too many is dropped, and from then on each document has a query of its own, which the shards cut short.
import { Doc, type Value } from "@sherd/document";
import { BATCH_BYTES, BATCH_DOCUMENTS, inBatches } from "../pipeline/batching.ts";
import { HashTable } from "../pipeline/hash-table.ts";
import type { Batches, Namespace, PipelineHost } from "../pipeline/host.ts";
import { hasNumberedStep, Join } from "../pipeline/join.ts";
import { lookAhead, oneBatch, runStages } from "../pipeline/run.ts";
import { Spool } from "../pipeline/spool.ts";
import { clusterOf, type Downstream, type Stage } from "../pipeline/stage.ts";
import { StartedBatches } from "../pipeline/started-batches.ts";
import type { Scope } from "../scope.ts";
import type { Equality, Lookup } from "./lookup-spec.ts";

/** A query of its own costs a document about as much as this many partners cost to fetch. */
const PARTNERS_PER_QUERY = 24;
const QUERIES_IN_FLIGHT = 8;

/** An input document and its partners, which must be read before the next pair is asked for. */
export type Pair = readonly [document: Doc, partners: Doc[] | Batches];

interface Found {
  at(position: number): Doc;
}

/** The positions in a `Found` for each value of each document; undefined for a document that needs its own query. */
type Wanted = (readonly (readonly number[])[] | undefined)[];

/** Takes documents from `positions[from]` on, up to the size of a batch. */
function sliceOf(found: Found, positions: readonly number[], from: number): Doc[] {
  const slice: Doc[] = [];
  for (
    let bytes = 0;
    from + slice.length < positions.length && slice.length < BATCH_DOCUMENTS && bytes < BATCH_BYTES;
  ) {
    const document = found.at(positions[from + slice.length]);
    bytes += document.sizeBytes;
    slice.push(document);
  }
  return slice;
}

async function* inSlices(found: Found, positions: readonly number[]): AsyncGenerator<Doc[]> {
  for (let from = 0; from < positions.length; ) {
    const slice = sliceOf(found, positions, from);
    from += slice.length;
    yield slice;
  }
}

/** The owner must `close` it. */
export class Partners {
  readonly #lookup: Lookup;
  readonly #scope: Scope;
  readonly #host: PipelineHost;
  readonly #found: Spool;
  /** A first stage that makes documents comes before the equality, which is then tested here. */
  readonly #hasSource: boolean;
  /** The stages that run on each document's partners, with what lies ahead of each. */
  readonly #stages: readonly Stage[];
  readonly #ahead: readonly Downstream[];
  /** The queries of the present document and the next few. */
  readonly #started: StartedBatches[] = [];
  #table: HashTable | undefined;
  #asksForEach = false;
  #batchQueries = 0;
  #isCached = false;

  constructor(lookup: Lookup, scope: Scope, host: PipelineHost) {
    const { stages } = lookup.subquery;
    this.#lookup = lookup;
    this.#scope = scope;
    this.#host = host;
    this.#found = new Spool(host, "$lookup");
    this.#hasSource = stages[0]?.isSource === true;
    this.#stages = stages.slice(Number(this.#hasSource));
    this.#ahead = lookAhead(this.#stages);
  }

  /** Gives the pairs in runs, each of which takes at most one wait for the other collection. */
  async *of(batch: readonly Doc[]): AsyncGenerator<Iterable<Pair>> {
    const { equality } = this.#lookup;
    for (let start = 0; start < batch.length; ) {
      const rest = batch.slice(start);
      if (equality === undefined || this.#asksForEach || this.#lookup.subquery.startsWithSearch)
        return yield this.#separately(rest);
      const wanted = this.#table ? await this.#probe(rest, equality, this.#table) : await this.#fetch(rest, equality);
      start += wanted.length;
      yield this.#pairs(rest, wanted);
    }
  }

  async close(): Promise<void> {
    this.#found.clear();
    this.#table?.clear();
    await Promise.all(this.#started.map((each) => each.close()));
  }

  #bind(document: Doc): void {
    for (const [variable, { evaluate }] of this.#lookup.bindings) variable.value = evaluate(document);
  }

  *#separately(documents: readonly Doc[]): Generator<Pair> {
    const { isUncorrelated, subquery } = this.#lookup;
    // Only short results that need no further queries are fetched ahead, which bounds the memory that they take.
    const isShort = this.#stages.some(({ limit }) => limit) && !this.#stages.some(({ needsCluster }) => needsCluster);
    const ahead = isShort && subquery.namespace !== undefined ? QUERIES_IN_FLIGHT : 0;
    for (const [at, document] of documents.entries()) {
      if (isUncorrelated || ahead === 0) {
        this.#bind(document);
        yield [document, isUncorrelated ? this.#cached() : this.#query(document)];
        continue;
      }
      // Queries that start together share their requests to each shard.
      for (const next of at % ahead === 0 ? documents.slice(at, at + ahead) : []) {
        this.#bind(next);
        this.#started.push(new StartedBatches(this.#query(next)));
      }
      yield [document, this.#started[0]];
      this.#started.shift();
    }
  }

  #query(document: Doc): Batches {
    const { equality, subquery } = this.#lookup;
    const values = equality?.valuesOf(document);
    if (equality === undefined || values === undefined) return subquery.run(this.#host);
    const join = new Join(equality.foreignPath, this.#scope);
    for (const value of values) join.want(value);
    return subquery.runInstead(subquery.specs.toSpliced(Number(subquery.startsWithSearch), 0, join.stage), this.#host);
  }

  async *#cached(): AsyncGenerator<Doc[]> {
    if (!this.#isCached) {
      for await (const batch of this.#lookup.subquery.run(this.#host)) for (const each of batch) this.#found.push(each);
      this.#isCached = true;
    }
    yield* inBatches(this.#found, this.#host.budget);
  }

  *#pairs(documents: readonly Doc[], wanted: Wanted): Generator<Pair> {
    const found = this.#table ?? this.#found;
    for (const [at, lists] of wanted.entries()) {
      const document = documents[at];
      if (wanted.length > 1) this.#bind(document);
      if (lists === undefined) {
        yield [document, this.#query(document)];
        continue;
      }
      const positions = lists.length === 1 ? lists[0] : [...new Set(lists.flat())].sort((a, b) => a - b);
      if (this.#stages.length > 0) {
        yield [document, runStages(this.#stages, inSlices(found, positions), this.#host, this.#ahead)];
        continue;
      }
      const slice = sliceOf(found, positions, 0);
      yield [document, slice.length === positions.length ? slice : inSlices(found, positions)];
    }
  }

  async #probe(documents: readonly Doc[], { valuesOf }: Equality, table: HashTable): Promise<Wanted> {
    const wanted: Wanted = [];
    for (const document of documents) {
      this.#bind(document);
      const values = valuesOf(document);
      const lists: (readonly number[])[] = [];
      for (const value of values ?? []) lists.push(table.positionsOf(value) ?? (await table.search(value, this.#host)));
      wanted.push(values && lists);
      if (this.#host.budget.due()) await this.#host.budget.pause();
    }
    return wanted;
  }

  /** Finds the partners of the first few documents, or of none if it has changed its way. */
  async #fetch(documents: readonly Doc[], { foreignPath, restrictions, valuesOf }: Equality): Promise<Wanted> {
    const { subquery } = this.#lookup;
    const isIndexed = () => clusterOf(this.#host).hasIndexOn(subquery.namespace as Namespace, foreignPath);
    this.#found.clear();
    if (!this.#hasSource && ++this.#batchQueries === 2 && !hasNumberedStep(foreignPath) && !(await isIndexed())) {
      this.#table = new HashTable(foreignPath, this.#scope, this.#host);
      if (await this.#table.fill(subquery.runInstead(restrictions, this.#host), this.#host)) return [];
      this.#table = undefined;
    }

    const join = new Join<number>(foreignPath, this.#scope);
    const wanted: Wanted = [];
    do {
      this.#bind(documents[wanted.length]);
      wanted.push(valuesOf(documents[wanted.length])?.map((value: Value) => join.want(value)));
    } while (!this.#hasSource && !join.isFull && wanted.length < documents.length);
    if (join.isEmpty) return wanted;

    const shardsCanCut = !this.#hasSource && this.#stages.some(({ split }) => split !== undefined);
    const most = shardsCanCut && (await isIndexed()) ? PARTNERS_PER_QUERY * wanted.length : undefined;
    const limit = most === undefined ? [] : [Doc.of({ $limit: most })];
    const candidates = this.#hasSource
      ? runStages(subquery.stages.slice(0, 1), oneBatch([]), this.#host)
      : subquery.runInstead([join.stage, ...restrictions, ...limit], this.#host);
    for await (const batch of candidates) {
      for (const document of batch) {
        join.record(document, this.#found.length);
        this.#found.push(document);
      }
    }
    this.#asksForEach = this.#found.length === most;
    return this.#asksForEach ? [] : wanted;
  }
}
