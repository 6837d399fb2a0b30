import {
  KEEP_READS_MS,
  type OpenReadsRequest,
  type ReadReply,
  type ReadRequest,
  type RepeatedRead,
} from "@sherd/protocol";
import type { Clock } from "@sherd/runtime";
import type { Traffic } from "../collections/traffic.ts";
import type { Reads } from "./reads.ts";

/** One request begins no more of its reads after this long, or once their replies have this size. */
const MAX_TURN_MS = 8;
const MAX_REPLY_BYTES = 4 * 1024 * 1024;
/** The clock is read again after this much work: one for each read, and each key or document that it has examined. */
const WORK_PER_CHECK = 32;

type Replies = (ReadReply | null)[];

interface Running {
  readonly at: number;
  readonly readId: number;
  readonly reply: Promise<ReadReply>;
}

function isRepeated(item: ReadRequest | RepeatedRead): item is RepeatedRead {
  return Array.isArray(item);
}

/** Opens the reads that share a request, so that none waits long for another. */
export class SharedOpenings {
  readonly #reads: Reads;
  readonly #clock: Clock;
  readonly #traffic: Traffic;
  /** The first replies of reads that outlasted their request, until their routers ask again. */
  readonly #late = new Map<number, { readonly reply: Promise<ReadReply>; readonly cancelExpiry: () => void }>();

  constructor(reads: Reads, clock: Clock, traffic: Traffic) {
    this.#traffic = traffic;
    this.#reads = reads;
    this.#clock = clock;
  }

  openAll(requests: OpenReadsRequest, deadline: number): Replies | Promise<Replies> {
    const replies: Replies = [];
    let running: Running[] | undefined;
    const endsAtMs = requests.length === 1 ? 0 : this.#clock.monotonicMs() + MAX_TURN_MS;
    let whole = requests[0] as ReadRequest;
    let [sizeBytes, work, isFull] = [0, 0, false];
    for (const item of requests) {
      if (!isRepeated(item)) whole = item;
      if (work >= WORK_PER_CHECK) {
        isFull = this.#clock.monotonicMs() >= endsAtMs;
        work = 0;
      }
      const reply = isFull || sizeBytes >= MAX_REPLY_BYTES ? null : this.#tryOpen(item, whole, deadline);
      if (reply === null || reply instanceof Promise) {
        if (reply !== null) {
          running ??= [];
          running.push({ at: replies.length, readId: isRepeated(item) ? item[0] : item.readId, reply });
        }
        work = WORK_PER_CHECK;
        replies.push(null);
        continue;
      }
      sizeBytes += reply.documents.length;
      work += 1 + (reply.keysExamined ?? 0) + (reply.documentsExamined ?? 0) + (isRepeated(item) ? 0 : WORK_PER_CHECK);
      replies.push(reply);
    }
    return running === undefined ? replies : this.#afterThisTurn(replies, running);
  }

  /** The first reply of a read that has begun in a shared request, if it is still owed. */
  take(readId: number): Promise<ReadReply> | undefined {
    const late = this.#late.get(readId);
    late?.cancelExpiry();
    this.#late.delete(readId);
    return late?.reply;
  }

  #tryOpen(
    item: ReadRequest | RepeatedRead,
    whole: ReadRequest,
    deadline: number,
  ): ReadReply | Promise<ReadReply> | null {
    try {
      const { collectionId, ranges } = whole.target;
      const sample = this.#traffic.beginRead(collectionId, (isRepeated(item) && item[2]) || ranges);
      const reply = isRepeated(item) ? this.#reads.openLike(whole, item, deadline) : this.#reads.open(item, deadline);
      sample?.(reply);
      return reply;
    } catch {
      // It fails again when it comes alone, and its router then gets the error.
      return null;
    }
  }

  /** Short stages end within this turn, although they give a promise. */
  async #afterThisTurn(replies: Replies, running: readonly Running[]): Promise<Replies> {
    const ready = [...replies];
    for (const { at, reply } of running) {
      reply.then(
        (value) => {
          ready[at] = value;
        },
        () => undefined,
      );
    }
    const turn = new Promise<void>((resume) => this.#clock.defer(resume));
    await Promise.race([turn, Promise.allSettled(running.map(({ reply }) => reply))]);
    for (const { at, readId, reply } of running) {
      replies[at] = ready[at];
      if (ready[at] !== null) continue;
      this.take(readId);
      this.#late.set(readId, { reply, cancelExpiry: this.#clock.after(KEEP_READS_MS, () => this.take(readId)) });
    }
    return replies;
  }
}
