import { createHash } from "node:crypto";
import type { StateSnapshot } from "../core/state-machine.ts";
import type { Tasks } from "../host/tasks.ts";

const KEPT_HASHES = 4;

/** Hashes of the whole state at the newest hash entries of the log, computed in the background. */
export class StateHashes {
  readonly #tasks: Tasks;
  /** Null while it is being computed. */
  readonly #hashes = new Map<number, string | null>();

  constructor(tasks: Tasks) {
    this.#tasks = tasks;
  }

  /** Undefined if this member took none at that index, or has dropped it. */
  at(index: number): string | null | undefined {
    return this.#hashes.get(index);
  }

  start(index: number, snapshot: StateSnapshot): void {
    this.#hashes.set(index, null);
    if (this.#hashes.size > KEPT_HASHES) this.#hashes.delete(Math.min(...this.#hashes.keys()));
    this.#tasks.run(this.#compute(index, snapshot).finally(() => snapshot.release()));
  }

  abandon(): void {
    this.#hashes.clear();
  }

  async #compute(index: number, snapshot: StateSnapshot): Promise<void> {
    const hash = createHash("sha256");
    for (let piece = await snapshot.next(); this.#hashes.has(index); piece = await snapshot.next()) {
      if (!piece) {
        this.#hashes.set(index, hash.digest("hex"));
        return;
      }
      hash.update(piece);
    }
  }
}
