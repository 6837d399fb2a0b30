import { type Doc, joinDocuments, splitDocuments } from "@sherd/document";
import { firstPassing } from "../binary-search.ts";
import type { PipelineHost } from "./host.ts";
import { footprint, memoryLimitOf, StageMemory } from "./memory.ts";
import { BLOCK_BYTES, type Block, SpillBlocks } from "./spill-blocks.ts";

/** Each window function reads at up to three places, and each place needs its page at hand. */
const OPEN_PAGES = 64;

interface Page {
  /** The position of its first document. */
  readonly start: number;
  readonly content: Buffer | Block;
}

/** A list of documents with access by position, which moves to disk past the memory limit. The owner must `clear` it. */
export class Spool {
  readonly #spill: SpillBlocks;
  readonly #memoryLimit: number;
  readonly #memory: StageMemory;
  readonly #open = new Map<Page, Doc[]>();
  #openBytes = 0;
  #pages: Page[] = [];
  #pagedBytes = 0;
  #tail: Doc[] = [];
  #tailBytes = 0;
  #length = 0;

  constructor(host: PipelineHost, stage: string) {
    this.#spill = new SpillBlocks(host, stage);
    this.#memoryLimit = memoryLimitOf(host);
    this.#memory = new StageMemory(host);
  }

  get length(): number {
    return this.#length;
  }

  push(document: Doc): void {
    const kept = document.detach();
    this.#tail.push(kept);
    this.#length++;
    this.#tailBytes += footprint(kept);
    if (this.#tailBytes < Math.min(BLOCK_BYTES, this.#memoryLimit)) return;
    const bytes = joinDocuments(this.#tail);
    const spills = this.#memory.hold(this.#pagedBytes + bytes.length);
    if (spills) this.#memory.hold(this.#pagedBytes);
    else this.#pagedBytes += bytes.length;
    const content = spills ? this.#spill.write(bytes) : bytes;
    this.#pages.push({ start: this.#length - this.#tail.length, content });
    this.#tail = [];
    this.#tailBytes = 0;
  }

  at(position: number): Doc {
    const tailStart = this.#length - this.#tail.length;
    if (position >= tailStart) return this.#tail[position - tailStart];
    const page = this.#pages[firstPassing(0, this.#pages.length, (at) => this.#pages[at].start > position) - 1];
    return (this.#open.get(page) ?? this.#openPage(page))[position - page.start];
  }

  *[Symbol.iterator](): Generator<Doc> {
    for (let position = 0; position < this.#length; position++) yield this.at(position);
  }

  clear(): void {
    this.#spill.close();
    this.#memory.hold(0);
    if (this.#open.size > 0) this.#open.clear();
    this.#pages = [];
    this.#tail = [];
    this.#length = this.#pagedBytes = this.#tailBytes = this.#openBytes = 0;
  }

  #openPage(page: Page): Doc[] {
    for (const oldest of this.#open.keys()) {
      if (this.#openBytes < OPEN_PAGES * BLOCK_BYTES || this.#open.size < 4) break;
      this.#open.delete(oldest);
      this.#openBytes -= oldest.content.length;
    }
    const documents = Buffer.isBuffer(page.content) ? splitDocuments(page.content) : this.#spill.read(page.content);
    this.#open.set(page, documents);
    this.#openBytes += page.content.length;
    return documents;
  }
}
