import { invariant } from "@sherd/runtime";

/** The position of the last item whose `firstIndex` is at most `index`, or -1. */
export function findRun(runs: readonly { readonly firstIndex: number }[], index: number): number {
  let low = -1;
  let high = runs.length - 1;
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (runs[middle].firstIndex <= index) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** Which indexes a log holds, and their terms. */
export class LogOutline {
  baseIndex = 0;
  lastIndex = 0;
  #runs = [{ firstIndex: 0, term: 0 }];

  termAt(index: number): number | undefined {
    if (index < this.baseIndex || index > this.lastIndex) return undefined;
    const last = this.#runs[this.#runs.length - 1];
    return index >= last.firstIndex ? last.term : this.#runs[findRun(this.#runs, index)].term;
  }

  /** Makes this the last entry. */
  append(index: number, term: number): void {
    invariant(index > this.baseIndex && index <= this.lastIndex + 1, "a log has no gaps");
    if (index <= this.lastIndex) this.truncateAfter(index - 1);
    if (this.#runs[this.#runs.length - 1].term !== term) this.#runs.push({ firstIndex: index, term });
    this.lastIndex = index;
  }

  truncateAfter(index: number): void {
    this.#runs.length = findRun(this.#runs, index) + 1;
    this.lastIndex = index;
  }

  reset(index: number, term: number): void {
    this.baseIndex = index;
    this.lastIndex = index;
    this.#runs = [{ firstIndex: index, term }];
  }

  trimThrough(index: number): void {
    if (index <= this.baseIndex) return;
    this.#runs = this.#runs.slice(findRun(this.#runs, index));
    this.baseIndex = index;
  }
}
