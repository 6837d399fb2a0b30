import { releaseFreeMemory } from "@sherd/storage";
import type { Shard } from "./shard.ts";

const MIB = 1024 * 1024;
const CHECK_INTERVAL_MS = 500;
/** About what a busy process needs besides its cache. */
const USUAL_EXCESS_BYTES = 256 * MIB;
const LEAST_GROWTH_BYTES = 16 * MIB;

/** Each thread keeps what it has freed, which speeds up writes. Once the cache is full, that is given back. */
export function watchMemory(shard: Shard): void {
  let leastBytes = 0;
  const stop = shard.clock.every(CHECK_INTERVAL_MS, () => {
    const residentBytes = process.memoryUsage.rss();
    leastBytes = Math.min(leastBytes, residentBytes);
    if (residentBytes < Math.max(shard.options.cacheBytes + USUAL_EXCESS_BYTES, leastBytes + LEAST_GROWTH_BYTES))
      return;
    releaseFreeMemory();
    leastBytes = process.memoryUsage.rss();
  });
  shard.onStop.add(stop);
}
