import {
  BsonDate,
  Code,
  compare,
  Doc,
  describe,
  equals,
  FieldParser,
  field,
  isNumeric,
  type Numeric,
  SherdError,
  type Value,
} from "@sherd/document";
import { addUnits, isNullish, parseFieldPath, parseTimeUnit, UTC } from "../expressions/index.ts";
import { add, exactInt64 } from "../numbers/index.ts";
import { isWithin } from "../paths.ts";
import { inBatches } from "../pipeline/batching.ts";
import { valueAt, withPaths, withValueAt } from "../pipeline/fields.ts";
import type { Batches, PipelineHost } from "../pipeline/host.ts";
import { Spool } from "../pipeline/spool.ts";
import type { ParseContext, Stage, StreamStage } from "../pipeline/stage.ts";
import type { Scope } from "../scope.ts";
import { parseSortStage } from "./sort.ts";

const MAX_GENERATED_DOCUMENTS = 500_000;

type Point = Numeric | BsonDate;

interface Span {
  readonly lower: Point;
  readonly upper: Point;
  readonly includesUpper: boolean;
}

interface Densifying {
  readonly field: string[];
  readonly partitions: string[][];
  readonly isDate: boolean;
  readonly bounds: "full" | "partition" | Span;
  after(point: Point): Point;
}

function parseBounds(bounds: Value, isDate: boolean): Densifying["bounds"] {
  if (bounds === "full" || bounds === "partition") return bounds;
  if (!Array.isArray(bounds)) {
    throw new SherdError(
      typeof bounds === "string" ? 5946802 : 5733402,
      `'bounds' of $densify must be "full", "partition" or an array`,
    );
  }
  if (bounds.length !== 2) throw new SherdError(5733403, "'bounds' of $densify needs a lower and an upper bound");
  if (compare(bounds[0], bounds[1]) > 0)
    throw new SherdError(5733402, "the lower bound of $densify is above the upper");
  if (!bounds.every((bound) => (isDate ? bound instanceof BsonDate : isNumeric(bound)))) {
    const code = isNumeric(bounds[0]) ? (isDate ? 5733409 : 5733406) : isDate ? 5733405 : 5733410;
    throw new SherdError(code, "the bounds of $densify must be two numbers, or two dates with a 'unit'");
  }
  return { lower: bounds[0] as Point, upper: bounds[1] as Point, includesUpper: false };
}

function parseStep(step: Numeric, unitName: string | undefined): Densifying["after"] {
  if (compare(step, 0) <= 0) throw new SherdError(5733401, "'step' of $densify must be above zero");
  if (unitName === undefined) return (point) => add(point as Numeric, step);
  const [unit, amount] = [parseTimeUnit(unitName), exactInt64(step)];
  if (amount === undefined)
    throw new SherdError(6586400, "'step' of $densify must be a whole number if it has a 'unit'");
  return (point) => new BsonDate(addUnits((point as BsonDate).ms, unit, amount, UTC));
}

function parseDensifying(spec: Value): Densifying {
  const { field, partitionByFields, range } = DENSIFY.parse(spec, "$densify");
  const partitions = [...new Set(partitionByFields)];
  const { step, unit } = range;
  const after = parseStep(step, unit);
  const bounds = parseBounds(range.bounds, unit !== undefined);
  if (bounds === "partition" && partitions.length === 0)
    throw new SherdError(5733408, `the bounds "partition" of $densify need 'partitionByFields'`);
  if (partitions.some((path) => isWithin(path, field) || isWithin(field, path))) {
    throw new SherdError(8993000, "$densify cannot partition by the field that it fills in");
  }
  return {
    field: parseFieldPath(field),
    partitions: partitions.map(parseFieldPath),
    isDate: unit !== undefined,
    bounds,
    after,
  };
}

function pointOf(document: Doc, { field, isDate }: Densifying): Point | undefined {
  const value = valueAt(document, field);
  if (isNullish(value)) return undefined;
  if (isDate ? value instanceof BsonDate : isNumeric(value)) return value as Point;
  const code = isNumeric(value) || value instanceof BsonDate ? 6053600 : 5733201;
  throw new SherdError(code, `$densify fills in numbers, or dates if it has a 'unit', but found ${describe(value)}`);
}

/** Walks documents sorted by partition and field, and makes one for each step of `span` that has none. */
class GapFiller {
  readonly #spec: Densifying;
  readonly #span: Span | undefined;
  readonly #scope: Scope;
  #partition: (Value | undefined)[] | undefined;
  #next: Point | undefined;
  #generated = 0;

