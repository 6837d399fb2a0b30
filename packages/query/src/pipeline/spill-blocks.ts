import { Code, type Doc, SherdError, splitDocuments } from "@sherd/document";
import type { PipelineHost, SpillFile } from "./host.ts";

export const BLOCK_BYTES = 128 * 1024;

/** Where some documents lie back to back in a spill file. */
export interface Block {
  readonly position: number;
  readonly length: number;
}

/** The spill file of one stage, created by the first write. */
export class SpillBlocks {
  readonly #host: PipelineHost;
  readonly #stage: string;
  #file: SpillFile | undefined;
  #length = 0;

  constructor(host: PipelineHost, stage: string) {
    this.#host = host;
    this.#stage = stage;
  }

  write(bytes: Buffer): Block {
    this.#file ??= this.#host.createSpillFile?.();
    if (this.#file === undefined) {
      throw new SherdError(
        Code.QueryExceededMemoryLimitNoDiskUseAllowed,
        `${this.#stage} has passed its memory limit; set allowDiskUse to true to let it spill to disk`,
      );
    }
    this.#file.append(bytes);
    const block = { position: this.#length, length: bytes.length };
    this.#length += bytes.length;
    return block;
  }

  read({ position, length }: Block): Doc[] {
    return splitDocuments((this.#file as SpillFile).read(position, length));
  }

  close(): void {
    this.#file?.remove();
    this.#file = undefined;
    this.#length = 0;
  }
}
