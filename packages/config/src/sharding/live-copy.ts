// The live copy: bringing documents from donor shards to recipients while the donors serve. Start reading here. A
// migration (migration.ts) copies one chunk under its own keys. A re-keying (rekeying.ts) copies a whole collection under
// a new id and other keys, from all its shards to all its new ones. Each is a job in the catalog. The shards' sides are
// donor.ts and recipient.ts in shard/src/sharding, and the messages are in protocol/src/copies.ts.
//
// Steps. Each is followed by the fail point `migration.<step>` or `resharding.<step>`.
//   1. recorded           The job is in the catalog, so every later coordinator carries it to an end.
//   2. preparedRecipient  The recipients have deleted their orphans in the ranges, and have marked them as incoming.
//   3. preparedDonor      The donors' primaries note, in memory, the keys that change.
//   4. cloning            In rounds, each donor scans its documents once, and sends them and the changes to their new owners.
//      catchingUp, ready  Running writes of many documents and commits across shards end, and few changes are left.
//   5. frozen             The donors have logged a freeze, and writes wait. The recipients have committed the last
//                         changes and retry records, and count as many documents and bytes as the donors.
//   6. committed          One commit in the catalog names the new owners and records the decision in the job.
//   7. released           The donors refuse the documents, and delete them in the background.
//   8. settled            The recipients serve them, and the job ends.
//
// Invariants.
//   - At most one shard serves a document. Between steps 7 and 8 none does, and routers try again.
//   - No acknowledged write is lost. The freeze is in the donor's log, so no later primary takes a write either, and
//     step 6 comes only after each recipient's majority has every write from before the freeze.
//   - Only the catalog decides, and only once. A shard never thaws, releases or takes over a range by itself.
//   - Orders to shards are stamped (`Coordinator.order`), so a late copy of one cannot undo a later one.
//   - The recipients' disks have all that the checkpoint in the job says was sent. Sending more again does no harm.
//
// Failures.
//   - Steps 2 to 5 are one attempt, which lives in the primaries' memory. The loss of any node ends it. The next attempt
//     thaws the donors and goes on from the checkpoint: each donor scans on, and finds in its history what has changed
//     since. Without a checkpoint, or without that history, the recipients delete what they have and it starts over.
//   - Any other error before step 6 aborts the job.
//   - After the decision, steps 7 and 8 are repeated, by any coordinator, until all shards have answered.
import { Code, hasCode, ObjectId, SherdError, toSherdError } from "@sherd/document";
import {
  type ClusterTime,
  COUNT_COPIES,
  type CopyGoal,
  type CopyPosition,
  type CopyStage,
  type DonorProgress,
  endsOnlyAttempt,
  type KeyRange,
  PREPARE_DONOR,
  PREPARE_RECIPIENT,
  type RecipientProgress,
  type Rekeying,
  SEND_COPIES,
  SETTLE_DONOR,
  SETTLE_RECIPIENT,
  type Size,
  totalSize,
} from "@sherd/protocol";
import { type Coordinator, perLease } from "../coordinator/coordinator.ts";
import { allOf } from "../definitions/publish.ts";

const ROUND_TIMEOUT_MS = 10_000;
/** For documents whose changes come as fast as they are copied. */
const CATCH_UP_TIMEOUT_MS = 120_000;
const CHECKPOINT_EVERY_MS = 1000;
const FIRST_RETRY_MS = 50;
const LAST_RETRY_MS = 2000;

export type CopyStep =
  "recorded" | "preparedRecipient" | "preparedDonor" | CopyStage | "committed" | "aborted" | "released" | "settled";

/** The donors' positions, in the order of the plan. */
export type Checkpoint = readonly CopyPosition[];

export interface CopyProgress {
  readonly copied: Size;
  readonly total: Size;
}

/** It must be the same each time that its job runs. */
export interface CopyPlan {
  readonly fromId: number;
  readonly toId: number;
  /** It encloses all the keys that are copied, old and new. */
  readonly range: KeyRange;
  readonly donors: readonly string[];
  /** What the recipients will own, ascending. */
  readonly chunks: readonly (KeyRange & { readonly shard: string })[];
}

/** What a copy needs of the job that it is a part of. */
export interface CopyingJob {
  readonly id: string;
  readonly rekeying?: Rekeying;
  readonly maxAttempts: number;
  checkpoint(): Checkpoint | undefined;
  save(checkpoint: Checkpoint | undefined, step: CopyStep, progress?: CopyProgress): Promise<void>;
  /** Notes that a step is done, and passes its fail point. */
  reach(step: CopyStep, progress?: CopyProgress): Promise<void> | undefined;
}

