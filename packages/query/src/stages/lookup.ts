import { Doc, type Value } from "@sherd/document";
import type { Budget } from "@sherd/runtime";
import { BATCH_BYTES, BATCH_DOCUMENTS, inBatches } from "../pipeline/batching.ts";
import { withPaths, withReadsOf, withValueAt } from "../pipeline/fields.ts";
import type { Batches, PipelineHost } from "../pipeline/host.ts";
import { Join } from "../pipeline/join.ts";
import { ResultSize } from "../pipeline/memory.ts";
import { lookAhead, oneBatch, runStages } from "../pipeline/run.ts";
import { Spool } from "../pipeline/spool.ts";
import type { Downstream, ParseContext, StreamStage } from "../pipeline/stage.ts";
import type { Scope } from "../scope.ts";
import { type Equality, type Lookup, parseLookupSpec } from "./lookup-spec.ts";

/** An input document and its partners, which must be read before the next pair is asked for. */
type Pair = readonly [document: Doc, partners: Batches | Iterable<Doc[]>];

function* inSlices(spool: Spool, positions: readonly number[]): Generator<Doc[]> {
  let [slice, bytes]: [Doc[], number] = [[], 0];
  for (const position of positions) {
    const document = spool.at(position);
    bytes += document.sizeBytes;
    if (slice.push(document) < BATCH_DOCUMENTS && bytes < BATCH_BYTES) continue;
    yield slice;
    [slice, bytes] = [[], 0];
  }
  if (slice.length > 0) yield slice;
}

async function* asBatches(slices: Iterable<Doc[]>): AsyncGenerator<Doc[]> {
  yield* slices;
}

/** Finds the partners of each document with as few queries as the sub-pipeline allows. The owner must `close` it. */
class Partners {
  readonly #lookup: Lookup;
  readonly #scope: Scope;
  readonly #host: PipelineHost;
  readonly #found: Spool;
  readonly #ahead: readonly Downstream[];
  #isCached = false;

  constructor(lookup: Lookup, scope: Scope, host: PipelineHost) {
    this.#lookup = lookup;
    this.#scope = scope;
    this.#host = host;
    this.#found = new Spool(host, "$lookup");
    this.#ahead = lookAhead(lookup.subquery.stages);
  }

  async *of(batch: readonly Doc[]): AsyncGenerator<Pair> {
    const { equality, subquery, isUncorrelated } = this.#lookup;
    if (equality !== undefined) return yield* this.#joined(batch, equality);
    for (const document of batch) {
      this.#bind(document);
      yield [document, isUncorrelated ? this.#cached() : subquery.run(this.#host)];
    }
  }

  close(): void {
    this.#found.clear();
  }

  #bind(document: Doc): void {
    for (const [variable, { evaluate }] of this.#lookup.bindings) variable.value = evaluate(document);
  }

  async *#cached(): AsyncGenerator<Doc[]> {
    if (!this.#isCached) {
      for await (const batch of this.#lookup.subquery.run(this.#host)) for (const each of batch) this.#found.push(each);
      this.#isCached = true;
    }
    yield* inBatches(this.#found, this.#host.budget);
  }

  async *#joined(batch: readonly Doc[], { foreignPath, valuesOf }: Equality): AsyncGenerator<Pair> {
    const { subquery } = this.#lookup;
    // A first stage that makes documents comes before the equality, which is then tested here.
    const sources = subquery.stages[0]?.isSource ? 1 : 0;
    const [stages, ahead] = [subquery.stages.slice(sources), this.#ahead.slice(sources)];
    for (let start = 0; start < batch.length; ) {
      const join = new Join<number>(foreignPath, this.#scope);
      const wanted: (number[][] | undefined)[] = [];
      do {
        const document = batch[start + wanted.length];
        this.#bind(document);
        wanted.push(valuesOf(document)?.map((value) => join.want(value)));
      } while (sources === 0 && !join.isFull && start + wanted.length < batch.length);
      await this.#fetch(join, sources);
      for (const lists of wanted) {
        const document = batch[start++];
        if (wanted.length > 1) this.#bind(document);
        if (lists === undefined) {
          yield [document, subquery.run(this.#host)];
          continue;
        }
        const slices = inSlices(
          this.#found,
          lists.length === 1 ? lists[0] : [...new Set(lists.flat())].sort((a, b) => a - b),
        );
        yield [document, stages.length === 0 ? slices : runStages(stages, asBatches(slices), this.#host, ahead)];
      }
    }
  }

  async #fetch(join: Join<number>, sources: number): Promise<void> {
    const { subquery } = this.#lookup;
    this.#found.clear();
    if (join.isEmpty) return;
    const candidates =
      sources === 0
        ? subquery.runInstead([join.stage], this.#host)
        : runStages(subquery.stages.slice(0, 1), oneBatch([]), this.#host);
    for await (const batch of candidates) {
      for (const document of batch) {
        join.record(document, this.#found.length);
        this.#found.push(document);
      }
    }
  }
}

/** With `inPieces`, a document may come several times, each with some of its partners: an `$unwind` cannot tell. */
async function* attach(
  pairs: AsyncIterable<Pair>,
  as: readonly string[],
  inPieces: boolean,
  budget: Budget,
): AsyncGenerator<Doc[]> {
  let [output, outputBytes]: [Doc[], number] = [[], 0];
  for await (const [document, batches] of pairs) {
    let [partners, size]: [Doc[], ResultSize] = [[], new ResultSize("$lookup", 4568)];
    for await (const batch of batches) {
      for (const partner of batch) {
        if (inPieces && size.bytes > BATCH_BYTES) {
          yield [...output, withValueAt(document, as, partners)];
          [output, outputBytes, partners, size] = [[], 0, [], new ResultSize("$lookup", 4568)];
        }
        partners.push(size.hold(partner));
      }
      if (budget.due()) await budget.pause();
    }
    output.push(withValueAt(document, as, partners));
    outputBytes += size.bytes;
    if (outputBytes < BATCH_BYTES && !budget.due()) continue;
    yield output;
    [output, outputBytes] = [[], 0];
    await budget.pause();
  }
  if (output.length > 0) yield output;
}

export function parseLookup(spec: Value, context: ParseContext): StreamStage {
  const lookup = parseLookupSpec(spec, context);
  const { as, localField, bindings, subquery } = lookup;
  const expressions = bindings.map(([, expression]) => expression);
  return {
    bson: Doc.of({ $lookup: spec }),
    needsCluster: subquery.needsCluster,
    isOneToOne: true,
    needs: (later) => withReadsOf(withPaths(later, localField === undefined ? [] : [localField]), expressions),
    letsFilterPass: (field) => field !== as[0],
    async *run(input, host, { next, limit = Number.POSITIVE_INFINITY }) {
      const partners = new Partners(lookup, context.scope, host);
      const { budget } = host;
      let left = limit;
      try {
        for await (const batch of input) {
          yield* attach(partners.of(batch.slice(0, left)), as, next?.unwinds === as.join("."), budget);
          left -= batch.length;
          if (left <= 0) return;
        }
      } finally {
        partners.close();
      }
    },
  };
}
