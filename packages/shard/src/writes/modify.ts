import { Code, Doc, hasCode, SherdError, Timestamp, toSherdError } from "@sherd/document";
import { checkId, failureOf, type Modification, SimpleOutcome, type WriteOutcome } from "@sherd/protocol";
import {
  type Collation,
  compileFindProjection,
  compileUpdate,
  type Projection,
  parseCollation,
  Scope,
  type ScopeOptions,
  type Update,
} from "@sherd/query";
import type { Budget } from "@sherd/runtime";
import { DOCUMENT_PREFIX_BYTES, locatorInRanges } from "@sherd/storage";
import type { Collection } from "../collections/collection.ts";
import { applyChange, applyInsert } from "./apply-change.ts";
import { type Match, Selection } from "./selection.ts";
import type { Steps, WriteContext } from "./write-context.ts";

/** How often an upsert looks again after it has met a document that a concurrent command has just written. */
const MAX_UPSERT_ATTEMPTS = 3;

function shardKeyChanged({ definition }: Collection): SherdError {
  const fields = definition.shardKey.names.join(", ");
  return new SherdError(
    Code.ImmutableField,
    `an update cannot change the shard key (${fields}); delete the document and insert a new one`,
  );
}

function keyOfUpdated(collection: Collection, document: Doc): Buffer {
  try {
    return collection.keys.of(document);
  } catch (error) {
    throw hasCode(error, Code.ShardKeyNotFound) ? new SherdError(Code.NotSingleValueField, error.message) : error;
  }
}

class StatementOptions implements ScopeOptions {
  readonly collation: Collation | undefined;
  readonly variables: Doc | undefined;
  readonly now: number;
  readonly budget: Budget;
  #clusterTime: Timestamp | undefined;

  constructor(work: WriteContext, collation: Collation | undefined) {
    this.collation = collation;
    this.variables = work.context.variables;
    this.now = work.context.nowMs;
    this.budget = work.budget;
  }

  /** Made when first asked for, so that each statement's is later than the last one's. */
  get clusterTime(): Timestamp {
    this.#clusterTime ??= Timestamp.generate();
    return this.#clusterTime;
  }
}

/** An update or a delete, compiled. Making it fails if the statement is malformed. */
export class Modify {
  readonly selection: Selection;
  readonly #work: WriteContext;
  readonly statement: Modification;
  readonly #update: Update | undefined;
  readonly #projection: Projection | undefined;

  constructor(work: WriteContext, statement: Modification, collection: Collection) {
    const { update, arrayFilters, upsert, constants, projection, collation } = statement;
    const scope = new Scope(
      new StatementOptions(work, collation === undefined ? collection.collation : parseCollation(collation)),
    );
    this.#work = work;
    this.statement = statement;
    this.selection = new Selection(work, statement, scope);
    const { filter } = this.selection;
    this.#update =
      update &&
      compileUpdate({ update, filter, arrayFilters, upsert }, constants ? scope.withConstants(constants) : scope);
    this.#projection = projection && compileFindProjection(projection, filter, scope);
  }

  /** The outcome, if the filter names one document's key, which needs no wait. */
  runAtPoint(collection: Collection): WriteOutcome | undefined {
    const key = this.selection.pointKey(collection);
    if (key === undefined) return undefined;
    const match = this.selection.at(key, true);
    return match === undefined ? this.#withoutMatch(collection) : this.#change(collection, match);
  }

  *run(): Steps<WriteOutcome> {
    for (let attempt = 1; ; attempt++) {
      try {
        return yield* this.statement.multi ? this.#changeAll() : this.#changeFirst();
      } catch (error) {
        if (!this.statement.upsert || attempt === MAX_UPSERT_ATTEMPTS || !hasCode(error, Code.DuplicateKey))
          throw error;
        yield this.#work.shard.staging.commit();
      }
    }
  }

  *#changeFirst(): Steps<WriteOutcome> {
    const [work, { ranges }] = [this.#work, this.statement];
    for (;;) {
      const collection = yield* this.selection.prepare();
      if (collection === undefined) return SimpleOutcome.Refused;
      const { waits } = work;
      const found = yield* this.selection.first(collection);
      if (work.waits > waits && work.admitted(ranges, false) !== collection) continue;
      if (found === undefined) return this.#withoutMatch(collection);
      const match = work.waits > waits ? this.selection.at(found.key) : found;
      if (match !== undefined) return this.#change(collection, match);
    }
  }

  *#changeAll(): Steps<WriteOutcome> {
    const [work, { ranges }] = [this.#work, this.statement];
    const collection = yield* this.selection.prepare();
    if (collection === undefined) return SimpleOutcome.Refused;
    const leave = work.shard.multiWrites.enter(collection.id, ranges);
    let [matched, written] = [0, 0];
    let [current, checkedAt] = [collection, work.waits];
    const stillOwned = (): Collection => {
      const latest = work.waits === checkedAt ? current : work.admitted(ranges, false);
      if (latest === undefined)
        throw new SherdError(Code.QueryPlanKilled, `${work.context.namespace} was dropped or renamed during the write`);
      [current, checkedAt] = [latest, work.waits];
      return latest;
    };
    try {
      yield* this.selection.each(collection, (match) => {
        if (this.#change(stillOwned(), match) === SimpleOutcome.Written) written++;
        matched++;
      });
      return matched > 0 ? { matched, written } : this.#withoutMatch(stillOwned());
    } catch (error) {
      if (written === 0) throw error;
      return { matched, written, error: failureOf(toSherdError(error)) };
    } finally {
      leave();
    }
  }

  #change(collection: Collection, { key, document: before }: Match): WriteOutcome {
    const after = this.#update?.apply(before);
    const isChanged = after !== before;
    if (isChanged && after !== undefined && !collection.shardKey.isId && !keyOfUpdated(collection, after).equals(key)) {
      throw shardKeyChanged(collection);
    }
    const { returns, update } = this.statement;
    // A replacement counts as a change unless it is the stored document byte for byte, with its `_id`.
    const counts = isChanged || (this.#update?.kind === "replacement" && !(update as Doc).bson.equals(before.bson));
    // A projection can fail, and then nothing may have been written.
    const document = returns && this.#shown(returns === "after" && after ? after : before);
    if (isChanged) applyChange(this.#work, { collection, key, before, after, update: this.#update });
    if (document !== undefined) return { matched: 1, written: counts ? 1 : 0, document };
    return counts ? SimpleOutcome.Written : SimpleOutcome.Unchanged;
  }

  #withoutMatch(collection: Collection): WriteOutcome {
    const { upsert, seed, ranges, returns } = this.statement;
    if (!upsert || this.#update === undefined) return SimpleOutcome.NoMatch;
    const made = seed ?? this.#update.upsert();
    const _id = made.get("_id");
    checkId(_id);
    const key = keyOfUpdated(collection, made);
    if (!locatorInRanges(ranges, key, DOCUMENT_PREFIX_BYTES, key.length)) throw shardKeyChanged(collection);
    const document = returns === "after" ? this.#shown(made) : undefined;
    applyInsert(this.#work, collection, key, made);
    return { matched: 0, written: 0, upserted: Doc.of({ _id }).detach(), document };
  }

  #shown(document: Doc): Doc {
    return this.#projection?.apply(document).detach() ?? document;
  }
}
