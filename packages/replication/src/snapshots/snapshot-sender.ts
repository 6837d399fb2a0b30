import type { AppliedPosition, SnapshotChunk, SnapshotRequest } from "@sherd/protocol";
import type { StateSnapshot } from "../core/state-machine.ts";
import type { Timing } from "../core/timing.ts";
import type { Tasks } from "../host/tasks.ts";

export interface PositionedSnapshot {
  readonly position: AppliedPosition;
  readonly snapshot: StateSnapshot;
}

interface Upload {
  readonly transferId: string;
  source?: PositionedSnapshot;
  /** Kept in case it is asked for again. */
  latest?: SnapshotChunk;
  reading: boolean;
  idleTicks: number;
}

export interface SenderOptions {
  readonly tasks: Tasks;
  readonly timing: Timing;
  readonly takeSnapshot: () => Promise<PositionedSnapshot>;
  readonly send: (to: string, chunk: SnapshotChunk) => void;
}

/** Answers requests for the pieces of a snapshot, with one snapshot and one piece held for each member that asks. */
export class SnapshotSender {
  readonly #options: SenderOptions;
  readonly #uploads = new Map<string, Upload>();

  constructor(options: SenderOptions) {
    this.#options = options;
  }

  receive(from: string, { transferId, sequence }: SnapshotRequest): void {
    let upload = this.#uploads.get(from);
    if (upload?.reading) return;
    if (upload?.transferId !== transferId) {
      if (sequence > 0) return;
      upload?.source?.snapshot.release();
      upload = { transferId, reading: false, idleTicks: 0 };
      this.#uploads.set(from, upload);
    }
    upload.idleTicks = 0;
    const { latest } = upload;
    if (latest?.sequence === sequence) this.#options.send(from, latest);
    else if (sequence === (latest?.sequence ?? -1) + 1) this.#options.tasks.run(this.#sendNext(from, upload, sequence));
  }

  tick(): void {
    for (const [address, upload] of this.#uploads) {
      if (upload.reading || ++upload.idleTicks <= 8 * this.#options.timing.electionTicks) continue;
      upload.source?.snapshot.release();
      this.#uploads.delete(address);
    }
  }

  close(): void {
    for (const upload of this.#uploads.values()) upload.source?.snapshot.release();
    this.#uploads.clear();
  }

  async #sendNext(to: string, upload: Upload, sequence: number): Promise<void> {
    upload.reading = true;
    upload.source ??= await this.#options.takeSnapshot();
    const { position, snapshot } = upload.source;
    const data = await snapshot.next();
    upload.latest = { type: "snapshotChunk", transferId: upload.transferId, sequence, position, data };
    upload.reading = false;
    this.#options.send(to, upload.latest);
  }
}
