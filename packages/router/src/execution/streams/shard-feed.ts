import { randomUUID } from "node:crypto";
import { Code, Doc, hasCode, SherdError } from "@sherd/document";
import {
  type ChangesReply,
  type ChangesRequest,
  type ClusterTime,
  READ_CHANGES,
  type ReadPreference,
  type ShardEvent,
  type StreamPosition,
  timeBehind,
} from "@sherd/protocol";
import type { Clock } from "@sherd/runtime";
import { type SetClient, SetUnavailableError } from "@sherd/transport";

/** How long a shard holds a request for which it has no event. */
const POLL_MS = 5000;
const CALL_TIMEOUT_MS = POLL_MS + 30_000;
const REMOVED_SELECTION_MS = 3000;

/** What the feeds of one stream share. */
export interface FeedHost {
  readonly clock: Clock;
  readonly preference: ReadPreference;
  readonly request: Pick<ChangesRequest, "watch" | "stages" | "context">;
  /** A feed has heard from its shard. */
  onNews(): void;
  /** Resolves once the stream reads every shard that the cluster had when this was called. */
  findNewShards(): Promise<void>;
}

function historyLost(reason: string): SherdError {
  return new SherdError(
    Code.ChangeStreamHistoryLost,
    `Resume of change stream was not possible, as the resume point may no longer be in the oplog: ${reason}`,
    Doc.of({ errorLabels: ["NonResumableChangeStreamError"] }),
  );
}

/** What one stream has heard from one shard. */
export class ShardFeed {
  readonly client: SetClient;
  /** For a shard that has left the cluster: the time of its last event. */
  endTime: ClusterTime = Number.POSITIVE_INFINITY;
  /** All the shard's events up to here are in `events`, or have been taken. */
  through: StreamPosition;
  /** The last to come is the first. */
  events: ShardEvent[] = [];
  failure: unknown;
  readonly #host: FeedHost;
  readonly #id = randomUUID();
  #lastOrder: string | undefined;
  #isPolling = false;
  #isReaching = false;

  constructor(host: FeedHost, client: SetClient, after: StreamPosition) {
    this.#host = host;
    this.client = client;
    this.through = after;
  }

  get isEnded(): boolean {
    return this.events.length === 0 && timeBehind(this.through) >= this.endTime;
  }

  /** Asks for the next events, unless it has asked already. */
  poll(): void {
    if (this.#isPolling) return;
    this.#isPolling = true;
    void this.#read(0).then(() => {
      this.#isPolling = false;
      this.#host.onNews();
    });
  }

  /** Has the shard pass a time, although it may have no event. */
  reach(time: ClusterTime): void {
    if (this.#isReaching || timeBehind(this.through) >= time) return;
    this.#isReaching = true;
    void this.#read(Math.min(time, this.endTime)).then(() => {
      this.#isReaching = false;
      this.#host.onNews();
    });
  }

  /** Drops the events that have not been taken. They are read again when they are wanted. */
  rewind(position: StreamPosition): void {
    if (this.events.length === 0) return;
    this.events = [];
    this.through = position;
  }

  async #read(reach: ClusterTime): Promise<void> {
    const after = this.through;
    try {
      const { events, through, lastOrder } = await this.#call({
        ...this.#host.request,
        streamId: this.#id,
        after,
        reach,
        waitMs: POLL_MS,
      });
      if (lastOrder !== this.#lastOrder) await this.#host.findNewShards();
      this.#lastOrder = lastOrder;
      // The other request may have been answered meanwhile, or the feed rewound.
      if (after > this.through || through <= this.through) return;
      this.events = [...events.filter(({ position }) => position > this.through).reverse(), ...this.events];
      this.through = through;
    } catch (error) {
      if (after !== this.through) return;
      const isGone = Number.isFinite(this.endTime) && error instanceof SetUnavailableError;
      this.failure = isGone ? historyLost(`the shard ${this.client.name} was removed, and does not answer`) : error;
    }
  }

  async #call(request: ChangesRequest): Promise<ChangesReply> {
    const { clock, preference } = this.#host;
    const deadline = clock.now() + CALL_TIMEOUT_MS;
    const selectionTimeoutMs = Number.isFinite(this.endTime) ? REMOVED_SELECTION_MS : undefined;
    try {
      return await this.client.call(READ_CHANGES, request, {
        deadline,
        idempotent: true,
        preference,
        selectionTimeoutMs,
      });
    } catch (error) {
      if (!hasCode(error, Code.SnapshotTooOld)) throw error;
    }
    // A member that was rebuilt has less history than the others.
    for (const { address, status } of this.client.members) {
      const reply =
        status && (await this.client.callMember(address, READ_CHANGES, request, deadline).catch(() => undefined));
      if (reply !== undefined) return reply;
    }
    throw historyLost(`the history of the shard ${this.client.name} does not reach back to it`);
  }
}
