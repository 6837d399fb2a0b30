import { Doc } from "@sherd/document";
import { compileFilter, type Predicate, parseFilter, type Scope } from "@sherd/query";
import type { Budget } from "@sherd/runtime";
import {
  entryLocatorEnd,
  entryLocatorStart,
  type KeySpan,
  keyAfter,
  locatorInRanges,
  type Page,
  type Reader,
  type RecordCursor,
} from "@sherd/storage";
import { FirstKeys } from "./first-keys.ts";
import type { ScanPosition, ScanSpec } from "./scan-spec.ts";

const PAGE_BYTES = 256 * 1024;
const FIRST_PAGE_RECORDS = 32;
const MAX_PAGE_RECORDS = 4096;
/** Up to this many records, a scan is too short to push much out of the cache. */
const ALWAYS_CACHED_RECORDS = 512;

export interface ScanOptions {
  /** Where to start; at the beginning, with no skip or limit, if left out. */
  readonly position?: ScanPosition;
  /** The caller only counts, so it is given empty documents. */
  readonly countOnly?: boolean;
}

let scratchPage: Buffer | undefined;

/**
 * Finds the documents of a plan, a page at a time. Between pages it holds only its next key. A scan whose spec
 * `mayRepeat` is exact only if all its pages come from one snapshot.
 */
export class Scan {
  keysExamined = 0;
  documentsExamined = 0;
  /** The size of the documents given so far. */
  foundBytes = 0;
  readonly budget: Budget;
  readonly #spec: ScanSpec;
  readonly #matches: Predicate | undefined;
  readonly #firstKeys: FirstKeys | undefined;
  readonly #countOnly: boolean;
  readonly #spans: readonly KeySpan[];
  #spanAt = 0;
  /** What is left of the span at `#spanAt`. */
  #span: KeySpan | undefined;
  #skip: number;
  #limit: number;
  #pageRecords = FIRST_PAGE_RECORDS;
  #fillCache: boolean | undefined;

  constructor(spec: ScanSpec, scope: Scope, { position, countOnly = false }: ScanOptions = {}) {
    this.budget = scope.budget;
    this.#spec = spec;
    this.#matches = spec.filter && compileFilter(parseFilter(spec.filter), scope);
    this.#firstKeys = spec.mayRepeat ? new FirstKeys(spec) : undefined;
    this.#countOnly = countOnly;
    this.#spans = (position ?? spec).spans;
    this.#span = this.#spans[0];
    this.#skip = position?.skip ?? 0;
    this.#limit = position?.limit ?? Number.POSITIVE_INFINITY;
  }

  get done(): boolean {
    return this.#span === undefined || this.#limit === 0;
  }

  get position(): ScanPosition {
    const spans = this.#span === undefined ? [] : [this.#span, ...this.#spans.slice(this.#spanAt + 1)];
    return { spans, skip: this.#skip, limit: this.#limit };
  }

  /**
   * Reads at most a page, and adds its matching documents to `found` until that has `wanted`. They are views of the
   * page. It gives false if it stopped because the slice was due.
   */
  read(reader: Reader, found: Doc[], wanted: number, slice?: Pick<Budget, "due">): boolean {
    const span = this.#span;
    if (span === undefined || this.#limit === 0) return true;
    const { access, reverse, ranges } = this.#spec;
    if (access === "points") {
      const stored = reader.get(span.start);
      if (stored !== undefined) {
        this.keysExamined++;
        this.#offer(Doc.fromBson(stored), found);
      }
      this.#moveTo(undefined);
      return slice?.due() !== true;
    }
    const page = this.#readPage(reader, span, Math.min(wanted - found.length, this.#limit) + this.#skip);
    const needsDocuments = this.#needsDocuments;
    const cursor = page.cursor();
    for (let left = page.count - 1; cursor.next(); left--) {
      const { bytes, keyEnd } = cursor;
      this.keysExamined++;
      if (ranges && !locatorInRanges(ranges, bytes, entryLocatorStart(bytes, keyEnd), entryLocatorEnd(bytes, keyEnd)))
        continue;
      if (this.#firstKeys !== undefined) this.#offer(this.#firstKeys.fetch(reader, cursor), found);
      else this.#offer(needsDocuments ? Doc.fromBson(bytes, keyEnd) : Doc.EMPTY, found);
      const isDue = slice?.due() === true;
      if (!isDue && found.length < wanted && this.#limit > 0) continue;
      this.#moveTo(left === 0 ? page.rest : spanAfter(span, cursor, reverse));
      return !isDue;
    }
    this.#moveTo(page.rest);
    return slice?.due() !== true;
  }

  get #needsDocuments(): boolean {
    return !this.#countOnly || this.#matches !== undefined;
  }

  #readPage(reader: Reader, span: KeySpan, needed: number): Page {
    const { access, reverse, ranges } = this.#spec;
    const allCount = this.#matches === undefined && this.#firstKeys === undefined && ranges === undefined;
    const limit = Math.min(allCount ? needed : Math.max(needed, this.#pageRecords), MAX_PAGE_RECORDS);
    this.#pageRecords = Math.min(2 * this.#pageRecords, MAX_PAGE_RECORDS);
    if (this.keysExamined > ALWAYS_CACHED_RECORDS) this.#fillCache ??= reader.fitsCache(this.#extent(span));
    const keysOnly = !this.#needsDocuments || this.#firstKeys !== undefined;
    if (this.#countOnly) scratchPage ??= Buffer.allocUnsafeSlow(2 * PAGE_BYTES);
    return reader.read(span, {
      reverse,
      limit,
      maxBytes: PAGE_BYTES,
      budget: this.budget,
      keysOnly,
      fetch: access === "entries" && !keysOnly,
      fillCache: this.#fillCache,
      into: this.#countOnly ? scratchPage : undefined,
    });
  }

  /** From this span to the end of the last. */
  #extent(span: KeySpan): KeySpan {
    const last = this.#spans[this.#spans.length - 1];
    return this.#spec.reverse ? { start: last.start, end: span.end } : { start: span.start, end: last.end };
  }

  #offer(document: Doc | undefined, found: Doc[]): void {
    if (document === undefined) return;
    if (document !== Doc.EMPTY) this.documentsExamined++;
    if (this.#matches !== undefined && !this.#matches(document)) return;
    if (this.#skip > 0) {
      this.#skip--;
      return;
    }
    this.#limit--;
    if (!this.#countOnly) this.foundBytes += document.sizeBytes;
    found.push(this.#countOnly ? Doc.EMPTY : document);
  }

  #moveTo(rest: KeySpan | undefined): void {
    this.#span = rest ?? this.#spans[++this.#spanAt];
  }
}

function spanAfter({ start, end }: KeySpan, cursor: RecordCursor, reverse: boolean): KeySpan {
  if (reverse) return { start, end: Buffer.from(cursor.key()) };
  return { start: keyAfter(cursor.bytes, cursor.keyStart, cursor.keyEnd), end };
}
