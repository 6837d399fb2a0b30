import { randomInt } from "node:crypto";
import { Code, SherdError } from "@sherd/document";
import { KEEP_READS, KEEP_READS_MS, type Network } from "@sherd/protocol";
import type { CancelTimer, Clock } from "@sherd/runtime";
import { Ration } from "../access/ration.ts";
import type { Cursor } from "./cursor.ts";
import { SESSION_TIMEOUT_MINUTES } from "./writing-sessions.ts";

const MAX_CURSORS = 10_000;
export const IDLE_TIMEOUT_MS: number = 10 * 60_000;

/** The open cursors of a router. */
export class Cursors {
  /** The reads for which a shard holds more, whether or not a client's cursor is open for them yet. */
  readonly shardReads = new Set<{ readonly id: number; readonly restAt: string | undefined }>();
  readonly #open = new Map<bigint, Cursor>();
  readonly #network: Network;
  readonly #ration: Ration;
  readonly #clock: Clock;
  readonly #stopSweeping: CancelTimer;

  constructor(network: Network, clock: Clock, maxUserCursors = Number.POSITIVE_INFINITY) {
    this.#clock = clock;
    this.#stopSweeping = clock.every(KEEP_READS_MS, () => this.#sweep());
    this.#network = network;
    this.#ration = new Ration("open cursors", maxUserCursors);
  }

  get size(): number {
    return this.#open.size;
  }

  entries(): Iterable<[bigint, Cursor]> {
    return this.#open.entries();
  }

  /** Gives its id, which cannot be guessed. */
  add(cursor: Cursor): bigint {
    if (this.#open.size >= MAX_CURSORS) {
      throw new SherdError(Code.TemporarilyUnavailable, `this router has ${MAX_CURSORS} open cursors; close some`);
    }
    // `randomInt` draws from a buffer, where `randomBytes` would call OpenSSL each time.
    const id = (1n << 62n) | (BigInt(randomInt(2 ** 31)) << 31n) | BigInt(randomInt(2 ** 31));
    this.#ration.take(cursor.user, id);
    this.#open.set(id, cursor);
    cursor.transaction?.onClose(() => this.remove(id));
    return id;
  }

  get(id: bigint): Cursor | undefined {
    return this.#open.get(id);
  }

  remove(id: bigint): void {
    this.#ration.release(this.#open.get(id)?.user, id);
    this.#open.get(id)?.close();
    this.#open.delete(id);
  }

  /** Closes the cursors that pass the test, such as those of a session or a user. */
  removeWhere(test: (cursor: Cursor) => boolean): void {
    for (const [id, cursor] of this.#open) if (test(cursor)) this.remove(id);
  }

  endSessions(user: string | undefined, sessionIds: readonly Buffer[]): void {
    this.removeWhere(belongsTo(user, sessionIds));
  }

  /** Keeps the cursors that last as long as their session. */
  refreshSessions(user: string | undefined, sessionIds: readonly Buffer[]): void {
    const belongs = belongsTo(user, sessionIds);
    for (const cursor of this.#open.values())
      if (cursor.noTimeout && belongs(cursor)) cursor.lastUsedMs = this.#clock.now();
  }

  close(): void {
    this.#stopSweeping();
    this.removeWhere(() => true);
  }

  #sweep(): void {
    const now = this.#clock.now();
    this.removeWhere(
      ({ isBusy, noTimeout, lastUsedMs }) =>
        !isBusy && now - lastUsedMs >= (noTimeout ? SESSION_TIMEOUT_MINUTES * 60_000 : IDLE_TIMEOUT_MS),
    );
    const byMember = new Map<string, number[]>();
    for (const { id, restAt } of this.shardReads) {
      if (restAt !== undefined && !byMember.get(restAt)?.push(id)) byMember.set(restAt, [id]);
    }
    for (const [address, ids] of byMember) this.#network.send(address, KEEP_READS, ids);
  }
}

function belongsTo(user: string | undefined, sessionIds: readonly Buffer[]): (cursor: Cursor) => boolean {
  const ids = new Set(sessionIds.map((id) => id.toString("hex")));
  return (cursor) =>
    cursor.user === user && cursor.sessionId !== undefined && ids.has(cursor.sessionId.toString("hex"));
}
