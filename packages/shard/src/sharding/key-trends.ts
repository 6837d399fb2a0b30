import type { CollectionLoad } from "@sherd/protocol";
import { DOCUMENT_PREFIX_BYTES } from "@sherd/storage";
import { RangeState } from "../collections/owned-ranges.ts";
import type { Shard } from "../member/shard.ts";
import type { Change } from "../staging/change.ts";

type TrendParts = Pick<Shard, "latest" | "documents">;

const MAX_SAMPLES = 64;
const FIRST_STRIDE = 16;
/** From here on old samples are dropped, so that a change of habit shows. */
const MAX_STRIDE = 16 * 1024;
const SAMPLE_BYTES = 128;
/** The share of pairs of samples that must be in one order. Random keys give a half. */
const TREND_SHARE = 0.95;

/** The keys of every `stride`th insert. Thinning them out as they come keeps them spread over a long time. */
interface Samples {
  keys: Buffer[];
  stride: number;
  untilNext: number;
}

/** Watches whether a collection's inserts come in key order, which sends them all to one chunk. */
export class KeyTrends {
  readonly #shard: TrendParts;
  readonly #samples = new Map<number, Samples>();

  constructor(shard: TrendParts) {
    this.#shard = shard;
    shard.documents.afterChange.add((change) => {
      if (change.before === undefined) this.#inserted(change);
    });
  }

  of(collectionId: number): CollectionLoad["trend"] {
    const keys = this.#samples.get(collectionId)?.keys ?? [];
    if (keys.length < MAX_SAMPLES / 2) return undefined;
    let order = 0;
    for (let i = 1; i < keys.length; i++) for (let j = 0; j < i; j++) order += keys[i].compare(keys[j]);
    const pairs = (keys.length * (keys.length - 1)) / 2;
    if (Math.abs(order) < (2 * TREND_SHARE - 1) * pairs) return undefined;
    return order > 0 ? "rising" : "falling";
  }

  #inserted({ collection, key, after }: Change): void {
    const samples = this.#samples.get(collection.id) ?? this.#start(collection.id);
    if (--samples.untilNext > 0) return;
    samples.untilNext = samples.stride;
    // A migration brings documents in key order, whatever the order of the application's inserts.
    if (collection.ranges.find(key.subarray(DOCUMENT_PREFIX_BYTES))?.state === RangeState.Incoming) return;
    // The stored key ends in the `_id`, which would make a constant shard key look as if it rose.
    if (after !== undefined) samples.keys.push(Buffer.from(collection.shardKey.keyOf(after).subarray(0, SAMPLE_BYTES)));
    if (samples.keys.length <= MAX_SAMPLES) return;
    if (samples.stride === MAX_STRIDE) samples.keys.shift();
    else {
      samples.keys = samples.keys.filter((_, i) => i % 2 === 0);
      samples.stride *= 2;
    }
  }

  #start(collectionId: number): Samples {
    for (const id of this.#samples.keys()) if (this.#shard.latest.get(id) === undefined) this.#samples.delete(id);
    const samples = { keys: [], stride: FIRST_STRIDE, untilNext: FIRST_STRIDE };
    this.#samples.set(collectionId, samples);
    return samples;
  }
}
