// Reads spans of keys a page at a time. Between pages it holds only its next key, so it needs no snapshot and no open iterator.

import { compareKeys, copyOf, Doc } from "@sherd/document";
import type { KeyRange } from "@sherd/protocol";
import {
  isCollectionScan,
  type NodeCounts,
  type PlanNode,
  type Row,
  requiredBytes,
  type ScanPlan,
  Step,
} from "@sherd/query";
import {
  entryLocatorEnd,
  entryLocatorStart,
  INDEX_PREFIX_BYTES,
  type KeySpan,
  keyAfter,
  locatorInRanges,
  RecordCursor,
} from "@sherd/storage";
import { boundPast, ColumnReader, EntryTests } from "./columns.ts";
import { COST, type Run } from "./run.ts";
import { compareWith, coversAllKeys, type Spans, spansToRead } from "./spans.ts";

const PAGE_BYTES = 256 * 1024;
const MAX_FIRST_PAGE_RECORDS = 512;
const MAX_PAGE_RECORDS = 4096;
/** Reading about this many keys costs as much as one seek. */
const RECORDS_PER_SEEK = 24;
const SEEKS_PER_TEST = 16;
/** Up to this many records, a scan is too short to push much out of the cache. */
const ALWAYS_CACHED_RECORDS = 512;
/** A shorter scan would not earn back the work of finding bytes to search for. */
const LEAST_SIFTED_RECORDS = 100;
const NO_BYTES = Buffer.alloc(0);

export function emptyRow(): Row {
  return { bytes: NO_BYTES, keyStart: 0, keyEnd: 0, document: undefined };
}

function isEntryIn(ranges: readonly KeyRange[], bytes: Buffer, keyEnd: number): boolean {
  return locatorInRanges(ranges, bytes, entryLocatorStart(bytes, keyEnd), entryLocatorEnd(bytes, keyEnd));
}

interface ScanPosition {
  readonly spanAt: number;
  /** What is left of that span. */
  readonly rest: KeySpan | undefined;
}

export class ScanNode implements PlanNode {
  readonly row = emptyRow();
  readonly #plan: ScanPlan;
  readonly #run: Run;
  readonly #counts: NodeCounts;
  /** In the order of reading. */
  #spans: Spans = [];
  /** Absent if no entry can be outside the search's ranges. */
  #ranges: readonly KeyRange[] | undefined;
  readonly #tests: EntryTests | undefined;
  /** A scan of all documents examines no index. */
  readonly #keysPerRecord: number;
  #spanAt = 0;
  /** What is left of the span after the page. */
  #rest: KeySpan | undefined;
  #page: RecordCursor | undefined;
  #leftInPage = 0;
  /** The scan passes over the keys before this bound without looking at them. */
  #target: Buffer | undefined;
  #pageRecords = 0;
  #examined = 0;
  #examinedBeforePage = 0;
  #fillCache: boolean | undefined;
  #containing: Buffer | undefined;
  #pageMemory: Buffer | undefined;
  #prefix: ColumnReader | undefined;

