import { firstPassing } from "../binary-search.ts";

const CHUNK_ITEMS = 512;

/** A sorted multiset in short chunks, so that a change moves few items. Equal items stay in order of arrival. */
export class SortedList<T> {
  readonly #compare: (a: T, b: T) => number;
  readonly #chunks: T[][] = [];
  #length = 0;

  constructor(compare: (a: T, b: T) => number) {
    this.#compare = compare;
  }

  get length(): number {
    return this.#length;
  }

  add(item: T): void {
    this.#length++;
    if (this.#chunks.length === 0) {
      this.#chunks.push([item]);
      return;
    }
    const [index, at] = this.#locate((other) => this.#compare(other, item) > 0);
    const chunk = this.#chunks[index];
    chunk.splice(at, 0, item);
    if (chunk.length >= 2 * CHUNK_ITEMS) this.#chunks.splice(index + 1, 0, chunk.splice(CHUNK_ITEMS));
  }

  /** Removes the oldest item equal to this one, which must be there. */
  remove(item: T): void {
    const [index, at] = this.#locate((other) => this.#compare(other, item) >= 0);
    this.#chunks[index].splice(at, 1);
    if (this.#chunks[index].length === 0) this.#chunks.splice(index, 1);
    this.#length--;
  }

  /** The first `count` items. */
  first(count: number): T[] {
    const items: T[] = [];
    for (const chunk of this.#chunks) {
      if (items.length >= count) break;
      items.push(...chunk.slice(0, count - items.length));
    }
    return items;
  }

  at(position: number): T {
    let [index, at] = [0, position];
    while (at >= this.#chunks[index].length) at -= this.#chunks[index++].length;
    return this.#chunks[index][at];
  }

  /** The chunk and place of the first item that passes, or the very end. */
  #locate(passes: (item: T) => boolean): [number, number] {
    const chunks = this.#chunks;
    const index = firstPassing(0, chunks.length - 1, (at) => passes(chunks[at][chunks[at].length - 1]));
    return [index, firstPassing(0, chunks[index].length, (at) => passes(chunks[index][at]))];
  }
}
