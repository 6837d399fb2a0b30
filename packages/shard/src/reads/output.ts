import { BsonWriter, type Doc, splitDocuments } from "@sherd/document";
import type { SpillFile } from "@sherd/query";
import { openSharedSpillFile } from "@sherd/storage";

export const BLOCK_BYTES = 1024 * 1024;
const MAX_HELD_BLOCKS = 2;

/** The results of a job in blocks of whole documents: the first few in memory, the rest in a file. */
export interface Output {
  readonly held: readonly Buffer[];
  readonly path: string | undefined;
  /** The sizes of the blocks in the file. */
  readonly fileBlocks: readonly number[];
}

export class OutputWriter {
  readonly #choosePath: () => string;
  readonly #held: Buffer[] = [];
  readonly #fileBlocks: number[] = [];
  readonly #writer = new BsonWriter(1024);
  #path: string | undefined;
  #file: SpillFile | undefined;

  constructor(choosePath: () => string) {
    this.#choosePath = choosePath;
  }

  add(document: Doc): void {
    this.#writer.document(document);
    if (this.#writer.length >= BLOCK_BYTES) this.#endBlock();
  }

  finish(): Output {
    if (this.#writer.length > 0) this.#endBlock();
    return { held: this.#held, path: this.#path, fileBlocks: this.#fileBlocks };
  }

  close(): void {
    this.#file?.remove();
  }

  #endBlock(): void {
    if (this.#held.length < MAX_HELD_BLOCKS) {
      this.#held.push(this.#writer.take());
      return;
    }
    this.#path ??= this.#choosePath();
    this.#file ??= openSharedSpillFile(this.#path, "create");
    this.#file.append(this.#writer.view());
    this.#fileBlocks.push(this.#writer.length);
    this.#writer.reset();
  }
}

/** Reads an output once. It holds the file open only while it reads a block, so idle cursors use no descriptors. */
export class OutputReader {
  readonly #output: Output;
  readonly #held: Buffer[];
  #block = 0;
  #offset = 0;

  constructor(output: Output) {
    this.#held = [...output.held];
    this.#output = { ...output, held: [] };
  }

  get done(): boolean {
    return this.#held.length === 0 && this.#block === this.#output.fileBlocks.length;
  }

  next(): Buffer {
    const held = this.#held.shift();
    if (held !== undefined) return held;
    const sizeBytes = this.#output.fileBlocks[this.#block++];
    const file = openSharedSpillFile(this.#output.path as string, "read");
    try {
      return file.read(this.#offset, sizeBytes);
    } finally {
      this.#offset += sizeBytes;
      file.remove();
    }
  }
}

export async function* batchesIn(output: Output): AsyncGenerator<Doc[]> {
  for (const reader = new OutputReader(output); !reader.done; ) yield splitDocuments(reader.next());
}
