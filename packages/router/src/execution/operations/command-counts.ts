// Every command passes through here, so it only adds to numbers. Those who read them give them their shape.
import type { Doc } from "@sherd/document";

/** The upper bounds of the latency buckets. One more bucket takes the rest. */
export const LATENCY_BOUNDS_MS: readonly number[] = [
  0.1, 0.25, 0.5, 1, 2.5, 5, 10, 25, 50, 100, 250, 500, 1000, 2500, 10_000, 60_000,
];

const STATEMENT_LISTS = new Map([
  ["insert", "documents"],
  ["update", "updates"],
  ["delete", "deletes"],
]);

/** The finished runs of one command since the router started. */
export class CommandCounts {
  total = 0;
  failed = 0;
  /** The documents or statements that an `insert`, `update` or `delete` carried. */
  statements = 0;
  elapsedMs = 0;
  readonly buckets = new Float64Array(LATENCY_BOUNDS_MS.length + 1);
  readonly #statementList: string | undefined;

  constructor(name: string) {
    this.#statementList = STATEMENT_LISTS.get(name);
  }

  /** A command that threw has no `result`. */
  add(body: Doc, result: Doc | undefined, elapsedMs: number): void {
    this.addRun(elapsedMs);
    if (result === undefined) this.failed++;
    else if (this.#statementList !== undefined) {
      const list = body.get(this.#statementList);
      if (Array.isArray(list)) this.statements += list.length;
      if (result.has("writeErrors")) this.failed++;
    }
  }

  addRun(elapsedMs: number): void {
    let bucket = 0;
    while (bucket < LATENCY_BOUNDS_MS.length && elapsedMs > LATENCY_BOUNDS_MS[bucket]) bucket++;
    this.buckets[bucket]++;
    this.total++;
    this.elapsedMs += elapsedMs;
  }
}
