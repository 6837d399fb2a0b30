// A shard's side of change streams. It keeps nothing for a stream between requests: each request says where that stream stands.

import type { Doc } from "@sherd/document";
import {
  ANNOUNCE,
  type Announcement,
  type ChangesReply,
  type ChangesRequest,
  type ClusterTime,
  decodeRecord,
  encodeRecord,
  LAST_CHANGE_TIME,
  positionThrough,
  READ_CHANGES,
  type ShardEvent,
  type StreamPosition,
  timeBehind,
} from "@sherd/protocol";
import { compileEventStages, equalityOfStages, parseCollation, Scope } from "@sherd/query";
import { Budget } from "@sherd/runtime";
import { stateKey } from "@sherd/storage";
import { StateKind } from "../collections/state-kind.ts";
import { lastOrderIn, serveOrder } from "../definitions/stamps.ts";
import { perform } from "../history/steps.ts";
import { mainThreadLimits } from "../member/main-thread-limits.ts";
import type { Shard } from "../member/shard.ts";
import type { Past } from "../snapshots/past.ts";
import type { RawEvent } from "./events.ts";
import { Feed } from "./feed.ts";
import { Lookouts, type Sleep } from "./lookouts.ts";

const MAX_REPLY_BYTES = 2 * 1024 * 1024;
/** A stream that is catching up and finds little still hears this often how far it has come. */
const LONGEST_SEARCH_MS = 250;
const ANNOUNCED_KEY = stateKey(StateKind.Announced);
/** More than the jobs that can be between their announcement and their end at once. */
const KEPT_ANNOUNCEMENT_IDS = 128;

function eventOf(raw: RawEvent, runStages: (event: Doc) => Doc | undefined): ShardEvent | undefined {
  const { position, needsLookup, endsStream, failure } = raw;
  if (needsLookup) return { position, document: raw.document, needsLookup };
  const document = raw.document && runStages(raw.document);
  if (document !== undefined && failure !== undefined) throw failure;
  return document || endsStream ? { position, document, endsStream } : undefined;
}

/** What a request that is under way has searched without finding an event. */
interface Searched {
  readonly after: StreamPosition;
  through: StreamPosition;
  /** While it lasts, a lookout searches on. */
  sleep?: Sleep | undefined;
}

function searchedThrough(through: StreamPosition, sleep: Sleep | undefined): StreamPosition {
  return sleep && sleep.through > timeBehind(through) ? positionThrough(sleep.through) : through;
}

async function readChanges(
  shard: Shard,
  { feed, lookouts, past }: { readonly feed: Feed; readonly lookouts: Lookouts; readonly past: Past },
  searched: Searched,
  { watch, stages, context, reach, waitMs }: ChangesRequest,
  deadline: number,
): Promise<Omit<ChangesReply, "lastOrder">> {
  const { clock, replica } = shard;
  replica.checkReadable();
  const budget = new Budget(deadline, mainThreadLimits(replica), clock);
  const { collation, variables, nowMs: now, userRoles } = context;
  const scope = new Scope({ collation: parseCollation(collation), variables, now, userRoles, budget });
  const runStages = compileEventStages(stages, scope);
  const [equality, watchName] = [equalityOfStages(stages, scope), JSON.stringify(watch)];
  const startedMs = clock.monotonicMs();
  await perform(past.fence.pass(reach, deadline));
  const events: ShardEvent[] = [];
  let [through, sizeBytes]: [StreamPosition, number] = [searched.through, 0];
  for (;;) {
    const window = await feed.windowAfter(timeBehind(through), budget);
    const elapsedMs = clock.monotonicMs() - startedMs;
    if (window === undefined) {
      const isServed = events.length > 0 || (reach > 0 && timeBehind(through) >= reach);
      if (isServed || elapsedMs >= waitMs) return { events, through };
      const leftMs = waitMs - elapsedMs;
      if (equality && reach === 0)
        searched.sleep = lookouts.sleep(watch, watchName, equality, timeBehind(through), leftMs);
      await (searched.sleep?.ended ?? feed.next(leftMs));
      through = searchedThrough(through, searched.sleep);
      Object.assign(searched, { through, sleep: undefined });
      replica.checkReadable();
      continue;
    }
    for (const raw of window.eventsFor(watch, watchName, equality)) {
      if (raw.position <= through) continue;
      if (budget.due()) await budget.pause();
      try {
        const event = eventOf(raw, runStages);
        if (event !== undefined) events.push(event);
        sizeBytes += event?.document?.sizeBytes ?? 0;
      } catch (error) {
        // The events before it are given first, and the next request meets the error again.
        if (events.length > 0) return { events, through };
        throw error;
      }
      through = raw.position;
      if (sizeBytes >= MAX_REPLY_BYTES || raw.endsStream) return { events, through };
    }
    through = positionThrough(window.period.through);
    if (events.length === 0) searched.through = through;
    if (elapsedMs >= Math.max(waitMs, LONGEST_SEARCH_MS)) return { events, through };
    if (budget.due()) await budget.pause();
  }
}

async function announce({ staging, replica }: Shard, { id, events, afterTime }: Announcement): Promise<ClusterTime> {
  const stored = staging.get(ANNOUNCED_KEY);
  const ids = stored ? decodeRecord<string[]>(stored) : [];
  replica.adoptTime(afterTime);
  if (events.length > 0 && !ids.includes(id)) {
    staging.set(ANNOUNCED_KEY, encodeRecord([id, ...ids].slice(0, KEPT_ANNOUNCEMENT_IDS)));
    for (const event of events) staging.notes.announcement(event);
  }
  return (await staging.commit()).time;
}

export function serveStreams(shard: Shard, past: Past): void {
  const { network, staging, history, store } = shard;
  const feed = new Feed(shard, past);
  const sources = { feed, lookouts: new Lookouts(feed, shard.clock), past };
  /** By stream. A request to reach a time comes while the stream's poll waits, and need not search all that again. */
  const polls = new Map<string | undefined, Searched>();
  network.serve(READ_CHANGES, async (request, deadline) => {
    const { streamId, after, reach } = request;
    const poll = polls.get(streamId);
    const polled = poll && poll.after <= after ? searchedThrough(poll.through, poll.sleep) : after;
    const searched = { after, through: after };
    if (polled > after) searched.through = polled;
    if (reach === 0 && streamId !== undefined) polls.set(streamId, searched);
    try {
      return { ...(await readChanges(shard, sources, searched, request, deadline)), lastOrder: lastOrderIn(store) };
    } finally {
      if (polls.get(streamId) === searched) polls.delete(streamId);
    }
  });
  network.serve(LAST_CHANGE_TIME, async () => {
    staging.check();
    await staging.commit();
    return history.lastChangeTime;
  });
  serveOrder(shard, ANNOUNCE, (announcement) => announce(shard, announcement));
  shard.onStop.add(() => {
    sources.lookouts.close();
    feed.close();
  });
}
