import { Code, SherdError } from "@sherd/document";
import type { LogEntry } from "@sherd/protocol";
import { entryBytes } from "./core/log.ts";

interface Proposal {
  readonly entry: LogEntry;
  readonly resolve: (entry: LogEntry) => void;
  readonly reject: (error: Error) => void;
}

/** The entries that this member has appended as primary and not yet applied, in log order. */
export class Proposals {
  bytes = 0;
  readonly #pending: Proposal[] = [];

  add(entry: LogEntry): Promise<LogEntry> {
    this.bytes += entryBytes(entry);
    return new Promise((resolve, reject) => this.#pending.push({ entry, resolve, reject }));
  }

  resolveThrough(index: number): void {
    const pending = this.#pending;
    let count = 0;
    for (; count < pending.length && pending[count].entry.index <= index; count++) {
      const { entry, resolve } = pending[count];
      this.bytes -= entryBytes(entry);
      resolve(entry);
    }
    if (count > 0) pending.splice(0, count);
  }

  /** Gives up on the proposals from the first whose fate is open. */
  abandon(why: string, isCommitted: (entry: LogEntry) => boolean = () => false): void {
    const first = this.#pending.findIndex(({ entry }) => !isCommitted(entry));
    if (first < 0) return;
    const error = new SherdError(Code.InterruptedDueToReplStateChange, `${why}; the write may still take effect`);
    for (const { entry, reject } of this.#pending.splice(first)) {
      this.bytes -= entryBytes(entry);
      reject(error);
    }
  }
}
