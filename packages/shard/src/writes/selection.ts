import { BsonSymbol, compareKeys, Doc, type Value } from "@sherd/document";
import type { Modification } from "@sherd/protocol";
import {
  compileFilter,
  compileSort,
  equalityOn,
  type Filter,
  hasSearch,
  type Predicate,
  parseFilter,
  parseSort,
  type Scope,
  type Sort,
  summarisePlan,
  withImpliedConditions,
} from "@sherd/query";

import { DOCUMENT_PREFIX_BYTES, locatorInRanges, type Reader } from "@sherd/storage";
import type { Collection } from "../collections/collection.ts";
import type { Steps } from "../history/steps.ts";
import { PlanChoice } from "../search/plan-choice.ts";
import { documentsExaminedBy, keysExaminedBy, Search } from "../search/search.ts";
import type { WriteContext } from "./write-context.ts";

const MAX_DOCUMENTS_PER_READ = 256;

export interface Match {
  readonly key: Buffer;
  readonly document: Doc;
}

interface RankedMatch extends Match {
  readonly sortValues: readonly Value[];
}

interface Started {
  readonly search: Search;
  readonly found: Doc[];
  readonly keys: Buffer[];
  readonly isSorted: boolean;
}

function mayHoldText(value: Value): boolean {
  return typeof value === "string" || value instanceof Doc || value instanceof BsonSymbol;
}

/** The documents that a statement's filter picks, uncommitted ones included. */
export class Selection {
  readonly filter: Filter;
  readonly sort: Sort | undefined;
  readonly #context: WriteContext;
  readonly #statement: Modification;
  readonly #scope: Scope;
  #predicate: Predicate | undefined;
  #running: { readonly search: Search; readonly choice: PlanChoice } | undefined;
  /** The filter is one equality on `_id`. It is sure to compile, and a document's key can settle it. */
  readonly #isById: boolean;

  constructor(context: WriteContext, statement: Modification, scope: Scope) {
    this.#context = context;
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
    if (this.#statement.hint !== undefined || keys.isNumbered || (!this.#isById && hasSearch(this.filter)))
      return undefined;
    const id = this.#exactValue("_id");
    if (id === undefined) return undefined;
    if (shardKey.isId) return keys.ofValues([id], id);
    const values = shardKey.fields.map(({ path }) => this.#exactValue(path));
    return values.includes(undefined) ? undefined : keys.ofValues(values as Value[], id);
  }

  at(key: Buffer, isPointKey = false): Match | undefined {
    const document = this.#isInRanges(key) ? this.#context.get(key) : undefined;
    return document !== undefined && ((isPointKey && this.#isById) || this.#matches(document))
      ? { key, document }
      : undefined;
  }

  /** The match that sorts first. If the write has waited meanwhile, it may have changed since. */
  *first(collection: Collection): Steps<Match | undefined> {
    const { reader, release } = this.#context.snapshot();
    try {
      const { search, found, keys, isSorted } = yield* this.#search(collection, reader, 1);
      let best: RankedMatch | undefined;
      for (;;) {
        for (const [at, key] of keys.splice(0).entries()) best = this.#better(best, key, found[at]);
        found.length = 0;
        if (search.done || (isSorted && best !== undefined)) return best;
        if (!search.read(found, MAX_DOCUMENTS_PER_READ, keys)) yield* this.#context.rest();
      }
    } finally {
      this.#countWork();
      release();
    }
  }

  /** Visits each match once, as it is at that moment, whatever the visits or other writes do to the indexes. */
  *each(collection: Collection, visit: (match: Match) => void): Steps<void> {
    const context = this.#context;
    if (this.#statement.among !== undefined) return yield* this.#eachAmong(collection, this.#statement.among, visit);
    const { waits } = context;
    const { reader, release } = context.snapshot();
    try {
      const { search, found, keys } = yield* this.#search(collection, reader, undefined);
      while (!search.done || found.length > 0) {
        if (!search.read(found, MAX_DOCUMENTS_PER_READ, keys)) yield* context.rest();
        const documents = found.splice(0);
        for (const [at, key] of keys.splice(0).entries()) {
          const document = documents[at];
          const isCurrent = context.waits === waits || context.get(key)?.bson.equals(document.bson);
          for (let match = isCurrent ? { key, document } : this.at(key); match !== undefined; match = this.at(key)) {
            try {
              visit(match);
              break;
            } catch (error) {
              yield* context.outwait(error);
            }
          }
          if (context.due()) yield* context.rest();
        }
      }
    } finally {
      this.#countWork();
      release();
    }
  }

  /** Only in a transaction, which never waits for a lock. */
  *#eachAmong({ keys }: Collection, named: readonly Doc[], visit: (match: Match) => void): Steps<void> {
    for (const each of named) {
      const match = this.at(keys.of(each));
      if (match !== undefined) visit(match);
      if (this.#context.due()) yield* this.#context.rest();
    }
  }

  #matches(document: Doc): boolean {
    this.#predicate ??= compileFilter(this.filter, this.#scope);
    return this.#predicate(document);
  }

  /** Settles the plan before anything is written. What an attempt has found by then is in `found`. */
  *#search(collection: Collection, reader: Reader, limit: number | undefined): Steps<Started> {
    const { hint, ranges } = this.#statement;
    const { shard, options } = this.#context;
    const { filter } = this;
    const scope = this.#scope;
    const searched = withImpliedConditions(filter, scope);
    const request = { filter, searched, sort: this.sort?.fields, hint, collation: scope.collation, limit };
    const source = { collectionId: collection.id, ranges, reader, scope };
    const setting = { source: () => source, store: shard.store, nowMs: options.nowMs };
    for (const choice = new PlanChoice(request, collection, setting, true); ; choice.giveUp()) {
      const { candidate, maxCost } = choice;
      const search = new Search(candidate.plan, source);
      const [found, keys]: [Doc[], Buffer[]] = [[], []];
      search.maxCost = maxCost;
      do {
        const hasTime = search.read(
          found,
          Number.isFinite(maxCost) ? Number.POSITIVE_INFINITY : MAX_DOCUMENTS_PER_READ,
          keys,
        );
        if (!hasTime && !search.isOverspent) yield* this.#context.rest();
      } while (Number.isFinite(maxCost) && !search.done && !search.isOverspent);
      if (search.isOverspent) continue;
      shard.indexUsage.notePlan(collection.id, candidate);
      this.#context.searchWork ??= { plan: summarisePlan(candidate.plan), keysExamined: 0, documentsExamined: 0 };
      this.#running = { search, choice };
      return { search, found, keys, isSorted: candidate.isSorted };
    }
  }

  #countWork(): void {
    const work = this.#context.searchWork;
    if (work === undefined || this.#running === undefined) return;
    const { search, choice } = this.#running;
    choice.record(search.cost, search.done);
    work.keysExamined += keysExaminedBy(search.counts);
    work.documentsExamined += documentsExaminedBy(search.counts);
    this.#running = undefined;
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
