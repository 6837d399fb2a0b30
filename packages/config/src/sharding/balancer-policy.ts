// What the balancer should do next for one collection. There is no I/O here.
import { compareKeys } from "@sherd/document";
import { type ChunkRecord, lastAtOrBelow, type ShardRecord, type SizedChunk, type Violation } from "@sherd/protocol";
import type { Cut } from "./bounds.ts";
import type { KeyedZoneRange } from "./zone-ranges.ts";

export interface Distribution {
  /** Ascending. */
  readonly chunks: readonly SizedChunk[];
  readonly zoneRanges: readonly KeyedZoneRange[];
  readonly shards: readonly Pick<ShardRecord, "name" | "zones" | "draining">[];
  readonly chunkSizeBytes: number;
  /** Whether a move that only evens out bytes would undo the balancing by load. */
  readonly upsetsLoad?: (chunk: SizedChunk, to: string) => boolean;
}

export interface Move {
  readonly chunk: SizedChunk;
  readonly to: string;
  readonly reason: Violation;
}

/** The chunks of one zone, or of none, and the bytes that each shard which may hold them has of them. */
interface Group {
  readonly chunks: SizedChunk[];
  readonly loads: Map<string, number>;
}

/** Shards may differ by this many chunk sizes. */
const TOLERATED_CHUNKS = 2;

/** The zone range that holds the chunk's lower bound. */
function zoneOf(zoneRanges: readonly KeyedZoneRange[], { min }: ChunkRecord): string | undefined {
  const range = zoneRanges[lastAtOrBelow(zoneRanges, min)];
  return range !== undefined && compareKeys(min, range.max) < 0 ? range.zone : undefined;
}

/** The shards that may hold a chunk. */
export function homesOf({ zoneRanges, shards }: Distribution, chunk: ChunkRecord): string[] {
  const zone = zoneOf(zoneRanges, chunk);
  return shards
    .filter(({ draining, zones }) => !draining && (zone === undefined || zones.includes(zone)))
    .map(({ name }) => name);
}

/** The chunks that lie, wholly or in part, outside their zone or on a shard that is being removed. */
export function misplacedChunks(distribution: Distribution): number {
  const astray = groupByZone(distribution).flatMap(({ chunks, loads }) =>
    chunks.filter(({ shard }) => !loads.has(shard)),
  );
  return new Set([...astray, ...planZoneSplits(distribution).keys()]).size;
}

function zoneBounds(zoneRanges: readonly KeyedZoneRange[]): Cut[] {
  return zoneRanges
    .flatMap(({ min, minBound, max, maxBound }) => [
      { key: min, bound: minBound },
      { key: max, bound: maxBound },
    ])
    .filter((cut, i, cuts) => i === 0 || !cut.key.equals(cuts[i - 1].key));
}

/** The chunks that reach across a zone's bound, each with where to split it. */
export function planZoneSplits({ chunks, zoneRanges }: Distribution): Map<SizedChunk, Cut[]> {
  const splits = new Map<SizedChunk, Cut[]>();
  for (const cut of zoneBounds(zoneRanges)) {
    const chunk = chunks[lastAtOrBelow(chunks, cut.key)];
    if (cut.key.equals(chunk.min) || cut.key.equals(chunk.max)) continue;
    if (!splits.get(chunk)?.push(cut)) splits.set(chunk, [cut]);
  }
  return splits;
}

function groupByZone(distribution: Distribution): Group[] {
  const { chunks, zoneRanges } = distribution;
  const groups = new Map<string | undefined, Group>();
  for (const chunk of chunks) {
    const zone = zoneOf(zoneRanges, chunk);
    let group = groups.get(zone);
    if (group === undefined) {
      group = { chunks: [], loads: new Map(homesOf(distribution, chunk).map((name) => [name, 0])) };
      groups.set(zone, group);
    }
    group.chunks.push(chunk);
    const load = group.loads.get(chunk.shard);
    if (load !== undefined) group.loads.set(chunk.shard, load + chunk.bytes);
  }
  return [...groups.values()];
}

