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
import type { Steps } from "../history/steps.ts";
import { Scan } from "../reads/scan.ts";
import { specifyScan } from "../reads/scan-spec.ts";
import type { WriteContext } from "./write-context.ts";

const MAX_DOCUMENTS_PER_READ = 256;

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

/** The documents that a statement's filter picks, uncommitted ones included. */
export class Selection {
  readonly filter: Filter;
  readonly sort: Sort | undefined;
  readonly #context: WriteContext;
  readonly #statement: Modification;
  readonly #scope: Scope;
  #predicate: Predicate | undefined;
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
    if (this.#statement.hint !== undefined) return undefined;
    const id = this.#exactValue("_id");
    if (id === undefined) return undefined;
    if (shardKey.isId) return keys.ofValues([id], id);
    const values = shardKey.fields.map(({ path }) => this.#exactValue(path));
    return values.includes(undefined) ? undefined : keys.ofValues(values as Value[], id);
  }

  at(key: Buffer, isPointKey = false): Match | undefined {
    const document = this.#isInRanges(key) ? this.#context.shard.documents.get(key) : undefined;
    return document !== undefined && ((isPointKey && this.#isById) || this.#matches(document))
      ? { key, document }
      : undefined;
  }

  /** The match that sorts first. If the write has waited meanwhile, it may have changed since. */
  *first(collection: Collection): Steps<Match | undefined> {
    const { scan, isSorted } = this.#scan(collection);
    const { reader, release } = this.#context.snapshot();
    let best: RankedMatch | undefined;
    try {
      while (!scan.done && !(isSorted && best !== undefined)) {
        const found: Doc[] = [];
        const hasTime = scan.read(reader, found, isSorted ? 1 : MAX_DOCUMENTS_PER_READ, this.#context);
        for (const document of found) best = this.#better(best, collection.keys.of(document), document);
        if (!hasTime && !(isSorted && best !== undefined)) yield* this.#context.rest();
      }
      return best;
    } finally {
      release();
    }
  }

  /** Visits each match once, as it is at that moment, whatever the visits or other writes do to the indexes. */
  *each(collection: Collection, visit: (match: Match) => void): Steps<void> {
    const context = this.#context;
    const { waits } = context;
    const { scan } = this.#scan(collection);
    const { reader, release } = context.snapshot();
    try {
      while (!scan.done) {
        const found: Doc[] = [];
        if (!scan.read(reader, found, MAX_DOCUMENTS_PER_READ, context)) yield* context.rest();
        for (const document of found) {
          const key = collection.keys.of(document);
          const isCurrent = context.waits === waits || context.shard.documents.get(key)?.bson.equals(document.bson);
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
      release();
    }
  }

  #matches(document: Doc): boolean {
    this.#predicate ??= compileFilter(this.filter, this.#scope);
    return this.#predicate(document);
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
