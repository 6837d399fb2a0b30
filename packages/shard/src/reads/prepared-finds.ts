// A find whose filter is a few equalities has the same plan whatever its values are, but for one key. Once such a find
// has run, its nodes are kept, and the next of its shape runs them on its own key without being parsed or planned.
import { afterPrefix, type Doc, hashValue, joinDocuments, type Key, KeyWriter, type Value } from "@sherd/document";
import type { FindQuery, KeyRange, ReadRequest } from "@sherd/protocol";
import {
  type CachedPlan,
  type Candidate,
  isPlainValue,
  type KeyInterval,
  type Plan,
  type ScanPlan,
  Scope,
  summarisePlan,
} from "@sherd/query";
import type { Reader } from "@sherd/storage";
import type { Collection } from "../collections/collection.ts";
import { NEVER, Search } from "../search/search.ts";
import type { OpenRead } from "./open-read.ts";

/** For each first field of a filter. */
const MAX_SHAPES = 8;
const ALL = Number.POSITIVE_INFINITY;
/** Its nodes hold on to the last page that they read, so a find with more results than this is not kept. */
const MAX_RESULT_BYTES = 64 * 1024;

const writer = new KeyWriter(256);
const byCollection = new WeakMap<Collection, Map<string, PreparedFind[]>>();

function isBare({ query, context, explain }: ReadRequest): boolean {
  if (query.kind !== "find" || explain !== undefined || context.collation !== undefined) return false;
  const { sort, hint, min, max, skip, projection, returnKey, showRecordId } = query;
  return (sort ?? hint ?? min ?? max ?? skip ?? projection) === undefined && !returnKey && !showRecordId;
}

/** The plan's scan, if it finds just the documents that have one key, and nothing but a limit follows. */
function onlyScan({ plan: root, readsOnlyMatches }: Candidate): ScanPlan | undefined {
  const plan = root.kind === "limit" ? root.input : root;
  if (!readsOnlyMatches || plan.kind !== "fetch" || plan.input.kind !== "scan") return undefined;
  const { index, intervals, withDocuments } = plan.input;
  const isUsual = index.isKeyedByFields && index.collation === undefined && index.partialFilter === undefined;
  return isUsual && withDocuments && intervals.length === 1 ? plan.input : undefined;
}

function withIntervals(plan: Plan, intervals: readonly KeyInterval[]): Plan {
  return "input" in plan ? { ...plan, input: withIntervals(plan.input, intervals) } : ({ ...plan, intervals } as Plan);
}

export class PreparedFind {
  readonly candidate: Candidate;
  readonly summary: string;
  readonly search: Search;
  readonly #names: readonly string[];
  readonly #limit: number | undefined;
  readonly #wanted: number | undefined;
  readonly #cached: CachedPlan;
  readonly #scan: ScanPlan;
  readonly #arrayFields: number;
  /** For each leading column of the key, which of the filter's values it takes. */
  readonly #slots: readonly number[];
  /** Those of the search's scan. */
  readonly #intervals: KeyInterval[];
  /** The last run's key and its list of results, whose memory the next run uses. */
  #key = Buffer.alloc(0) as Key;
  readonly #found: Doc[] = [];
  #isLarge = false;

  constructor({ request, choice }: OpenRead, cached: CachedPlan, scan: ScanPlan, slots: number[], reader: Reader) {
    const { filter, limit } = request.query as FindQuery;
    const { collectionId, ranges } = request.target;
    this.candidate = choice.candidate;
    this.summary = summarisePlan(scan);
    this.#names = filter.names;
    this.#limit = limit;
    this.#wanted = request.wanted;
    this.#cached = cached;
    this.#scan = scan;
    this.#arrayFields = scan.index.arrayFields;
    this.#slots = slots;
    this.#intervals = [...scan.intervals];
    const source = { collectionId, ranges, reader, scope: new Scope() };
    this.search = new Search(withIntervals(choice.candidate.plan, this.#intervals), source, { pausesFrom: NEVER });
    this.search.maxCost = choice.trustedCost;
  }

  get isValid(): boolean {
    return this.#cached.isCurrent && this.#scan.index.arrayFields === this.#arrayFields && !this.#isLarge;
  }

  suits({ names, values }: Doc, limit: number | undefined, wanted: number | undefined): boolean {
    if (limit !== this.#limit || wanted !== this.#wanted || names.length !== this.#names.length) return false;
    for (let i = 0; i < names.length; i++) if (names[i] !== this.#names[i] || !isPlainValue(values[i])) return false;
    return this.isValid;
  }

  /** All results back to back. None if they are too many for this plan to be trusted. */
  run(values: readonly Value[], ranges: readonly KeyRange[], reader: Reader): Buffer | undefined {
    const { search } = this;
    const { columns } = this.#scan;
    for (let i = 0; i < this.#slots.length; i++) {
      const value = values[this.#slots[i]];
      writer.value(columns[i].hashed ? hashValue(value) : value, columns[i].descending);
    }
    const start = this.#key.length === writer.length ? this.#key : (Buffer.allocUnsafe(writer.length) as Key);
    writer.moveTo(start, 0);
    this.#key = start;
    // A look-up reads only the start.
    this.#intervals[0] = { start, end: this.#scan.isLookup ? start : afterPrefix(start) };
    search.restart(ranges, reader);
    const found = this.#found;
    try {
      search.read(found, ALL);
      this.#isLarge = !search.done || search.foundBytes > MAX_RESULT_BYTES;
      if (!search.done) return undefined;
      this.#cached.hits++;
      return found.length === 1 ? found[0].bson : joinDocuments(found);
    } finally {
      // Setting the length would free the list's memory.
      while (found.length > 0) found.pop();
    }
  }
}

/** The prepared find for a request, or for one like it with this filter. */
export function preparedFind(collection: Collection, request: ReadRequest, filter: Doc): PreparedFind | undefined {
  const known = byCollection.get(collection)?.get(filter.names[0]);
  if (known === undefined || !isBare(request)) return undefined;
  const { limit } = request.query as FindQuery;
  for (const prepared of known) if (prepared.suits(filter, limit, request.wanted)) return prepared;
  return undefined;
}

/** Keeps the nodes of a read that its plan from the cache has just served, if it is such a find. */
export function prepareLike(read: OpenRead, collection: Collection, reader: Reader): void {
  const { request, choice } = read;
  const cached = choice.servingEntry;
  const scan = cached && isBare(request) ? onlyScan(choice.candidate) : undefined;
  if (cached === undefined || scan === undefined) return;
  const { names, values } = (request.query as FindQuery).filter;
  const places = scan.columns.map(({ path }) => names.indexOf(path));
  // The locator's columns in an index's entry are no part of its intervals.
  const keyed = scan.index.clustered ? places : places.slice(0, scan.index.fields.length);
  const slots = keyed.includes(-1) ? keyed.slice(0, keyed.indexOf(-1)) : keyed;
  if (names.length === 0 || new Set(slots).size < names.length || !values.every(isPlainValue)) return;
  const shapes = byCollection.get(collection) ?? new Map<string, PreparedFind[]>();
  const others = shapes.get(names[0])?.filter(({ isValid }) => isValid) ?? [];
  shapes.set(names[0], [new PreparedFind(read, cached, scan, slots, reader), ...others].slice(0, MAX_SHAPES));
  byCollection.set(collection, shapes);
}
