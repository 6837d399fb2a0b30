import { Code, Doc, SherdError, toSherdError } from "@sherd/document";
import {
  errorIn,
  failedOutcome,
  hasEntries,
  isInterruption,
  type Modification,
  type RoutedCollection,
  SimpleOutcome,
  type WriteOutcome,
} from "@sherd/protocol";
import { ensureCollection } from "../catalog/ensure-collection.ts";
import { writeEntries } from "../global-indexes/entry-writes.ts";
import { isTransient } from "../operations/in-transaction.ts";
import { isInDoubt } from "../operations/own-transaction.ts";
import { modifyNothing } from "./missing-collection.ts";
import { checkInserts, type Piece, reportPastFailure } from "./ordered-inserts.ts";
import { Refusals } from "./refusals.ts";
import { homeOf, type Route, routeOf } from "./routes.ts";
import type { StatementList } from "./statement-list.ts";
import { isModification, type Parsed } from "./statements.ts";
import { GroupedWrites } from "./with-entries.ts";
import type { WriteCommand } from "./write-command.ts";
import { writeMany } from "./write-many.ts";
import { writeOne } from "./write-one.ts";

/** The most that one round sends, to all shards together. */
const ROUND_BYTES = 8 * 1024 * 1024;
const ROUND_STATEMENTS = 8192;
const FAILS_WHOLE_COMMAND = [Code.TransactionTooOld, Code.ShutdownInProgress, Code.InvalidNamespace];

/** Statements on one collection, sent in rounds until each has an outcome or the command has ended. */
export class CollectionWrite {
  readonly #command: WriteCommand;
  readonly #namespace: string;
  readonly #list: StatementList;
  readonly #outcomes: (WriteOutcome | undefined)[];
  /** Statements from this index on are not run. In an ordered command, a failure lowers it to the failed index. */
  #end: number;
  /** The first statement without an outcome. */
  #next: number;
  #hasFailed = false;
  #hasChecked = false;
  /** Up to here, inserts go shard after shard. The distance doubles with each check that leaves a doubt. */
  #serialUntil = 0;
  #serialLength = 1;
  #wasRefused = false;
  #hasLookedUp = false;
  #refusals: Refusals | undefined;
  #grouped: GroupedWrites | undefined;
  #creation: Promise<unknown> | undefined;

  /** It runs the command's statements from `start` up to `end`, and puts their outcomes at the same positions. */
  constructor(
    command: WriteCommand,
    namespace: string,
    list: StatementList,
    outcomes: (WriteOutcome | undefined)[],
    start: number,
    end: number,
  ) {
    this.#command = command;
    this.#namespace = namespace;
    this.#list = list;
    this.#outcomes = outcomes;
    this.#next = start;
    this.#end = end;
  }

