import { setTimeout as sleep } from "node:timers/promises";
import { Code } from "@sherd/document";
import { type Document, UUID } from "bson";
import type { Channel, CommandOptions, Retry } from "./channel.ts";
import { SherdError } from "./error.ts";

export interface TransactionOptions {
  /** `snapshot` unless the cluster's setting says otherwise. `serializable` also rules out write skew and phantoms. */
  readonly isolation?: "snapshot" | "serializable";
  /** How long to go on trying after conflicts and failovers; two minutes if left out. */
  readonly retryForMs?: number;
  readonly writeConcern?: Document;
}

const MAX_PAUSE_MS = 100;

function hasLabel(error: unknown, label: string): boolean {
  return error instanceof SherdError && error.reply?.errorLabels?.includes(label) === true;
}

function isUnanswered(error: unknown): boolean {
  return error instanceof SherdError && error.mayHaveRun !== undefined && error.code !== Code.IllegalOperation;
}

/** Sends commands as the statements of one attempt at a transaction. */
class Attempt implements Channel {
  /** The first error of its commands that a new attempt may not meet. The callback may have wrapped or swallowed it. */
  transientError: unknown;
  readonly #channel: Channel;
  readonly #identity: Document;
  readonly #options: TransactionOptions;
  #hasStarted = false;
  #recoveryToken: Document = {};

  constructor(channel: Channel, lsid: Document, txnNumber: bigint, options: TransactionOptions) {
    this.#channel = channel;
    this.#identity = { lsid, txnNumber, autocommit: false };
    this.#options = options;
  }

  async run(command: Document, _retry: Retry, options: CommandOptions | undefined): Promise<Document> {
    if (typeof command.count === "string") return this.#count(command, options);
    const start = this.#hasStarted
      ? undefined
      : { startTransaction: true, readConcern: { level: this.#options.isolation ?? "snapshot" } };
    try {
      const sent = this.#channel.run({ ...command, ...this.#identity, ...start }, "never", options);
      this.#hasStarted = true;
      const reply = await sent;
      this.#recoveryToken = reply.recoveryToken ?? this.#recoveryToken;
      return reply;
    } catch (error) {
      if (hasLabel(error, "TransientTransactionError") || isUnanswered(error)) this.transientError ??= error;
      throw error;
    }
  }

  async commit(giveUpAt: number): Promise<void> {
    while (this.#hasStarted) {
      try {
        await this.#end({ commitTransaction: 1, writeConcern: this.#options.writeConcern });
        return;
      } catch (error) {
        if (hasLabel(error, "TransientTransactionError")) this.transientError = error;
        if (!(hasLabel(error, "RetryableWriteError") || isUnanswered(error)) || Date.now() >= giveUpAt) throw error;
        await sleep(MAX_PAUSE_MS);
      }
    }
  }

  /** The servers end a transaction by themselves if this does not reach them. */
  async abort(): Promise<void> {
    if (this.#hasStarted) await this.#end({ abortTransaction: 1 }).catch(() => undefined);
  }

  #end(command: Document): Promise<Document> {
    const recoveryToken = this.#recoveryToken;
    return this.#channel.run({ ...command, ...this.#identity, recoveryToken, $db: "admin" }, "read", undefined);
  }

  /** Servers refuse `count` in a transaction, but not a pipeline that counts. */
  async #count({ count, query, $db }: Document, options: CommandOptions | undefined): Promise<Document> {
    const { skip, limit, ...rest } = options ?? {};
    const pipeline = [
      { $match: query ?? {} },
      ...(skip ? [{ $skip: skip }] : []),
      ...(limit ? [{ $limit: limit }] : []),
      { $count: "n" },
    ];
    const { cursor } = await this.run({ aggregate: count, pipeline, cursor: {}, $db }, "never", rest);
    return { n: cursor.firstBatch[0]?.n ?? 0, ok: 1 };
  }
}

/** Runs `work` in a transaction and commits, again and again while a new attempt may succeed. */
export async function runTransaction<Result>(
  channel: Channel,
  work: (channel: Channel) => Promise<Result>,
  options: TransactionOptions,
): Promise<Result> {
  const lsid = { id: new UUID() };
  const giveUpAt = Date.now() + (options.retryForMs ?? 120_000);
  for (let number = 1; ; number++) {
    const attempt = new Attempt(channel, lsid, BigInt(number), options);
    let isCommitting = false;
    try {
      const result = await work(attempt);
      if (attempt.transientError !== undefined) throw attempt.transientError;
      isCommitting = true;
      await attempt.commit(giveUpAt);
      return result;
    } catch (error) {
      if (!isCommitting) await attempt.abort();
      if (attempt.transientError === undefined || Date.now() >= giveUpAt) throw error;
    }
    await sleep(Math.random() * Math.min(2 ** number, MAX_PAUSE_MS));
  }
}
