import type { AppliedPosition, SnapshotChunk, SnapshotRequest } from "@sherd/protocol";
import { encodeFullPosition } from "../core/state-machine.ts";
import type { Timing } from "../core/timing.ts";
import type { AppendFile, Disk } from "../host/disk.ts";
import type { Tasks } from "../host/tasks.ts";
import { encodeBlock, PARTIAL_SNAPSHOT_FILE, SNAPSHOT_FILE } from "./snapshot-file.ts";

interface Download {
  readonly source: string;
  readonly transferId: string;
  sequence: number;
  silentTicks: number;
  /** The state that the first piece came from. A source that restarts would offer another. */
  index?: number;
}

export interface ReceiverOptions {
  readonly disk: Disk;
  readonly tasks: Tasks;
  readonly timing: Timing;
  readonly randomId: () => string;
  readonly send: (to: string, request: SnapshotRequest) => void;
  /** Takes the finished file over, and resolves once it is gone. */
  readonly install: (position: AppliedPosition) => Promise<void>;
}

/** Pulls a snapshot piece by piece, so the receiver's disk sets the pace. It outlives a change of leader. */
export class SnapshotReceiver {
  readonly #options: ReceiverOptions;
  #download: Download | undefined;
  #file: AppendFile | undefined;
  #storing = false;

  constructor(options: ReceiverOptions) {
    this.#options = options;
  }

  get active(): boolean {
    return this.#download !== undefined;
  }

  /** Says whether that began a download. */
  start(source: string): boolean {
    if (this.#download) return false;
    this.#download = { source, transferId: this.#options.randomId(), sequence: 0, silentTicks: 0 };
    this.#request(this.#download);
    return true;
  }

  receive(chunk: SnapshotChunk): void {
    const download = this.#download;
    if (this.#storing || download?.transferId !== chunk.transferId || download.sequence !== chunk.sequence) return;
    download.index ??= chunk.position.index;
    if (download.index === chunk.position.index) this.#options.tasks.run(this.#store(download, chunk));
  }

  tick(): void {
    const download = this.#download;
    if (!download || this.#storing) return;
    const { electionTicks } = this.#options.timing;
    if (++download.silentTicks > 4 * electionTicks) this.#download = undefined;
    else if (download.silentTicks % (electionTicks >> 1) === 0) this.#request(download);
  }

  async close(): Promise<void> {
    const file = this.#file;
    this.#file = undefined;
    await file?.close();
  }

  #request({ source, transferId, sequence }: Download): void {
    this.#options.send(source, { type: "snapshotRequest", transferId, sequence });
  }

  async #store(download: Download, { sequence, position, data }: SnapshotChunk): Promise<void> {
    const { disk, install } = this.#options;
    this.#storing = true;
    if (sequence === 0) {
      await this.close();
      this.#file = await disk.create(PARTIAL_SNAPSHOT_FILE);
      await this.#file.append(encodeBlock(encodeFullPosition(position)));
    }
    await this.#file?.append(encodeBlock(data ?? Buffer.alloc(0)));
    if (data) {
      download.sequence++;
      download.silentTicks = 0;
      this.#request(download);
    } else {
      await this.close();
      await disk.rename(PARTIAL_SNAPSHOT_FILE, SNAPSHOT_FILE);
      await install(position);
      this.#download = undefined;
    }
    this.#storing = false;
  }
}