  /** Resolves with whether the command may go on. */
  async run(): Promise<boolean> {
    const { operation } = this.#command;
    for (let round = 0; this.#advance(); round++) {
      try {
        if (this.#wasRefused) await this.#afterRefusal();
        else if (round > 0) operation.budget.check();
        const collection = operation.router.catalog.view.collection(this.#namespace);
        if (collection?.isProvisional && !this.#usesProvisional()) await ensureCollection(operation, this.#namespace);
        else if (collection === undefined) await this.#withoutCollection();
        else if (this.#needsTransactions(collection)) await this.#runInTransactions(collection);
        else await this.#round(collection);
      } catch (error) {
        if (!(error instanceof SherdError) || FAILS_WHOLE_COMMAND.includes(error.code) || isInDoubt(error)) throw error;
        if (this.#advance()) this.#settle(this.#next, failedOutcome(error));
      }
    }
    if (this.#command.entryChanges !== undefined) await this.#writeEntries();
    if (this.#hasFailed && this.#hasChecked) reportPastFailure(this.#outcomes, this.#end);
    else if (this.#hasFailed && this.#command.transaction) this.#outcomes.fill(undefined, this.#end + 1);
    return !this.#hasFailed;
  }

  #advance(): boolean {
    while (this.#next < this.#end && this.#outcomes[this.#next] !== undefined) this.#next++;
    return this.#next < this.#end;
  }

  /** Only a client's transaction may write to a provisional collection, which its commit then makes a lasting one. */
  #usesProvisional(): boolean {
    const used = this.#command.operation.sessionTransaction?.provisional;
    if (used?.includes(this.#namespace) === false) used.push(this.#namespace);
    return used !== undefined;
  }

  /** An update goes to its shard first, since most leave the keys of a global index alone and need no transaction. */
  #needsTransactions({ definition }: RoutedCollection): boolean {
    if (!hasEntries(definition) || this.#command.transaction !== undefined) return false;
    const statement = this.#list.statements[this.#next];
    if (!isModification(statement)) return statement instanceof Doc;
    return statement.note === undefined && (statement.update === undefined || this.#refusals !== undefined);
  }

  #groupedWrites(): GroupedWrites {
    this.#grouped ??= new GroupedWrites(this.#command, this.#list, async (list, start, end) => {
      const outcomes: (WriteOutcome | undefined)[] = [];
      await new CollectionWrite(this.#command, this.#namespace, list, outcomes, start, end).run();
      return outcomes.slice(start);
    });
    return this.#grouped;
  }

  async #runInTransactions(collection: RoutedCollection): Promise<void> {
    const start = this.#next;
    const outcomes = await this.#groupedWrites().runNext(
      collection,
      start,
      (at) => at < this.#end && this.#outcomes[at] === undefined,
    );
    for (let i = 0; i < outcomes.length && !this.#hasFailed; i++) this.#settle(start + i, outcomes[i] as WriteOutcome);
  }

  /** Nothing in a transaction depends on entries, so they can all follow its statements at once. */
  async #writeEntries(): Promise<void> {
    const { operation, transaction, entryChanges = [] } = this.#command;
    this.#command.entryChanges = undefined;
    const failure = this.#hasFailed ? errorIn(this.#outcomes[this.#end] as WriteOutcome) : undefined;
    if (transaction === undefined || (failure !== undefined && isTransient(failure.code))) return;
    const changes = entryChanges.filter(({ position }) => position < this.#end);
    const duplicate = await writeEntries(transaction, this.#namespace, changes, "add", operation.deadline);
    if (duplicate !== undefined) this.#settle(duplicate.position, failedOutcome(duplicate.error));
  }

  async #afterRefusal(): Promise<void> {
    const { operation, transaction } = this.#command;
    const definition = operation.router.catalog.view.collection(this.#namespace)?.definition;
    // Most likely the shard asks for a transaction. Had the keys moved, it would refuse that too.
    const isExpected =
      this.#refusals === undefined && transaction === undefined && definition && hasEntries(definition);
    this.#refusals ??= new Refusals(operation);
    if (!isExpected) await this.#refusals.note();
    this.#wasRefused = false;
  }

  async #withoutCollection(): Promise<void> {
    const { operation } = this.#command;
    const statement = this.#list.statements[this.#next];
    if (statement instanceof SherdError) this.#settle(this.#next, failedOutcome(statement));
    else if (!isModification(statement) || this.#needsCollection(statement)) {
      // If that fails, it fails for every statement, and is not tried again for each.
      this.#creation ??= ensureCollection(operation, this.#namespace, operation.sessionTransaction && true);
      await this.#creation;
      this.#creation = undefined;
    } else if (this.#hasLookedUp) {
      this.#command.transaction?.noteMissing(this.#namespace);
      this.#settle(this.#next, modifyNothing(this.#command, this.#namespace, statement));
    } else {
      this.#command.transaction?.chooseTime();
      await operation.router.catalog.confirm(this.#namespace, operation.deadline);
      this.#hasLookedUp = true;
    }
  }

  /** In a retryable batch that goes on to insert, even "no match" needs a shard to keep it on record. */
  #needsCollection(statement: Modification): boolean {
    return statement.upsert || (this.#command.retry?.isBatch === true && this.#list.mayInsertInto(this.#namespace));
  }

  /** Sends what can go at once: an ordered command, only inserts or else neighbours for the same shard. */
  #round(collection: RoutedCollection): Promise<unknown> | undefined {
    const { ordered, transaction } = this.#command;
    const home = collection.sharded ? undefined : homeOf(collection);
    const pieces: Piece[] = [];
    let mayCheck = this.#next >= this.#serialUntil && (this.#command.retry ?? transaction) !== undefined;
    for (
      let at = this.#next, count = 0, bytes = 0;
      at < this.#end && count < ROUND_STATEMENTS && bytes < ROUND_BYTES;
      at++
    ) {
      if (this.#outcomes[at] !== undefined) continue;
      const route = routeOrError(collection, home, this.#list.statements[at]);
      if (route instanceof SherdError) {
        if (ordered && count > 0) break;
        this.#settle(at, failedOutcome(route));
        if (ordered) break;
        continue;
      }
      const { shard, statement } = route;
      if (shard === undefined) {
        if (count > 0) break;
        return this.#spread(collection, statement, at);
      }
      mayCheck &&= statement instanceof Doc;
      let piece = pieces.find((each) => each.shard === shard);
      if (ordered && !mayCheck && pieces.length > (piece === undefined ? 0 : 1)) break;
      if (piece === undefined) {
        piece = { shard, statements: [], positions: [] };
        pieces.push(piece);
      }
      piece.statements.push(statement);
      piece.positions.push(at);
      count++;
      if (statement instanceof Doc) bytes += statement.sizeBytes;
    }
    if (pieces.length === 1) return this.#send(collection, pieces[0]);
    // A transaction needs no check: a failure takes back the inserts after it too.
    if (ordered && pieces.length > 1 && transaction === undefined) return this.#checkAndSend(collection, pieces);
    return Promise.all(pieces.map((piece) => this.#send(collection, piece)));
  }

  async #checkAndSend(collection: RoutedCollection, inserts: readonly Piece[]): Promise<void> {
    const { pieces, doubtAt } = await checkInserts(this.#command, collection, inserts);
    this.#hasChecked = true;
    if (doubtAt !== undefined) {
      this.#serialUntil = doubtAt + this.#serialLength;
      this.#serialLength *= 2;
    }
    await Promise.all(pieces.map((piece) => this.#send(collection, piece, true)));
  }

  #send(collection: RoutedCollection, { shard, statements, positions }: Piece, isChecked?: boolean): Promise<void> {
    return this.#command.write(collection, shard, statements, positions, isChecked).then((outcomes) => {
      const takesAll = this.#hasChecked || !this.#command.ordered || this.#command.transaction !== undefined;
      for (let i = 0; i < outcomes.length && (takesAll || !this.#hasFailed); i++)
        this.#settle(positions[i], outcomes[i]);
    });
  }

  async #spread(collection: RoutedCollection, statement: Modification, position: number): Promise<void> {
    const writing = statement.multi
      ? writeMany(this.#command, collection, statement, position, (...rest) => this.#groupedWrites().runMany(...rest))
      : writeOne(this.#command, collection, statement, position);
    this.#settle(position, await writing);
  }

  #settle(position: number, outcome: WriteOutcome): void {
    if (outcome === SimpleOutcome.Refused) {
      this.#wasRefused = true;
      return;
    }
    this.#outcomes[position] = outcome;
    const error = errorIn(outcome);
    if (error === undefined) this.#refusals?.forget();
    else if (this.#command.ordered || isInterruption(error)) {
      this.#hasFailed = true;
      this.#end = this.#command.ordered ? Math.min(this.#end, position) : 0;
    }
  }
}

function routeOrError(collection: RoutedCollection, home: string | undefined, statement: Parsed): Route | SherdError {
  if (statement instanceof SherdError) return statement;
  try {
    return home === undefined ? routeOf(collection, statement) : { shard: home, statement };
  } catch (error) {
    return toSherdError(error);
  }
}
