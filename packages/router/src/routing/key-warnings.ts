import { type Doc, describe, SherdError } from "@sherd/document";
import { ANY_MEMBER, type CollectionLoad, FIRST_BOUND, type RoutedCollection, type SizedChunk } from "@sherd/protocol";
import type { Cluster } from "./cluster.ts";

const MAX_JUMBO_WARNINGS = 10;

async function keyValueOf(
  cluster: Cluster,
  { shard, collectionId, min, max }: SizedChunk,
  deadline: number,
): Promise<Doc | null> {
  try {
    const options = { deadline, idempotent: true, preference: ANY_MEMBER };
    return await cluster.shards.get(shard).call(FIRST_BOUND, { collectionId, min, max }, options);
  } catch (error) {
    if (error instanceof SherdError) return null;
    throw error;
  }
}

/** What is wrong with a collection's shard key, in sentences. */
export async function keyWarnings(
  cluster: Cluster,
  { shardKey }: RoutedCollection,
  { chunks, loads, deadline }: { chunks: readonly SizedChunk[]; loads: readonly CollectionLoad[]; deadline: number },
): Promise<string[]> {
  const largest = chunks
    .filter(({ jumbo }) => jumbo)
    .sort((a, b) => b.bytes - a.bytes)
    .slice(0, MAX_JUMBO_WARNINGS);
  const warnings = await Promise.all(
    largest.map(async (chunk) => {
      const value = await keyValueOf(cluster, chunk, deadline);
      const key = value ? `the key ${describe(value)}` : `one key from ${describe(chunk.minBound)} up`;
      return `A jumbo chunk on ${chunk.shard} cannot split: its ${chunk.documents} documents have ${key}. A key with more values, or one more field, would spread them.`;
    }),
  );
  for (const { hotKey } of loads.flatMap(({ traffic }) => traffic ?? [])) {
    if (hotKey === undefined) continue;
    warnings.push(
      `The one key ${describe(hotKey.value)} causes ${Math.round(100 * hotKey.share)}% of this collection's load on its shard. No split or move can spread a single key.`,
    );
  }
  const trend = loads.find((load) => load.trend !== undefined)?.trend;
  if (trend !== undefined) {
    warnings.push(
      `Inserts come with ${trend} values of ${describe(shardKey.pattern)}, so they all go to one chunk and one shard. A hashed key would spread them.`,
    );
  }
  return warnings;
}
