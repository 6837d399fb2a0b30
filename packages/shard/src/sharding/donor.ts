import {
  type ClusterTime,
  type CopyAttempt,
  type CopyGoal,
  type CopyOutcome,
  copyInterrupted,
  type DonorOrder,
  type DonorProgress,
  FULL_RANGE,
} from "@sherd/protocol";
import { invariant } from "@sherd/runtime";
import { RangeState } from "../collections/owned-ranges.ts";
import { retireCollection } from "../definitions/define.ts";
import type { Shard } from "../member/shard.ts";
import { stageDeparture } from "./departures.ts";
import { type Deliver, Donation, type DonationParts, setState } from "./donation.ts";
import type { Orphans } from "./orphans.ts";
import { owning, recordsOf } from "./range-sizes.ts";

type DonorParts = DonationParts & Pick<Shard, "network" | "replica" | "whilePrimary">;

/**
 * The side of a copy that gives documents away. It thaws or releases them only on the coordinator's order.
 * config/src/sharding/live-copy.ts tells the whole protocol.
 */
export class Donor {
  readonly #shard: DonorParts;
  readonly #orphans: Orphans;
  readonly #deliver: Deliver;
  /** By collection id. */
  readonly #donations = new Map<number, Donation>();

  constructor(shard: DonorParts, orphans: Orphans, deliver: Deliver) {
    this.#shard = shard;
    this.#orphans = orphans;
    this.#deliver = deliver;
    shard.whilePrimary(async (signal) =>
      signal.addEventListener("abort", () => {
        for (const collectionId of this.#donations.keys()) this.#end(collectionId);
      }),
    );
  }

  async prepare(order: DonorOrder, deadline: number): Promise<string> {
    const { latest, network } = this.#shard;
    const { collectionId } = order;
    // A re-keying takes whatever the shard has, and a migration a range that the shard must own whole.
    const collection = (order.to && latest.get(collectionId)) || owning(latest, order);
    this.#end(collectionId);
    const donation = new Donation(this.#shard, order, collection, this.#deliver);
    this.#donations.set(collectionId, donation);
    await donation.open(deadline).catch((error) => {
      donation.end();
      throw error;
    });
    return network.address;
  }

  send({ collectionId, attemptId }: CopyAttempt, goal: CopyGoal, deadline: number): Promise<DonorProgress> {
    const donation = this.#donations.get(collectionId);
    if (donation?.order.attemptId !== attemptId) throw copyInterrupted();
    return donation.send(goal, deadline);
  }

  /** Releases or thaws the range, and gives a time after all of its writes here. Repeating it does no harm. */
  async settle(outcome: CopyOutcome): Promise<ClusterTime> {
    this.#end(outcome.collectionId);
    if (outcome.committed) this.#release(outcome);
    else setState(this.#shard, outcome, RangeState.Frozen, RangeState.Owned);
    return (await this.#shard.staging.commit()).time;
  }

  #release(outcome: CopyOutcome): void {
    const records = recordsOf(this.#shard.latest, outcome);
    invariant(
      records.every(({ state }) => state === RangeState.Frozen),
      "a range is frozen before its copy commits",
    );
    if (outcome.successorId === undefined) this.#orphans.abandon(outcome);
    else if (records.length > 0) {
      retireCollection(this.#shard, outcome.collectionId);
      // The shard's files may hold documents of any of the new ranges.
      stageDeparture(this.#shard, outcome.successorId, { range: FULL_RANGE });
    }
  }

  #end(collectionId: number): void {
    this.#donations.get(collectionId)?.end();
    this.#donations.delete(collectionId);
  }
}
