import {
  compare,
  Doc,
  FieldParser,
  field,
  type Numeric,
  SherdError,
  type StringComparator,
  type Value,
} from "@sherd/document";
import type { Accumulation, Accumulator } from "../accumulators/accumulator.ts";
import { parseAccumulation } from "../accumulators/table.ts";
import { compileExpression } from "../expressions/index.ts";
import { exactInt32, isZero } from "../numbers/index.ts";
import { mapInSlices } from "../pipeline/batching.ts";
import { NO_FIELDS, pickFields, withReadsOf } from "../pipeline/fields.ts";
import { orderOfIds } from "../pipeline/grouping.ts";
import { Sorter } from "../pipeline/sorter.ts";
import type { ParseContext, StreamStage } from "../pipeline/stage.ts";
import { COUNT_OUTPUT, isComputed } from "./bucket.ts";
import { checkRoundable, GRANULARITIES, type Granularity } from "./granularity.ts";

interface Bucketing {
  readonly buckets: number;
  readonly granularity: Granularity | undefined;
  readonly names: readonly string[];
  readonly accumulations: readonly Accumulation[];
  readonly strings: StringComparator | undefined;
}

interface Bucket {
  readonly min: Value;
  readonly accumulators: Accumulator[];
  greatest: Value;
  size: number;
  /** Under a granularity, where it ends: fixed once the bucket has its share. */
  boundary?: Numeric;
}

/** Deals documents, in the order of their keys, into buckets of about equal size. Equal keys share a bucket. */
class BucketFiller {
  readonly #bucketing: Bucketing;
  readonly #share: number;
  #bucketsLeft: number;
  #bucket: Bucket | undefined;

  constructor(bucketing: Bucketing, documents: number) {
    this.#bucketing = bucketing;
    this.#share = Math.max(1, Math.round(documents / bucketing.buckets));
    this.#bucketsLeft = bucketing.buckets;
  }

  /** Gives the bucket that this document ends, if it does. */
  add(key: Value, document: Doc): Doc | undefined {
    const { accumulations, granularity } = this.#bucketing;
    let bucket = this.#bucket ?? this.#open(granularity?.below(key as Numeric) ?? key);
    const max = this.#boundaryBefore(key, bucket);
    const finished = max === undefined ? undefined : this.#result(bucket, max);
    if (max !== undefined) bucket = this.#open(max);
    bucket.greatest = key;
    bucket.size++;
    for (const [at, accumulator] of bucket.accumulators.entries()) accumulator.add(accumulations[at].input(document));
    return finished;
  }

  finish(): Doc[] {
    const bucket = this.#bucket;
    if (bucket === undefined) return [];
    return [this.#result(bucket, this.#bucketing.granularity?.above(bucket.greatest as Numeric) ?? bucket.greatest)];
  }

  #boundaryBefore(key: Value, bucket: Bucket): Value | undefined {
    const { granularity, strings } = this.#bucketing;
    if (this.#bucketsLeft === 0 || bucket.size < this.#share || compare(key, bucket.greatest, strings) === 0)
      return undefined;
    if (granularity === undefined) return key;
    bucket.boundary ??= granularity.above(bucket.greatest as Numeric);
    if (compare(key, bucket.boundary) < 0) return undefined;
    // Nothing in a series is next above zero.
    return isZero(bucket.boundary) ? granularity.below(key as Numeric) : bucket.boundary;
  }

  #open(min: Value): Bucket {
    const accumulators = this.#bucketing.accumulations.map(({ create }) => create(null, { bytes: 0 }));
    this.#bucketsLeft--;
    this.#bucket = { min, greatest: min, size: 0, accumulators };
    return this.#bucket;
  }

  #result({ min, accumulators }: Bucket, max: Value): Doc {
    return Doc.fromFields(this.#bucketing.names, [Doc.of({ min, max }), ...accumulators.map((each) => each.result())]);
  }
}

function parseBuckets(spec: Numeric): number {
  const buckets = exactInt32(spec);
  if (buckets === undefined) throw new SherdError(40242, "'buckets' of $bucketAuto must be a whole number of 32 bits");
  if (buckets < 1) throw new SherdError(40243, "'buckets' of $bucketAuto must be at least 1");
  return buckets;
}

function parseGranularity(name: string): Granularity {
  const granularity = GRANULARITIES.get(name);
  if (granularity !== undefined) return granularity;
  throw new SherdError(40257, `'granularity' of $bucketAuto must be one of ${[...GRANULARITIES.keys()].join(", ")}`);
}

const BUCKET_AUTO = new FieldParser(
  {
    groupBy: field
      .ofType("a path or an operator", (given): given is Value => isComputed(given))
      .strict(40239)
      .required(40246),
    output: field.document.strict(40244),
    buckets: field.number.strict(40241).map(parseBuckets).required(40246),
    granularity: field.string.strict(40261).map(parseGranularity),
  },
  { notDocument: 40240, unknown: 40245 },
);

export function parseBucketAuto(spec: Value, { scope }: ParseContext): StreamStage {
  const { groupBy, buckets, granularity, output: given = COUNT_OUTPUT } = BUCKET_AUTO.parse(spec, "$bucketAuto");
  const output = given.isEmpty ? COUNT_OUTPUT : given;
  const accumulations = output.entries().map(([name, value]) => parseAccumulation(name, value, scope));
  const names = ["_id", ...output.names];
  if (new Set(names).size < names.length) throw new SherdError(16406, "$bucketAuto names an output field twice");
  const key = compileExpression(groupBy, scope);
  const accumulated = withReadsOf(
    NO_FIELDS,
    accumulations.flatMap(({ reads }) => reads),
  );
  const keyed = (document: Doc): Doc => {
    const _id = key.evaluate(document) ?? null;
    if (granularity !== undefined) checkRoundable(_id);
    return Doc.of({ _id, document: pickFields(document, accumulated) });
  };
  return {
    bson: Doc.of({ $bucketAuto: spec }),
    needs: () => withReadsOf(accumulated, [key]),
    async *run(input, host) {
      const sorter = new Sorter(orderOfIds(scope), host, "$bucketAuto");
      const { budget } = host;
      try {
        let documents = 0;
        for await (const batch of input) {
          documents += batch.length;
          for await (const slice of mapInSlices(batch, keyed, budget)) await sorter.add(slice);
        }
        const filler = new BucketFiller(
          { buckets, granularity, names, accumulations, strings: scope.compareStrings },
          documents,
        );
        for await (const batch of sorter.sorted()) {
          yield* mapInSlices(batch, ({ values: [id, document] }) => filler.add(id, document as Doc), budget);
        }
        yield filler.finish();
      } finally {
        sorter.close();
      }
    },
  };
}
