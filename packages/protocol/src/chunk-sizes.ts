import { compareKeys } from "@sherd/document";
import type { ChunkRecord } from "./catalog.ts";
import type { CollectionLoad, Size } from "./ranges.ts";
import type { RoutingTable } from "./routing-table.ts";
import type { RangeTraffic } from "./traffic.ts";

export type SizedChunk = ChunkRecord & Size & RangeTraffic;

/** A collection's chunks in order, each with the size that its owner reports. Without a report it is 0. */
export function sizeChunks(routing: RoutingTable, loadOf: (shard: string) => CollectionLoad | undefined): SizedChunk[] {
  const positions = new Map<string, number>();
  return Array.from(routing.chunks(), (chunk) => {
    const ranges = loadOf(chunk.shard)?.ranges ?? [];
    const sized = { ...chunk, documents: 0, bytes: 0, operationsPerSecond: 0, movableLoad: 0 };
    let at = positions.get(chunk.shard) ?? 0;
    for (; at < ranges.length && compareKeys(ranges[at].min, chunk.max) < 0; at++) {
      if (compareKeys(ranges[at].min, chunk.min) < 0) continue;
      sized.documents += ranges[at].documents;
      sized.bytes += ranges[at].bytes;
      sized.operationsPerSecond += ranges[at].operationsPerSecond ?? 0;
      sized.movableLoad += ranges[at].movableLoad ?? 0;
    }
    positions.set(chunk.shard, at);
    return sized;
  });
}