class MovePlan {
  readonly moves: Move[] = [];
  readonly #busy: Set<string>;

  constructor(busy: Iterable<string>) {
    this.#busy = new Set(busy);
  }

  /** Moves chunks off shards that may not hold them. */
  evict({ chunks, loads }: Group, reason: Violation, leaves: (shard: string) => boolean): void {
    for (const chunk of chunks) {
      if (loads.has(chunk.shard) || this.#busy.has(chunk.shard) || !leaves(chunk.shard)) continue;
      const to = this.#freeByLoad(loads)[0];
      if (to === undefined) return;
      this.#add({ chunk, to: to[0], reason });
    }
  }

  /**
   * Moves go only from above the mean to below it, and narrow the gap between their two shards by a chunk size or by
   * the whole chunk. So the sum of the squared loads falls with each, and the moves come to an end.
   */
  even({ chunks, loads }: Group, { chunkSizeBytes, upsetsLoad }: Distribution): void {
    const mean = [...loads.values()].reduce((sum, load) => sum + load, 0) / loads.size;
    for (const [from, fromLoad] of this.#freeByLoad(loads).reverse()) {
      const [to, toLoad] = this.#freeByLoad(loads)[0] ?? [from, fromLoad];
      const gap = fromLoad - toLoad;
      if (fromLoad <= mean || toLoad >= mean || gap <= TOLERATED_CHUNKS * chunkSizeBytes) return;
      let best: SizedChunk | undefined;
      for (const chunk of chunks) {
        if (
          chunk.shard === from &&
          chunk.bytes > (best?.bytes ?? 0) &&
          chunk.bytes <= gap - chunkSizeBytes &&
          !upsetsLoad?.(chunk, to)
        )
          best = chunk;
      }
      if (best !== undefined) this.#add({ chunk: best, to, reason: "chunksImbalance" });
    }
  }

  #freeByLoad(loads: ReadonlyMap<string, number>): [string, number][] {
    return [...loads].filter(([name]) => !this.#busy.has(name)).sort(([, a], [, b]) => a - b);
  }

  #add(move: Move): void {
    this.moves.push(move);
    this.#busy.add(move.chunk.shard).add(move.to);
  }
}

/**
 * Moves that can run side by side, the most urgent first; none involves a busy shard. No chunk may reach across a
 * zone's bound. A zone is evened out only once all its chunks are in it, since those still to come change the loads.
 */
export function planMoves(distribution: Distribution, busy: Iterable<string>): Move[] {
  const groups = groupByZone(distribution);
  const draining = new Set(distribution.shards.filter((shard) => shard.draining).map(({ name }) => name));
  const plan = new MovePlan(busy);
  for (const group of groups) plan.evict(group, "draining", (shard) => draining.has(shard));
  for (const group of groups) plan.evict(group, "zoneViolation", (shard) => !draining.has(shard));
  for (const group of groups) {
    if (group.chunks.every(({ shard }) => group.loads.has(shard))) plan.even(group, distribution);
  }
  return plan.moves;
}

/**
 * Runs of neighbours on one shard that together fill at most half a chunk. The halves of a split are larger, so no
 * merge undoes one.
 */
export function planMerges({ chunks, zoneRanges, chunkSizeBytes }: Distribution, nowMs: number): SizedChunk[][] {
  const zoneEdges = new Set(zoneBounds(zoneRanges).map(({ key }) => key.toString("latin1")));
  const runs: SizedChunk[][] = [];
  let runBytes = 0;
  for (const chunk of chunks) {
    const run = runs.at(-1);
    const fits = run?.[0].shard === chunk.shard && runBytes + chunk.bytes <= chunkSizeBytes / 2;
    if (fits && (chunk.keepUntilMs ?? 0) <= nowMs && !zoneEdges.has(chunk.min.toString("latin1"))) {
      run.push(chunk);
      runBytes += chunk.bytes;
    } else {
      runs.push([chunk]);
      runBytes = chunk.bytes;
    }
  }
  return runs.filter((run) => run.length > 1);
}
