import { Code, Doc, hasCode, SherdError, Timestamp, toSherdError } from "@sherd/document";
import {
  checkId,
  failureOf,
  kindOf,
  type Modification,
  prepareDocument,
  SimpleOutcome,
  type WriteOutcome,
} from "@sherd/protocol";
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
import type { Steps } from "../history/steps.ts";
import { LockOwner } from "../staging/lock-table.ts";
import { applyChange, applyInsert } from "./apply-change.ts";
import { mayChangeEntries } from "./global-entries.ts";
import { leftOverTest } from "./left-over.ts";
import { type Match, Selection } from "./selection.ts";
import type { WriteContext } from "./write-context.ts";

/** How often an upsert looks again after it has met a document that was written during its search. */
const MAX_UPSERT_ATTEMPTS = 3;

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

  constructor(context: WriteContext, collation: Collation | undefined) {
    this.collation = collation;
    this.variables = context.options.variables;
    this.now = context.options.nowMs;
    this.budget = context.budget;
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
  readonly #context: WriteContext;
  readonly statement: Modification;
  readonly #collection: Collection;
  readonly #update: Update | undefined;
  readonly #projection: Projection | undefined;

  constructor(context: WriteContext, statement: Modification, collection: Collection) {
    const { update, arrayFilters, upsert, constants, projection, collation, keepsEmptyTimestamps } = statement;
    const scope = new Scope(
      new StatementOptions(context, collation === undefined ? collection.collation : parseCollation(collation)),
    );
    this.#context = context;
    this.statement = statement;
    this.#collection = collection;
    this.selection = new Selection(context, statement, scope);
    const { filter } = this.selection;
    this.#update =
      update &&
      compileUpdate(
        { update, filter, arrayFilters, upsert, keepsEmptyTimestamps },
        constants ? scope.withConstants(constants) : scope,
      );
    const { kind } = collection.definition;
    if (kind && update) kindOf({ kind })?.checkUpdate?.(statement, kind.options);
    this.#projection = projection && compileFindProjection(projection, filter, scope);
  }

  /** The outcome, if the filter names one document's key, which needs no wait. */
  runAtPoint(): WriteOutcome | undefined {
    const collection = this.#collection;
    const key = this.statement.among || this.statement.leftOver ? undefined : this.selection.pointKey(collection);
    if (key === undefined) return undefined;
    const match = this.selection.at(key, true);
    return match === undefined ? this.#withoutMatch(collection) : this.#change(collection, match);
  }

  /** For any other filter. A `LockConflict` that it throws says that it has changed nothing. */
  *search(): Steps<WriteOutcome> {
    const [context, collection] = [this.#context, this.#collection];
    if (this.statement.multi && context.participant === undefined && mayChangeEntries(collection, this.#update))
      return SimpleOutcome.Refused;
    context.hasSearched = true;
    for (let attempt = 1; ; attempt++) {
      const { waits } = context;
      try {
        return yield* this.statement.multi ? this.#changeAll(collection) : this.#changeFirst(collection);
      } catch (error) {
        const mayMatchNow = this.statement.upsert && context.waits > waits && hasCode(error, Code.DuplicateKey);
        if (!mayMatchNow || attempt === MAX_UPSERT_ATTEMPTS) throw error;
        if (context.writable(this.statement.ranges) !== collection) return SimpleOutcome.Refused;
      }
    }
  }

  *#changeFirst(first: Collection): Steps<WriteOutcome> {
    const context = this.#context;
    for (let collection: Collection | undefined = first; collection !== undefined; ) {
      const { waits } = context;
      const searched: Collection = collection;
      const found = yield* this.selection.first(searched);
      const hasWaited = context.waits > waits;
      if (hasWaited) collection = context.writable(this.statement.ranges);
      if (collection !== searched) continue;
      if (found === undefined) return this.#withoutMatch(searched);
      const match = hasWaited ? this.selection.at(found.key) : found;
      if (match !== undefined) return this.#change(searched, match);
    }
    return SimpleOutcome.Refused;
  }

  /** The ranges are pinned, so each document is changed once, here, whatever the balancer wants. */
  *#changeAll(first: Collection): Steps<WriteOutcome> {
    const context = this.#context;
    const pin = new LockOwner();
    context.shard.locks.pin(first.id, this.statement.ranges, pin);
    const { progress } = context;
    const isLeftOver = this.statement.leftOver && leftOverTest(this.statement.leftOver);
    const writtenBefore = progress?.writtenBefore ?? 0;
    let [matched, written] = [writtenBefore, writtenBefore];
    const current = (): Collection => {
      const { collection, options } = context;
      if (collection !== undefined) return collection;
      throw new SherdError(Code.QueryPlanKilled, `${options.namespace} was dropped or renamed during the write`);
    };
    try {
      if (progress !== undefined) yield* progress.load(() => context.rest());
      yield* this.selection.each(first, (match) => {
        if (progress?.isDone(match.key) || isLeftOver?.(match.document) === false) return;
        if (this.#change(current(), match) === SimpleOutcome.Written) {
          written++;
          progress?.noteWritten(match.key);
        }
        matched++;
      });
      return matched > 0 ? { matched, written } : this.#withoutMatch(current());
    } catch (error) {
      if (written === writtenBefore) throw error;
      return { matched, written, error: failureOf(toSherdError(error)) };
    } finally {
      context.shard.locks.release(pin);
    }
  }

  #change(collection: Collection, { key, document: before }: Match): WriteOutcome {
    let after = this.#update?.apply(before);
    const isChanged = after !== before;
    if (isChanged && after !== undefined && collection.keys.isNumbered) {
      after = prepareDocument(collection.definition, after);
      const newKey = keyOfUpdated(collection, after);
      if (!newKey.equals(collection.keys.withNumber(key, 0)))
        return this.#relabel(collection, key, before, newKey, after);
    }
    const mayMove = isChanged && !collection.shardKey.isId && !collection.keys.isNumbered;
    const moves = mayMove && after !== undefined && !keyOfUpdated(collection, after).equals(key);
    if (moves) this.#checkMayMove(collection);
    const { returns, update } = this.statement;
    // A replacement counts as a change unless it is the stored document byte for byte, with its `_id`.
    const counts = isChanged || (this.#update?.kind === "replacement" && !(update as Doc).bson.equals(before.bson));
    // A projection can fail, and then nothing may have been written.
    const document = returns && this.#shown(returns === "after" && after ? after : before);
    if (moves) {
      const moved = after?.detach();
      const details = {
        movedTo: moved,
        shape: this.#update?.shape,
        isReplacement: this.#update?.kind === "replacement",
      };
      applyChange(this.#context, { collection, key, before, after: undefined, details });
      return { matched: 1, written: 1, document, moved };
    }
    if (isChanged) applyChange(this.#context, { collection, key, before, after, update: this.#update });
    if (document !== undefined) return { matched: 1, written: counts ? 1 : 0, document };
    return counts ? SimpleOutcome.Written : SimpleOutcome.Unchanged;
  }

  /** A measurement that joins another series gets a new key, under the same shard key. */
  #relabel(collection: Collection, key: Buffer, before: Doc, newKey: Buffer, after: Doc): WriteOutcome {
    const { shardKey } = collection;
    if (!shardKey.keyOf(before).equals(shardKey.keyOf(after))) this.#checkMayMove(collection);
    applyInsert(this.#context, collection, newKey, after);
    applyChange(this.#context, { collection, key, before, after: undefined });
    return SimpleOutcome.Written;
  }

  #withoutMatch(collection: Collection): WriteOutcome {
    const { upsert, seed, ranges, returns } = this.statement;
    if (!upsert || this.#update === undefined) return SimpleOutcome.NoMatch;
    const made = seed ?? this.#update.upsert();
    const _id = made.get("_id");
    checkId(_id);
    const key = keyOfUpdated(collection, made);
    const moves = !locatorInRanges(ranges, key, DOCUMENT_PREFIX_BYTES, key.length);
    if (moves) this.#checkMayMove(collection);
    const document = returns === "after" ? this.#shown(made) : undefined;
    if (!moves) applyInsert(this.#context, collection, key, made);
    return {
      matched: 0,
      written: 0,
      upserted: Doc.of({ _id }).detach(),
      document,
      moved: moves ? made.detach() : undefined,
    };
  }

  /** A document moves to another shard key as a delete and an insert, which only a transaction can make one change. */
  #checkMayMove({ definition }: Collection): void {
    const message = `the update changes the shard key (${definition.shardKey.names.join(", ")})`;
    if (this.statement.multi)
      throw new SherdError(Code.InvalidOptions, `${message}, which an update of many documents cannot`);
    if (this.#context.participant === undefined) throw new SherdError(Code.WouldChangeOwningShard, message);
  }

  #shown(document: Doc): Doc {
    return this.#projection?.apply(document).detach() ?? document;
  }
}
