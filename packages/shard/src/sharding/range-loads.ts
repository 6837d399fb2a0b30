// What a member reports of its ranges: their sizes, and the traffic that its samples show.
import { compareKeys, type Doc, encodeKey, type Key } from "@sherd/document";
import {
  type CollectionLoad,
  type CollectionRange,
  type CollectionTraffic,
  type KeyRange,
  keyOfBound,
  lastAtOrBelow,
  MAX_BOUND_BYTES,
  type MeasuredRange,
  type MemberTraffic,
  type OperationRate,
  TRAFFIC_WINDOW_MS,
} from "@sherd/protocol";
import { RangeState } from "../collections/owned-ranges.ts";
import type { OperationKind, Sample, Sampler } from "../collections/traffic.ts";
import type { Shard } from "../member/shard.ts";
import type { KeyTrends } from "./key-trends.ts";
import type { Orphans } from "./orphans.ts";
import { owning } from "./range-sizes.ts";
import { firstBound } from "./split-bounds.ts";

type LoadParts = Pick<Shard, "traffic" | "collections" | "store" | "replica" | "clock" | "whilePrimary" | "onStop">;

const FORGET_EVERY_MS = 1000;
/** Below this rate, in the last `RECENT_MS`, no load is worth a migration or a warning. */
const BUSY_PER_SECOND = 40;
const RECENT_MS = 3000;
const HOT_KEY_SHARE = 0.5;

const perSecond = (amount: number): number => (1000 * amount) / TRAFFIC_WINDOW_MS;
const loadOf = ({ weight, processorMs }: Sample): number => perSecond(weight * processorMs);

function sum(samples: readonly Sample[], amountOf: (sample: Sample) => number): number {
  return samples.reduce((total, sample) => total + amountOf(sample), 0);
}

function rateOf({ totals, samples }: Sampler, kind: OperationKind): OperationRate {
  const own = samples.filter((sample) => sample.kind === kind);
  const operations = sum(own, ({ weight }) => weight);
  const meanMs = operations > 0 ? sum(own, ({ weight, latencyMs }) => weight * latencyMs) / operations : undefined;
  return { total: totals[kind], perSecond: perSecond(operations), meanMs };
}

/** Whether an operation asked for a part of the range and nothing else. */
function liesInside({ min, max }: Sample, range: KeyRange): boolean {
  const [fromMin, toMax] = [compareKeys(min, range.min), compareKeys(max, range.max)];
  return fromMin >= 0 && toMax <= 0 && (fromMin > 0 || toMax < 0) && compareKeys(min, range.max) < 0;
}

/** The load of each distinct first key, in key order. */
function byKey(samples: readonly Sample[]): { range: KeyRange; load: number }[] {
  const keys: { range: KeyRange; load: number }[] = [];
  for (const sample of samples.toSorted((a, b) => compareKeys(a.min, b.min))) {
    if (keys.at(-1)?.range.min.equals(sample.min)) keys[keys.length - 1].load += loadOf(sample);
    else keys.push({ range: sample, load: loadOf(sample) });
  }
  return keys;
}

/** The only first key that can have more than half of the load, by Boyer and Moore's vote, which needs no sort. */
function likelyHottest(samples: readonly Sample[]): { range: KeyRange; load: number } {
  let [range, lead] = [samples[0], 0];
  for (const sample of samples) {
    lead += compareKeys(sample.min, range.min) === 0 ? loadOf(sample) : -loadOf(sample);
    if (lead < 0) [range, lead] = [sample, -lead];
  }
  const own = samples.filter(({ min }) => compareKeys(min, range.min) === 0);
  return { range: own[0], load: sum(own, loadOf) };
}

export class RangeLoads {
  readonly #shard: LoadParts;
  readonly #trends: KeyTrends;
  readonly #orphans: Orphans;
  #primarySinceMs = 0;

  constructor(shard: LoadParts, trends: KeyTrends, orphans: Orphans) {
    this.#shard = shard;
    this.#trends = trends;
    this.#orphans = orphans;
    shard.onStop.add(shard.clock.every(FORGET_EVERY_MS, () => shard.traffic.forget()));
    shard.whilePrimary(async () => {
      this.#primarySinceMs = shard.clock.monotonicMs();
    });
  }

