import { Code, type Doc, SherdError } from "@sherd/document";
import { KEEP_TRANSACTIONS, KEEP_TRANSACTIONS_MS, TRANSACTION_LIFETIME_MS, type TransactionId } from "@sherd/protocol";
import type { CancelTimer } from "@sherd/runtime";
import { Commit } from "./commit.ts";
import { Transaction, type TransactionHost } from "./transaction.ts";

const MAX_OPEN_TRANSACTIONS = 10_000;
/** A session's last transaction is remembered this long. After that, a commit that comes again goes by its token. */
const REMEMBERED_MS = 10 * 60_000;

/** Whose a transaction is. */
export interface Owner {
  readonly user: string | undefined;
  readonly sessionId: Buffer;
}

/** A session's latest transaction. */
export interface SessionTransaction extends Owner {
  readonly transaction: Transaction;
  readonly commit: Commit;
  /** Settles when the commands that have come so far have ended. They run one at a time. */
  idle: Promise<unknown>;
  queued: number;
  /** Its `create` and `createIndexes` commands that have not run yet, in order. */
  readonly deferred: { readonly namespace: string; readonly command: Doc }[];
  /** The provisional collections that it has written to. */
  readonly provisional: Set<string>;
}

function nameOfOwner({ user, sessionId }: Owner): string {
  return sessionId.toString("latin1") + (user ?? "");
}

/** The transactions of one router. */
export class Transactions {
  readonly counts = { started: 0, committed: 0, aborted: 0, conflicts: 0 };
  readonly open = new Set<Transaction>();
  readonly #host: TransactionHost;
  /** Oldest first. */
  readonly #bySession = new Map<string, SessionTransaction>();
  readonly #stopSweeping: CancelTimer;

  constructor(host: TransactionHost) {
    this.#host = host;
    this.#stopSweeping = host.clock.every(KEEP_TRANSACTIONS_MS, () => this.#sweep());
  }

  sessions(): Iterable<SessionTransaction> {
    return this.#bySession.values();
  }

  /** The session's transaction of this number, if this router has it. A higher number ends the one that it has. */
  find(owner: Owner, txnNumber: bigint): SessionTransaction | undefined {
    const latest = this.#bySession.size === 0 ? undefined : this.#bySession.get(nameOfOwner(owner));
    if (latest === undefined || latest.transaction.txnNumber === txnNumber) return latest;
    if (latest.transaction.txnNumber > txnNumber) {
      const message = `txnNumber ${txnNumber} is too old: the session has gone on to ${latest.transaction.txnNumber}`;
      throw new SherdError(Code.TransactionTooOld, message);
    }
    void latest.transaction.abort("its session went on to another");
    return undefined;
  }

  start(owner: Owner, id: TransactionId, isSerializable: boolean): SessionTransaction {
    if (this.find(owner, id.txnNumber) !== undefined)
      throw new SherdError(
        Code.ConflictingOperationInProgress,
        `transaction ${id.txnNumber} of this session has already started`,
      );
    const transaction = this.begin(id, isSerializable);
    const { user, sessionId } = owner;
    const entry = {
      user,
      sessionId: Buffer.from(sessionId),
      transaction,
      commit: new Commit(transaction),
      idle: Promise.resolve(),
      queued: 0,
      deferred: [],
      provisional: new Set<string>(),
    };
    const name = nameOfOwner(owner);
    this.#bySession.delete(name);
    this.#bySession.set(name, entry);
    return entry;
  }

  /** A transaction that belongs to no client's session. */
  begin(id: TransactionId, isSerializable: boolean): Transaction {
    if (this.open.size >= MAX_OPEN_TRANSACTIONS)
      throw new SherdError(
        Code.TemporarilyUnavailable,
        `this router has ${MAX_OPEN_TRANSACTIONS} open transactions; retry later`,
      );
    const transaction = new Transaction(this.#host, id, isSerializable, this.counts);
    this.counts.started++;
    this.open.add(transaction);
    transaction.onClose.add(() => this.open.delete(transaction));
    return transaction;
  }

  endSession(owner: Owner): void {
    void this.#bySession.get(nameOfOwner(owner))?.transaction.abort("its session ended");
  }

  async abortWhere(test: (owner: Owner) => boolean, reason: string): Promise<void> {
    await Promise.all([...this.sessions()].filter(test).map(({ transaction }) => transaction.abort(reason)));
  }

  close(): void {
    this.#stopSweeping();
    for (const transaction of this.open) transaction.leave(transaction.shards.values());
  }

  #sweep(): void {
    const byPrimary = new Map<string, TransactionId[]>();
    for (const transaction of this.open) {
      const { session, txnNumber, ageMs } = transaction;
      if (ageMs >= TRANSACTION_LIFETIME_MS)
        void transaction.abort(`it was open for more than ${TRANSACTION_LIFETIME_MS / 1000} s`);
      else if (ageMs >= KEEP_TRANSACTIONS_MS)
        for (const { address } of transaction.shards.values())
          if (!byPrimary.get(address)?.push({ session, txnNumber })) byPrimary.set(address, [{ session, txnNumber }]);
    }
    for (const [address, ids] of byPrimary) this.#host.options.network.send(address, KEEP_TRANSACTIONS, ids);
    for (const [name, { transaction }] of this.#bySession) {
      if (transaction.ageMs < REMEMBERED_MS) break;
      this.#bySession.delete(name);
    }
  }
}
