import {
  type ClusterTime,
  type CopyAttempt,
  type CopyOutcome,
  copyInterrupted,
  NO_SIZE,
  type Parcel,
  type RecipientOrder,
  type RecipientProgress,
} from "@sherd/protocol";
import { invariant } from "@sherd/runtime";
import { stateSpan } from "@sherd/storage";
import { ID_AT } from "../collections/collections.ts";
import { RangeState } from "../collections/owned-ranges.ts";
import { StateKind } from "../collections/state-kind.ts";
import type { Shard } from "../member/shard.ts";
import { noteArrival } from "../staging/arrivals.ts";
import type { Orphans } from "./orphans.ts";
import { Reception, type ReceptionParts } from "./reception.ts";

type RecipientParts = ReceptionParts & Pick<Shard, "replica" | "network" | "whilePrimary" | "watchApplied">;

/**
 * The side of a copy that takes documents. It serves them only on the coordinator's order.
 * config/src/sharding/live-copy.ts tells the whole protocol.
 */
export class Recipient {
  readonly #shard: RecipientParts;
  readonly #orphans: Orphans;
  /** By collection id. An order that still waits for orphans stands in for its reception. */
  readonly #attempts = new Map<number, Reception | RecipientOrder>();

  constructor(shard: RecipientParts, orphans: Orphans) {
    this.#shard = shard;
    this.#orphans = orphans;
    shard.whilePrimary(async (signal) =>
      signal.addEventListener("abort", () => {
        for (const collectionId of this.#attempts.keys()) this.#end(collectionId);
      }),
    );
    shard.watchApplied(stateSpan(StateKind.Definition), (key, value) => {
      if (value === undefined) this.#end(key.readUInt32BE(ID_AT));
    });
  }

  /** It keeps what an earlier attempt has brought, and refuses a range that it owns. */
  async prepare(order: RecipientOrder): Promise<string | null> {
    const { latest, network } = this.#shard;
    const { collectionId, ranges, rekeying } = order;
    this.#end(collectionId);
    this.#attempts.set(collectionId, order);
    if (rekeying !== undefined && latest.get(collectionId) === undefined) latest.define(rekeying.to);
    if (!(await this.#orphans.hasten({ collectionId, min: ranges[0].min, max: ranges[ranges.length - 1].max })))
      return null;
    const held = latest.get(collectionId)?.ranges;
    if (this.#attempts.get(collectionId) !== order || held === undefined) throw copyInterrupted();
    for (const { min, max } of ranges) {
      const records = held.overlapping({ min, max });
      if (records.some(({ state }) => state !== RangeState.Incoming)) throw copyInterrupted();
      if (records.length === 0) latest.putRange(collectionId, { min, max, ...NO_SIZE, state: RangeState.Incoming });
    }
    this.#attempts.set(collectionId, new Reception(this.#shard, order));
    return network.address;
  }

  async store(parcel: Parcel): Promise<null> {
    await this.#reception(parcel).store(parcel);
    return null;
  }

  count(attempt: CopyAttempt): RecipientProgress {
    return this.#reception(attempt).progress;
  }

  /** Takes the copies over, or gives them up. Repeating it does no harm. */
  settle(outcome: CopyOutcome, donorTime: ClusterTime): void {
    const { latest, replica, staging } = this.#shard;
    const { collectionId, committed } = outcome;
    this.#end(collectionId);
    const records = latest.get(collectionId)?.ranges.overlapping(outcome) ?? [];
    invariant(records.length > 0 || !committed, "a range has arrived before its copy commits");
    if (records[0]?.state !== RangeState.Incoming) return;
    if (!committed) {
      this.#orphans.abandon(outcome);
      return;
    }
    replica.observeTime(donorTime);
    noteArrival(staging, collectionId, outcome, donorTime);
    for (const record of records) latest.putRange(collectionId, { ...record, state: RangeState.Owned });
  }

  #reception({ collectionId, attemptId }: CopyAttempt): Reception {
    const attempt = this.#attempts.get(collectionId);
    if (attempt instanceof Reception && attempt.attemptId === attemptId) return attempt;
    throw copyInterrupted();
  }

  #end(collectionId: number): void {
    const attempt = this.#attempts.get(collectionId);
    if (attempt instanceof Reception) attempt.end();
    this.#attempts.delete(collectionId);
  }
}
