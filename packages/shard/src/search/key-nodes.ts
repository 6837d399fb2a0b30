// The nodes that combine and order rows by their keys alone.
import { compareKeys, copyOf } from "@sherd/document";
import { type KeySortPlan, type MergePlan, type NodeCounts, type PlanNode, type Row, Step } from "@sherd/query";
import { SortKeys } from "./columns.ts";
import { emptyRow } from "./scan-node.ts";
import { SeenLocators, type SeenState } from "./seen-locators.ts";
import { compareWith, locatorEnd, locatorStart } from "./spans.ts";

const ALL = Number.POSITIVE_INFINITY;

function rowOfKey(key: Buffer): Row {
  return { bytes: key, keyStart: 0, keyEnd: key.length, document: undefined };
}

function keyOfRow({ bytes, keyStart, keyEnd }: Row): Buffer {
  return copyOf(bytes, keyStart, keyEnd);
}

export class UnionNode implements PlanNode {
  row = emptyRow();
  readonly #inputs: readonly PlanNode[];
  readonly #counts: NodeCounts;
  #at = 0;

  constructor(inputs: readonly PlanNode[], counts: NodeCounts) {
    this.#inputs = inputs;
    this.#counts = counts;
  }

  next(wanted: number): Step {
    for (; this.#at < this.#inputs.length; this.#at++) {
      const input = this.#inputs[this.#at];
      const step = input.next(wanted);
      if (step === Step.Ended) continue;
      if (step === Step.Row) this.#counts.returned++;
      this.row = input.row;
      return step;
    }
    return Step.Ended;
  }

  /** An input that has ended says so again, so the inputs' own positions are enough. */
  position(): undefined {
    return undefined;
  }
}

export class UniqueNode implements PlanNode {
  row = emptyRow();
  readonly #input: PlanNode;
  readonly #counts: NodeCounts;
  readonly #seen: SeenLocators;

  constructor(input: PlanNode, counts: NodeCounts, position: unknown) {
    this.#input = input;
    this.#counts = counts;
    this.#seen = new SeenLocators(position as SeenState | undefined);
  }

  next(wanted: number): Step {
    for (;;) {
      const step = this.#input.next(wanted);
      if (step !== Step.Row) return step;
      const { row } = this.#input;
      if (!this.#seen.add(row.bytes, locatorStart(row), locatorEnd(row))) continue;
      this.row = row;
      this.#counts.returned++;
      return step;
    }
  }

  position(): SeenState {
    return this.#seen.state;
  }
}

/** One input of a merge, with the row that it has given and the merge has not passed on yet. */
interface Head {
  readonly place: number;
  readonly input: PlanNode;
  readonly keys: SortKeys;
  row: Row;
}

function isBefore(a: Head, b: Head): boolean {
  const [left, right] = [a.keys.last, b.keys.last];
  const shared = Math.min(left.length, right.length);
  for (let i = 0; i < shared; i++) if (left.bytes[i] !== right.bytes[i]) return left.bytes[i] < right.bytes[i];
  return a.place < b.place;
}

export class MergeNode implements PlanNode {
  row = emptyRow();
  readonly #counts: NodeCounts;
  readonly #inputCount: number;
  /** A binary heap, the first row on top. */
  readonly #heap: Head[] = [];
  /** The inputs that must give a row, or end, before the merge can tell which is first. */
  readonly #unread: Head[] = [];

  constructor({ orders }: MergePlan, inputs: readonly PlanNode[], counts: NodeCounts, position: unknown) {
    this.#counts = counts;
    this.#inputCount = inputs.length;
    const waiting = new Map(position as [number, Buffer][] | undefined);
    for (const [place, input] of inputs.entries()) {
      const head = { place, input, keys: new SortKeys(orders[place]), row: input.row };
      const key = waiting.get(place);
      if (key === undefined) this.#unread.push(head);
      else this.#push(head, rowOfKey(key));
    }
  }

  next(wanted: number): Step {
    const share = Math.ceil(wanted / this.#inputCount) + 1;
    while (this.#unread.length > 0) {
      const head = this.#unread[this.#unread.length - 1];
      const step = head.input.next(share);
      if (step === Step.Paused) return step;
      this.#unread.pop();
      if (step === Step.Row) this.#push(head, head.input.row);
    }
    if (this.#heap.length === 0) return Step.Ended;
    const first = this.#pop();
    this.#unread.push(first);
    this.row = first.row;
    this.#counts.returned++;
    return Step.Row;
  }

  position(): [number, Buffer][] {
    return this.#heap.map(({ place, row }) => [place, keyOfRow(row)]);
  }

  #push(head: Head, row: Row): void {
    head.row = row;
    head.keys.load(row);
    const heap = this.#heap;
    let at = heap.length;
    for (; at > 0 && isBefore(head, heap[(at - 1) >> 1]); at = (at - 1) >> 1) heap[at] = heap[(at - 1) >> 1];
    heap[at] = head;
  }

  #pop(): Head {
    const heap = this.#heap;
    const first = heap[0];
    const last = heap.pop() as Head;
    if (last === first) return first;
    let at = 0;
    for (let child = 1; child < heap.length; at = child, child = 2 * at + 1) {
      if (child + 1 < heap.length && isBefore(heap[child + 1], heap[child])) child++;
      if (!isBefore(heap[child], last)) break;
      heap[at] = heap[child];
    }
    heap[at] = last;
    return first;
  }
}

interface SortedKeys {
  /** Each entry's sort key and store key. Once the input has ended, the first to give is the last here. */
  readonly entries: [sortKey: Buffer, key: Buffer][];
  readonly isSorted: boolean;
}

export class KeySortNode implements PlanNode {
  row = emptyRow();
  readonly #input: PlanNode;
  readonly #counts: NodeCounts;
  readonly #limit: number;
  readonly #keys: SortKeys;
  readonly #entries: SortedKeys["entries"];
  #isSorted: boolean;
  /** `limit` entries are known to come no later than this. */
  #cutoff: Buffer | undefined;

  constructor({ order, limit }: KeySortPlan, input: PlanNode, counts: NodeCounts, position: unknown) {
    const saved = position as SortedKeys | undefined;
    this.#input = input;
    this.#counts = counts;
    this.#limit = limit;
    this.#keys = new SortKeys(order);
    this.#entries = saved?.entries.slice() ?? [];
    this.#isSorted = saved?.isSorted ?? false;
  }

  next(): Step {
    while (!this.#isSorted) {
      const step = this.#input.next(ALL);
      if (step === Step.Paused) return step;
      if (step === Step.Row) this.#add(this.#input.row);
      else {
        this.#trim();
        this.#entries.reverse();
        this.#isSorted = true;
      }
    }
    const entry = this.#entries.pop();
    if (entry === undefined) return Step.Ended;
    this.row = rowOfKey(entry[1]);
    this.#counts.returned++;
    return Step.Row;
  }

  position(): SortedKeys {
    return { entries: this.#entries, isSorted: this.#isSorted };
  }

  #add(row: Row): void {
    this.#keys.load(row);
    const { bytes, length } = this.#keys.last;
    if (this.#cutoff !== undefined && compareWith(bytes, 0, length, this.#cutoff) >= 0) return;
    if (this.#entries.push([copyOf(bytes, 0, length), keyOfRow(row)]) > 2 * this.#limit + 32) this.#trim();
  }

  #trim(): void {
    this.#entries.sort((a, b) => compareKeys(a[0], b[0]));
    if (this.#entries.length < this.#limit) return;
    this.#entries.length = this.#limit;
    this.#cutoff = this.#entries[this.#limit - 1][0];
  }
}
