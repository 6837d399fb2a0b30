import {
  type ClusterTime,
  positionThrough,
  REMOVED_SHARDS,
  SHARDS,
  type ShardEvent,
  type StreamPosition,
  timeBehind,
  timeOfPosition,
} from "@sherd/protocol";
import { type Clock, Wakeups } from "@sherd/runtime";
import { SetClient } from "@sherd/transport";
import type { Router } from "../operations/router.ts";
import { type FeedHost, ShardFeed } from "./shard-feed.ts";

/** The events of all shards, in the order of their positions. */
export class MergedFeeds implements FeedHost {
  readonly clock: Clock;
  readonly preference: FeedHost["preference"];
  readonly request: FeedHost["request"];
  /** Every event up to here has been taken. */
  position: StreamPosition;
  readonly #router: Router;
  readonly #news: Wakeups;
  readonly #feeds = new Map<string, ShardFeed>();
  #catalogRevision = -1;

  constructor(router: Router, settings: Pick<FeedHost, "preference" | "request">, after: StreamPosition) {
    this.#router = router;
    this.clock = router.clock;
    this.preference = settings.preference;
    this.request = settings.request;
    this.position = after;
    this.#news = new Wakeups(router.clock);
  }

  onNews(): void {
    this.#news.wakeAll();
  }

  nextNews(limitMs: number): Promise<void> {
    return this.#news.next(limitMs);
  }

  async findNewShards(): Promise<void> {
    await this.#router.catalog.refresh();
  }

  /** The next event, if every shard has passed it. Otherwise it asks the shards for what is missing. */
  take(): ShardEvent | undefined {
    this.#followCatalog();
    let next: ShardFeed | undefined;
    let least: StreamPosition | undefined;
    for (const feed of this.#feeds.values()) {
      const first = feed.events.at(-1);
      if (first !== undefined) {
        if (next === undefined || first.position < (next.events.at(-1) as ShardEvent).position) next = feed;
      } else if (feed.isEnded) this.#drop(feed);
      else if (least === undefined || feed.through < least) least = feed.through;
    }
    const event = next?.events.at(-1);
    if (event !== undefined && (least === undefined || event.position <= least)) {
      this.position = event.position;
      return next?.events.pop();
    }
    if (least !== undefined && least > this.position) this.position = least;
    // One request passes all the events that wait.
    const waiting = [...this.#feeds.values()].flatMap(({ events }) => events[0] ?? []);
    const wanted = Math.max(0, ...waiting.map(({ position }) => timeOfPosition(position)));
    for (const feed of this.#feeds.values()) {
      if (feed.events.length > 0) continue;
      if (feed.failure !== undefined && feed.through <= this.position) throw feed.failure;
      if (feed.failure !== undefined) continue;
      feed.reach(Number.isFinite(feed.endTime) ? feed.endTime : wanted);
      if (!Number.isFinite(feed.endTime)) feed.poll();
    }
    return undefined;
  }

  /** Has every shard pass `time`, or else the time of the one that is furthest. It gives whether all have. */
  level(time?: ClusterTime): boolean {
    const feeds = [...this.#feeds.values()].filter(({ events }) => events.length === 0);
    const wanted = time ?? Math.max(0, ...feeds.map(({ through }) => timeBehind(through)));
    for (const feed of feeds) if (feed.failure === undefined) feed.reach(wanted);
    return feeds.every(({ through }) => through >= positionThrough(wanted));
  }

  /** Frees the events that have not been taken. */
  rewind(): void {
    for (const feed of this.#feeds.values()) feed.rewind(this.position);
  }

  close(): void {
    for (const feed of this.#feeds.values()) this.#drop(feed);
    this.#news.wakeAll();
  }

  #drop(feed: ShardFeed): void {
    this.#feeds.delete(feed.client.name);
    if (Number.isFinite(feed.endTime)) feed.client.close();
  }

  #followCatalog(): void {
    const { catalog, shards, options, clock } = this.#router;
    const { view } = catalog;
    if (view.revision === this.#catalogRevision) return;
    this.#catalogRevision = view.revision;
    for (const [name, { addresses, lastChangeTime }] of view.rows(REMOVED_SHARDS)) {
      const known = this.#feeds.get(name);
      if (view.get(SHARDS, name) !== undefined || known?.endTime === lastChangeTime) continue;
      this.#feeds.delete(name);
      if (timeBehind(this.position) >= lastChangeTime) continue;
      const feed = new ShardFeed(this, new SetClient(options.network, name, addresses, clock), this.position);
      if (known !== undefined) [feed.events, feed.through] = [[...known.events], known.through];
      feed.endTime = lastChangeTime;
      this.#feeds.set(name, feed);
    }
    for (const client of shards.all())
      if (this.#feeds.get(client.name)?.client !== client)
        this.#feeds.set(client.name, new ShardFeed(this, client, this.position));
  }
}
