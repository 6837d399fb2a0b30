// The first phase of ordered inserts across shards: find how many documents are sure to be inserted, and lock their keys
// so that this stays true until the second.

import { type Doc, SherdError } from "@sherd/document";
import {
  type CheckReply,
  type CheckRequest,
  prepareDocument,
  RESERVATION_MS,
  type RetryIdentity,
  SimpleOutcome,
  sessionName,
} from "@sherd/protocol";
import type { CancelTimer } from "@sherd/runtime";
import type { OwnedRange } from "../collections/owned-ranges.ts";
import type { Steps } from "../history/steps.ts";
import { LockConflict, LockOwner } from "../staging/lock-table.ts";
import type { Participants } from "../transactions/participants.ts";
import { WriteContext, type WritingShard } from "./write-context.ts";

/** While key locks take this much memory, nothing passes, and inserts go shard after shard. */
const MAX_LOCKED_BYTES = 64 * 1024 * 1024;

/** It never waits for a key or a range, so checks cannot deadlock. */
class InsertCheck extends WriteContext {
  readonly #pinned = new Set<OwnedRange>();

  *steps({ retry, documents, positions }: CheckRequest, owner: LockOwner): Steps<CheckReply> {
    const { retries, staging } = this.shard;
    const session = yield* this.persist(() => this.enter(retry));
    const earlier = positions.map((position) => retries.outcomeOf(session, retry.txnNumber, position));
    const stored = positions.filter((_, i) => earlier[i] === SimpleOutcome.Written);
    let passed = 0;
    for (; passed < documents.length; passed++) {
      if (this.due()) yield* this.rest();
      const outcome = earlier[passed];
      const isSure = outcome === undefined && (yield* this.persist(() => this.#reserve(documents[passed], owner)));
      if (!isSure && outcome !== SimpleOutcome.Written) break;
    }
    if (stored.length > 0) yield () => staging.commit();
    return { passed: owner.isReleased ? 0 : passed, stored };
  }

  #reserve(given: Doc, owner: LockOwner): boolean {
    const { collection } = this;
    const { locks, documents } = this.shard;
    if (collection === undefined || owner.isReleased || locks.keyBytes >= MAX_LOCKED_BYTES) return false;
    if (collection.globalIndexes.length > 0) return false;
    const isValidated = !this.options.bypassValidation && collection.definition.validation?.action !== "warn";
    try {
      const document = prepareDocument(collection.definition, given);
      const key = collection.keys.of(document);
      const range = collection.ranges.findDocument(key);
      if (range === undefined) return false;
      if (!this.#pinned.has(range)) {
        if (this.writable([range]) === undefined) return false;
        locks.pin(collection.id, [range], owner);
        this.#pinned.add(range);
      }
      if (isValidated && collection.violationOf(document, this.budget) !== undefined) return false;
      return documents.reserve(collection, key, document, owner);
    } catch (error) {
      // The insert itself will meet the error or the lock again.
      if (error instanceof SherdError || error instanceof LockConflict) return false;
      throw error;
    }
  }
}

/** The locks that each session holds between the two phases. They end by themselves if the second never comes. */
export class Reservations {
  readonly #shard: WritingShard;
  readonly #transactions: Participants;
  readonly #bySession = new Map<string, { readonly owner: LockOwner; readonly cancelExpiry: CancelTimer }>();

  constructor(shard: WritingShard, transactions: Participants) {
    this.#transactions = transactions;
    this.#shard = shard;
  }

  check(request: CheckRequest, deadline: number): CheckReply | Promise<CheckReply> {
    const { clock, locks } = this.#shard;
    const check = new InsertCheck(this.#shard, this.#transactions, request, deadline);
    const end = (): void => locks.release(this.take(request.retry));
    end();
    const owner = new LockOwner();
    this.#bySession.set(sessionName(request.retry.session), { owner, cancelExpiry: clock.after(RESERVATION_MS, end) });
    return check.perform(check.steps(request, owner));
  }

  /** Hands the session's locks to the caller, who must release them. */
  take({ session }: RetryIdentity): LockOwner | undefined {
    const name = sessionName(session);
    const reservation = this.#bySession.get(name);
    this.#bySession.delete(name);
    reservation?.cancelExpiry();
    return reservation?.owner;
  }
}
