// A transaction across shards, as its router runs it. The shards' sides are in shard/src/snapshots and transactions.
//
// Reading
// 1. The router joins each shard as it first needs it. The snapshot's time T is the latest time that the session, the
//    router and the first statement's shards know of, so no clock has to be right.
// 2. A shard that is joined later may have a change after T that was acknowledged before the transaction began. If a
//    statement meets one, T moves up, provided that nothing read so far differs at the later time. Otherwise it aborts.
// 3. Writes stay in each primary's memory and lock their keys. Another writer's lock, or a change after T, aborts at once.
//
// Committing (commit.ts)
// 4. With no writes there is nothing to do. If only one shard has a say, it commits in one log entry.
// 5. Otherwise each shard that was written logs a prepare, after which it can commit whatever happens to it. The commit
//    time C is the latest of those entries' times.
// 6. Under `serializable`, each shard that was read then makes C final, and checks that nothing it read changed by then.
// 7. The first shard that was written, the recovery shard, logs the decision together with its own changes. That entry is
//    the commit. The others then apply theirs, as of C, and only then does the client hear of it.
//
// Failures
// - Before the decision is sent, any failure aborts: only this router can send it, and it never will.
// - A shard that stays prepared, or a router with only the client's recovery token, asks the recovery shard, which aborts
//   unless it has committed. Whichever comes first wins, since both go through that shard's log.
// - A failover loses a shard's open transactions, and a silent router's expire. Prepared ones survive both.
//
// Invariants: T < C; C is no earlier than any prepare entry and before every commit entry; a key's changes take effect
// in the order in which they were written; a range does not freeze, nor a definition change, under a prepared transaction.

import { Code, SherdError } from "@sherd/document";
import {
  type ClusterTime,
  clusterTimeAt,
  FINISH_TRANSACTION,
  JOIN_TRANSACTION,
  LEAVE_TRANSACTION,
  type Method,
  type Network,
  neededTimeOf,
  OPEN_READ,
  type Participation,
  type ReadReply,
  type ReadRequest,
  TRANSACTION_LIFETIME_MS,
  type TransactionId,
  VALIDATE_READS,
} from "@sherd/protocol";
import type { Budget, Clock, FailPoints } from "@sherd/runtime";
import type { CallOptions, SetClient } from "@sherd/transport";
import type { Cluster } from "../../routing/cluster.ts";
import type { Snapshot } from "./snapshot.ts";

/** A shard that has not heard of an abort by then finds out by itself. */
const ABORT_TIMEOUT_MS = 2000;

/** What transactions need of their router. */
export interface TransactionHost extends Cluster {
  readonly options: { readonly network: Network };
  readonly clock: Clock;
  readonly failPoints: FailPoints;
  readonly clusterTime: ClusterTime;
  observe(time: ClusterTime): void;
}

export interface JoinedShard {
  readonly name: string;
  readonly client: SetClient;
  readonly address: string;
  readonly incarnation: number;
}

/** `committing` lasts for as long as the outcome is not known here. */
export type TransactionState = "open" | "committing" | "committed" | "aborted";

export type TransactionCounts = Record<"started" | "committed" | "aborted" | "conflicts", number>;

export class Transaction implements TransactionId, Snapshot {
  readonly host: TransactionHost;
  readonly session: Buffer;
  readonly txnNumber: bigint;
  readonly isSerializable: boolean;
  readonly startedAt: number;
  state: TransactionState = "open";
  /** Why it was aborted. */
  reason = "";
  /** That of the snapshot; 0 until a shard has been joined. */
  time: ClusterTime = 0;
  readonly shards = new Map<string, JoinedShard>();
  /** The shards that have changes, the recovery shard first. */
  readonly writers: JoinedShard[] = [];
  /** The namespaces that it has read while they had no collection. */
  missing: Set<string> | undefined;
  /** Set while it inserts a document that it has just deleted under another shard key. */
  isArrival: true | undefined;
  /** That of the command which is running in it. It is killed when the transaction stops being open. */
  runningBudget: Budget | undefined;
  /** Its place in `Transactions.open`. */
  slot = -1;
  readonly #closeListeners: (() => void)[] = [];
  readonly #counts: TransactionCounts;
  readonly #startedMs: number;
  readonly #joining: { readonly name: string; readonly joined: Promise<void> }[] = [];
  /** The collection that each namespace named when it was first used. */
  readonly #collectionIds = new Map<string, number>();
  #advancing: Promise<void> | undefined;
  #requestCount = 0;

