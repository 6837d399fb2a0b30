import type { Operation } from "./operation.ts";

/**
 * The commands that are waiting for something. It is no `Set`: one with this much traffic leaves a chain of old tables,
 * which keeps every finished command alive until a full garbage collection.
 */
export class RunningOperations {
  readonly #operations: Operation[] = [];

  get size(): number {
    return this.#operations.length;
  }

  add(operation: Operation): void {
    operation.slot = this.#operations.push(operation) - 1;
  }

  delete({ slot }: Operation): void {
    const last = this.#operations.pop() as Operation;
    if (slot === this.#operations.length) return;
    this.#operations[slot] = last;
    last.slot = slot;
  }

  /** Oldest first. */
  [Symbol.iterator](): Iterator<Operation> {
    return this.#operations.toSorted((a, b) => a.startedAt - b.startedAt).values();
  }
}
