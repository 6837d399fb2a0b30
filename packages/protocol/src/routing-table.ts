import { compareKeys, type Key, LOWEST_KEY } from "@sherd/document";
import type { ChunkRecord } from "./catalog.ts";
import { appendRange, FULL_RANGE, intersectRanges, type KeyRange, lastAtOrBelow } from "./key-range.ts";

/** Shard names, each with its ranges in ascending order. */
export type Placement = ReadonlyMap<string, readonly KeyRange[]>;

const PAGE_CHUNKS = 256;

/** Neighbouring chunks of one shard. */
interface Run {
  readonly min: Key;
  max: Key;
  readonly shard: string;
}

interface Page {
  min: Key;
  readonly chunks: ChunkRecord[];
}

/** A collection's chunks in key order. They lie in small pages, so a change costs the same however many there are. */
export class RoutingTable {
  readonly #pages: Page[] = [{ min: LOWEST_KEY, chunks: [] }];
  #size = 0;
  /** Kept across splits and merges, which change no key's owner. */
  #placement: Placement | undefined;
  #runs: Run[] | undefined;

  get size(): number {
    return this.#size;
  }

  /** The chunk that holds a shard key. */
  find(key: Uint8Array): ChunkRecord {
    const chunk = this.#atOrBelow(key);
    if (chunk === undefined) throw new Error("a routing table does not cover every key");
    return chunk;
  }

  /** The chunks that overlap a range, in order. The table must not change meanwhile. */
  *chunks(range: KeyRange = FULL_RANGE): Generator<ChunkRecord> {
    for (let page = lastAtOrBelow(this.#pages, range.min); page < this.#pages.length; page++) {
      const { chunks } = this.#pages[page];
      for (let i = Math.max(0, lastAtOrBelow(chunks, range.min)); i < chunks.length; i++) {
        if (compareKeys(chunks[i].min, range.max) >= 0) return;
        yield chunks[i];
      }
    }
  }

  /** The shard of a range that lies in one chunk. */
  ownerOf({ min, max }: KeyRange): string | undefined {
    const chunk = this.find(min);
    return compareKeys(max, chunk.max) <= 0 ? chunk.shard : undefined;
  }

  /** Divides ascending, disjoint ranges among their owners. It costs as much as the owner changes within them. */
  place(ranges: readonly KeyRange[]): Placement {
    const placement = new Map<string, KeyRange[]>();
    for (const range of ranges) {
      const first = this.find(range.min);
      const runs = compareKeys(range.max, first.max) <= 0 ? [first] : this.#allRuns();
      for (let i = lastAtOrBelow(runs, range.min); i < runs.length; i++) {
        const part = intersectRanges(runs[i], range);
        if (part === undefined) break;
        const owned = placement.get(runs[i].shard);
        if (owned === undefined) placement.set(runs[i].shard, [part]);
        else appendRange(owned, part);
      }
    }
    return placement;
  }

  /** All keys, divided among their owners. */
  get placement(): Placement {
    this.#placement ??= this.place([FULL_RANGE]);
    return this.#placement;
  }

  /** Adds a chunk, or replaces the one with the same `min`. */
  put(chunk: ChunkRecord): void {
    if (this.#atOrBelow(chunk.min)?.shard !== chunk.shard) this.#forgetOwners();
    const page = lastAtOrBelow(this.#pages, chunk.min);
    const { chunks } = this.#pages[page];
    const at = lastAtOrBelow(chunks, chunk.min);
    if (at >= 0 && compareKeys(chunks[at].min, chunk.min) === 0) {
      chunks[at] = chunk;
      return;
    }
    chunks.splice(at + 1, 0, chunk);
    this.#size++;
    if (chunks.length <= PAGE_CHUNKS) return;
    const upper = chunks.splice(PAGE_CHUNKS / 2);
    this.#pages.splice(page + 1, 0, { min: upper[0].min, chunks: upper });
  }

  delete(min: Key): void {
    const page = lastAtOrBelow(this.#pages, min);
    const { chunks } = this.#pages[page];
    const at = lastAtOrBelow(chunks, min);
    if (at < 0 || compareKeys(chunks[at].min, min) !== 0) return;
    const [removed] = chunks.splice(at, 1);
    this.#size--;
    if (page > 0 && chunks.length === 0) this.#pages.splice(page, 1);
    else if (page > 0) this.#pages[page].min = chunks[0].min;
    if (this.#atOrBelow(min)?.shard !== removed.shard) this.#forgetOwners();
  }

  #allRuns(): readonly Run[] {
    if (this.#runs !== undefined) return this.#runs;
    const runs: Run[] = [];
    for (const { min, max, shard } of this.chunks()) {
      if (runs.at(-1)?.shard === shard) runs[runs.length - 1].max = max;
      else runs.push({ min, max, shard });
    }
    this.#runs = runs;
    return runs;
  }

  #forgetOwners(): void {
    this.#runs = undefined;
    this.#placement = undefined;
  }

  #atOrBelow(key: Uint8Array): ChunkRecord | undefined {
    const { chunks } = this.#pages[lastAtOrBelow(this.#pages, key)];
    const at = lastAtOrBelow(chunks, key);
    return at < 0 ? undefined : chunks[at];
  }
}
