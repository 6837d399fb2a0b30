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
import { type PartListener, PartWrite } from "./part-write.ts";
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

/** Hears once how the statements have ended. Neither method throws. */
export interface CollectionListener {
  /** `goesOn` is false if a failure has ended the command. */
  ended(goesOn: boolean): void;
  failed(error: unknown): void;
}

/**
 * Statements on one collection, sent in rounds until each has an outcome or the command has ended. Every write passes
 * through here, so a round is driven by callbacks, which cost a fraction of what promises would.
 */
export class CollectionWrite implements PartListener {
  readonly #command: WriteCommand;
  readonly #namespace: string;
  readonly #list: StatementList;
  readonly #outcomes: (WriteOutcome | undefined)[];
  readonly #listener: CollectionListener;
  /** How many parts and steps the round still waits for. */
  #waitCount = 0;
  /** The first error of the round. */
  #thrown: { readonly error: unknown } | undefined;
  #isFirstRound = true;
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
  #isWritingEntries = false;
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
    listener: CollectionListener,
  ) {
    this.#listener = listener;
    this.#command = command;
    this.#namespace = namespace;
    this.#list = list;
    this.#outcomes = outcomes;
    this.#next = start;
    this.#end = end;
  }

  /** Begins rounds until one has to wait, and is called again when that one has ended. */
  run(): void {
    try {
      while (this.#goesOn()) {
        try {
          this.#beginRound();
        } catch (error) {
          this.#thrown = { error };
        }
        if (this.#waitCount > 0) return;
      }
      if (this.#hasFailed && this.#hasChecked) reportPastFailure(this.#outcomes, this.#end);
      else if (this.#hasFailed && this.#command.transaction) this.#outcomes.fill(undefined, this.#end + 1);
    } catch (error) {
      this.#listener.failed(error);
      return;
    }
    this.#listener.ended(!this.#hasFailed);
  }

  received(positions: readonly number[], outcomes: readonly WriteOutcome[]): void {
    const takesAll = this.#hasChecked || !this.#command.ordered || this.#command.transaction !== undefined;
    for (let i = 0; i < outcomes.length && (takesAll || !this.#hasFailed); i++) this.#settle(positions[i], outcomes[i]);
    this.#endWait();
  }

  failed(error: unknown): void {
    this.#thrown ??= { error };
    this.#endWait();
  }

  #endWait(): void {
    if (--this.#waitCount === 0) this.run();
  }

  #waitFor(step: Promise<unknown>): void {
    this.#waitCount++;
    step.then(
      () => this.#endWait(),
      (error) => this.failed(error),
    );
  }

  /** Whether another round is needed. The last round's error goes to the first statement that is left, or is thrown. */
  #goesOn(): boolean {
    if (this.#thrown !== undefined) {
      const { error } = this.#thrown;
      this.#thrown = undefined;
      if (!(error instanceof SherdError) || FAILS_WHOLE_COMMAND.includes(error.code) || isInDoubt(error)) throw error;
      if (this.#isWritingEntries) throw error;
      if (this.#advance()) this.#settle(this.#next, failedOutcome(error));
    }
    return this.#advance() || this.#command.entryChanges !== undefined;
  }

  #beginRound(): void {
    const { operation } = this.#command;
    if (this.#next >= this.#end) this.#waitFor(this.#writeEntries());
    else if (this.#wasRefused) this.#waitFor(this.#afterRefusal());
    else {
      if (!this.#isFirstRound) operation.budget.check();
      this.#isFirstRound = false;
      const collection = operation.router.catalog.view.collection(this.#namespace);
      if (collection === undefined) this.#waitFor(this.#withoutCollection());
      else if (collection.isProvisional && !this.#usesProvisional())
        this.#waitFor(ensureCollection(operation, this.#namespace));
      else if (this.#needsTransactions(collection)) this.#waitFor(this.#runInTransactions(collection));
      else this.#sendRound(collection);
    }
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
    this.#grouped ??= new GroupedWrites(this.#command, this.#list, (list, start, end) => {
      const outcomes: (WriteOutcome | undefined)[] = [];
      return new Promise((resolve, failed) => {
        const listener = { ended: () => resolve(outcomes.slice(start)), failed };
        new CollectionWrite(this.#command, this.#namespace, list, outcomes, start, end, listener).run();
      });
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
    this.#isWritingEntries = true;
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
  #sendRound(collection: RoutedCollection): void {
    const { ordered, transaction } = this.#command;
    const home = collection.sharded ? undefined : homeOf(collection);
    let pieces: Piece[] | undefined;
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
        if (count === 0) this.#waitFor(this.#spread(collection, statement, at));
        break;
      }
      mayCheck &&= statement instanceof Doc;
      const piece = pieces && pieceFor(pieces, shard);
      if (ordered && !mayCheck && pieces && (piece === undefined || pieces.length > 1)) break;
      if (piece === undefined) pieces = withPiece(pieces, { shard, statements: [statement], positions: [at] });
      else {
        piece.statements.push(statement);
        piece.positions.push(at);
      }
      count++;
      if (statement instanceof Doc) bytes += statement.sizeBytes;
    }
    if (pieces === undefined) return;
    // A transaction needs no check: a failure takes back the inserts after it too.
    if (ordered && pieces.length > 1 && transaction === undefined)
      this.#waitFor(this.#checkAndSend(collection, pieces));
    else for (const piece of pieces) this.#send(collection, piece, undefined);
  }

  async #checkAndSend(collection: RoutedCollection, inserts: readonly Piece[]): Promise<void> {
    const { pieces, doubtAt } = await checkInserts(this.#command, collection, inserts);
    this.#hasChecked = true;
    if (doubtAt !== undefined) {
      this.#serialUntil = doubtAt + this.#serialLength;
      this.#serialLength *= 2;
    }
    for (const piece of pieces) this.#send(collection, piece, true);
  }

  #send(collection: RoutedCollection, { shard, statements, positions }: Piece, isChecked: boolean | undefined): void {
    const command = this.#command;
    new PartWrite(command, shard, command.partOf(collection, statements, positions, isChecked), this).send();
    this.#waitCount++;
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

function pieceFor(pieces: readonly Piece[], shard: string): Piece | undefined {
  for (const piece of pieces) if (piece.shard === shard) return piece;
  return undefined;
}

/** A push would make room for 17, and most rounds have one piece. */
function withPiece(pieces: Piece[] | undefined, piece: Piece): Piece[] {
  return pieces === undefined ? [piece] : [...pieces, piece];
}

function routeOrError(collection: RoutedCollection, home: string | undefined, statement: Parsed): Route | SherdError {
  if (statement instanceof SherdError) return statement;
  try {
    return home === undefined ? routeOf(collection, statement) : { shard: home, statement };
  } catch (error) {
    return toSherdError(error);
  }
}
