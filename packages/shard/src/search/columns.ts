// Works on the columns of an entry in place: bounds, conditions, and the keys by which entries are sorted.

import { ByteWriter, copyBytes, copyOf, Doc, readKeyValue, skipKeyValue, type Value } from "@sherd/document";
import {
  compileFilter,
  compileValueTest,
  type KeyColumn,
  type KeyOrder,
  type Predicate,
  type Row,
  requiredText,
  type ScanPlan,
  type Scope,
} from "@sherd/query";
import { columnsStart, compareWith } from "./spans.ts";

/** Above all that can follow a column: the next one's tag, or the length that ends an entry. */
const AFTER_ALL = Buffer.alloc(5, 0xff);
const NOTHING = Buffer.alloc(0);
const MOST_SEARCHED_BYTES = 16;

/** Finds where the columns of a row lie: column `i` is from `offsets[i]` to `offsets[i + 1]`. */
export class ColumnReader {
  readonly offsets: number[] = [];
  readonly #flips: readonly number[];

  /** It looks at the first `count` columns. */
  constructor(columns: readonly KeyColumn[], count: number) {
    this.#flips = columns.slice(0, count).map(({ descending }) => (descending ? 0xff : 0));
  }

  load(row: Row): void {
    const { offsets } = this;
    offsets[0] = columnsStart(row);
    for (let i = 0; i < this.#flips.length; i++) offsets[i + 1] = skipKeyValue(row.bytes, offsets[i], this.#flips[i]);
  }

  value({ bytes }: Row, column: number): Value {
    return readKeyValue(bytes, this.offsets[column], this.offsets[column + 1], this.#flips[column]);
  }
}

function joined({ bytes, keyStart }: Row, prefixEnd: number, tail: Buffer, last: Buffer = NOTHING): Buffer {
  const prefixBytes = prefixEnd - keyStart;
  const key = Buffer.allocUnsafe(prefixBytes + tail.length + last.length);
  copyBytes(bytes, keyStart, prefixEnd, key, 0);
  copyBytes(tail, 0, tail.length, key, prefixBytes);
  copyBytes(last, 0, last.length, key, prefixBytes + tail.length);
  return key;
}

/** The bound at which a scan leaves behind all keys that begin as the row does up to `prefixEnd`. */
export function boundPast(row: Row, prefixEnd: number, reverse: boolean): Buffer {
  return joined(row, prefixEnd, reverse ? NOTHING : AFTER_ALL);
}

interface ColumnTest {
  readonly column: number;
  /** A value without these bytes fails, and need not be decoded. */
  readonly text: Buffer;
  readonly holds: (value: Value) => boolean;
}

function contains(bytes: Buffer, start: number, end: number, text: Buffer): boolean {
  for (let at = start; at + text.length <= end; at++) {
    let same = 0;
    while (same < text.length && bytes[at + same] === text[same]) same++;
    if (same === text.length) return true;
  }
  return false;
}

/** Tests a scan's entries against what its intervals do not enforce. */
export class EntryTests {
  readonly #plan: ScanPlan;
  readonly #groupMatches: Predicate | undefined;
  /** The value of the last group that has passed. */
  #passedGroup: Buffer = NOTHING;
  readonly #reader: ColumnReader;
  readonly #tests: readonly ColumnTest[];

  constructor(plan: ScanPlan, scope: Scope) {
    const { columns, columnBounds = [], tests = [], groupTest } = plan;
    this.#groupMatches = groupTest && compileFilter(groupTest.filter, scope);
    this.#plan = plan;
    this.#reader = new ColumnReader(
      columns,
      Math.max(columnBounds.length, (groupTest?.column ?? -1) + 1, ...tests.map(({ column }) => column + 1)),
    );
    this.#tests = tests.map(({ column, filter }) => {
      const test = scope.budget.run((condition) => compileValueTest(condition, scope), filter);
      const isSearchable = filter.kind === "regex" && !columns[column].descending;
      const text = isSearchable ? requiredText(filter.regex).subarray(0, MOST_SEARCHED_BYTES) : NOTHING;
      return { column, text, holds: (value) => scope.budget.run(test, value) };
    });
  }

  /** True if the entry passes. If it is out of bounds, the nearest key in the scan's direction that may be within them. */
  check(row: Row): boolean | Buffer {
    const reader = this.#reader;
    reader.load(row);
    const { columnBounds, groupTest, reverse } = this.#plan;
    if (groupTest && !this.#groupPasses(row, groupTest.column))
      return boundPast(row, reader.offsets[groupTest.column + 1], reverse);
    for (let column = 0; columnBounds !== undefined && column < columnBounds.length; column++) {
      const target = this.#seekTarget(row, column);
      if (target !== undefined) return target;
    }
    for (const { column, text, holds } of this.#tests) {
      const mayHold = contains(row.bytes, reader.offsets[column], reader.offsets[column + 1], text);
      if (!mayHold || !holds(reader.value(row, column))) return false;
    }
    return true;
  }

  #groupPasses(row: Row, column: number): boolean {
    const [start, end] = [this.#reader.offsets[column], this.#reader.offsets[column + 1]];
    if (compareWith(row.bytes, start, end, this.#passedGroup) === 0) return true;
    const group = Doc.fromFields([this.#plan.columns[column].path], [this.#reader.value(row, column)]);
    if (!this.#groupMatches?.(group)) return false;
    this.#passedGroup = copyOf(row.bytes, start, end);
    return true;
  }

  #seekTarget(row: Row, column: number): Buffer | undefined {
    const { columnBounds, columns, reverse } = this.#plan;
    const intervals = columnBounds?.[column];
    if (intervals === undefined) return undefined;
    const start = this.#reader.offsets[column];
    const end = this.#reader.offsets[column + 1];
    // The first interval that ends above the value.
    let low = 0;
    for (let high = intervals.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if (compareWith(row.bytes, start, end, intervals[middle].end) < 0) high = middle;
      else low = middle + 1;
    }
    if (low < intervals.length && compareWith(row.bytes, start, end, intervals[low].start) >= 0) return undefined;
    if (reverse ? low === 0 : low === intervals.length) return boundPast(row, start, reverse);
    if (!reverse) return joined(row, start, intervals[low].start);
    return joined(row, start, intervals[low - 1].end, column === columns.length - 1 ? AFTER_ALL : NOTHING);
  }
}

/** Makes, of each entry of one scan, bytes that are in the order of a sort. */
export class SortKeys {
  readonly #parts: KeyOrder["parts"];
  readonly #reader: ColumnReader;
  readonly #writer = new ByteWriter(64);

  constructor({ columns, parts }: KeyOrder) {
    this.#parts = parts;
    this.#reader = new ColumnReader(columns, Math.max(...parts.map(({ column }) => column + 1)));
  }

  /** The key of the last row is `bytes[0, length)`. */
  get last(): { readonly bytes: Buffer; readonly length: number } {
    return this.#writer;
  }

  load(row: Row): void {
    const writer = this.#writer;
    const { offsets } = this.#reader;
    this.#reader.load(row);
    writer.length = 0;
    for (const { column, isInverted } of this.#parts) {
      const sizeBytes = offsets[column + 1] - offsets[column];
      writer.reserve(sizeBytes);
      const { bytes, length } = writer;
      copyBytes(row.bytes, offsets[column], offsets[column + 1], bytes, length);
      if (isInverted) for (let at = length; at < length + sizeBytes; at++) bytes[at] ^= 0xff;
      writer.length += sizeBytes;
    }
  }
}
