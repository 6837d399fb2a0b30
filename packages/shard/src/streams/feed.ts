import { type ClusterTime, hexOf, type Watch } from "@sherd/protocol";
import { type EventEquality, identitiesAt } from "@sherd/query";
import { type Budget, type CancelTimer, Wakeups } from "@sherd/runtime";
import type { Period } from "../history/history.ts";
import { perform } from "../history/steps.ts";
import type { Shard } from "../member/shard.ts";
import type { Past } from "../snapshots/past.ts";
import { EventMaker, type EventParts, type RawEvent } from "./events.ts";

const WINDOW_BYTES = 1024 * 1024;
const KEPT_BYTES = 8 * 1024 * 1024;
const KEPT_WINDOWS = 64;
const KEPT_MS = 5000;
/** While writes go on, streams are woken at most this often times their number, which bounds their share of the thread. */
const PACE_MS_PER_STREAM = 0.25;
const MANY_STREAMS = 16;

export type FeedParts = EventParts & Pick<Shard, "history" | "clock" | "options">;

/** The events that one kind of stream finds in a window. */
interface Listing {
  readonly events: RawEvent[];
  /** By path, and then by the identity of a value there. */
  readonly indexes: Map<string, Map<string, RawEvent[]>>;
  /** The log position at which documents were looked up. */
  readonly lookedUpAt: number;
}

function indexBy(events: readonly RawEvent[], path: string): Map<string, RawEvent[]> {
  const index = new Map<string, RawEvent[]>();
  const steps = path.split(".");
  for (const event of events) {
    for (const identity of event.document ? identitiesAt(event.document, steps) : [])
      if (!index.get(identity)?.push(event)) index.set(identity, [event]);
  }
  return index;
}

/** All that took effect on this shard in a period. Streams that read the same window share the making of its events. */
export class Window {
  readonly period: Period;
  readonly #shard: FeedParts;
  readonly #listings = new Map<string, Listing>();

  constructor(shard: FeedParts, period: Period) {
    this.#shard = shard;
    this.period = period;
  }

  /** In order. With an equality it may leave out those that fail it. */
  eventsFor(watch: Watch, watchName: string, equality: EventEquality | undefined): readonly RawEvent[] {
    const index = equality && this.indexFor(watch, watchName, equality.path);
    return equality && index ? (index.get(equality.identity) ?? []) : this.#listingFor(watch, watchName).events;
  }

  /** The events by the identities of their values at a path. There is none if an event may concern streams of any value. */
  indexFor(watch: Watch, watchName: string, path: string): ReadonlyMap<string, readonly RawEvent[]> | undefined {
    const { events, indexes } = this.#listingFor(watch, watchName);
    if (!indexes.has(path)) {
      if (events.some(({ needsLookup, endsStream, failure }) => needsLookup || endsStream || failure)) return undefined;
      indexes.set(path, indexBy(events, path));
    }
    return indexes.get(path);
  }

  #listingFor(watch: Watch, watchName: string): Listing {
    const lookedUpAt = watch.fullDocument === "updateLookup" ? this.#shard.history.position.index : 0;
    let listing = this.#listings.get(watchName);
    if (listing?.lookedUpAt !== lookedUpAt) {
      listing = { events: this.#list(watch), indexes: new Map(), lookedUpAt };
      this.#listings.set(watchName, listing);
    }
    return listing;
  }

  #list(watch: Watch): RawEvent[] {
    const { changes, announcements } = this.period;
    const maker = new EventMaker(this.#shard, watch, hexOf(Buffer.from(this.#shard.options.name)));
    return [...changes.map((each) => maker.ofChange(each)), ...announcements.map((each) => maker.ofAnnouncement(each))]
      .filter((event) => event !== undefined)
      .sort((a, b) => (a.position < b.position ? -1 : 1));
  }
}

/** Cuts the shard's history into windows, and wakes the streams that wait for the next. */
export class Feed {
  readonly #shard: FeedParts;
  readonly #past: Past;
  readonly #waiting: Wakeups;
  /** The latest that were cut, oldest first. */
  #windows: Window[] = [];
  #waitingCount = 0;
  #nextWakeMs = 0;
  /** No window has been cut at the end of the history since the last wake. */
  #mayCut = true;
  #cancelWake: CancelTimer | undefined;
  #cancelForgetting: CancelTimer | undefined;

  constructor(shard: FeedParts, past: Past) {
    this.#shard = shard;
    this.#past = past;
    this.#waiting = new Wakeups(shard.clock);
    shard.history.onApplied = () => this.#wakeSoon();
  }

  /** The window that holds what comes next after `time`, if any later time is closed. */
  windowAfter(time: ClusterTime, budget: Budget): Window | undefined | Promise<Window> {
    const known = this.#windows.findLast(({ period }) => period.after <= time && time < period.through);
    if (known !== undefined) return known;
    const closedTime = this.#past.closedTime;
    if (closedTime <= time) return undefined;
    // Each request that came between two wakes would cut a sliver, which every waiting stream must then visit.
    const isAtEnd = this.#windows.at(-1)?.period.through === time;
    if (isAtEnd && !this.#mayCut && this.#waitingCount >= MANY_STREAMS) {
      const nowMs = this.#shard.clock.monotonicMs();
      if (nowMs < this.#nextWakeMs) return void this.#wakeSoon(nowMs);
    }
    if (isAtEnd) this.#mayCut = false;
    const period = perform(this.#shard.history.periodAfter(time, closedTime, WINDOW_BYTES, budget));
    return period instanceof Promise ? period.then((read) => this.#keep(read)) : this.#keep(period);
  }

  /** Resolves when there may be a new window, or after `limitMs`. */
  async next(limitMs: number): Promise<void> {
    this.#waitingCount++;
    await this.#waiting.next(limitMs);
    this.#waitingCount--;
  }

  close(): void {
    this.#cancelWake?.();
    this.#cancelForgetting?.();
    this.#waiting.wakeAll();
  }

  #keep(period: Period): Window {
    const window = new Window(this.#shard, period);
    // A window that its size has cut short leaves more to read at once.
    if (period.sizeBytes >= WINDOW_BYTES) this.#mayCut = true;
    const windows = this.#windows;
    windows.push(window);
    let bytes = windows.reduce((sum, each) => sum + each.period.sizeBytes, 0);
    while (windows.length > KEPT_WINDOWS || bytes > KEPT_BYTES) bytes -= (windows.shift() as Window).period.sizeBytes;
    this.#cancelForgetting ??= this.#shard.clock.after(KEPT_MS, () => {
      this.#cancelForgetting = undefined;
      this.#windows = [];
    });
    return window;
  }

  #wakeSoon(nowMs?: number): void {
    if (this.#waitingCount === 0 || this.#cancelWake !== undefined) return;
    const { clock } = this.#shard;
    const wake = (): void => {
      this.#cancelWake = undefined;
      this.#nextWakeMs = clock.monotonicMs() + this.#waitingCount * PACE_MS_PER_STREAM;
      this.#mayCut = true;
      this.#waiting.wakeAll();
    };
    const waitMs = this.#nextWakeMs - (nowMs ?? clock.monotonicMs());
    if (waitMs > 0) this.#cancelWake = clock.after(waitMs, wake);
    else wake();
  }
}