/** By job id: what a user has asked of a running copy. It lasts for one lease; a router asks the next coordinator again. */
export const wishesOf = perLease(() => new Map<string, "abort" | "hurry">());

export function recipientsOf({ chunks }: CopyPlan): string[] {
  return [...new Set(chunks.map(({ shard }) => shard))];
}

/** Steps 1 to 5. Gives the size of what is frozen. If it throws, the job must abort. */
export async function copyUntilFrozen(coordinator: Coordinator, plan: CopyPlan, job: CopyingJob): Promise<Size> {
  await job.reach("recorded");
  for (let attempt = 1, waitMs = FIRST_RETRY_MS; ; attempt++, waitMs = Math.min(2 * waitMs, LAST_RETRY_MS)) {
    try {
      checkWanted(coordinator, job);
      await allOf([thaw(coordinator, plan), ...(job.checkpoint() ? [] : [discard(coordinator, plan)])]);
      if (attempt > 1) await coordinator.clock.sleep(waitMs);
      return await new Attempt(coordinator, plan, job).run();
    } catch (error) {
      coordinator.checkLease();
      const lacksHistory = hasCode(error, Code.SnapshotTooOld);
      if (attempt === job.maxAttempts || !(lacksHistory || endsOnlyAttempt(toSherdError(error)))) throw error;
      coordinator.log.warn({ err: error, id: job.id }, "a copy between shards was interrupted; trying again");
      if (lacksHistory) await job.save(undefined, "recorded");
    }
  }
}

/** Lets the donors take writes again. */
export function thaw(coordinator: Coordinator, { fromId, range, donors }: CopyPlan): Promise<void> {
  const outcome = { collectionId: fromId, ...range, committed: false };
  return allOf(donors.map((donor) => coordinator.order(donor, SETTLE_DONOR, outcome)));
}

/** Has the recipients delete their copies. */
export function discard(coordinator: Coordinator, plan: CopyPlan): Promise<void> {
  return settleRecipients(coordinator, plan, false, 0);
}

/** Step 7. Gives a time after all the donors' writes. They let go first, so that two shards never serve one document. */
export async function release(
  coordinator: Coordinator,
  { fromId, toId, range, donors }: CopyPlan,
): Promise<ClusterTime> {
  const outcome = { collectionId: fromId, ...range, committed: true, successorId: toId === fromId ? undefined : toId };
  const times = donors.map((donor) => coordinator.order(donor, SETTLE_DONOR, outcome));
  await allOf(times);
  return Math.max(...(await Promise.all(times)));
}

/** Step 8. */
export function takeOver(coordinator: Coordinator, plan: CopyPlan, donorTime: ClusterTime): Promise<void> {
  return settleRecipients(coordinator, plan, true, donorTime);
}

function settleRecipients(
  coordinator: Coordinator,
  plan: CopyPlan,
  committed: boolean,
  donorTime: ClusterTime,
): Promise<void> {
  const outcome = { collectionId: plan.toId, ...plan.range, committed, donorTime };
  return allOf(recipientsOf(plan).map((shard) => coordinator.order(shard, SETTLE_RECIPIENT, outcome)));
}

function checkWanted(coordinator: Coordinator, { id }: CopyingJob): void {
  coordinator.checkLease();
  if (wishesOf(coordinator).get(id) === "abort")
    throw new SherdError(Code.ReshardCollectionAborted, "a user aborted it");
}

function checkComplete(copied: Size, total: Size, clash: string | undefined): void {
  if (clash !== undefined)
    throw new SherdError(Code.DuplicateKey, `two documents would be one under the new key: ${clash}. Remove one`);
  if (copied.documents === total.documents && copied.bytes === total.bytes) return;
  const tell = ({ documents, bytes }: Size): string => `${documents} documents of ${bytes} bytes`;
  throw new SherdError(Code.DataCorruptionDetected, `${tell(copied)} arrived, but the donors count ${tell(total)}`);
}

/** Steps 2 to 5. */
class Attempt {
  readonly #coordinator: Coordinator;
  readonly #plan: CopyPlan;
  readonly #job: CopyingJob;
  readonly #id = ObjectId.generate().toString();
  /** By shard: the address of the member that is prepared. */
  readonly #recipients = new Map<string, string>();

