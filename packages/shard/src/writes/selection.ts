import { BsonSymbol, compareKeys, Doc, type Value } from "@sherd/document";
import type { Modification } from "@sherd/protocol";
import {
  compileFilter,
  compileSort,
  equalityOn,
  type Filter,
  type Predicate,
  parseFilter,
  parseSort,
  planQuery,
  type Scope,
  type Sort,
} from "@sherd/query";
import { DOCUMENT_PREFIX_BYTES, locatorInRanges } from "@sherd/storage";
import type { Collection } from "../collections/collection.ts";
import { Scan } from "../reads/scan.ts";
import { specifyScan } from "../reads/scan-spec.ts";
import { InFlightRecords } from "../staging/in-flight.ts";
import type { Steps, WriteContext } from "./write-context.ts";

/**
 * Up to this many documents in flight are tested one by one, since no index shows them. With more, a statement first
 * waits for them. Those that are in flight after that belong to concurrent commands, which may be ordered after it.
 */
const MAX_TESTED_IN_FLIGHT = 128;
const MAX_DOCUMENTS_PER_READ = 256;
const NONE_IN_FLIGHT = new InFlightRecords();

export interface Match {
  readonly key: Buffer;
  readonly document: Doc;
}

interface RankedMatch extends Match {
  readonly sortValues: readonly Value[];
}

function mayHoldText(value: Value): boolean {
  return typeof value === "string" || value instanceof Doc || value instanceof BsonSymbol;
}

/** The documents that a statement's filter picks, among those stored and those in flight. */
export class Selection {
  readonly filter: Filter;
  readonly sort: Sort | undefined;
  readonly #work: WriteContext;
  readonly #statement: Modification;
  readonly #scope: Scope;
  #predicate: Predicate | undefined;
  /** The filter is one equality on `_id`. It is sure to compile, and a document's key can settle it. */
  readonly #isById: boolean;

