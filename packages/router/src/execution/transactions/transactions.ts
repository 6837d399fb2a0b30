import { Code, type Doc, SherdError } from "@sherd/document";
import {
  KEEP_TRANSACTIONS,
  KEEP_TRANSACTIONS_MS,
  sessionIdAt,
  sessionName,
  TRANSACTION_LIFETIME_MS,
  type TransactionId,
} from "@sherd/protocol";
import type { CancelTimer } from "@sherd/runtime";
import { SlotList } from "@sherd/runtime";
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
  /** Those that have not ended. The first is running, and each of the others is started by its function. */
  readonly commands: ((() => void) | undefined)[];
  /** Its `create` and `createIndexes` commands that have not run yet, in order. */
  readonly deferred: { readonly namespace: string; readonly command: Doc }[];
  /** The provisional collections that it has written to. */
  readonly provisional: string[];
}

function nameOfOwner({ user, sessionId }: Owner): string {
  return sessionName(sessionId) + (user ?? "");
}

/** The transactions of one router. */
export class Transactions {
  readonly counts = { started: 0, committed: 0, aborted: 0, conflicts: 0 };
  readonly open = new SlotList<Transaction>();
  readonly #host: TransactionHost;
  readonly #bySession = new Map<string, SessionTransaction>();
  readonly #timers: readonly CancelTimer[];

  constructor(host: TransactionHost) {
    this.#host = host;
    this.#timers = [
      host.clock.every(KEEP_TRANSACTIONS_MS, () => this.#sweep()),
      host.clock.every(REMEMBERED_MS / 10, () => this.#forgetOld()),
    ];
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
      sessionId: sessionIdAt(sessionId, 0),
      transaction,
      commit: new Commit(transaction),
      commands: [],
      deferred: [],
      provisional: [],
    };
    this.#bySession.set(nameOfOwner(owner), entry);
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
    transaction.onClose(() => this.open.delete(transaction));
    return transaction;
  }

  endSession(owner: Owner): void {
    void this.#bySession.get(nameOfOwner(owner))?.transaction.abort("its session ended");
  }

  async abortWhere(test: (owner: Owner) => boolean, reason: string): Promise<void> {
    await Promise.all([...this.sessions()].filter(test).map(({ transaction }) => transaction.abort(reason)));
  }

  close(): void {
    for (const cancel of this.#timers) cancel();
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
  }

  #forgetOld(): void {
    for (const [name, { transaction }] of this.#bySession)
      if (transaction.ageMs >= REMEMBERED_MS) this.#bySession.delete(name);
  }
}
