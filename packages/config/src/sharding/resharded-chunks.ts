// The first chunks under a new shard key: cut where a sample of the documents divides, and spread evenly within each zone.
import { Code, compareKeys, Doc, encodeKey, SherdError } from "@sherd/document";
import {
  type Bounds,
  type CatalogView,
  FULL_RANGE,
  lastAtOrBelow,
  type ReshardRequest,
  rangeContains,
  type ShardKey,
  type ShardRecord,
  type ZoneRange,
} from "@sherd/protocol";
import {
  type BoundedRange,
  type Cut,
  checkAscending,
  cutAt,
  describeRange,
  divide,
  padBound,
  wholeBound,
  withKeys,
} from "./bounds.ts";
import { isInside } from "./chunks.ts";
import { hashCuts, type PlacedRange, wholeKeySpace } from "./initial-chunks.ts";
import { checkRecipient } from "./move-range.ts";
import { openShards } from "./zones.ts";

type Layout = Pick<ReshardRequest, "chunkCount" | "samples" | "distribution">;

const byKey = (a: Cut, b: Cut): number => compareKeys(a.key, b.key);

/** The ranges that the user has given to shards, if any. They must cover all keys. */
function statedRanges(shardKey: ShardKey, distribution: NonNullable<Layout["distribution"]>): PlacedRange[] {
  const bounded = distribution.filter((each): each is Bounds & { shard: string } => !!each.minBound && !!each.maxBound);
  if (distribution.every(({ minBound, maxBound }) => !minBound && !maxBound)) return [];
  const refusal = (rule: string): SherdError => new SherdError(Code.InvalidOptions, `shardDistribution ${rule}`);
  if (bounded.length < distribution.length) throw refusal("needs both min and max in every entry, or in none");
  const ranges = bounded
    .map(({ shard, minBound, maxBound }) =>
      withKeys({ shard, minBound: wholeBound(shardKey, minBound), maxBound: wholeBound(shardKey, maxBound) }),
    )
    .sort((a, b) => compareKeys(a.min, b.min));
  ranges.forEach(checkAscending);
  const isWhole =
    ranges.every(({ min }, at) => min.equals(ranges[at - 1]?.max ?? FULL_RANGE.min)) &&
    ranges[ranges.length - 1].max.equals(FULL_RANGE.max);
  if (!isWhole) throw refusal("must go from MinKey to MaxKey, with no gap and no overlap");
  return ranges;
}

/** Hashes are even by themselves. Other keys are cut at the quantiles of the ascending sample. */
function evenCuts(shardKey: ShardKey, samples: readonly Cut[], chunkCount: number): Cut[] {
  const [first] = shardKey.fields;
  if (first.hashed)
    return hashCuts(chunkCount).map((hash) => cutAt(padBound(shardKey, Doc.fromFields([first.path], [hash]))));
  const cuts = Array.from(
    { length: chunkCount - 1 },
    (_, at) => samples[Math.floor(((at + 1) * samples.length) / chunkCount)],
  );
  // A cut at the lowest value would only make an empty chunk.
  return cuts.filter((cut) => cut !== undefined && byKey(samples[0], cut) < 0);
}

/** Gives each shard a run of neighbouring chunks, with about the same weight. */
function spread(chunks: readonly BoundedRange[], weights: readonly number[], shards: readonly string[]): PlacedRange[] {
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  let before = 0;
  return chunks.map((chunk, at) => {
    const middle = before + weights[at] / 2;
    before += weights[at];
    return { ...chunk, shard: shards[Math.floor((middle / total) * shards.length)] };
  });
}

/** Ascending. There are fewer than `chunkCount` if the key has few values, and more if zones cut them. */
export function reshardedChunks(
  view: CatalogView,
  shardKey: ShardKey,
  zoneRanges: readonly ZoneRange[],
  { chunkCount, samples: sampled, distribution }: Layout,
): PlacedRange[] {
  if (distribution?.length === 0) throw new SherdError(Code.InvalidOptions, "shardDistribution must name a shard");
  for (const { shard } of distribution ?? []) checkRecipient(view, shard);
  const shards = openShards(view).filter(({ name }) => distribution?.some(({ shard }) => shard === name) ?? true);
  const stated = statedRanges(shardKey, distribution ?? []);
  const zones = zoneRanges.map(withKeys);
  // A key of all MinKey or all MaxKey is no bound: as one it means an end of all keys.
  const samples = sampled
    .map(cutAt)
    .filter(({ key, bound }) => key.equals(encodeKey(bound.values)))
    .sort(byKey);
  const edges = [...zones, ...stated].flatMap(({ minBound, maxBound }) => [cutAt(minBound), cutAt(maxBound)]);
  const cuts = [...edges, ...(stated.length > 0 ? [] : evenCuts(shardKey, samples, chunkCount))]
    .filter(({ key }) => isInside(FULL_RANGE, key))
    .sort(byKey)
    .filter(({ key }, at, all) => at === 0 || !key.equals(all[at - 1].key));
  const chunks = divide(wholeKeySpace(shardKey), cuts);
  const zoneOf = ({ min }: BoundedRange): string | undefined => {
    const range = zones[lastAtOrBelow(zones, min)];
    return range && rangeContains(range, min) ? range.zone : undefined;
  };
  if (stated.length > 0) {
    return chunks.map((chunk) => {
      const { shard } = stated[lastAtOrBelow(stated, chunk.min)];
      if (homesOf(shards, zoneOf(chunk)).includes(shard)) return { ...chunk, shard };
      const message = `shardDistribution puts ${describeRange(chunk)} on ${shard}, which is not in its zone`;
      throw new SherdError(Code.InvalidOptions, message);
    });
  }
  const weights = new Map(chunks.map((chunk) => [chunk, 1]));
  for (const { key } of shardKey.fields[0].hashed ? [] : samples) {
    const chunk = chunks[lastAtOrBelow(chunks, key)];
    weights.set(chunk, (weights.get(chunk) as number) + 1);
  }
  const byZone = new Map<string | undefined, BoundedRange[]>();
  for (const chunk of chunks) if (!byZone.get(zoneOf(chunk))?.push(chunk)) byZone.set(zoneOf(chunk), [chunk]);
  return [...byZone]
    .flatMap(([zone, own]) =>
      spread(
        own,
        own.map((chunk) => weights.get(chunk) as number),
        homesOf(shards, zone),
      ),
    )
    .sort((a, b) => compareKeys(a.min, b.min));
}

function homesOf(shards: readonly ShardRecord[], zone: string | undefined): string[] {
  const homes = shards.filter(({ zones }) => zone === undefined || zones.includes(zone)).map(({ name }) => name);
  if (homes.length > 0) return homes;
  throw new SherdError(Code.ZoneNotFound, `no shard that may take the collection is in the zone ${zone}`);
}
