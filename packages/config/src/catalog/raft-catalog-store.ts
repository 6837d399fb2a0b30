import { Code, hasCode } from "@sherd/document";
import type { OpenMember } from "@sherd/replication";
import type { Clock } from "@sherd/runtime";
import {
  type CatalogChanges,
  type CatalogLease,
  type CatalogRecord,
  type CatalogStore,
  type CatalogTransaction,
  type ListOptions,
  leaseEnded,
  type RecordPage,
} from "./catalog-store.ts";
import { ChangeHistory } from "./change-history.ts";
import { decodeCommit, encodeCommit, readPage, readRecord, readRevision } from "./stored-catalog.ts";

const READ_TIMEOUT_MS = 10_000;

/** The catalog in the config set's own log. The lease is the primary's, for as long as it stays primary. */
export class RaftCatalogStore implements CatalogStore {
  readonly #member: OpenMember;
  readonly #clock: Clock;
  readonly #history: ChangeHistory;
  #lease: { readonly token: number; readonly end: AbortController } | undefined;
  #lastCommit: Promise<unknown> = Promise.resolve();
  #onRoleChange: (() => void) | undefined;
  #closed = false;

  constructor(member: OpenMember, clock: Clock) {
    const history = new ChangeHistory(readRevision(member.store), clock);
    this.#clock = clock;
    this.#member = member;
    this.#history = history;
    member.replica.onRoleChange(() => this.#endLease());
    member.start({
      applied(entries) {
        for (const { changes, revision } of entries.map(({ data }) => decodeCommit(data)))
          history.add(changes, revision);
      },
      restored: () => history.restart(readRevision(member.store)),
    });
  }

  async get(key: string): Promise<CatalogRecord | undefined> {
    await this.#confirmPrimary();
    this.#member.replica.checkReadable();
    return readRecord(this.#member.store, key);
  }

  async list(options: ListOptions = {}): Promise<RecordPage> {
    if (!options.stale) await this.#confirmPrimary();
    this.#member.replica.checkReadable();
    return readPage(this.#member.store, options.after);
  }

  commit(transaction: CatalogTransaction): Promise<number | undefined> {
    return this.#inTurn(() => this.#commitNow(transaction));
  }

  watch(revision: number, waitMs: number): Promise<CatalogChanges> {
    return this.#history.watch(revision, waitMs);
  }

  async acquireLease(): Promise<CatalogLease | undefined> {
    const { replica } = this.#member;
    this.#endLease();
    while (!this.#closed) {
      if (!replica.isPrimary) {
        await new Promise<void>((resolve) => {
          this.#onRoleChange = resolve;
        });
        continue;
      }
      try {
        // An index of the log is greater than every earlier lease's, also within one term.
        const { index, term } = await this.#inTurn(() => replica.propose(encodeCommit([], this.#history.revision)));
        if (!replica.isPrimary || replica.term !== term || this.#closed) continue;
        this.#lease = { token: index, end: new AbortController() };
        return { token: index, lost: this.#lease.end.signal };
      } catch (error) {
        if (!hasCode(error, Code.NotWritablePrimary, Code.InterruptedDueToReplStateChange)) throw error;
      }
    }
    return undefined;
  }

  close(): Promise<void> {
    this.#closed = true;
    this.#endLease();
    this.#history.close();
    return this.#member.stop();
  }

  /** One commit at a time, so that each is judged against a store that holds all before it. */
  #inTurn<T>(commit: () => Promise<T>): Promise<T> {
    const outcome = this.#lastCommit.then(commit);
    this.#lastCommit = Promise.allSettled([outcome]);
    return outcome;
  }

  #confirmPrimary(): Promise<void> {
    return this.#member.replica.readIndex(this.#clock.now() + READ_TIMEOUT_MS);
  }

  async #commitNow({ expect = [], writes, lease }: CatalogTransaction): Promise<number | undefined> {
    const { replica, store } = this.#member;
    replica.checkPrimary();
    if (lease && lease.token !== this.#lease?.token) throw leaseEnded();
    if (expect.some(({ key, revision }) => (readRecord(store, key)?.revision ?? 0) !== revision)) {
      // A deposed primary may be judging by an old catalog.
      await this.#confirmPrimary();
      return undefined;
    }
    const revision = this.#history.revision + 1;
    await replica.propose(encodeCommit(writes, revision));
    return revision;
  }

  #endLease(): void {
    const lease = this.#lease;
    this.#lease = undefined;
    lease?.end.abort(leaseEnded());
    this.#onRoleChange?.();
  }
}
