import { Code, Doc, SherdError } from "@sherd/document";
import {
  type ClusterTime,
  type CopyStage,
  FETCH_RANGE,
  type Migration,
  type MigrationOutcome,
  NO_SIZE,
  type PullRequest,
  type RangeBatch,
  type Size,
  totalSize,
} from "@sherd/protocol";
import { invariant } from "@sherd/runtime";
import { RecordCursor } from "@sherd/storage";
import { RangeState } from "../collections/owned-ranges.ts";
import type { Shard } from "../member/shard.ts";
import { noteArrival } from "../staging/arrivals.ts";
import { migrationInterrupted } from "./donor.ts";
import type { Orphans } from "./orphans.ts";
import { recordsOf } from "./range-sizes.ts";

type RecipientParts = Pick<
  Shard,
  "staging" | "latest" | "documents" | "retries" | "replica" | "network" | "clock" | "whilePrimary"
>;

const PULL_MS = 250;

/** A range on its way in. The donor gives each batch once, so a failed pull or a failover ends it. */
interface Arrival {
  readonly migration: Migration;
  /** None before the first batch. */
  stage?: CopyStage;
  isPulling: boolean;
}

/**
 * The side of a migration that takes a range. It serves what it has copied only on the coordinator's order.
 * config/src/sharding/migration.ts tells the whole protocol.
 */
export class Recipient {
  readonly #shard: RecipientParts;
  readonly #orphans: Orphans;
  #arrival: Arrival | undefined;

  constructor(shard: RecipientParts, orphans: Orphans) {
    this.#shard = shard;
    this.#orphans = orphans;
    shard.whilePrimary(async (signal) =>
      signal.addEventListener("abort", () => {
        this.#arrival = undefined;
      }),
    );
  }

  /** False while orphans of the range are still being deleted. A range that is here already, whole or not, is refused. */
  async prepare(migration: Migration): Promise<boolean> {
    const { latest } = this.#shard;
    const { collectionId, min, max } = migration;
    const arrival: Arrival = { migration, isPulling: false };
    this.#arrival = arrival;
    if (!(await this.#orphans.hasten(migration))) return false;
    this.#checkCurrent(arrival);
    if (latest.get(collectionId)?.ranges.overlapping(migration).length !== 0) throw migrationInterrupted();
    latest.putRange(collectionId, { min, max, ...NO_SIZE, state: RangeState.Incoming });
    return true;
  }

  async pull(request: PullRequest, deadline: number): Promise<Size & { stage: CopyStage }> {
    const arrival = this.#arrival;
    if (arrival?.migration.migrationId !== request.migrationId || arrival.isPulling) throw migrationInterrupted();
    arrival.isPulling = true;
    const stage = arrival.stage === "frozen" ? arrival.stage : await this.#copy(arrival, request, deadline);
    // After a failure it stays set, which refuses every later pull.
    arrival.isPulling = false;
    return { ...this.#sizeOf(arrival), stage };
  }

  /** Takes the range over, or gives up its copy. Repeating it does no harm. */
  settle(outcome: MigrationOutcome, donorTime: ClusterTime): void {
    const { latest, replica } = this.#shard;
    this.#arrival = undefined;
    const record = latest.get(outcome.collectionId)?.ranges.find(outcome.min);
    invariant(record !== undefined || !outcome.committed, "a range has arrived before its migration commits");
    if (record?.state === RangeState.Incoming) {
      if (outcome.committed) {
        replica.observeTime(donorTime);
        noteArrival(this.#shard.staging, outcome.collectionId, outcome, donorTime);
        latest.putRange(outcome.collectionId, { ...record, state: RangeState.Owned });
      } else this.#orphans.abandon(outcome);
    }
  }

  /** One batch goes to disk while the next is fetched, and no more: that is the back-pressure. */
  async #copy(
    arrival: Arrival,
    { migrationId, donorAddress, finish }: PullRequest,
    deadline: number,
  ): Promise<CopyStage> {
    const { network, staging, clock } = this.#shard;
    const [firstStage, untilMs] = [arrival.stage, clock.monotonicMs() + PULL_MS];
    for (let earlier: Promise<unknown> | undefined; ; ) {
      const batch = await network.call(donorAddress, FETCH_RANGE, { migrationId, finish }, deadline);
      this.#checkCurrent(arrival);
      await this.#stage(arrival, batch);
      const stored = staging.commit();
      await earlier;
      earlier = stored;
      if (finish ? batch.stage !== "frozen" : batch.stage === firstStage && clock.monotonicMs() < untilMs) continue;
      await stored;
      return batch.stage;
    }
  }

  /** It waits whenever a log entry is full: a few small documents can have more index entries than one may hold. */
  async #stage(arrival: Arrival, batch: RangeBatch): Promise<void> {
    const { latest, staging, documents, retries } = this.#shard;
    for (const packed of [batch.documents, batch.changes]) {
      for (const cursor = new RecordCursor(packed); cursor.next(); ) {
        if (staging.isFull) {
          await staging.commit();
          this.#checkCurrent(arrival);
        }
        const collection = latest.get(arrival.migration.collectionId);
        if (collection === undefined) throw migrationInterrupted();
        const key = cursor.key();
        const before = packed === batch.documents ? undefined : documents.get(key);
        const after = cursor.deleted ? undefined : Doc.fromBson(cursor.value());
        if (before !== undefined || after !== undefined) documents.stage({ collection, key, before, after }, "copy");
      }
    }
    arrival.stage = batch.stage;
    if (batch.retryRecords !== undefined) retries.import(batch.retryRecords);
    if (batch.size === undefined) return;
    const size = this.#sizeOf(arrival);
    if (size.documents !== batch.size.documents || size.bytes !== batch.size.bytes) {
      const tell = ({ documents, bytes }: Size): string => `${documents} documents of ${bytes} bytes`;
      throw new SherdError(
        Code.DataCorruptionDetected,
        `${tell(size)} arrived, but the donor counts ${tell(batch.size)}`,
      );
    }
  }

  #sizeOf({ migration }: Arrival): Size {
    return totalSize(recordsOf(this.#shard.latest, migration));
  }

  #checkCurrent(arrival: Arrival): void {
    if (this.#arrival !== arrival) throw migrationInterrupted();
  }
}
