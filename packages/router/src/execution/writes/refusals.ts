import { Code } from "@sherd/document";
import type { Operation } from "../operations/operation.ts";
import { selectionTimeoutMs, unanswered } from "./unanswered.ts";

const PATIENCE_MS = 30_000;

/** Paces the attempts at statements that shards refuse, and gives up when the catalog does not come to agree. */
export class Refusals {
  readonly #operation: Operation;
  #attempts = 0;
  #sinceMs = 0;

  constructor(operation: Operation) {
    this.#operation = operation;
  }

  /** Resolves when it is worth trying again. */
  async note(): Promise<void> {
    const operation = this.#operation;
    if (this.#attempts === 0) this.#sinceMs = operation.router.clock.now();
    else if (operation.router.clock.now() - this.#sinceMs > (selectionTimeoutMs(operation) ?? PATIENCE_MS)) {
      throw unanswered(
        Code.ExceededTimeLimit,
        "the keys are being moved between shards, and none takes writes for them yet",
        false,
      );
    }
    await operation.router.catalog.afterRefusal(this.#attempts++);
    operation.budget.check();
  }

  forget(): void {
    this.#attempts = 0;
  }
}
