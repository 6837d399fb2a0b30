import { Code, compareKeys, Doc, equals, type Key, MAX_KEY, MIN_KEY, SherdError, type Value } from "@sherd/document";
import { FULL_RANGE, type ShardKey, type ShardRecord, type ZoneRange } from "@sherd/protocol";
import { type BoundedRange, type Cut, cutAt, describeRange, divide, sameRange, withKeys } from "./bounds.ts";
import type { KeyedZoneRange } from "./zone-ranges.ts";

export type PlacedRange = BoundedRange & { readonly shard: string };

export interface Layout {
  readonly shardKey: ShardKey;
  /** Those that may take data, in name order. */
  readonly shards: readonly Pick<ShardRecord, "name" | "zones">[];
  /** Where a single chunk goes. */
  readonly primary: string;
  readonly zoneRanges: readonly ZoneRange[];
  readonly presplitHashedZones: boolean;
}

const CHUNKS_PER_SHARD = 2;
const MAX_HASH = 2n ** 63n - 1n;
export const CANNOT_PRESPLIT = 31387;

export function wholeKeySpace(shardKey: ShardKey): BoundedRange {
  return withKeys({ minBound: shardKey.uniformBound(MIN_KEY), maxBound: shardKey.uniformBound(MAX_KEY) });
}

/** The hashes that cut their space into equal parts, symmetric around 0. */
export function hashCuts(parts: number): bigint[] {
  const step = (MAX_HASH / BigInt(parts)) * 2n;
  const cuts = parts % 2 === 0 ? [0n] : [];
  for (let hash = parts % 2 === 0 ? step : step / 2n; cuts.length < parts - 1; hash += step) cuts.push(hash, -hash);
  return cuts.sort((a, b) => (a < b ? -1 : 1));
}

function hashedPosition({ fields }: ShardKey): number {
  return fields.findIndex(({ hashed }) => hashed);
}

/** One piece for each of `owners`, cut in the hashed field under the lower bound's earlier fields. */
function spreadByHash(shardKey: ShardKey, range: BoundedRange, owners: readonly string[]): PlacedRange[] {
  const position = hashedPosition(shardKey);
  const { names, values } = range.minBound;
  const cut = (hash: bigint): Cut => cutAt(Doc.fromFields(names, values.with(position, hash)).detach());
  return divide(range, hashCuts(owners.length).map(cut)).map((piece, i) => ({ ...piece, shard: owners[i] }));
}

function checkPresplit(shardKey: ShardKey, ranges: readonly KeyedZoneRange[]): void {
  const position = hashedPosition(shardKey);
  if (position < 0 || ranges.length === 0)
    throw new SherdError(CANNOT_PRESPLIT, "presplitHashedZones needs a hashed field in the key, and zone ranges");
  if (position === 0) {
    if (ranges.length === 1 && sameRange(ranges[0], FULL_RANGE)) return;
    const needed = "exactly one zone range, from MinKey to MaxKey in every field";
    throw new SherdError(31412, `with a hashed first field, presplitHashedZones needs ${needed}`);
  }
  for (const range of ranges) {
    const refusal = (code: number, rule: string): SherdError =>
      new SherdError(code, `presplitHashedZones cannot divide the range ${describeRange(range)}: ${rule}`);
    const lower = range.minBound.values;
    const isExtreme = (value: Value): boolean => value === MIN_KEY || value === MAX_KEY;
    if (lower.slice(0, position).some(isExtreme))
      throw refusal(31388, "its lower bound cannot have MinKey or MaxKey before the hashed field");
    if (lower[position] !== MIN_KEY) throw refusal(31389, "its lower bound needs MinKey in the hashed field");
    if (lower.slice(position + 1).some((value) => value !== MIN_KEY))
      throw refusal(31391, "its lower bound needs MinKey after the hashed field");
    if (equals(lower.slice(0, position), range.maxBound.values.slice(0, position)))
      throw refusal(31390, "its bounds must differ in a field before the hashed one");
  }
}

/** The chunks of each zone range. */
function placeZoneRanges(layout: Layout, ranges: readonly KeyedZoneRange[]): PlacedRange[][] {
  const { shardKey, shards } = layout;
  const rangeCounts = new Map(
    shards.map((shard) => [shard, ranges.filter(({ zone }) => shard.zones.includes(zone)).length]),
  );
  const turns = new Map<string, number>();
  return ranges.map(({ zone, ...range }) => {
    const members = shards.filter(({ zones }) => zones.includes(zone));
    if (members.length === 0)
      throw new SherdError(Code.ZoneNotFound, `no shard that takes data is in the zone ${zone}`);
    if (layout.presplitHashedZones) {
      const share = (shard: (typeof shards)[number]): string[] =>
        Array(Math.ceil(CHUNKS_PER_SHARD / (rangeCounts.get(shard) ?? 1))).fill(shard.name);
      return spreadByHash(shardKey, range, members.flatMap(share));
    }
    const turn = turns.get(zone) ?? 0;
    turns.set(zone, turn + 1);
    return [{ ...range, shard: members[turn % members.length].name }];
  });
}

/** The first chunks of an empty collection, ascending. */
export function initialChunks(layout: Layout): PlacedRange[] {
  const { shardKey, shards } = layout;
  if (shards.length === 0)
    throw new SherdError(Code.ShardNotFound, "the cluster has no shard to take data; run addShard");
  const ranges = layout.zoneRanges.map(withKeys);
  const all = wholeKeySpace(shardKey);
  if (layout.presplitHashedZones) checkPresplit(shardKey, ranges);
  if (ranges.length === 0) {
    if (hashedPosition(shardKey) !== 0) return [{ ...all, shard: layout.primary }];
    const owners = shards.flatMap(({ name }): string[] => Array(CHUNKS_PER_SHARD).fill(name));
    return spreadByHash(shardKey, all, owners);
  }
  const chunks: PlacedRange[] = [];
  let gaps = 0;
  const fillUpTo = (max: Key, maxBound: Doc): void => {
    const { max: min, maxBound: minBound } = chunks.at(-1) ?? { max: all.min, maxBound: all.minBound };
    if (compareKeys(min, max) < 0)
      chunks.push({ min, minBound, max, maxBound, shard: shards[gaps++ % shards.length].name });
  };
  for (const pieces of placeZoneRanges(layout, ranges)) {
    fillUpTo(pieces[0].min, pieces[0].minBound);
    chunks.push(...pieces);
  }
  fillUpTo(all.max, all.maxBound);
  return chunks;
}
