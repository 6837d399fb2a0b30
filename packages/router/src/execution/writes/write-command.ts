import { Code, Doc, hasCode, SherdError, toSherdError } from "@sherd/document";
import {
  CHECK_INSERTS,
  type CheckReply,
  type CommandPart,
  type EntryChange,
  failedOutcome,
  failureOf,
  type Method,
  type Modification,
  PROBE_WRITE,
  type ProbeReply,
  RESERVATION_MS,
  type RetryIdentity,
  type RoutedCollection,
  type Statement,
  type WriteFailure,
  type WriteOutcome,
} from "@sherd/protocol";
import { type Collation, evaluateLet, parseCollation, Scope } from "@sherd/query";
import { SetUnavailableError } from "@sherd/transport";
import type { Operation } from "../operations/operation.ts";
import type { Transaction } from "../transactions/transaction.ts";
import { clientIdentity } from "./retry-identity.ts";
import { isMulti, type Parsed } from "./statements.ts";
import { explainSilence, selectionTimeoutMs, withinTimeout } from "./unanswered.ts";

/** Leaves the other shards' reservations time to be used. */
const CHECK_TIMEOUT_MS = RESERVATION_MS / 2;
const NONE_PASSED: CheckReply = { passed: 0, stored: [] };
const RETRY_LABELS = Doc.of({ errorLabels: ["RetryableWriteError"] });

/** What all statements of one command share, and its calls to shards. `close` it at the end. */
export class WriteCommand {
  readonly operation: Operation;
  /** These three change only `within` a transaction of the router's own. */
  ordered: boolean;
  retry: RetryIdentity | undefined;
  transaction: Transaction | undefined;
  /** What its statements in a transaction have asked of global indexes, and nobody has written yet. */
  entryChanges: EntryChange[] | undefined;
  concernError: WriteFailure | undefined;
  readonly #bypassValidation: boolean | undefined;
  readonly #variables: Doc | undefined;
  /** The shards that have not answered. They are not waited for again. */
  #silent: Map<string, SetUnavailableError> | undefined;

  constructor(
    operation: Operation<{ ordered?: boolean; bypassDocumentValidation?: boolean; let?: Doc }>,
    statements: readonly Parsed[],
    transaction = operation.transaction,
    isRetryable = operation.transaction === undefined,
  ) {
    const { args, router } = operation;
    this.operation = operation;
    this.transaction = transaction;
    // In a transaction the first failure ends everything.
    this.ordered = transaction !== undefined || (args.ordered ?? true);
    this.#bypassValidation = args.bypassDocumentValidation;
    const definitions = args.let;
    this.#variables = definitions && evaluateLet(definitions, this.scope(undefined));
    if (isRetryable && operation.txnNumber !== undefined && statements.some(isMulti)) {
      throw new SherdError(
        Code.InvalidOptions,
        "a write of many documents cannot be retried, so it takes no txnNumber",
      );
    }
    const isBatch = statements.length > 1;
    // Within one process no reply can be lost, and no other member can take over.
    const canFailOver = !router.options.network.address.startsWith("local:");
    if (isRetryable)
      this.retry = clientIdentity(operation, isBatch) ?? (canFailOver ? router.sessions.borrow(isBatch) : undefined);
  }

  close(): void {
    if (this.retry !== undefined && this.operation.txnNumber === undefined)
      this.operation.router.sessions.giveBack(this.retry);
  }

  /** The values of the command's `let`. */
  get variables(): Doc | undefined {
    return this.#variables;
  }

  /** Sends the statements of `work` in a transaction. Only a client's retries then need a record. */
  async within<Result>(own: Transaction, work: () => Promise<Result>): Promise<Result> {
    const { ordered, retry, transaction, operation } = this;
    Object.assign(this, {
      ordered: true,
      retry: operation.txnNumber === undefined ? undefined : retry,
      transaction: own,
    });
    try {
      return await work();
    } finally {
      Object.assign(this, { ordered, retry, transaction, entryChanges: undefined });
    }
  }

  scope(collation: Collation | undefined): Scope {
    const { operation } = this;
    return new Scope({
      collation,
      variables: this.#variables,
      now: operation.startedAt,
      budget: operation.budget,
    });
  }

  /** Whether a shard has failed to answer it. */
  get hasMetSilence(): boolean {
    return this.#silent !== undefined;
  }

