import { type Doc, SherdError } from "@sherd/document";
import { type CheckReply, type CheckRequest, SimpleOutcome } from "@sherd/protocol";
import type { OwnedRange } from "../collections/owned-ranges.ts";
import type { Shard } from "../member/shard.ts";
import type { Reservation } from "../staging/reservations.ts";
import { type Steps, WriteContext } from "./write-context.ts";

/** Finds how many documents are sure to be inserted. It never waits for a key or a range, so checks cannot deadlock. */
class InsertCheck extends WriteContext {
  /** Those that cannot leave the shard until the reservation ends. */
  readonly #heldRanges = new Set<OwnedRange>();

  *steps({ retry, documents, positions }: CheckRequest): Steps<CheckReply> {
    const { retries, reservations, staging } = this.shard;
    const session = yield* this.enter(retry);
    const reservation = reservations.open(retry.session);
    const earlier = positions.map((position) => retries.outcomeOf(session, retry.txnNumber, position));
    const stored = positions.filter((_, i) => earlier[i] === SimpleOutcome.Written);
    let passed = 0;
    for (; passed < documents.length; passed++) {
      if (this.due()) yield* this.rest();
      const outcome = earlier[passed];
      if (
        outcome === undefined
          ? !(yield* this.#reserveInTurn(documents[passed], reservation))
          : outcome !== SimpleOutcome.Written
      )
        break;
    }
    if (stored.length > 0) yield staging.commit();
    if (reservation.isReleased) return { passed: 0, stored };
    if (reservation.names.length === 0) reservations.release(reservation);
    return { passed, stored };
  }

  /** Nothing is written, so a check that must wait for its turn can go on with the same document. */
  *#reserveInTurn(document: Doc, reservation: Reservation): Steps<boolean> {
    for (;;) {
      try {
        return this.#reserve(document, reservation);
      } catch (error) {
        yield* this.outwait(error);
      }
    }
  }

  #reserve(document: Doc, reservation: Reservation): boolean {
    const { collection } = this;
    if (collection === undefined) return false;
    const isValidated = !this.context.bypassValidation && collection.definition.validation?.action !== "warn";
    try {
      const key = collection.keys.of(document);
      return (
        this.#hold(collection.ranges.findDocument(key), reservation) &&
        !(isValidated && collection.violationOf(document, this.budget) !== undefined) &&
        this.shard.documents.reserve(collection, key, document, reservation)
      );
    } catch (error) {
      // The insert itself will meet the error again, and report it.
      if (error instanceof SherdError) return false;
      throw error;
    }
  }

  #hold(range: OwnedRange | undefined, reservation: Reservation): boolean {
    if (range === undefined || reservation.isReleased) return false;
    if (this.#heldRanges.has(range)) return true;
    if (this.admitted([range], true) === undefined) return false;
    this.#heldRanges.add(range);
    reservation.onRelease.push(this.shard.multiWrites.enter(this.context.collectionId, [range]));
    return true;
  }
}

export function checkInserts(shard: Shard, request: CheckRequest, deadline: number): CheckReply | Promise<CheckReply> {
  const check = new InsertCheck(shard, request, deadline);
  return check.perform(check.steps(request));
}
