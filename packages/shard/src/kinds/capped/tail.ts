import { Doc, joinDocuments, SherdError } from "@sherd/document";
import type { TailReply, TailRequest } from "@sherd/protocol";
import { compileFilter, compileFindProjection, mayBeCostly, parseFilter } from "@sherd/query";
import { Budget, Wakeups } from "@sherd/runtime";
import { documentSpan, type KeySpan, keyAfter } from "@sherd/storage";
import { mainThreadLimits } from "../../member/main-thread-limits.ts";
import type { Shard } from "../../member/shard.ts";
import { scopeOf } from "../../reads/prepare-query.ts";

const CAPPED_POSITION_LOST = 136;
const MAX_REPLY_BYTES = 4 * 1024 * 1024;
const PAGE_RECORDS = 256;

type TailedShard = Pick<Shard, "store" | "collections" | "replica" | "clock" | "watchApplied">;

/** Serves tailable cursors. It keeps nothing between calls. */
export class Tails {
  readonly #shard: TailedShard;
  /** One watch for each collection, however many calls wait on it. */
  readonly #watches = new Map<number, { readonly news: Wakeups; readonly end: () => void; waiting: number }>();

  constructor(shard: TailedShard) {
    this.#shard = shard;
  }

  async read(request: TailRequest, deadline: number): Promise<TailReply> {
    const { store, collections, replica, clock } = this.#shard;
    const { target, wanted } = request;
    const waitUntilMs = clock.monotonicMs() + request.waitMs;
    const budget = new Budget(deadline, mainThreadLimits(replica), clock);
    if (budget.mustWait && mayBeCostly([request.filter, request.projection ?? null])) await budget.admit();
    const [scope, filter] = [scopeOf(request.context, budget), parseFilter(request.filter)];
    const matches = compileFilter(filter, scope);
    const projection = request.projection && compileFindProjection(request.projection, filter, scope);
    const all = documentSpan(target.collectionId);
    const found: Doc[] = [];
    let { position } = request;
    let foundBytes = 0;
    /** A run of deleted keys has been passed up to here. */
    let passed: KeySpan | undefined;
    for (;;) {
      collections.resolve(target);
      if (position !== undefined && store.get(position) === undefined) {
        if (found.length > 0) break;
        const message = `the cursor's place in ${target.namespace} was deleted or overwritten; open a new cursor`;
        throw new SherdError(CAPPED_POSITION_LOST, message);
      }
      const unread = passed ?? (position ? { start: keyAfter(position), end: all.end } : all);
      const page = store.read(unread, { limit: PAGE_RECORDS, budget });
      passed = page.count === 0 ? page.rest : undefined;
      let left = page.count;
      for (const cursor = page.cursor(); cursor.next(); ) {
        const document = Doc.fromBson(cursor.bytes, cursor.valueStart);
        position = cursor.key();
        left--;
        if (matches(document)) {
          found.push(projection?.apply(document).detach() ?? document);
          foundBytes += found[found.length - 1].sizeBytes;
        }
        if (found.length === wanted || foundBytes >= MAX_REPLY_BYTES || budget.due()) break;
      }
      if (found.length === wanted || foundBytes >= MAX_REPLY_BYTES) break;
      const waitMs = waitUntilMs - clock.monotonicMs();
      if (left > 0 || page.rest !== undefined) await budget.pause();
      else if (found.length > 0 || waitMs <= 0) break;
      else await this.#nextChange(target.collectionId, waitMs);
    }
    return { documents: joinDocuments(found), position, time: replica.appliedTime };
  }

  async #nextChange(collectionId: number, limitMs: number): Promise<void> {
    let watch = this.#watches.get(collectionId);
    if (watch === undefined) {
      const news = new Wakeups(this.#shard.clock);
      watch = { news, end: this.#shard.watchApplied(documentSpan(collectionId), () => news.wakeAll()), waiting: 0 };
      this.#watches.set(collectionId, watch);
    }
    watch.waiting++;
    await watch.news.next(limitMs);
    if (--watch.waiting > 0) return;
    watch.end();
    this.#watches.delete(collectionId);
  }
}
