import type { Operation } from "./operation.ts";
import { shapeOf } from "./query-shape.ts";
import { shownNamespace } from "./shown-command.ts";

const MAX_SHAPES = 100;
const KEEP_MS = 60 * 60 * 1000;
const MAX_NAME_LENGTH = 300;

/** The slow runs of one shape of query on one collection. */
export interface SlowShape {
  readonly command: string;
  readonly namespace: string;
  readonly shape: string;
  count: number;
  totalMs: number;
  longestMs: number;
  lastSeenMs: number;
  /** That of the latest run whose shards reported one. */
  plan?: string;
}

/** Sums up a router's slow queries by their shapes. A shape is forgotten an hour after its last slow run. */
export class SlowShapes {
  readonly #shapes = new Map<string, SlowShape>();

  add(operation: Operation, elapsedMs: number): void {
    const command = operation.command.name;
    const shape = shapeOf(command, operation.body);
    if (shape === undefined) return;
    const namespace = shownNamespace(operation).slice(0, MAX_NAME_LENGTH);
    const [key, nowMs] = [`${command}\0${namespace}\0${shape}`, operation.router.clock.now()];
    let entry = this.#shapes.get(key);
    if (entry === undefined) {
      this.#makeRoom(nowMs);
      entry = { command, namespace, shape, count: 0, totalMs: 0, longestMs: 0, lastSeenMs: 0 };
      this.#shapes.set(key, entry);
    }
    entry.count++;
    entry.totalMs += elapsedMs;
    entry.longestMs = Math.max(entry.longestMs, elapsedMs);
    entry.lastSeenMs = nowMs;
    entry.plan = operation.planSummary ?? entry.plan;
  }

  /** The shape that has taken the most time in all comes first. */
  list(nowMs: number): SlowShape[] {
    for (const [key, { lastSeenMs }] of this.#shapes) if (nowMs - lastSeenMs > KEEP_MS) this.#shapes.delete(key);
    return [...this.#shapes.values()].sort((a, b) => b.totalMs - a.totalMs);
  }

  #makeRoom(nowMs: number): void {
    if (this.#shapes.size < MAX_SHAPES) return;
    const cheapest = this.list(nowMs)[MAX_SHAPES - 1];
    for (const [key, entry] of this.#shapes) if (entry === cheapest) this.#shapes.delete(key);
  }
}
