import { Code, SherdError } from "@sherd/document";
import {
  type ClusterTime,
  type Migration,
  type MigrationOutcome,
  type RangeBatch,
  type Size,
  totalSize,
} from "@sherd/protocol";
import { type CancelTimer, invariant } from "@sherd/runtime";
import { RangeState } from "../collections/owned-ranges.ts";
import type { Shard } from "../member/shard.ts";
import type { LockOwner } from "../staging/lock-table.ts";
import { RETRY_RECORDS } from "../staging/retry-records.ts";
import type { Orphans } from "./orphans.ts";
import { RangeFeed } from "./range-feed.ts";
import { owning, recordsOf, spanOf } from "./range-sizes.ts";

type DonorParts = Pick<
  Shard,
  "store" | "staging" | "latest" | "retries" | "locks" | "network" | "clock" | "watchApplied" | "whilePrimary"
>;

/** A donation that nobody asks for ends by itself, so that it keeps no write waiting. A frozen range stays frozen. */
const IDLE_TIMEOUT_MS = 15_000;
const MULTI_WRITE_TIMEOUT_MS = 30_000;
const MULTI_WRITE_POLL_MS = 20;

export function migrationInterrupted(): SherdError {
  return new SherdError(Code.OperationFailed, "the migration was interrupted by a restart, a failover or a timeout");
}

function setState({ latest }: DonorParts, migration: Migration, from: RangeState, to: RangeState): void {
  const records = latest.get(migration.collectionId)?.ranges.overlapping(migration) ?? [];
  for (const record of records)
    if (record.state === from) latest.putRange(migration.collectionId, { ...record, state: to });
}

/** One range on its way out. It lives in the primary's memory, so a failover aborts the migration. */
class Donation {
  readonly migration: Migration;
  readonly #shard: DonorParts;
  readonly #documentFeed: RangeFeed;
  /** It follows the documents, so that only the records written since are left for the pause. */
  readonly #retryFeed: RangeFeed;
  #cancelIdleTimer: CancelTimer;
  #drained: Promise<LockOwner> | undefined;
  #isFrozen = false;
  #hasEnded = false;

  constructor(shard: DonorParts, migration: Migration) {
    this.#shard = shard;
    this.migration = migration;
    this.#documentFeed = new RangeFeed(shard, spanOf(migration));
    this.#retryFeed = new RangeFeed(shard, RETRY_RECORDS);
    this.#cancelIdleTimer = shard.clock.after(IDLE_TIMEOUT_MS, () => this.end());
  }

  /** Each call gives the next page of the scan and the changes behind it. With `finish`, it freezes the range first. */
  async next(finish: boolean): Promise<RangeBatch> {
    this.#checkNotEnded();
    this.#cancelIdleTimer();
    this.#cancelIdleTimer = this.#shard.clock.after(IDLE_TIMEOUT_MS, () => this.end());
    const feed = this.#documentFeed;
    const documents = await feed.nextPage();
    this.#checkNotEnded();
    if (!feed.isScanned) return { documents, changes: feed.nextChanges(), stage: "cloning" };
    // A stream of large writes could otherwise make changes as fast as they are sent.
    const drained = this.#drain();
    if (finish && !this.#isFrozen) await this.#freeze(drained);
    const retryFeed = this.#retryFeed;
    const records = Buffer.concat([await retryFeed.nextPage(), retryFeed.nextChanges()]);
    this.#checkNotEnded();
    const retryRecords = this.#shard.retries.select(this.migration.collectionId, this.migration, records);
    const batch = { documents, changes: feed.nextChanges(), retryRecords };
    if (!feed.isDrained || !retryFeed.isDrained) return { ...batch, stage: "catchingUp" };
    if (this.#isFrozen)
      return { ...batch, stage: "frozen", size: totalSize(recordsOf(this.#shard.latest, this.migration)) };
    const isAlone = await Promise.race([drained, this.#shard.clock.sleep(MULTI_WRITE_POLL_MS)]);
    return { ...batch, stage: isAlone && !feed.isBehind ? "ready" : "catchingUp" };
  }

  end(): void {
    this.#hasEnded = true;
    this.#cancelIdleTimer();
    this.#documentFeed.close();
    this.#retryFeed.close();
    this.#drained?.then(
      (drain) => this.#shard.locks.release(drain),
      () => undefined,
    );
  }

  #drain(): Promise<LockOwner> {
    const { collectionId } = this.migration;
    this.#drained ??= this.#shard.locks.drain(
      collectionId,
      this.migration,
      this.#shard.clock.now() + MULTI_WRITE_TIMEOUT_MS,
    );
    // Not every batch waits for it.
    this.#drained.catch(() => undefined);
    return this.#drained;
  }

  /** Once the freeze is applied so is every write before it, and the feeds know them all. */
  async #freeze(drained: Promise<unknown>): Promise<void> {
    await drained;
    this.#checkNotEnded();
    setState(this.#shard, this.migration, RangeState.Owned, RangeState.Frozen);
    await this.#shard.staging.commit();
    this.#isFrozen = true;
    // Later records are of other ranges.
    this.#retryFeed.close();
  }

  #checkNotEnded(): void {
    if (this.#hasEnded) throw migrationInterrupted();
  }
}

/**
 * The side of a migration that gives a range away. It thaws or releases the range only on the coordinator's order.
 * config/src/sharding/migration.ts tells the whole protocol.
 */
export class Donor {
  readonly #shard: DonorParts;
  readonly #orphans: Orphans;
  #donation: Donation | undefined;

  constructor(shard: DonorParts, orphans: Orphans) {
    this.#shard = shard;
    this.#orphans = orphans;
    shard.whilePrimary(async (signal) => signal.addEventListener("abort", () => this.#donation?.end()));
  }

  prepare(migration: Migration): Size & { address: string } {
    const { latest, network } = this.#shard;
    owning(latest, migration);
    const size = totalSize(recordsOf(latest, migration));
    this.#donation?.end();
    this.#donation = new Donation(this.#shard, migration);
    return { ...size, address: network.address };
  }

  fetch(migrationId: string, finish: boolean): Promise<RangeBatch> {
    if (this.#donation?.migration.migrationId !== migrationId) throw migrationInterrupted();
    return this.#donation.next(finish);
  }

  /** Releases or thaws the range, and gives a time after all of its writes here. Repeating it does no harm. */
  async settle(outcome: MigrationOutcome): Promise<ClusterTime> {
    this.#donation?.end();
    this.#donation = undefined;
    if (outcome.committed) {
      const isFrozen = recordsOf(this.#shard.latest, outcome).every(({ state }) => state === RangeState.Frozen);
      invariant(isFrozen, "a range is frozen before its migration commits");
      this.#orphans.abandon(outcome);
    } else setState(this.#shard, outcome, RangeState.Frozen, RangeState.Owned);
    return (await this.#shard.staging.commit()).time;
  }
}
