// Steps 4 to 7 of the protocol that transaction.ts tells.
import { Code, hasCode, SherdError } from "@sherd/document";
import {
  type ClusterTime,
  COMMIT_TRANSACTION,
  COMPLETE_TRANSACTION,
  DECIDE_TRANSACTION,
  type Decision,
  type DecisionReply,
  FINISH_TRANSACTION,
  outcomeForgotten,
  PREPARE_TRANSACTION,
  RESOLVE_TRANSACTION,
  type ShardAddress,
  type TransactionId,
} from "@sherd/protocol";
import type { CallOptions } from "@sherd/transport";
import type { JoinedShard, Transaction, TransactionHost } from "./transaction.ts";

/** For each step of a commit. It is long enough for a failover. */
const STEP_TIMEOUT_MS = 15_000;

function stepOptions({ clock }: TransactionHost): CallOptions {
  return { deadline: clock.now() + STEP_TIMEOUT_MS, idempotent: true };
}

function addressOf({ name, client }: JoinedShard): ShardAddress {
  return { name, members: client.members.map(({ address }) => address) };
}

/** Drivers send a commit again after this, and label it `UnknownTransactionCommitResult` if that fails too. */
export function outcomeUnknown(cause: string): SherdError {
  return new SherdError(
    Code.ExceededTimeLimit,
    `the transaction may or may not have committed; commit it again: ${cause}`,
  );
}

function aborted({ txnNumber }: TransactionId, reason: string): SherdError {
  return new SherdError(Code.NoSuchTransaction, `Transaction ${txnNumber} has been aborted: ${reason}`);
}

/** Has the other shards apply what the recovery shard has decided. It gives a time by which all have. */
async function complete(
  host: TransactionHost,
  recoveryShard: string,
  id: TransactionId,
  reply: DecisionReply,
): Promise<ClusterTime> {
  const { decision, isSuperseded } = reply;
  if (decision === null)
    throw isSuperseded ? outcomeForgotten(id) : aborted(id, "its recovery shard has not committed it");
  await host.failPoints.reach("commit.decided");
  const { session, txnNumber, commitTime, others } = decision;
  const finishing = others.map(({ name }) =>
    host.shards.get(name).call(FINISH_TRANSACTION, { session, txnNumber, commitTime }, stepOptions(host)),
  );
  const times = await Promise.all(finishing);
  const primary = host.shards.get(recoveryShard).members.find(({ status }) => status?.state === "primary");
  if (primary !== undefined && others.length > 0)
    host.options.network.send(primary.address, COMPLETE_TRANSACTION, { session, txnNumber });
  return Math.max(reply.time, ...times);
}

/** Only these say that a transaction has not committed and never will. */
function orUnknown(error: unknown): never {
  if (hasCode(error, Code.NoSuchTransaction, Code.WriteConflict, Code.TransactionTooOld)) throw error;
  throw outcomeUnknown((error as Error).message);
}

/** For a router that knows only the client's recovery token: aborts the transaction unless it has committed. */
export async function recover(host: TransactionHost, recoveryShard: string, id: TransactionId): Promise<ClusterTime> {
  try {
    const reply = await host.shards.get(recoveryShard).call(RESOLVE_TRANSACTION, id, stepOptions(host));
    return await complete(host, recoveryShard, id, reply);
  } catch (error) {
    return orUnknown(error);
  }
}

/** One transaction's commit, which its client may ask for any number of times. */
export class Commit {
  readonly #transaction: Transaction;
  /** The attempt under way, or the one that succeeded. */
  #attempt: Promise<ClusterTime> | undefined;
  /** Once it is set it may have been sent, and only the recovery shard can abort. */
  #decision: Decision | undefined;

  constructor(transaction: Transaction) {
    this.#transaction = transaction;
  }

  /** Gives a time by which every shard has the changes. After `outcomeUnknown` it can be called again. */
  run(): Promise<ClusterTime> {
    const transaction = this.#transaction;
    if (transaction.state === "open" || transaction.state === "aborted") {
      const closure = transaction.closure();
      if (closure !== undefined) return Promise.reject(closure);
      transaction.close("committing");
    }
    this.#attempt ??= this.#commit().then(
      (time) => {
        transaction.close("committed");
        transaction.host.observe(time);
        return time;
      },
      (error) => {
        this.#attempt = undefined;
        if (hasCode(error, Code.NoSuchTransaction, Code.WriteConflict)) void transaction.rollBack(error.message);
        return orUnknown(error);
      },
    );
    return this.#attempt;
  }

  #commit(): Promise<ClusterTime> {
    const transaction = this.#transaction;
    const { host, shards, writers, isSerializable } = transaction;
    const [recoveryShard] = writers;
    const readers =
      shards.size === writers.length ? [] : [...shards.values()].filter((each) => !writers.includes(each));
    const needsReaders = isSerializable && writers.length > 0;
    if (!needsReaders) transaction.leave(readers);
    if (recoveryShard === undefined) return Promise.resolve(transaction.time);
    if (writers.length === 1 && !(needsReaders && (readers.length > 0 || transaction.missing))) {
      const { session, txnNumber, incarnation, time, statement } = transaction.participation(recoveryShard);
      const request = { session, txnNumber, incarnation, time, statement, afterTime: host.clusterTime, isSerializable };
      return recoveryShard.client.call(COMMIT_TRANSACTION, request, stepOptions(host));
    }
    return this.#commitAcross(recoveryShard, needsReaders ? readers : []);
  }

  /** `readers` are the shards that were only read, and that must check their reads. */
  async #commitAcross(recoveryShard: JoinedShard, readers: readonly JoinedShard[]): Promise<ClusterTime> {
    const transaction = this.#transaction;
    const { host } = transaction;
    this.#decision ??= await this.#prepare();
    transaction.leave(readers);
    await host.failPoints.reach("commit.prepared");
    const reply = await recoveryShard.client.call(DECIDE_TRANSACTION, this.#decision, stepOptions(host));
    return complete(host, recoveryShard.name, transaction, reply);
  }

  async #prepare(): Promise<Decision> {
    const transaction = this.#transaction;
    const { host, writers, session, txnNumber } = transaction;
    const [first, ...others] = writers.map(addressOf);
    try {
      const preparing = writers.map((shard, i) => {
        const request = {
          ...transaction.participation(shard),
          afterTime: host.clusterTime,
          recoveryShard: i > 0 ? first : undefined,
        };
        return shard.client.call(PREPARE_TRANSACTION, request, stepOptions(host));
      });
      const commitTime = Math.max(...(await Promise.all(preparing)));
      if (transaction.isSerializable) await transaction.validateReads(commitTime, stepOptions(host).deadline);
      return { session, txnNumber, commitTime, others };
    } catch (error) {
      throw hasCode(error, Code.WriteConflict, Code.NoSuchTransaction)
        ? error
        : aborted(transaction, (error as Error).message);
    }
  }
}
