import { Doc, type Key } from "@sherd/document";
import { type CommandPart, type KeyRange, pointRange, type ReadReply, TRAFFIC_WINDOW_MS } from "@sherd/protocol";
import type { Clock } from "@sherd/runtime";
import type { Collections } from "./collections.ts";

const SAMPLES_PER_SECOND = 60;
/** A sudden rise is met within this many samples, without waiting for the second to end. */
const BURST_SAMPLES = 2 * SAMPLES_PER_SECOND;
const MAX_SAMPLES = 4000;
const MAX_KEY_BYTES = 2048;
/** What an operation costs outside the measured part: its share of a message, and for a write of a commit. */
const OVERHEAD_MS = { reads: 0.05, writes: 0.1 };
/** Time by the clock includes that in which the process did not run, so it counts only up to what the work can explain. */
const MAX_MS = { perRead: 0.1, perExamined: 0.01, perWrite: 0.2, perWriteOfMany: 50 };

export type OperationKind = "reads" | "writes";

/** An operation that stands for `weight` operations. Its range spans all the keys that it asked for. */
export interface Sample extends KeyRange {
  readonly atMs: number;
  readonly kind: OperationKind;
  readonly isInsert: boolean;
  readonly weight: number;
  readonly processorMs: number;
  readonly latencyMs: number;
}

/** One collection's exact counts, and its recent samples in the order in which they ended. */
export class Sampler {
  readonly totals = { reads: 0, writes: 0 };
  samples: Sample[] = [];
  /** The mean number of operations from one sample to the next. */
  stride = 1;
  untilNext = 1;
  #strideSinceMs = 0;
  #takenSince = 0;

  /** Gives the weight of the sample that is due, and sets the next at a random distance, so that no pattern is missed. */
  take(nowMs: number): number {
    const weight = this.stride;
    const elapsedMs = nowMs - this.#strideSinceMs;
    if (++this.#takenSince >= BURST_SAMPLES || elapsedMs >= 1000) {
      const perSecond = (1000 * this.#takenSince * weight) / Math.max(elapsedMs, 100);
      this.stride = Math.max(1, Math.round(perSecond / SAMPLES_PER_SECOND));
      [this.#strideSinceMs, this.#takenSince] = [nowMs, 0];
    }
    this.untilNext += 1 + Math.floor(Math.random() * (2 * this.stride - 1));
    return weight;
  }

  /** After a fall in traffic, the long stride would otherwise hide what little there is. */
  forget(nowMs: number): void {
    this.samples = this.samples.filter(({ atMs }) => nowMs - atMs < TRAFFIC_WINDOW_MS).slice(-MAX_SAMPLES);
    if (nowMs - this.#strideSinceMs > 2000) this.stride = this.untilNext = 1;
  }
}

/** Sampled writes whose request is still running. */
export interface SampledWrites {
  /** All statements have been staged, or have begun to wait. */
  staged(): void;
  committed(): void;
}

/** Counts the operations that a member serves, and samples their keys and their cost. An operation that is not sampled reads no clock. */
export class Traffic {
  /** By collection id. */
  readonly samplers = new Map<number, Sampler>();
  readonly #collections: Collections;
  readonly #clock: Clock;

  constructor(collections: Collections, clock: Clock) {
    this.#collections = collections;
    this.#clock = clock;
  }

  /** Counts a read that is about to open. If it is sampled, the caller gives its first reply to the returned function. */
  beginRead(
    collectionId: number,
    ranges: readonly KeyRange[],
  ): ((reply: ReadReply | Promise<ReadReply>) => void) | undefined {
    const sampler = this.#samplerOf(collectionId);
    if (sampler === undefined) return undefined;
    sampler.totals.reads++;
    if (--sampler.untilNext > 0) return undefined;
    const startMs = this.#clock.monotonicMs();
    const weight = sampler.take(startMs);
    const end = ({ keysExamined = 0, documentsExamined = 0 }: ReadReply): void => {
      const latencyMs = this.#clock.monotonicMs() - startMs;
      const workMs = Math.min(latencyMs, MAX_MS.perRead + MAX_MS.perExamined * (keysExamined + documentsExamined));
      this.#add(sampler, ranges, { kind: "reads", isInsert: false, weight, latencyMs }, workMs);
    };
    // A read that fails is no sample; its caller hears of the error.
    return (reply) => (reply instanceof Promise ? void reply.then(end, () => undefined) : end(reply));
  }

  /** Counts the statements of a request that is about to run. They share its time equally. */
  beginWrites(parts: readonly CommandPart[]): SampledWrites | undefined {
    let sampled: { sampler: Sampler; part: CommandPart; at: number; weight: number }[] | undefined;
    let [count, startMs] = [0, 0];
    for (const part of parts) {
      const [sampler, { length }] = [this.#samplerOf(part.collectionId), part.statements];
      count += length;
      if (sampler === undefined) continue;
      sampler.totals.writes += length;
      for (sampler.untilNext -= length; sampler.untilNext <= 0; ) {
        startMs ||= this.#clock.monotonicMs();
        sampled ??= [];
        sampled.push({ sampler, part, at: length - 1 + sampler.untilNext, weight: sampler.take(startMs) });
      }
    }
    if (sampled === undefined) return undefined;
    let eachMs = 0;
    return {
      staged: () => {
        eachMs = (this.#clock.monotonicMs() - startMs) / count;
      },
      committed: () => {
        const latencyMs = this.#clock.monotonicMs() - startMs;
        for (const { sampler, part, at, weight } of sampled) {
          const statement = part.statements[at];
          const isInsert = statement instanceof Doc;
          const ranges = isInsert ? this.#rangesOfInsert(part.collectionId, statement) : statement.ranges;
          const workMs = Math.min(eachMs, !isInsert && statement.multi ? MAX_MS.perWriteOfMany : MAX_MS.perWrite);
          this.#add(sampler, ranges, { kind: "writes", isInsert, weight, latencyMs }, workMs);
        }
      },
    };
  }

  /** Drops the samples that have left the window, and the collections that are gone. */
  forget(): void {
    for (const [id, sampler] of this.samplers) {
      if (this.#collections.get(id) === undefined) this.samplers.delete(id);
      else sampler.forget(this.#clock.monotonicMs());
    }
  }

  #samplerOf(collectionId: number): Sampler | undefined {
    const known = this.samplers.get(collectionId);
    if (known !== undefined || this.#collections.get(collectionId) === undefined) return known;
    return this.samplers.set(collectionId, new Sampler()).get(collectionId);
  }

  #rangesOfInsert(collectionId: number, document: Doc): KeyRange[] {
    try {
      const key = this.#collections.get(collectionId)?.shardKey.keyOf(document);
      return key === undefined ? [] : [pointRange(key)];
    } catch {
      // It has an array in its shard key, and the insert has been refused for that.
      return [];
    }
  }

  #add(
    sampler: Sampler,
    ranges: readonly KeyRange[],
    sample: Pick<Sample, "kind" | "isInsert" | "weight" | "latencyMs">,
    workMs: number,
  ): void {
    if (ranges.length === 0) return;
    // The keys may be views of a whole message.
    const [min, max] = [ranges[0].min, ranges[ranges.length - 1].max].map(
      (key) => Buffer.from(key.subarray(0, MAX_KEY_BYTES)) as Key,
    );
    sampler.samples.push({
      ...sample,
      min,
      max,
      atMs: this.#clock.monotonicMs(),
      processorMs: OVERHEAD_MS[sample.kind] + workMs,
    });
  }
}