  constructor(
    host: TransactionHost,
    { session, txnNumber }: TransactionId,
    isSerializable: boolean,
    counts: TransactionCounts,
  ) {
    this.#counts = counts;
    this.host = host;
    this.session = session;
    this.txnNumber = txnNumber;
    this.isSerializable = isSerializable;
    this.startedAt = host.clock.now();
    this.#startedMs = host.clock.monotonicMs();
  }

  get ageMs(): number {
    return this.host.clock.monotonicMs() - this.#startedMs;
  }

  /** No statement waits past this. */
  get deadline(): number {
    return this.host.clock.now() + TRANSACTION_LIFETIME_MS - this.ageMs;
  }

  /** Why it takes no more statements, unless it is open. It is aborted here if it has grown too old. */
  closure(): SherdError | undefined {
    if (this.state === "open" && this.ageMs >= TRANSACTION_LIFETIME_MS)
      this.abort(`it was open for more than ${TRANSACTION_LIFETIME_MS / 1000} s`);
    if (this.state === "open") return undefined;
    if (this.state === "aborted")
      return new SherdError(Code.NoSuchTransaction, `Transaction ${this.txnNumber} has been aborted: ${this.reason}`);
    return new SherdError(
      Code.TransactionCommitted,
      `Transaction ${this.txnNumber} has been committed, or is being committed`,
    );
  }

  checkOpen(): void {
    const closure = this.closure();
    if (closure !== undefined) throw closure;
  }