  /** Without a `span`, each partition runs from its own least value to its greatest. */
  constructor(spec: Densifying, span: Span | undefined, scope: Scope) {
    this.#spec = spec;
    this.#span = span;
    this.#scope = scope;
    if (spec.partitions.length === 0) [this.#partition, this.#next] = [[], span?.lower];
  }

  *feed(documents: Iterable<Doc>): Generator<Doc> {
    const strings = this.#scope.compareStrings;
    for (const document of documents) {
      const point = pointOf(document, this.#spec);
      if (point !== undefined) {
        const partition = this.#spec.partitions.map((steps) => valueAt(document, steps));
        if (!this.#partition?.every((value, at) => equals(value ?? null, partition[at] ?? null, strings))) {
          yield* this.finish();
          this.#next = this.#span?.lower;
        }
        this.#partition = partition;
        this.#next ??= point;
        yield* this.#fillBelow(point);
        if (equals(this.#next, point)) this.#next = this.#spec.after(point);
      }
      yield document;
    }
  }

  *finish(): Generator<Doc> {
    if (this.#span !== undefined && this.#partition !== undefined) yield* this.#fillBelow(undefined);
  }

  *#fillBelow(end: Point | undefined): Generator<Doc> {
    const { field, partitions, after } = this.#spec;
    const span = this.#span;
    for (let next = this.#next as Point; end === undefined || compare(next, end) < 0; this.#next = next = after(next)) {
      if (span !== undefined && compare(next, span.upper) >= (span.includesUpper ? 1 : 0)) return;
      if (++this.#generated > MAX_GENERATED_DOCUMENTS) {
        throw new SherdError(
          5897900,
          `$densify can make at most ${MAX_GENERATED_DOCUMENTS} documents: take a larger step`,
        );
      }
      const shared = partitions.reduce((made, steps, at) => withValueAt(made, steps, this.#partition?.[at]), Doc.EMPTY);
      yield withValueAt(shared, field, next);
    }
  }
}

/** Every partition covers the span of all, which is known only once all are read. */
async function* densifyFully(
  input: Batches,
  spec: Densifying,
  scope: Scope,
  host: PipelineHost,
): AsyncGenerator<Doc[]> {
  const [spool, budget] = [new Spool(host, "$densify"), host.budget];
  let lower: Point | undefined;
  let upper: Point | undefined;
  try {
    for await (const batch of input) {
      for (const document of batch) {
        spool.push(document);
        const point = pointOf(document, spec);
        if (point === undefined) continue;
        if (lower === undefined || compare(point, lower) < 0) lower = point;
        if (upper === undefined || compare(point, upper) > 0) upper = point;
      }
    }
    const span = lower === undefined || upper === undefined ? undefined : { lower, upper, includesUpper: true };
    const filler = new GapFiller(spec, span, scope);
    yield* inBatches(filler.feed(spool), budget);
    yield* inBatches(filler.finish(), budget);
  } finally {
    spool.clear();
  }
}

/** The part of `$densify` that follows its sort. */
export function parseSortedDensify(given: Value, { scope }: ParseContext): StreamStage {
  const spec = parseDensifying(given);
  const { field, partitions, bounds } = spec;
  return {
    bson: Doc.of({ $_densify: given }),
    needs: (later) =>
      withPaths(
        later,
        [field, ...partitions].map(([top]) => top),
      ),
    async *run(input, host) {
      if (bounds === "full" && partitions.length > 0) return yield* densifyFully(input, spec, scope, host);
      const [filler, budget] = [
        new GapFiller(spec, typeof bounds === "string" ? undefined : bounds, scope),
        host.budget,
      ];
      for await (const batch of input) yield* inBatches(filler.feed(batch), budget);
      yield* inBatches(filler.finish(), budget);
    },
  };
}

const DENSIFY = new FieldParser(
  {
    field: field.string.required(),
    partitionByFields: field.arrayOf(field.string),
    range: field
      .nested({ step: field.number.strict().required(), unit: field.string, bounds: field.any.required() })
      .required(),
  },
  { notDocument: Code.FailedToParse },
);

export function parseDensify(spec: Value, context: ParseContext): Stage[] {
  const { field, partitions } = parseDensifying(spec);
  const sort = Doc.fromEntries([...partitions, field].map((steps) => [steps.join("."), 1]));
  return [parseSortStage(sort, context), parseSortedDensify(spec, context)];
}