  constructor(work: WriteContext, statement: Modification, scope: Scope) {
    this.#work = work;
    this.#statement = statement;
    this.#scope = scope;
    const filter = parseFilter(statement.filter);
    this.filter = filter;
    this.#isById = filter.kind === "$eq" && filter.path === "_id";
    if (!this.#isById) this.#predicate = compileFilter(filter, scope);
    this.sort = statement.sort && compileSort(parseSort(statement.sort), scope.collation);
  }

  /** The key of the only document that can match, if the filter gives it. */
  pointKey({ shardKey, keys }: Collection): Buffer | undefined {
    if (this.#statement.hint !== undefined) return undefined;
    const id = this.#exactValue("_id");
    if (id === undefined) return undefined;
    if (shardKey.isId) return keys.ofValues([id], id);
    const values = shardKey.fields.map(({ path }) => this.#exactValue(path));
    return values.includes(undefined) ? undefined : keys.ofValues(values as Value[], id);
  }

  at(key: Buffer, isPointKey = false): Match | undefined {
    const document = this.#isInRanges(key) ? this.#work.shard.documents.get(key) : undefined;
    return document !== undefined && ((isPointKey && this.#isById) || this.#matches(document))
      ? { key, document }
      : undefined;
  }

  /** Waits until the ranges can be written and the command's own earlier writes can be found. None if they are gone. */
  *prepare(): Steps<Collection | undefined> {
    const work = this.#work;
    const { ranges, multi = false } = this.#statement;
    const collection = yield* work.admit(ranges, multi);
    if (collection === undefined || this.#inFlight.size <= MAX_TESTED_IN_FLIGHT) return collection;
    yield work.shard.staging.commit();
    return yield* work.admit(ranges, multi);
  }

  /** The match that sorts first. If the work has waited meanwhile, it may have changed since. */
  *first(collection: Collection): Steps<Match | undefined> {
    const work = this.#work;
    const { waits } = work;
    const { scan, isSorted } = this.#scan(collection);
    let best: RankedMatch | undefined;
    for (const { key, value } of this.#testedInFlight().values()) {
      const document = value && this.#isInRanges(key) ? Doc.fromBson(value) : undefined;
      if (document !== undefined && this.#matches(document)) best = this.#better(best, key, document);
    }
    // Without a snapshot, a document could move in the index from ahead of the scan to behind it.
    const snapshot = work.shard.store.snapshot();
    try {
      for (let wanted = isSorted ? 1 : MAX_DOCUMENTS_PER_READ; !scan.done; ) {
        const found: Doc[] = [];
        const hasTime = scan.read(snapshot, found, wanted, work);
        const inFlight = this.#inFlight;
        for (const stored of found) {
          const key = collection.keys.of(stored);
          const mayBeOld = work.waits > waits || inFlight.find(key) !== undefined;
          const document = mayBeOld ? this.at(key)?.document : stored;
          if (document === undefined) continue;
          best = this.#better(best, key, document);
          // A newer version may sort elsewhere than where the scan met the stored one.
          if (isSorted && (this.sort === undefined || document.bson.equals(stored.bson))) return best;
        }
        wanted = Math.min(4 * wanted, MAX_DOCUMENTS_PER_READ);
        if (!hasTime) yield* work.rest();
      }
      return best;
    } finally {
      snapshot.release();
    }
  }

  /** Visits each match once, as it is at that moment, whatever the visits or other writes do to the indexes. */
  *each(collection: Collection, visit: (match: Match) => void): Steps<void> {
    const work = this.#work;
    const { store, documents } = work.shard;
    const { scan } = this.#scan(collection);
    const early = this.#testedInFlight().byName();
    const snapshot = store.snapshot();
    try {
      for (const { key } of early.values()) {
        yield* this.#visit(this.at(key), visit);
        if (work.due()) yield* work.rest();
      }
      while (!scan.done) {
        const found: Doc[] = [];
        if (!scan.read(snapshot, found, MAX_DOCUMENTS_PER_READ, work)) yield* work.rest();
        for (const stored of found) {
          const key = collection.keys.of(stored);
          if (early.size > 0 && early.has(key.toString("latin1"))) continue;
          const document = documents.get(key);
          if (document !== undefined && (document.bson.equals(stored.bson) || this.#matches(document)))
            yield* this.#visit({ key, document }, visit);
          if (work.due()) yield* work.rest();
        }
      }
    } finally {
      snapshot.release();
    }
  }

  *#visit(found: Match | undefined, visit: (match: Match) => void): Steps<void> {
    for (let match = found; match !== undefined; match = this.at(match.key)) {
      try {
        return visit(match);
      } catch (error) {
        yield* this.#work.outwait(error);
      }
    }
  }

  get #inFlight(): InFlightRecords {
    return this.#work.shard.staging.inFlight(this.#work.context.collectionId) ?? NONE_IN_FLIGHT;
  }

  #matches(document: Doc): boolean {
    this.#predicate ??= compileFilter(this.filter, this.#scope);
    return this.#predicate(document);
  }

  #testedInFlight(): InFlightRecords {
    const inFlight = this.#inFlight;
    return inFlight.size > MAX_TESTED_IN_FLIGHT ? NONE_IN_FLIGHT : inFlight;
  }

  #scan(collection: Collection): { scan: Scan; isSorted: boolean } {
    const { filter, hint, ranges } = this.#statement;
    const plan = planQuery(
      { filter: this.filter, sort: this.sort?.fields, hint, collation: this.#scope.collation },
      collection.plannable,
    );
    const spec = specifyScan(collection.id, collection.idOfIndex(plan.index), plan, filter, ranges);
    return { scan: new Scan(spec, this.#scope), isSorted: plan.sorted };
  }

  #better(best: RankedMatch | undefined, key: Buffer, document: Doc): RankedMatch {
    const sortValues = this.sort?.values(document) ?? [];
    if (best === undefined) return { key, document, sortValues };
    const order = this.sort?.compare(sortValues, best.sortValues) || compareKeys(key, best.key);
    return order < 0 ? { key, document, sortValues } : best;
  }

  #isInRanges(key: Buffer): boolean {
    return locatorInRanges(this.#statement.ranges, key, DOCUMENT_PREFIX_BYTES, key.length);
  }

  #exactValue(path: string): Value | undefined {
    const value = equalityOn(this.filter, path);
    if (value === undefined || Array.isArray(value)) return undefined;
    return this.#scope.collation !== undefined && mayHoldText(value) ? undefined : value;
  }
}