  /** Fails if the namespace has come to name another collection, whose past is not the one that was read. */
  use({ namespace, id }: { readonly namespace: string; readonly id: number }): void {
    if ((this.#collectionIds.get(namespace) ?? id) !== id)
      throw new SherdError(
        Code.WriteConflict,
        `Write conflict: ${namespace} was created, dropped, renamed or sharded. Retry the transaction`,
      );
    this.#collectionIds.set(namespace, id);
  }

  /** Joins the shards that a statement goes to. The first statement's fix the snapshot's time. */
  async join(names: Iterable<string>, deadline: number): Promise<void> {
    await Promise.all([...names].map((name) => this.#join(name, deadline)));
    this.time ||= this.host.clusterTime;
  }

  /** Sends a statement to the primary that has the transaction's state. It is never sent again. It may throw. */
  call<Request, Reply>(
    name: string,
    method: Method<Request, Reply>,
    request: (participation: Participation) => Request,
    deadline: number,
  ): Promise<Reply> {
    this.checkOpen();
    const shard = this.shards.get(name);
    if (shard === undefined || this.#advancing !== undefined)
      return (this.#advancing ?? this.#join(name, deadline)).then(() => this.call(name, method, request, deadline));
    this.time ||= this.host.clusterTime;
    return shard.client.callMember(
      shard.address,
      method,
      request(this.participation(shard)),
      Math.min(deadline, this.deadline),
    );
  }

  /** As `call`, for a statement that changes nothing. It moves the snapshot up and tries again if the shard asks for that. */
  async read<Request, Reply>(
    name: string,
    method: Method<Request, Reply>,
    request: (participation: Participation) => Request,
    deadline: number,
  ): Promise<Reply> {
    for (;;) {
      try {
        return await this.call(name, method, request, deadline);
      } catch (error) {
        const neededTime = error instanceof SherdError ? neededTimeOf(error) : undefined;
        if (neededTime === undefined) throw error;
        await this.advance(neededTime, deadline);
      }
    }
  }

  openRead(name: string, request: ReadRequest, { deadline }: CallOptions): Promise<ReadReply> {
    return this.read(name, OPEN_READ, (transaction) => ({ ...request, transaction }), deadline);
  }

  /** Comes before the catalog is asked for a collection that may be missing. If it is, it was empty at the snapshot too. */
  chooseTime(): void {
    this.time ||= Math.max(this.host.clusterTime, clusterTimeAt(this.host.clock.now()));
  }

  /** No shard knows of a read of a collection that does not exist, so the router checks that one itself. */
  noteMissing(namespace: string): void {
    this.missing = (this.missing ?? new Set()).add(namespace);
    if (this.isSerializable) this.use({ namespace, id: -1 });
  }

  participation({ incarnation }: JoinedShard, time = this.time): Participation {
    const { session, txnNumber, isArrival } = this;
    return { session, txnNumber, incarnation, time, statement: ++this.#requestCount, isArrival };
  }

  noteWriter(name: string): void {
    const shard = this.shards.get(name) as JoinedShard;
    if (!this.writers.includes(shard)) this.writers.push(shard);
  }

  /** Moves the snapshot up to `time`. It fails if anything that has been read differs there. */
  async advance(time: ClusterTime, deadline: number): Promise<void> {
    while (this.#advancing !== undefined) await this.#advancing;
    if (time <= this.time) return;
    this.#advancing = this.validateReads(time, deadline).then(
      () => {
        this.time = time;
        this.#advancing = undefined;
      },
      (error) => {
        this.abort("something that it had read changed before it reached another shard");
        this.#advancing = undefined;
        throw error;
      },
    );
    await this.#advancing;
  }

  async validateReads(time: ClusterTime, deadline: number): Promise<void> {
    const validations = [...this.shards.values()].map((shard) =>
      shard.client.callMember(shard.address, VALIDATE_READS, this.participation(shard, time), deadline),
    );
    await Promise.all(validations);
    for (const namespace of this.missing ?? []) {
      await this.host.catalog.confirm(namespace, deadline);
      if (this.host.catalog.view.collection(namespace) !== undefined)
        throw new SherdError(
          Code.WriteConflict,
          `Write conflict: ${namespace} was created meanwhile. Retry the transaction`,
        );
    }
  }

  /** Moves it on from being open. */
  close(state: Exclude<TransactionState, "open">): void {
    if (state !== "committing") this.#counts[state]++;
    this.state = state;
    for (const listener of this.#closeListeners.splice(0)) listener();
    this.runningBudget?.kill();
  }

  /** The listener runs once, when the transaction stops being open. */
  onClose(listener: () => void): void {
    this.#closeListeners.push(listener);
  }

  /** Lets shards drop their state. One that does not hear of it does so by itself. */
  leave(shards: Iterable<JoinedShard>): void {
    for (const shard of shards)
      this.host.options.network.send(shard.address, LEAVE_TRANSACTION, this.participation(shard));
  }

  /** Does nothing unless it is open. The promise, which never rejects, resolves once the shards have freed its locks. */
  abort(reason: string): Promise<unknown> {
    return this.state === "open" ? this.rollBack(reason) : Promise.resolve();
  }

  /** For a transaction whose decision has not been sent, or has been refused. */
  rollBack(reason: string): Promise<unknown> {
    this.reason = reason;
    this.close("aborted");
    const request = { session: this.session, txnNumber: this.txnNumber, commitTime: null };
    const options = { deadline: this.host.clock.now() + ABORT_TIMEOUT_MS, idempotent: true };
    return Promise.allSettled(
      [...this.shards.values()].map(({ client }) => client.call(FINISH_TRANSACTION, request, options)),
    );
  }

  #join(name: string, deadline: number): Promise<void> {
    let joining = this.#joining.find((each) => each.name === name)?.joined;
    if (joining === undefined) {
      const client = this.host.shards.get(name);
      const request = { session: this.session, txnNumber: this.txnNumber, ageMs: this.ageMs };
      const options = { deadline: Math.min(deadline, this.deadline), idempotent: true };
      joining = client.call(JOIN_TRANSACTION, request, options).then(({ address, incarnation, latestTime }) => {
        const shard = { name, client, address, incarnation };
        this.host.observe(latestTime);
        if (this.state === "open") this.shards.set(name, shard);
        else this.leave([shard]);
      });
      this.#joining.push({ name, joined: joining });
    }
    return joining;
  }
}
