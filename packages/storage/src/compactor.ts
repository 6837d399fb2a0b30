// Frees what deletions leave behind. LevelDB drops a deleted record only when later writes happen to merge its table,
// which in a quiet part of the keyspace is never.
//
// 1. Every write offers its deleted keys, and a bounded sample of them is kept.
// 2. When deletions have paused, or gone on for long, a survey walks outwards from each sampled key for as long as most
//    of what it passes is dead. So its cost follows the garbage, whatever the size of the store.
// 3. A span with enough dead bytes is compacted. Each member does so for its own store.
import type { Budget, CancelTimer, Clock } from "@sherd/runtime";
import { ALL_KEYS, type KeySpan } from "./key-span.ts";
import { collectionIdOf } from "./keyspace.ts";
import type { RecordCursor } from "./records.ts";
import { splitSpan } from "./split-span.ts";
import type { StoreReader } from "./store-reader.ts";

const TICK_MS = 1000;
/** A round starts after a tick without deletions, or after this many ticks. */
const MOST_TICKS_BEFORE_ROUND = 30;
const MAX_SAMPLES = 256;
const LEAST_DEAD_SHARE = 0.4;
/** Less is not worth the rewriting of whole tables. */
const LEAST_DEAD_BYTES = 2 * 1024 * 1024;
/** The samples of an earlier run are lost, so a store that opens with this size is also surveyed at even distances. */
const SURVEYED_FROM_BYTES = 16 * 1024 * 1024;
const SURVEYED_PARTS = 16;

interface Compactable extends StoreReader {
  compact(span: KeySpan): Promise<void>;
}

/** A span that is mostly dead. */
interface Garbage extends KeySpan {
  readonly deadBytes: number;
}

/** Walks from one end of `span` until a page is mostly live. */
async function survey(store: StoreReader, span: KeySpan, reverse: boolean): Promise<Garbage> {
  let deadBytes = 0;
  let rest: KeySpan | undefined = span;
  while (rest !== undefined) {
    const page = await store.survey(rest, reverse);
    rest = page.rest;
    deadBytes += page.deadBytes;
    if (page.deadBytes < LEAST_DEAD_SHARE * (page.deadBytes + page.liveBytes)) break;
  }
  return reverse
    ? { start: rest?.end ?? span.start, end: span.end, deadBytes }
    : { start: span.start, end: rest?.start ?? span.end, deadBytes };
}

export class Compactor {
  readonly #store: Compactable;
  readonly #cancelTimer: CancelTimer;
  /** Every `#stride`th deleted key since the last round began. */
  #samples: Buffer[] = [];
  #stride = 1;
  #deletions = 0;
  #deletionsAtTick = 0;
  #busyTicks = 0;
  #isFirstRound = true;
  #isRunning = false;
  /** The open snapshots, each with the count of ticks before it was taken. */
  readonly #snapshots = new Map<number, number>();
  #allTicks = 0;
  #lastBusyTick = -1;

  constructor(store: Compactable, clock: Clock) {
    this.#store = store;
    this.#cancelTimer = clock.every(TICK_MS, () => this.#tick());
  }

  noteDeletion(record: RecordCursor): void {
    // State records are small, and every flush of the write buffer merges with them anyway.
    if (collectionIdOf(record.bytes, record.keyStart) === undefined || this.#deletions++ % this.#stride !== 0) return;
    if (this.#samples.push(Buffer.from(record.key())) < MAX_SAMPLES) return;
    this.#samples = this.#samples.filter((_, at) => at % 2 === 0);
    this.#stride *= 2;
  }

  /** A compaction keeps what a snapshot can see, so no round starts under an old one. Gives the function that ends this. */
  holdFor(snapshot: number): () => void {
    this.#snapshots.set(snapshot, this.#allTicks);
    return () => void this.#snapshots.delete(snapshot);
  }

  get openSnapshots(): number[] {
    return [...this.#snapshots.keys()];
  }

  stop(): void {
    this.#cancelTimer();
  }

  #tick(): void {
    const isQuiet = this.#deletions === this.#deletionsAtTick;
    this.#deletionsAtTick = this.#deletions;
    if (!isQuiet) this.#lastBusyTick = this.#allTicks;
    const [oldestSnapshot = this.#allTicks] = this.#snapshots.values();
    const isHeld = oldestSnapshot < this.#allTicks++ && oldestSnapshot <= this.#lastBusyTick;
    if (isHeld || this.#isRunning) return;
    if (!this.#isFirstRound && this.#samples.length === 0) return;
    if (!isQuiet && ++this.#busyTicks < MOST_TICKS_BEFORE_ROUND) return;
    this.#isRunning = true;
    // The store reports its own failures, and is otherwise closing.
    this.#round()
      .catch(() => undefined)
      .finally(() => {
        this.#isRunning = false;
      });
  }

  async #round(): Promise<void> {
    const store = this.#store;
    const samples = this.#samples;
    if (this.#isFirstRound && store.approximateSize(ALL_KEYS) >= SURVEYED_FROM_BYTES)
      samples.push(...splitSpan(store, ALL_KEYS, SURVEYED_PARTS).map(({ start }) => start));
    this.#samples = [];
    this.#stride = 1;
    this.#busyTicks = this.#deletions = this.#deletionsAtTick = 0;
    this.#isFirstRound = false;
    let surveyedTo = ALL_KEYS.start;
    for (const key of samples.sort(Buffer.compare)) {
      if (key.compare(surveyedTo) < 0) continue;
      const before = await survey(store, { start: surveyedTo, end: key }, true);
      const after = await survey(store, { start: key, end: ALL_KEYS.end }, false);
      surveyedTo = after.end;
      if (before.deadBytes + after.deadBytes >= LEAST_DEAD_BYTES)
        await store.compact({ start: before.start, end: after.end });
    }
  }
}

/** About the bytes on disk that compacting the span would free. It reads the whole span. */
export async function estimateGarbage(store: StoreReader, span: KeySpan, budget: Budget): Promise<number> {
  let [deadBytes, liveBytes] = [0, 0];
  for (let rest: KeySpan | undefined = span; rest !== undefined; budget.check()) {
    const page = await store.survey(rest, false);
    deadBytes += page.deadBytes;
    liveBytes += page.liveBytes;
    rest = page.rest;
  }
  return Math.round((store.approximateSize(span) * deadBytes) / (deadBytes + liveBytes || 1));
}
