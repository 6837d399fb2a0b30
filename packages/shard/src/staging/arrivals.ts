// Documents that were copied into a range have no history on this shard, so it cannot be read as of an earlier time.
import { type ClusterTime, decodeRecord, encodeRecord, FULL_RANGE, type KeyRange } from "@sherd/protocol";
import { type Reader, stateKey } from "@sherd/storage";
import { overlapsAny } from "../collections/owned-ranges.ts";
import { StateKind } from "../collections/state-kind.ts";
import type { Staging } from "./staging.ts";

/** The oldest of these stands for the whole collection. */
const MAX_ARRIVALS = 32;

export interface Arrival extends KeyRange {
  readonly time: ClusterTime;
}

export function arrivalsKey(collectionId: number): Buffer {
  return stateKey(StateKind.Arrivals, collectionId);
}

/** Oldest first. */
export function readArrivals(reader: Pick<Reader, "get">, collectionId: number): Arrival[] {
  const record = reader.get(arrivalsKey(collectionId));
  return record === undefined ? [] : decodeRecord(record);
}

/** Stages that the range's documents are here as they were at `time`. */
export function noteArrival(staging: Staging, collectionId: number, { min, max }: KeyRange, time: ClusterTime): void {
  const arrivals = [...readArrivals(staging, collectionId), { min, max, time }].sort((a, b) => a.time - b.time);
  if (arrivals.length > MAX_ARRIVALS) arrivals.splice(0, 2, { ...FULL_RANGE, time: arrivals[1].time });
  staging.set(arrivalsKey(collectionId), encodeRecord(arrivals));
}

export function arrivedAfter(arrivals: readonly Arrival[], ranges: readonly KeyRange[], time: ClusterTime): boolean {
  return arrivals.some((arrival) => arrival.time > time && overlapsAny(arrival, ranges));
}
