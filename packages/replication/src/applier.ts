import { type AppliedPosition, EntryKind, type LogEntry } from "@sherd/protocol";
import type { Log } from "./core/log.ts";
import { decodeMembership } from "./core/membership.ts";
import type { StateMachine } from "./core/state-machine.ts";
import type { Disk } from "./host/disk.ts";
import type { Tasks } from "./host/tasks.ts";
import { restoreSnapshot } from "./snapshots/snapshot-file.ts";
import type { PositionedSnapshot } from "./snapshots/snapshot-sender.ts";
import { StateHashes } from "./snapshots/state-hashes.ts";

const BATCH_BYTES = 4 * 1024 * 1024;

export interface ApplierOptions {
  readonly log: Log;
  readonly disk: Disk;
  readonly machine: StateMachine;
  readonly position: AppliedPosition;
  readonly tasks: Tasks;
  readonly onAdvance: () => void;
}

/** The only user of the state machine. It applies committed entries, and between two batches does what else is asked. */
export class Applier {
  position: AppliedPosition;
  /** The state machine holds neither the old state nor the new one. */
  restoring = false;
  readonly hashes: StateHashes;
  readonly #options: ApplierOptions;
  /** Nobody waits any longer for a hash that was asked for before this member started. */
  readonly #lastOldIndex: number;
  readonly #errands: (() => Promise<void>)[] = [];
  #commitIndex = 0;
  #busy = false;
  #stopped = false;

  constructor(options: ApplierOptions) {
    this.#options = options;
    this.position = options.position;
    this.hashes = new StateHashes(options.tasks);
    this.#lastOldIndex = options.log.lastIndex;
  }

  applyThrough(commitIndex: number): void {
    this.#commitIndex = commitIndex;
    if (commitIndex > this.position.index) this.#wake();
  }

  takeSnapshot(): Promise<PositionedSnapshot> {
    return this.#between(async () => ({ position: this.position, snapshot: this.#options.machine.snapshot() }));
  }

  /** Loads the downloaded snapshot before any further entry. */
  restore(): Promise<void> {
    const { disk, machine, onAdvance } = this.#options;
    this.restoring = true;
    return this.#between(async () => {
      this.position = await restoreSnapshot(disk, machine, this.position);
      this.restoring = false;
      onAdvance();
    });
  }

  stop(): void {
    this.#stopped = true;
    this.hashes.abandon();
  }

  #between<T>(errand: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.#errands.push(() => errand().then(resolve, reject));
      this.#wake();
    });
  }

  #wake(): void {
    if (this.#busy) return;
    this.#busy = true;
    this.#options.tasks.run(this.#work());
  }

  async #work(): Promise<void> {
    try {
      for (;;) {
        const errand = this.#errands.shift();
        if (errand) await errand();
        else if (this.#stopped || this.restoring || this.position.index >= this.#commitIndex) return;
        else await this.#applyBatch();
      }
    } finally {
      this.#busy = false;
    }
  }

  async #applyBatch(): Promise<void> {
    const { log, machine, onAdvance } = this.#options;
    const entries = log.read(this.position.index + 1, this.#commitIndex, BATCH_BYTES);
    const writes: LogEntry[] = [];
    let { membership } = this.position;
    let last = entries[0];
    for (last of entries) {
      if (last.kind === EntryKind.Data || last.kind === EntryKind.NotedData) writes.push(last);
      else if (last.kind === EntryKind.Membership) membership = decodeMembership(last.data);
      else if (last.kind === EntryKind.Hash) break;
    }
    const position = { index: last.index, term: last.term, time: last.time, membership };
    await machine.apply(writes, position);
    this.position = position;
    if (last.kind === EntryKind.Hash && last.index > this.#lastOldIndex && !this.#stopped) {
      this.hashes.start(last.index, machine.snapshot());
    }
    onAdvance();
  }
}
