// A write on a shard's primary. The router's half is told in router/src/execution/writes/write-path.ts.
//
// 1. Each part of the request runs its statements in order (`WriteRun`). A statement that has run before gives its
//    recorded outcome. One for a range that the shard does not own is refused, and one that meets a lock waits.
// 2. A statement reads the store through all that is staged (`Selection`), works out each change (`Modify`), checks the
//    validator and the unique indexes, and stages the document with its index entries (`Documents`). The outcome is
//    staged in the same log entry as the effects (`RetryRecords`).
// 3. All that is staged in one turn of the event loop, by any request, becomes one log entry (`Staging`). Once a
//    majority has it on disk, each member applies it to its store.
// 4. The reply waits until all that the request saw is committed, so "no match" and "duplicate key" are as final as a write.
//
// If the member stops being the primary before anything is staged, the request fails with `NotWritablePrimary`, which
// says that nothing was written. After that it fails with `InterruptedDueToReplStateChange`, and the router sends it
// to the next primary, which has either both the effects and the outcomes or neither.

import { Code, hasCode, SherdError, toSherdError } from "@sherd/document";
import {
  CHECK_INSERTS,
  concernTimeout,
  failureOf,
  PROBE_WRITE,
  STOP_WRITE,
  WRITE,
  type WriteFailure,
  type WriteReply,
  type WriteRequest,
} from "@sherd/protocol";
import type { SampledWrites } from "../collections/traffic.ts";
import type { Shard } from "../member/shard.ts";
import type { Participants } from "../transactions/participants.ts";
import { Reservations } from "./check-inserts.ts";
import { expireByKind, expireDocuments, expireRetryRecords } from "./expiry.ts";
import { probe } from "./probe.ts";
import { serveEntries } from "./serve-entries.ts";
import { WriteContext, type WritingShard } from "./write-context.ts";
import { WriteRun } from "./write-run.ts";

/** Once a request of several parts has searched this long, the rest are left out. */
const SHARED_REQUEST_MS = 20;

function write(
  shard: WritingShard & Pick<Shard, "traffic">,
  request: WriteRequest,
  runs: WriteRun[],
  deadline: number,
): WriteReply | Promise<WriteReply> {
  const { replica } = shard;
  const { afterTime, parts } = request;
  if (afterTime !== undefined && afterTime > replica.appliedTime) replica.observeTime(afterTime);
  const sampled = shard.traffic.beginWrites(parts);
  const waiting = runs.length === 1 ? runs[0].run() : runTogether(shard, runs);
  sampled?.staged();
  const answer = (): WriteReply | Promise<WriteReply> => {
    const { transaction, retry } = parts[0];
    if (transaction === undefined || retry !== undefined) return commit(shard, request, runs, sampled, deadline);
    // A transaction reads only what is committed, and its writes stay in memory until its own commit.
    sampled?.committed();
    return { outcomes: [runs[0].outcomes], time: transaction.time, entryChanges: runs[0].entryChanges };
  };
  return waiting === undefined ? answer() : waiting.then(answer);
}

function runTogether({ clock }: WritingShard, runs: readonly WriteRun[]): undefined {
  const endMs = clock.monotonicMs() + SHARED_REQUEST_MS;
  for (const run of runs) {
    run.runUnlessItWaits();
    if (run.hasSearched && clock.monotonicMs() > endMs) break;
  }
}

async function commit(
  shard: WritingShard,
  request: WriteRequest,
  runs: readonly WriteRun[],
  sampled: SampledWrites | undefined,
  deadline: number,
): Promise<WriteReply> {
  const { staging, replica } = shard;
  const { index, time } = await staging.commit();
  sampled?.committed();
  // The last may have read after an entry was sealed. Only a majority can then tell that no other primary has gone on.
  if (replica.voterCount > 1 && !runs[runs.length - 1].hasStaged) {
    await replica.readIndex(deadline).catch((error: Error) => {
      if (!runs.some(({ hasStaged }) => hasStaged)) throw error;
      throw new SherdError(Code.InterruptedDueToReplStateChange, "a majority did not confirm the primary in time");
    });
  }
  const concernError = request.members === undefined ? undefined : await confirm(shard, request, index, deadline);
  const searches = runs.some(({ searchWork }) => searchWork) ? runs.map(({ searchWork }) => searchWork) : undefined;
  return {
    outcomes: runs.map(({ outcomes }) => outcomes),
    time,
    concernError,
    searches,
    entryChanges: runs[0].entryChanges,
  };
}

/** Waits for the members that a write concern asks for beyond a majority. */
async function confirm(
  { replica, clock }: WritingShard,
  { members = 0, concernTimeoutMs }: WriteRequest,
  index: number,
  deadline: number,
): Promise<WriteFailure | undefined> {
  try {
    await replica.waitForMembers(
      index,
      members,
      Math.min(deadline, concernTimeoutMs ? clock.now() + concernTimeoutMs : deadline),
    );
    return undefined;
  } catch (cause) {
    const message = `a majority has the write, but ${members} members did not confirm it in time`;
    return failureOf(hasCode(cause, Code.MaxTimeMSExpired) ? concernTimeout(message) : toSherdError(cause));
  }
}

export function serveWrites(
  shard: WritingShard & Pick<Shard, "network" | "whilePrimary" | "traffic">,
  transactions: Participants,
): void {
  const reservations = new Reservations(shard, transactions);
  const stoppable = new Map<string, WriteRun>();
  shard.network.serve(WRITE, (request, deadline) => {
    const runs = request.parts.map((part) => new WriteRun(shard, transactions, part, deadline));
    const [{ operation }, { isChecked, retry }] = [request, request.parts[0]];
    if (isChecked && retry !== undefined) runs[0].reservation = reservations.take(retry);
    else if (operation !== undefined) stoppable.set(operation, runs[0]);
    else return write(shard, request, runs, deadline);
    return new Promise<WriteReply>((resolve) => resolve(write(shard, request, runs, deadline))).finally(() => {
      shard.locks.release(runs[0].reservation);
      if (operation !== undefined) stoppable.delete(operation);
    });
  });
  shard.network.serve(STOP_WRITE, (operation) => stoppable.get(operation)?.budget.kill());
  shard.network.serve(PROBE_WRITE, (request, deadline) =>
    probe(new WriteContext(shard, transactions, request, deadline), request),
  );
  shard.network.serve(CHECK_INSERTS, (request, deadline) => reservations.check(request, deadline));
  serveEntries(shard, transactions);
  shard.whilePrimary((signal) => expireDocuments(shard, signal));
  shard.whilePrimary((signal) => expireByKind(shard, transactions, signal));
  shard.whilePrimary((signal) => expireRetryRecords(shard, signal));
}
