// Applications open a stream for each user or room, filtered by one value. Such a stream has no event in most windows, so
// it sleeps, and one lookout reads the windows for all that filter the same path. It wakes those whose values it finds.
import type { ClusterTime, Watch } from "@sherd/protocol";
import type { EventEquality } from "@sherd/query";
import { Budget, type CancelTimer, type Clock } from "@sherd/runtime";
import type { Feed } from "./feed.ts";

/** A lookout rests between windows for this long times its sleepers, so that each window holds more commits. */
const [REST_MS_PER_SLEEPER, LONGEST_REST_MS] = [0.02, 10];
/** How soon a lookout ends after its last sleeper has gone, if nothing is written. */
const IDLE_CHECK_MS = 1000;

export interface Sleep {
  /** No window up to this time holds an event for the stream. It stops rising when the sleep ends. */
  readonly through: ClusterTime;
  readonly ended: Promise<void>;
}

class Sleeper implements Sleep {
  readonly ended: Promise<void>;
  readonly #lookout: Lookout;
  readonly #identity: string;
  readonly #cancelTimer: CancelTimer;
  #resolve!: () => void;
  #lastThrough: ClusterTime | undefined;

  constructor(lookout: Lookout, identity: string, limitMs: number, clock: Clock) {
    this.#lookout = lookout;
    this.#identity = identity;
    this.ended = new Promise((resolve) => {
      this.#resolve = resolve;
    });
    this.#cancelTimer = clock.after(limitMs, () => this.wake());
    const { sleepers } = lookout;
    sleepers.set(identity, (sleepers.get(identity) ?? new Set()).add(this));
  }

  get through(): ClusterTime {
    return this.#lastThrough ?? this.#lookout.through;
  }

  wake(): void {
    const { sleepers, through } = this.#lookout;
    const peers = sleepers.get(this.#identity);
    peers?.delete(this);
    if (peers?.size === 0) sleepers.delete(this.#identity);
    this.#lastThrough = through;
    this.#cancelTimer();
    this.#resolve();
  }
}

interface Lookout {
  /** It has read the windows up to this time. */
  through: ClusterTime;
  /** By the identity of the value that they wait for. */
  readonly sleepers: Map<string, Set<Sleeper>>;
}

function wake({ sleepers }: Lookout, identities: Iterable<string>): void {
  for (const identity of identities) for (const sleeper of sleepers.get(identity) ?? []) sleeper.wake();
}

export class Lookouts {
  readonly #feed: Feed;
  readonly #clock: Clock;
  /** By the kind of stream and the path. */
  readonly #lookouts = new Map<string, Lookout>();

  constructor(feed: Feed, clock: Clock) {
    this.#feed = feed;
    this.#clock = clock;
  }

  /** For a stream that has read up to `time`. It gives nothing if the lookout is past that already. */
  sleep(
    watch: Watch,
    watchName: string,
    equality: EventEquality,
    time: ClusterTime,
    limitMs: number,
  ): Sleep | undefined {
    const name = watchName + equality.path;
    const known = this.#lookouts.get(name);
    if (known !== undefined && known.through > time) return undefined;
    const lookout = known ?? { through: time, sleepers: new Map() };
    const sleeper = new Sleeper(lookout, equality.identity, limitMs, this.#clock);
    if (known === undefined) void this.#keepWatch(name, lookout, watch, watchName, equality.path);
    return sleeper;
  }

  close(): void {
    for (const lookout of this.#lookouts.values()) wake(lookout, lookout.sleepers.keys());
  }

  async #keepWatch(name: string, lookout: Lookout, watch: Watch, watchName: string, path: string): Promise<void> {
    const [feed, clock, { sleepers }] = [this.#feed, this.#clock, lookout];
    const budget = new Budget(undefined, undefined, clock);
    this.#lookouts.set(name, lookout);
    try {
      while (sleepers.size > 0) {
        const window = await feed.windowAfter(lookout.through, budget);
        if (window === undefined) {
          await feed.next(IDLE_CHECK_MS);
          continue;
        }
        wake(lookout, (window.indexFor(watch, watchName, path) ?? sleepers).keys());
        lookout.through = window.period.through;
        const restMs = Math.min(Math.floor(sleepers.size * REST_MS_PER_SLEEPER), LONGEST_REST_MS);
        await (restMs > 0 ? clock.sleep(restMs) : budget.pause());
      }
    } catch {
      // Each stream meets the error itself, and tells its router.
      wake(lookout, sleepers.keys());
    }
    this.#lookouts.delete(name);
  }
}
