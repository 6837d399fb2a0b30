import { randomUUID } from "node:crypto";
import {
  type CommandPart,
  errorIn,
  failureOf,
  type Modification,
  neededTimeOf,
  type RoutedCollection,
  SHARDS,
  STOP_WRITE,
  WRITE,
  type WriteOutcome,
  type WriteReply,
  type WriteRequest,
  writtenIn,
} from "@sherd/protocol";
import { isMetByMajority, unsatisfiable } from "../options/write-concern.ts";
import type { Transaction } from "../transactions/transaction.ts";
import { type SharedWrite, sharedWrites } from "./shared-writes.ts";
import { isMulti } from "./statements.ts";
import type { WriteCommand } from "./write-command.ts";

/** With more statements than this, a request may take longer than any `wtimeout` without a fault. */
const LONG_REQUEST_STATEMENTS = 100;

/** Hears once how a part has ended, and never before `send` has returned. Neither method throws. */
export interface PartListener {
  /** The outcomes of the first of the statements, at least one. If the shard is silent, that is their outcome. */
  received(positions: readonly number[], outcomes: readonly WriteOutcome[]): void;
  failed(error: unknown): void;
}

/** Takes some statements of a command to one shard: in a shared request, in one of their own, or in a transaction. */
export class PartWrite implements SharedWrite {
  readonly part: CommandPart;
  readonly #command: WriteCommand;
  readonly #shard: string;
  readonly #listener: PartListener;

  constructor(command: WriteCommand, shard: string, part: CommandPart, listener: PartListener) {
    this.part = part;
    this.#command = command;
    this.#shard = shard;
    this.#listener = listener;
  }

  /** If it throws, nothing is sent and the listener hears nothing. */
  send(): void {
    const { operation, transaction, hasMetSilence } = this.#command;
    if (transaction !== undefined) {
      this.#sendInTransaction(transaction);
      return;
    }
    const { router, writeConcern, maxTimeMs, body } = operation;
    const { statements, isChecked } = this.part;
    const isBrief = statements.length === 1 && !isMulti(statements[0]) && !isChecked && !hasMetSilence;
    const hasOwnLimits = maxTimeMs > 0 || writeConcern.timeoutMs > 0 || !isMetByMajority(writeConcern);
    const shared = sharedWrites(router, router.shards.get(this.#shard));
    if (isBrief && !hasOwnLimits) shared.add(this, body.sizeBytes);
    else {
      shared.flush();
      this.#sendAlone();
    }
  }

  answered(reply: WriteReply, at: number): void {
    if (reply.outcomes[at].length > 0) this.#listener.received(this.part.positions, this.#accept(reply, at));
    // It would have held up the others.
    else this.#goOn(() => this.#sendAlone());
  }

  unanswered(error: unknown): void {
    const { statements, positions } = this.part;
    this.#goOn(() => {
      const outcome = this.#command.failure(this.#shard, error, true);
      this.#listener.received(positions, new Array(statements.length).fill(outcome));
    });
  }

  #goOn(step: () => void): void {
    try {
      step();
    } catch (error) {
      this.#listener.failed(error);
    }
  }

  #sendAlone(): void {
    const { part } = this;
    const { router, writeConcern } = this.#command.operation;
    const hasMulti = part.statements.some(isMulti);
    const request: WriteRequest = {
      parts: [part],
      afterTime: router.clusterTime,
      members: this.#membersToConfirm(),
      concernTimeoutMs: writeConcern.timeoutMs,
      operation: hasMulti ? this.#nameForKill() : undefined,
    };
    const isLong = hasMulti || part.statements.length > LONG_REQUEST_STATEMENTS;
    this.#command.call(this.#shard, WRITE, request, part.retry !== undefined, isLong).then(
      (reply) => this.#listener.received(part.positions, this.#accept(reply, 0)),
      (error) => this.unanswered(error),
    );
  }

  #sendInTransaction(transaction: Transaction): void {
    const { part } = this;
    transaction
      .call(
        this.#shard,
        WRITE,
        (participation) => {
          part.transaction = participation;
          return { parts: [part] };
        },
        this.#command.operation.deadline,
      )
      .then(
        (reply) => this.#answeredInTransaction(transaction, reply),
        (error) => this.#listener.failed(error),
      );
  }

  #answeredInTransaction(transaction: Transaction, reply: WriteReply): void {
    const command = this.#command;
    const { positions, retry } = this.part;
    const outcomes = this.#accept(reply, 0);
    // Of a retryable batch, even "no match" must be on record.
    if (outcomes.some(hasWritten) || retry?.isBatch) transaction.noteWriter(this.#shard);
    if (reply.entryChanges) command.entryChanges = (command.entryChanges ?? []).concat(reply.entryChanges);
    const error = errorIn(outcomes[outcomes.length - 1]);
    const neededTime = error && neededTimeOf(error);
    if (neededTime === undefined) this.#listener.received(positions, outcomes);
    else
      transaction
        .advance(neededTime, command.operation.deadline)
        .then(() =>
          outcomes.length > 1
            ? this.#listener.received(positions, outcomes.slice(0, -1))
            : this.#sendInTransaction(transaction),
        )
        .catch((cause) => this.#listener.failed(cause));
  }

  #accept({ outcomes, time, concernError, searches }: WriteReply, at: number): readonly WriteOutcome[] {
    const command = this.#command;
    const work = searches?.[at];
    command.operation.noteSearch(this.#shard, work?.plan, work?.keysExamined ?? 0, work?.documentsExamined ?? 0);
    command.operation.observe(time);
    command.concernError ??= concernError;
    return outcomes[at];
  }

  /** None if a majority is enough, or if the set can never meet the concern, which the reply then says. */
  #membersToConfirm(): number | undefined {
    const { router, writeConcern } = this.#command.operation;
    if (isMetByMajority(writeConcern)) return undefined;
    const reported = router.shards.get(this.#shard).members.find(({ status }) => status?.state === "primary")?.status;
    const error = unsatisfiable(
      writeConcern,
      (reported ?? router.catalog.view.get(SHARDS, this.#shard))?.members.length ?? 1,
    );
    if (error === undefined) return writeConcern.w as number;
    this.#command.concernError ??= failureOf(error);
    return undefined;
  }

  #nameForKill(): string {
    const name = randomUUID();
    const { router, budget } = this.#command.operation;
    const client = router.shards.get(this.#shard);
    budget.onKill(() => {
      for (const { address } of client.members) router.options.network.send(address, STOP_WRITE, name);
    });
    return name;
  }
}

function hasWritten(outcome: WriteOutcome): boolean {
  return writtenIn(outcome) > 0 || (typeof outcome !== "number" && outcome.upserted !== undefined);
}

/** Sends one statement, and gives its outcome. */
export function writeStatement(
  command: WriteCommand,
  collection: RoutedCollection,
  shard: string,
  statement: Modification,
  position: number,
): Promise<WriteOutcome> {
  return new Promise((resolve, failed) => {
    const part = command.partOf(collection, [statement], [position], undefined);
    new PartWrite(command, shard, part, { received: (_, [outcome]) => resolve(outcome), failed }).send();
  });
}