  measure(collectionIds: readonly number[]): Promise<CollectionLoad[]> {
    const { replica, traffic, clock } = this.#shard;
    replica.checkReadable();
    traffic.forget();
    const all = [...traffic.samplers.values()].flatMap(({ samples }) => samples);
    const isComplete = replica.isPrimary && clock.monotonicMs() - this.#primarySinceMs >= TRAFFIC_WINDOW_MS;
    const member: MemberTraffic = { load: sum(all, loadOf), isBusy: this.#isBusy(all), isComplete };
    const loads = collectionIds.map(async (id) => {
      const trend = this.#trends.of(id);
      return {
        ranges: this.#rangesOf(id, trend),
        orphans: this.#orphans.sizeOf(id),
        trend,
        traffic: await this.#trafficOf(id),
        member,
      };
    });
    return Promise.all(loads);
  }

  async divide(range: CollectionRange, wantedLoad: number): Promise<{ bound: Doc; partLoad: number } | null> {
    const { collectionId } = range;
    owning(this.#shard.collections, range);
    const keys = byKey(
      this.#movable(collectionId, this.#trends.of(collectionId)).filter((sample) => liesInside(sample, range)),
    );
    const loadBelow = (key: Key): number =>
      keys.reduce((total, each) => total + (compareKeys(each.range.min, key) < 0 ? each.load : 0), 0);
    const whole = loadBelow(range.max);
    const miss = (load: number): number => Math.abs(load - wantedLoad);
    const betterPart = (below: number): number => (miss(below) <= miss(whole - below) ? below : whole - below);
    let best: { key: Key; partLoad: number } | undefined;
    for (let at = 1, below = 0; at < keys.length; at++) {
      below += keys[at - 1].load;
      if (best === undefined || miss(betterPart(below)) < miss(best.partLoad))
        best = { key: keys[at].range.min, partLoad: betterPart(below) };
    }
    // A bound is a document's key. The sampled key may have none, so the part's load is summed again.
    const bound = best && (await firstBound(this.#shard, { ...range, min: best.key }));
    if (!bound || bound.sizeBytes > MAX_BOUND_BYTES || !keyOfBound(bound).equals(encodeKey(bound.values))) return null;
    return { bound, partLoad: betterPart(loadBelow(keyOfBound(bound))) };
  }

  #isBusy(samples: readonly Sample[]): boolean {
    const sinceMs = this.#shard.clock.monotonicMs() - RECENT_MS;
    return sum(samples, ({ atMs, weight }) => (atMs >= sinceMs ? weight : 0)) >= (BUSY_PER_SECOND * RECENT_MS) / 1000;
  }

  /** Inserts under a rising key go to the last chunk, wherever that is cut or moved. */
  #movable(collectionId: number, trend: CollectionLoad["trend"]): Sample[] {
    const samples = this.#shard.traffic.samplers.get(collectionId)?.samples ?? [];
    return trend === undefined ? samples : samples.filter(({ isInsert }) => !isInsert);
  }

  #rangesOf(collectionId: number, trend: CollectionLoad["trend"]): MeasuredRange[] {
    const records = this.#shard.collections.get(collectionId)?.ranges.all ?? [];
    const movable = new Float64Array(records.length);
    for (const sample of this.#movable(collectionId, trend)) {
      const at = lastAtOrBelow(records, sample.min);
      if (at >= 0 && liesInside(sample, records[at])) movable[at] += loadOf(sample);
    }
    // An operation over several ranges counts for each in equal parts. This holds where the rate rises and falls.
    const steps = new Float64Array(records.length + 1);
    for (const { min, max, weight } of this.#shard.traffic.samplers.get(collectionId)?.samples ?? []) {
      let [first, last] = [lastAtOrBelow(records, min), lastAtOrBelow(records, max)];
      if (first < 0 || compareKeys(min, records[first].max) >= 0) first++;
      if (last >= 0 && compareKeys(records[last].min, max) === 0) last--;
      if (first > last) continue;
      steps[first] += weight / (last - first + 1);
      steps[last + 1] -= weight / (last - first + 1);
    }
    let operations = 0;
    return records.map(({ min, max, documents, bytes, state }, at) => {
      operations += steps[at];
      const traffic = operations > 1e-6 && { operationsPerSecond: perSecond(operations), movableLoad: movable[at] };
      return { min, max, documents, bytes, ...(state === RangeState.Incoming && { isIncoming: true }), ...traffic };
    });
  }

  async #trafficOf(collectionId: number): Promise<CollectionTraffic | undefined> {
    const sampler = this.#shard.traffic.samplers.get(collectionId);
    if (sampler === undefined) return undefined;
    const load = sum(sampler.samples, loadOf);
    const hotKey = this.#isBusy(sampler.samples)
      ? await this.#hotKeyOf(collectionId, sampler.samples, load)
      : undefined;
    return { reads: rateOf(sampler, "reads"), writes: rateOf(sampler, "writes"), load, hotKey };
  }

  async #hotKeyOf(
    collectionId: number,
    samples: readonly Sample[],
    load: number,
  ): Promise<CollectionTraffic["hotKey"]> {
    const hottest = likelyHottest(samples);
    const range = { collectionId, min: hottest.range.min, max: hottest.range.max };
    if (hottest.load < HOT_KEY_SHARE * load || !this.#shard.collections.get(collectionId)?.ranges.owns([range]))
      return undefined;
    const value = await firstBound(this.#shard, range);
    // A range that merely starts at one place, such as that of a scan, is no key.
    const isOneKey =
      value !== null &&
      encodeKey(value.values).equals(range.min) &&
      range.max.subarray(0, range.min.length).equals(range.min);
    return isOneKey ? { value, share: hottest.load / load } : undefined;
  }
}
