// What a member's files still hold of documents that have left the shard, and how that is purged.
//
// A document that leaves is deleted, but its bytes stay in the tables until they are compacted, in the log for as long as
// that is kept as history, and perhaps in a retry record. A departure record says so until a purge has done this:
//
// 1. The primary deletes the last orphans, and takes out of the retry records what they have of documents that are gone.
// 2. Each member rewrites its store, and drops its whole log.
// 3. The primary deletes the departure records that it saw in step 1. If any step fails they stay, and so does the report.
import { readdir } from "node:fs/promises";
import { join } from "node:path";
import {
  BEGIN_PURGE,
  END_PURGE,
  FIND_RESIDUE,
  intersectRanges,
  type KeyRange,
  NOTE_DEPARTURE,
  type PartResidue,
  PURGE_FILES,
  type Purge,
  type ZonePart,
} from "@sherd/protocol";
import { Budget } from "@sherd/runtime";
import { documentSpan, type KeySpan, RecordCursor, type Store, stateSpan } from "@sherd/storage";
import { StateKind } from "../collections/state-kind.ts";
import type { Shard } from "../member/shard.ts";
import { forgetMultiWriteValues } from "../writes/multi-write-progress.ts";
import { type Departure, stageDeparture } from "./departures.ts";
import type { Orphans } from "./orphans.ts";
import { stateRecords } from "./state-records.ts";

/** An entry's time is in whole seconds, and a departure's is from the clock of whoever was primary. */
const CLOCK_SLACK_MS = 5000;
/** How long a member waits for its set in a purge. Rewriting its store may take any time. */
const WAIT_MS = 30_000;
const GARBAGE_POLL_MS = 100;
const OLD_FOLDER = /^(damaged$|before-recovery-)/;

/** For ranges that left under format 1, which kept no departure records. */
async function hasDeadRecords(store: Store, span: KeySpan): Promise<boolean> {
  for (let rest: KeySpan | undefined = span; rest !== undefined; ) {
    const page = await store.survey(rest, false);
    if (page.deadBytes > 0) return true;
    // Live documents are misplaced or orphans, which is reported by itself.
    rest = page.liveBytes > 0 ? undefined : page.rest;
  }
  return false;
}

async function residueOf({ store }: Shard, orphans: Orphans, part: ZonePart, sinceMs: number): Promise<PartResidue> {
  const { collectionId, zone, ranges } = part;
  const overlaps = (range: KeyRange): boolean => ranges.some((each) => intersectRanges(each, range) !== undefined);
  const departures = stateRecords<Departure>(store, stateSpan(StateKind.Departure, collectionId)).filter((each) =>
    each.range ? overlaps(each.range) : each.zone === zone,
  );
  const left = orphans.all.filter((orphan) => orphan.collectionId === collectionId && overlaps(orphan));
  let hasDeleted = departures.length > 0;
  for (const { min, max } of ranges) hasDeleted ||= await hasDeadRecords(store, documentSpan(collectionId, min, max));
  return {
    orphans: left.reduce((sum, { documents }) => sum + documents, 0),
    hasDeleted,
    hasHistory: departures.some(({ atMs }) => atMs + CLOCK_SLACK_MS >= sinceMs),
  };
}

async function beginPurge(shard: Shard, orphans: Orphans): Promise<Purge | null> {
  const { staging, store, retries, replica } = shard;
  staging.check();
  await staging.commit();
  for (const orphan of orphans.all) if (!(await orphans.hasten(orphan))) return null;
  const pages: Buffer[] = [];
  for await (const page of store.pages(stateSpan(StateKind.Departure))) pages.push(page.bytes);
  // A range that left while the records were read has its orphans still.
  if (orphans.all.length > 0) return null;
  // After a resharding, the documents under the collection's old id are deleted in the background.
  if (store.read(stateSpan(StateKind.Garbage), { limit: 1 }).count > 0) {
    await shard.clock.sleep(GARBAGE_POLL_MS);
    return null;
  }
  await retries.forgetGoneDocuments();
  await forgetMultiWriteValues(shard);
  return { time: replica.appliedTime, departures: Buffer.concat(pages) };
}

export function serveResidue(shard: Shard, orphans: Orphans): void {
  const { network, replica, staging, store, clock, options } = shard;
  network.serve(FIND_RESIDUE, async (parts) => {
    replica.checkReadable();
    const history = replica.historyExtent;
    const found: PartResidue[] = [];
    for (const part of parts) found.push(await residueOf(shard, orphans, part, history.sinceMs));
    const oldFolders = (await readdir(options.dir)).filter((name) => OLD_FOLDER.test(name));
    return { parts: found, history, oldFolders: oldFolders.map((name) => join(options.dir, name)) };
  });
  network.serve(NOTE_DEPARTURE, async ({ collectionId, zone }) => {
    staging.check();
    stageDeparture(shard, collectionId, { zone });
    await staging.commit();
    return null;
  });
  network.serve(BEGIN_PURGE, () => beginPurge(shard, orphans));
  network.serve(PURGE_FILES, async ({ time }, deadline) => {
    const soon = (): number => Math.min(deadline, clock.now() + WAIT_MS);
    await replica.waitForTime(time, soon());
    await store.purge(new Budget(deadline, undefined, clock));
    const history = replica.historyExtent;
    await replica.dropHistory(soon());
    return history;
  });
  network.serve(END_PURGE, async ({ departures, memberCount }, deadline) => {
    staging.check();
    for (const record = new RecordCursor(departures); record.next(); ) {
      if (staging.get(record.key())?.equals(record.value())) staging.set(Buffer.from(record.key()), undefined);
    }
    const { index } = await staging.commit();
    // Each member reports from its own store, so one that lags would still name what has just been purged.
    await replica.waitForMembers(index, memberCount, Math.min(deadline, clock.now() + WAIT_MS));
    return null;
  });
}