  constructor(plan: ScanPlan, run: Run, counts: NodeCounts, position: unknown) {
    this.#plan = plan;
    this.#run = run;
    this.#counts = counts;
    this.#tests =
      plan.columnBounds || plan.tests || plan.groupTest ? new EntryTests(plan, run.source.scope) : undefined;
    this.#keysPerRecord = plan.withDocuments && isCollectionScan(plan) ? 0 : 1;
    this.restart();
    if (position !== undefined) ({ spanAt: this.#spanAt, rest: this.#rest } = position as ScanPosition);
  }

  restart(): void {
    const plan = this.#plan;
    const { part, source } = this.#run;
    const { collectionId, ranges } = source;
    this.#spans = spansToRead(plan, collectionId, ranges, part);
    this.#ranges = plan.index.clustered || coversAllKeys(ranges) ? undefined : ranges;
    this.#rest = this.#spans.at(0);
    this.#target = undefined;
    this.#spanAt = this.#leftInPage = this.#pageRecords = this.#examined = this.#examinedBeforePage = 0;
  }

  next(wanted: number): Step {
    const { row } = this;
    const run = this.#run;
    for (;;) {
      if (this.#leftInPage === 0 && !this.#hasMorePages()) return Step.Ended;
      if (run.mustPause()) return Step.Paused;
      if (this.#leftInPage === 0) {
        this.#readPage(wanted);
        continue;
      }
      const page = this.#page as RecordCursor;
      page.next();
      this.#leftInPage--;
      const { bytes, keyStart, keyEnd } = page;
      if (this.#target !== undefined) {
        if (compareWith(bytes, keyStart, keyEnd, this.#target) < 0 !== this.#plan.reverse) continue;
        this.#target = undefined;
      }
      this.#examined++;
      this.#counts.keys += this.#keysPerRecord;
      run.cost += COST.key;
      row.bytes = bytes;
      row.keyStart = keyStart;
      row.keyEnd = keyEnd;
      const verdict = this.#tests === undefined || this.#tests.check(row);
      if (verdict !== true) {
        if (verdict !== false) this.#target = verdict;
        continue;
      }
      if (this.#plan.acceptsKey?.(bytes, keyStart + INDEX_PREFIX_BYTES) === false) continue;
      if (this.#ranges && !isEntryIn(this.#ranges, bytes, keyEnd)) continue;
      row.document = this.#plan.withDocuments ? Doc.fromBson(bytes, keyEnd) : undefined;
      this.#counts.returned++;
      return Step.Row;
    }
  }

  pass(most: number): number {
    const run = this.#run;
    if (this.#target !== undefined || this.#tests !== undefined || this.#plan.acceptsKey !== undefined) return 0;
    const count = Math.min(most, this.#leftInPage, Math.floor((run.maxCost - run.cost) / COST.key));
    if (count <= 0) return 0;
    const page = this.#page as RecordCursor;
    const ranges = this.#ranges;
    let rows = count;
    for (let left = ranges || count < this.#leftInPage ? count : 0; left > 0; left--) {
      page.next();
      if (ranges && !isEntryIn(ranges, page.bytes, page.keyEnd)) rows--;
    }
    this.#leftInPage -= count;
    this.#examined += count;
    this.#counts.keys += count * this.#keysPerRecord;
    this.#counts.returned += rows;
    run.countPassed(count);
    return rows;
  }

  get columns(): ScanPlan["columns"] {
    return this.#plan.columns;
  }

  /** Goes on after all entries that share the last row's first columns. */
  skipPast(columnCount: number): void {
    this.#prefix ??= new ColumnReader(this.#plan.columns, columnCount);
    this.#prefix.load(this.row);
    this.#target = boundPast(this.row, this.#prefix.offsets[columnCount], this.#plan.reverse);
  }

  position(): ScanPosition {
    return { spanAt: this.#spanAt, rest: this.#beyondTarget(this.#unreadOfSpan()) };
  }

  /** The spans that the scan has yet to pass. */
  unread(): KeySpan[] {
    const { rest } = this.position();
    const spans = rest ? [rest] : [];
    for (let at = this.#spanAt + 1; at < this.#spans.length; at++) spans.push(this.#spans.at(at) as KeySpan);
    return spans;
  }

  #unreadOfSpan(): KeySpan | undefined {
    const page = this.#page;
    if (page === undefined || this.#leftInPage === 0) return this.#rest;
    const { start, end } = this.#spans.at(this.#spanAt) as KeySpan;
    const next = new RecordCursor(page.bytes, page.valueEnd);
    next.next();
    return this.#plan.reverse
      ? { start, end: keyAfter(next.bytes, next.keyStart, next.keyEnd) }
      : { start: copyOf(next.bytes, next.keyStart, next.keyEnd), end };
  }

  #beyondTarget(span: KeySpan | undefined): KeySpan | undefined {
    const target = this.#target;
    if (span === undefined || target === undefined) return span;
    const { start, end } = span;
    const isBefore = compareKeys(target, start) <= 0;
    const isAfter = !isBefore && compareKeys(target, end) >= 0;
    if (this.#plan.reverse) return isBefore ? undefined : isAfter ? span : { start, end: target };
    return isBefore ? span : isAfter ? undefined : { start: target, end };
  }

  #hasMorePages(): boolean {
    let rest = this.#beyondTarget(this.#rest);
    while (rest === undefined && this.#spanAt < this.#spans.length)
      rest = this.#beyondTarget(this.#spans.at(++this.#spanAt));
    this.#rest = rest;
    return rest !== undefined;
  }

  /** Pages grow while the scan reads on, and shrink to about the cost of a seek while it jumps far. */
  #nextPageRecords(wanted: number): number {
    const used = this.#examined - this.#examinedBeforePage;
    // After a jump that one entry caused, the next is likely to be as far. Now and then a longer page tests that.
    if (this.#target !== undefined && used <= 1)
      return this.#counts.seeks % SEEKS_PER_TEST === 0 ? RECORDS_PER_SEEK : 1;
    if (this.#target !== undefined) return RECORDS_PER_SEEK * used;
    const least = Math.min(this.#tests ? Math.max(wanted, RECORDS_PER_SEEK) : wanted, MAX_FIRST_PAGE_RECORDS);
    const grown = used < this.#pageRecords ? this.#pageRecords : 4 * used;
    return Math.max(least, grown, 1);
  }

  #readPage(wanted: number): void {
    const run = this.#run;
    const { reader, scope } = run.source;
    const { reverse, index, withDocuments = false, laterTests } = this.#plan;
    const span = this.#rest as KeySpan;
    const affordable = Math.ceil(
      (run.maxCost - run.cost) / (withDocuments ? COST.key + COST.scannedDocument : COST.key),
    );
    this.#pageRecords = Math.min(this.#nextPageRecords(wanted), affordable, MAX_PAGE_RECORDS);
    this.#examinedBeforePage = this.#examined;
    if (this.#examined > ALWAYS_CACHED_RECORDS) this.#fillCache ??= reader.fitsCache(this.#extent(span));
    if (this.#examined >= LEAST_SIFTED_RECORDS && laterTests !== undefined)
      this.#containing ??= requiredBytes(laterTests, scope.collation !== undefined) ?? NO_BYTES;
    if (run.reusesPages && this.#examined > MAX_PAGE_RECORDS)
      this.#pageMemory ??= Buffer.allocUnsafeSlow(2 * PAGE_BYTES);
    const page = reader.read(span, {
      reverse,
      limit: this.#pageRecords,
      maxBytes: PAGE_BYTES,
      keysOnly: !withDocuments,
      fetch: withDocuments && !index.clustered,
      fillCache: this.#fillCache,
      containing: this.#containing,
      into: this.#pageMemory,
      budget: scope.budget,
    });
    this.#counts.seeks++;
    run.cost += page.count === 0 && page.rest !== undefined ? COST.deletedKeys : COST.seek;
    this.#page = page.cursor();
    this.#leftInPage = page.count;
    this.#rest = page.rest;
  }

  /** From this span to the end of the last. */
  #extent(span: KeySpan): KeySpan {
    const last = this.#spans.at(this.#spans.length - 1) as KeySpan;
    return this.#plan.reverse ? { start: last.start, end: span.end } : { start: span.start, end: last.end };
  }
}