  /** What a `PartWrite` sends. In a transaction, it fails if the collection is not the one that was used before. */
  partOf(
    { definition }: RoutedCollection,
    statements: readonly Statement[],
    positions: readonly number[],
    isChecked: boolean | undefined,
  ): CommandPart {
    this.transaction?.use(definition);
    return {
      collectionId: definition.id,
      namespace: definition.namespace,
      variables: this.#variables,
      bypassValidation: this.#bypassValidation,
      nowMs: this.operation.startedAt,
      retry: this.retry,
      statements,
      positions,
      ordered: this.ordered,
      isChecked,
      transaction: undefined,
    };
  }

  /** For a command with a `retry`. If the shard does not answer soon, nothing passes, and a write will find out why. */
  async check(
    { definition }: RoutedCollection,
    shard: string,
    documents: readonly Doc[],
    positions: readonly number[],
  ): Promise<CheckReply> {
    const { operation } = this;
    const request = {
      collectionId: definition.id,
      namespace: definition.namespace,
      bypassValidation: this.#bypassValidation,
      nowMs: operation.startedAt,
      retry: this.retry as RetryIdentity,
      documents,
      positions,
    };
    const timeoutMs = Math.min(CHECK_TIMEOUT_MS, selectionTimeoutMs(operation) ?? CHECK_TIMEOUT_MS);
    const deadline = Math.min(operation.deadline, operation.router.clock.now() + timeoutMs);
    const client = operation.router.shards.get(shard);
    return client.call(CHECK_INSERTS, request, { deadline, idempotent: true }).catch(() => NONE_PASSED);
  }

  /** It gives a failure as the statement's final outcome. */
  probe(
    collection: RoutedCollection,
    shard: string,
    statement: Modification,
    position: number,
    ballot: number,
  ): Promise<ProbeReply> {
    const { id: collectionId, namespace } = collection.definition;
    const nowMs = this.operation.startedAt;
    const request = {
      collectionId,
      namespace,
      variables: this.#variables,
      nowMs,
      retry: this.retry,
      statement,
      position,
      ballot,
    };
    const { transaction, operation } = this;
    transaction?.use(collection.definition);
    if (transaction)
      return transaction.read(
        shard,
        PROBE_WRITE,
        (joined) => ({ ...request, transaction: joined }),
        operation.deadline,
      );
    return this.call(shard, PROBE_WRITE, request, true, false).catch((error) => ({
      kind: "failed",
      outcome: this.failure(shard, error, false),
    }));
  }

  /** A shard that has been silent once is not asked again. */
  call<Request, Reply>(
    shard: string,
    method: Method<Request, Reply>,
    request: Request,
    idempotent: boolean,
    isLong: boolean,
  ): Promise<Reply> {
    const { router, deadline } = this.operation;
    const silence = this.#silent?.get(shard);
    if (silence !== undefined) return Promise.reject(new SetUnavailableError(silence.code, silence.message, false));
    const client = router.shards.get(shard);
    const timeoutMs = selectionTimeoutMs(this.operation);
    const reply = client.call(method, request, { deadline, idempotent, selectionTimeoutMs: timeoutMs });
    return timeoutMs === undefined ? reply : withinTimeout(reply, client, timeoutMs, isLong, router.clock);
  }

  /** The outcome of a statement whose call has failed. It throws an error that fails the whole command. */
  failure(shard: string, error: unknown, isWrite: boolean): WriteOutcome {
    if (hasCode(error, Code.TransactionTooOld)) throw error;
    if (!(error instanceof SetUnavailableError)) return failedOutcome(toSherdError(error));
    if (error.code === Code.ShutdownInProgress && this.operation.txnNumber !== undefined) {
      throw new SherdError(error.code, error.message, RETRY_LABELS);
    }
    if (hasCode(error, Code.FailedToSatisfyReadPreference, Code.WriteConcernTimeout)) {
      this.#silent = (this.#silent ?? new Map()).set(shard, error);
    }
    const explained = explainSilence(this.operation, error, isWrite && error.mayHaveLanded);
    if (explained.code === Code.WriteConcernTimeout) this.concernError = failureOf(explained);
    return failedOutcome(explained);
  }
}

/** The collation that a statement compares under. */
export function collationOf(statement: Modification, collection: RoutedCollection | undefined): Collation | undefined {
  return parseCollation(statement.collation ?? collection?.definition.collation);
}
