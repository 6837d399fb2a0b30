import { type ClusterTime, TICKS_PER_SECOND } from "@sherd/protocol";
import { stateKey } from "@sherd/storage";
import { StateKind } from "../collections/state-kind.ts";
import type { Steps } from "../history/steps.ts";
import type { Shard } from "../member/shard.ts";

const FENCE_KEY = stateKey(StateKind.Fence);
/** The bound is logged this far ahead of need. After a failover, the shard's clock may so lead by as much. */
const LEAD = TICKS_PER_SECOND;

type FenceParts = Pick<Shard, "replica" | "staging" | "whilePrimary">;

/**
 * Makes the past final. A primary need only move its clock, as long as it stays below a bound in the log, above which
 * the next primary starts. Other members wait for an entry that is late enough.
 */
export class Fence {
  readonly #shard: FenceParts;
  /** As staged, so it is committed once all that is staged is. */
  #bound: ClusterTime = 0;
  /** This primary has applied every entry that can have a time up to this. */
  #finalThrough: ClusterTime = 0;

  constructor(shard: FenceParts) {
    this.#shard = shard;
    shard.whilePrimary(async () => {
      this.#bound = shard.staging.get(FENCE_KEY)?.readDoubleLE() ?? 0;
      shard.replica.adoptTime(this.#bound);
    });
  }

  /** This member has applied every entry that can have a time up to this, beyond what its last entry shows. */
  get finalThrough(): ClusterTime {
    return this.#finalThrough;
  }

  /** Ends once this member has applied every entry that has, or will ever have, a time up to `time`. */
  *pass(time: ClusterTime, deadline: number): Steps<void> {
    const { replica, staging } = this.#shard;
    if (time <= replica.appliedTime || time <= this.#finalThrough) return;
    if (!staging.isWritable) return yield () => replica.waitForTime(time, deadline);
    replica.observeTime(time);
    if (time > this.#bound) {
      this.#bound = time + LEAD;
      const record = Buffer.alloc(8);
      record.writeDoubleLE(this.#bound);
      staging.set(FENCE_KEY, record);
    }
    const committed = staging.isIdle ? undefined : staging.commit();
    if (committed !== undefined) yield () => committed;
    this.#finalThrough = Math.max(this.#finalThrough, time);
  }
}
