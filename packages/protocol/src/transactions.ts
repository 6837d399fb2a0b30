// What routers and shards say to each other about transactions. The protocol is told in
// router/src/execution/transactions/transaction.ts.
import { Code, Doc, SherdError } from "@sherd/document";
import { type ClusterTime, fromTimestamp, toTimestamp } from "./members.ts";
import { defineMethod } from "./method.ts";

/** A transaction that has not committed this long after it began is aborted. */
export const TRANSACTION_LIFETIME_MS = 60_000;

/** Names a transaction. A client's session is combined with its user, as for retryable writes. */
export interface TransactionId {
  /** 16 bytes. */
  readonly session: Buffer;
  readonly txnNumber: bigint;
}

/** A transaction's state in one primary's memory. A request that names state which is gone gets `NoSuchTransaction`. */
export interface Participation extends TransactionId {
  /** Tells this state from any that a repeated or delayed `JOIN_TRANSACTION` may make. */
  readonly incarnation: number;
  /** The time of the snapshot. */
  readonly time: ClusterTime;
  /** Rises with each request of the transaction, and so orders its changes across shards. */
  readonly statement: number;
  /** The request inserts a document that the one before has deleted under another shard key. */
  readonly isArrival?: boolean;
}

export interface JoinReply {
  readonly incarnation: number;
  /** The primary, to which the statements go. */
  readonly address: string;
  /** No write that was acknowledged before this reply is later. */
  readonly latestTime: ClusterTime;
}

/** `ageMs` is how long ago the transaction began. */
export const JOIN_TRANSACTION = defineMethod<TransactionId & { readonly ageMs: number }, JoinReply>("joinTransaction");

/** The `latestTime` of a `JoinReply`, for a snapshot read outside a transaction. */
export const LATEST_TIME = defineMethod<null, ClusterTime>("latestTime");

/** The statement has not run, because a change that it would miss may be older than the transaction. */
export function snapshotTooEarly(neededTime: ClusterTime): SherdError {
  const message = "a write that may have come before the transaction is missing from its snapshot";
  return new SherdError(Code.SnapshotUnavailable, message, Doc.of({ neededTime: toTimestamp(neededTime) }));
}

/** The time that a `snapshotTooEarly` asks for. */
export function neededTimeOf({ details }: { readonly details?: Doc }): ClusterTime | undefined {
  const time = details?.get("neededTime");
  return time === undefined ? undefined : fromTimestamp(time as ReturnType<typeof toTimestamp>);
}

/** Fails with `WriteConflict` unless all that the transaction read here is the same at `time`, which becomes its snapshot. */
export const VALIDATE_READS = defineMethod<Participation, null>("validateReads");

export interface CommitRequest extends Participation {
  /** The entry is stamped later than this. */
  readonly afterTime: ClusterTime;
  /** What the transaction read here must be unchanged. */
  readonly isSerializable: boolean;
}

/** Commits in one entry, where this is the only shard that has a say. It gives the entry's time, and may be sent again. */
export const COMMIT_TRANSACTION = defineMethod<CommitRequest, ClusterTime>("commitTransaction");

/** How one shard reaches another, since shards do not follow the catalog. */
export interface ShardAddress {
  readonly name: string;
  readonly members: readonly string[];
}

export interface PrepareRequest extends Participation {
  readonly afterTime: ClusterTime;
  /** The shard that keeps the decision. Absent if it is this one. */
  readonly recoveryShard?: ShardAddress;
}

/** Makes the writes durable and sure to commit if told to. It gives a time no earlier than that entry's, and may be sent again. */
export const PREPARE_TRANSACTION = defineMethod<PrepareRequest, ClusterTime>("prepareTransaction");

/** That a transaction has committed. There is no record of an abort: what is not committed and no longer can be has aborted. */
export interface Decision extends TransactionId {
  /** When the changes take effect. 0 for a commit in one entry. */
  readonly commitTime: ClusterTime;
  /** The other shards that have prepared. */
  readonly others: readonly ShardAddress[];
}

export interface DecisionReply {
  /** Null if the transaction has aborted. */
  readonly decision: Decision | null;
  /** The shard's own part of a commit is applied by this time. */
  readonly time: ClusterTime;
  /** The session has since committed a later transaction here, so no decision may also mean that it is forgotten. */
  readonly isSuperseded: boolean;
}

/** For the recovery shard: commits, unless it has aborted first. It may be sent again. */
export const DECIDE_TRANSACTION = defineMethod<Decision, DecisionReply>("decideTransaction");

/** For the recovery shard: aborts, unless it has committed first. It may be sent again. */
export const RESOLVE_TRANSACTION = defineMethod<TransactionId, DecisionReply>("resolveTransaction");

/** Commits a prepared transaction at `commitTime`, or with null aborts it. It gives a time by which that is applied. */
export const FINISH_TRANSACTION = defineMethod<
  TransactionId & { readonly commitTime: ClusterTime | null },
  ClusterTime
>("finishTransaction");

/** Drops state that is not prepared. If this is lost, the state expires. */
export const LEAVE_TRANSACTION = defineMethod<Participation, void>("leaveTransaction");

/** Tells the recovery shard that every other has applied the commit, so none will ask for the decision. */
export const COMPLETE_TRANSACTION = defineMethod<TransactionId, void>("completeTransaction");

/** Routers name their open transactions this often. A shard aborts one that it has not heard of for ten times as long. */
export const KEEP_TRANSACTIONS_MS = 1000;
export const KEEP_TRANSACTIONS = defineMethod<readonly TransactionId[], void>("keepTransactions");

/** Has a shard that is about to be removed finish its commits. It gives how many transactions still depend on it. */
export const SETTLE_TRANSACTIONS = defineMethod<null, number>("settleTransactions");

export function outcomeForgotten({ txnNumber }: TransactionId): SherdError {
  const message = `txnNumber ${txnNumber} is too old: its session has since committed a later transaction`;
  return new SherdError(Code.TransactionTooOld, message);
}