  constructor(coordinator: Coordinator, plan: CopyPlan, job: CopyingJob) {
    this.#coordinator = coordinator;
    this.#plan = plan;
    this.#job = job;
  }

  async run(): Promise<Size> {
    const [coordinator, job] = [this.#coordinator, this.#job];
    const { clock } = coordinator;
    await allOf(recipientsOf(this.#plan).map((shard) => this.#prepareRecipient(shard)));
    await job.reach("preparedRecipient");
    const donors = await this.#prepareDonors();
    await job.reach("preparedDonor");
    let goal: CopyGoal = "clone";
    for (let saveAtMs = clock.monotonicMs(), clonedAtMs = saveAtMs; ; ) {
      checkWanted(coordinator, job);
      const sent = await this.#round(donors, goal);
      const counts = await this.#count();
      const [copied, total] = [totalSize(counts), totalSize(sent)];
      const clash = counts.find((count) => count.clash !== undefined)?.clash;
      const isAt = (stage: CopyStage): boolean => sent.some((each) => each.stage === stage);
      const stage = (["cloning", "catchingUp", "ready"] as const).find(isAt) ?? "frozen";
      if (stage === "frozen") checkComplete(copied, total, clash);
      else if (clock.monotonicMs() >= saveAtMs) {
        // A recipient has a clashing document only in memory.
        const checkpoint = clash === undefined ? sent.map(({ position }) => position) : job.checkpoint();
        await job.save(checkpoint, stage, { copied, total });
        saveAtMs = clock.monotonicMs() + CHECKPOINT_EVERY_MS;
      }
      await job.reach(stage, { copied, total });
      checkWanted(coordinator, job);
      if (stage === "frozen") return total;
      if (stage === "cloning") clonedAtMs = clock.monotonicMs();
      else goal = stage === "ready" || wishesOf(coordinator).get(job.id) === "hurry" ? "freeze" : "drain";
      if (clock.monotonicMs() - clonedAtMs > CATCH_UP_TIMEOUT_MS)
        throw new SherdError(Code.OperationFailed, "the documents change faster than they can be copied");
    }
  }

  async #prepareRecipient(shard: string): Promise<void> {
    const { toId, chunks } = this.#plan;
    const ranges = chunks.filter((chunk) => chunk.shard === shard).map(({ min, max }) => ({ min, max }));
    const order = { attemptId: this.#id, collectionId: toId, ranges, rekeying: this.#job.rekeying };
    while (!this.#recipients.has(shard)) {
      checkWanted(this.#coordinator, this.#job);
      const address = await this.#coordinator.order(shard, PREPARE_RECIPIENT, order);
      if (address !== null) this.#recipients.set(shard, address);
    }
  }

  async #prepareDonors(): Promise<string[]> {
    const { fromId, range, donors, chunks } = this.#plan;
    const recipients = chunks
      .filter(({ shard }, at) => shard !== chunks[at - 1]?.shard)
      .map(({ min, shard }) => ({ min, address: this.#recipients.get(shard) as string }));
    const order = { attemptId: this.#id, collectionId: fromId, ...range, recipients, to: this.#job.rekeying?.to };
    const prepared = donors.map((donor, at) =>
      this.#coordinator.order(donor, PREPARE_DONOR, { ...order, donor, position: this.#job.checkpoint()?.[at] }),
    );
    await allOf(prepared);
    return Promise.all(prepared);
  }

  /** It fails with the first donor that does, so that the others are thawed at once. */
  #round(addresses: readonly string[], goal: CopyGoal): Promise<DonorProgress[]> {
    const { shards, clock } = this.#coordinator;
    const request = { attemptId: this.#id, collectionId: this.#plan.fromId, goal };
    const deadline = clock.now() + ROUND_TIMEOUT_MS;
    return Promise.all(
      this.#plan.donors.map((donor, at) => shards.get(donor).callMember(addresses[at], SEND_COPIES, request, deadline)),
    );
  }

  #count(): Promise<RecipientProgress[]> {
    const { shards, clock } = this.#coordinator;
    const request = { attemptId: this.#id, collectionId: this.#plan.toId };
    const deadline = clock.now() + ROUND_TIMEOUT_MS;
    return Promise.all(
      [...this.#recipients].map(([shard, address]) =>
        shards.get(shard).callMember(address, COUNT_COPIES, request, deadline),
      ),
    );
  }
}
