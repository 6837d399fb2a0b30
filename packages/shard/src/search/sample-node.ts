// Picks documents at random without reading the rest. LevelDB cannot find its nth key, so a tree halves the span of the
// documents again and again, and guesses how many lie on each side. A pick walks down by these guesses to a part that is
// small enough to count, and corrects them on its way back. The tree is kept, so the picks grow more even with use.
import {
  compareKeys,
  copyOf,
  Double,
  encodeKey,
  isNumeric,
  readKeyValue,
  skipKeyValue,
  toNumber,
} from "@sherd/document";
import { type NodeCounts, type PlanNode, type SamplePlan, Step } from "@sherd/query";
import {
  DOCUMENT_PREFIX_BYTES,
  documentKey,
  documentSpan,
  type KeySpan,
  locatorInRanges,
  type Page,
} from "@sherd/storage";
import { COST, type Run } from "./run.ts";
import { emptyRow } from "./scan-node.ts";

/** A part that is thought to hold up to half this many documents is read, and cut only if it has more than this. */
const MAX_COUNTED = 160;
const RECOUNTED_SHARE = 1 / 32;
/** A counted part keeps one key in this many, so that a pick starts close to its own. */
const KEYS_PER_MARK = 12;
const MAX_CUTS = 10_000;
/** The tree is dropped once the number of documents has changed by this share. */
const MAX_DRIFT = 0.02;
const MAX_MISSES = 1000;
const MIDPOINT_BYTES = 6;

interface Part {
  readonly span: KeySpan;
  /** Its first and last key when it was made, if they are known. */
  readonly first?: Buffer | undefined;
  readonly last?: Buffer | undefined;
  documents: number;
  /** Some of its keys, as Latin-1. Set if it is small, and `documents` is what it held when it was last read to its end. */
  marks?: readonly string[] | undefined;
  halves?: readonly [Part, Part];
}

interface Tree {
  readonly root: Part;
  readonly documentCount: number;
  cuts: number;
}

const trees = new WeakMap<SamplePlan["index"], Tree>();

function leadingNumber(key: Buffer): number {
  const value = readKeyValue(key, DOCUMENT_PREFIX_BYTES, skipKeyValue(key, DOCUMENT_PREFIX_BYTES, 0), 0);
  return isNumeric(value) ? toNumber(value) : Number.NaN;
}

/** A key above `first` and at most `last`. Numbers are halved by value, since their bytes grow with their logarithm. */
function midpoint(collectionId: number, first: Buffer, last: Buffer): Buffer {
  const mean = leadingNumber(first) / 2 + leadingNumber(last) / 2;
  const byValue = documentKey(collectionId, encodeKey([new Double(mean)]));
  if (compareKeys(first, byValue) < 0 && compareKeys(byValue, last) <= 0) return byValue;
  let shared = 0;
  while (first[shared] === last[shared]) shared++;
  const [low, high] = [first, last].map((key) =>
    Buffer.concat([key.subarray(shared)], MIDPOINT_BYTES).readUIntBE(0, MIDPOINT_BYTES),
  );
  const byBytes = Buffer.concat([first.subarray(0, shared)], shared + MIDPOINT_BYTES);
  byBytes.writeUIntBE(Math.ceil((low + high) / 2), shared, MIDPOINT_BYTES);
  return compareKeys(first, byBytes) < 0 && compareKeys(byBytes, last) <= 0 ? byBytes : last;
}

function keyAt(page: Page, place: number): Buffer {
  const cursor = page.cursor();
  for (let left = place; left >= 0; left--) cursor.next();
  return copyOf(cursor.bytes, cursor.keyStart, cursor.keyEnd);
}

function marksOf(page: Page): string[] {
  const marks: string[] = [];
  for (let cursor = page.cursor(), place = 0; cursor.next(); place++)
    if (place % KEYS_PER_MARK === 0) marks.push(cursor.bytes.toString("latin1", cursor.keyStart, cursor.keyEnd));
  return marks;
}

export class SampleNode implements PlanNode {
  readonly row = emptyRow();
  readonly #size: number;
  readonly #run: Run;
  readonly #counts: NodeCounts;
  readonly #tree: Tree;
  readonly #picked: Set<string>;

  constructor({ index, size, documentCount }: SamplePlan, run: Run, counts: NodeCounts, position: unknown) {
    const known = trees.get(index);
    const isFresh = known && known.cuts < MAX_CUTS && Math.abs(known.documentCount / documentCount - 1) <= MAX_DRIFT;
    const root = { span: documentSpan(run.source.collectionId), documents: documentCount };
    this.#tree = isFresh ? known : { root, documentCount, cuts: 0 };
    trees.set(index, this.#tree);
    this.#size = size;
    this.#run = run;
    this.#counts = counts;
    this.#picked = new Set(position as string[] | undefined);
  }

  next(): Step {
    // Only a collection that has shrunk since it was counted has no new document to give for so long.
    for (let misses = 0; this.#picked.size < this.#size && misses < MAX_MISSES; misses++) {
      if (misses === 0 && this.#run.mustPause()) return Step.Paused;
      const key = this.#pick(this.#tree.root);
      if (key === undefined || this.#picked.has(key.toString("latin1"))) continue;
      if (!locatorInRanges(this.#run.source.ranges, key, DOCUMENT_PREFIX_BYTES, key.length)) continue;
      this.#picked.add(key.toString("latin1"));
      Object.assign(this.row, { bytes: key, keyEnd: key.length, document: undefined });
      this.#counts.returned++;
      return Step.Row;
    }
    return Step.Ended;
  }

  position(): string[] {
    return [...this.#picked];
  }

  #pick(part: Part): Buffer | undefined {
    // Most picks from a part that has been counted read only from the mark before their key.
    if (part.marks && part.documents > 0 && Math.random() >= RECOUNTED_SHARE) {
      const place = Math.floor(Math.random() * part.documents);
      const [mark, distance] = [part.marks[Math.floor(place / KEYS_PER_MARK)], place % KEYS_PER_MARK];
      const page = this.#page({ start: Buffer.from(mark, "latin1"), end: part.span.end }, distance + 1, false);
      if (page.count > distance) return keyAt(page, distance);
    }
    if (part.halves === undefined && (part.marks || part.documents <= MAX_COUNTED / 2)) {
      const page = this.#page(part.span, MAX_COUNTED + 1, false);
      const isWhole = page.rest === undefined && page.count <= MAX_COUNTED;
      part.documents = isWhole ? page.count : 2 * MAX_COUNTED;
      part.marks = isWhole ? marksOf(page) : undefined;
      if (isWhole) return page.count === 0 ? undefined : keyAt(page, Math.floor(Math.random() * page.count));
    }
    if (part.halves === undefined && !this.#cut(part)) return undefined;
    const [low, high] = part.halves as readonly [Part, Part];
    const key = this.#pick(Math.random() * (low.documents + high.documents) < low.documents ? low : high);
    part.documents = low.documents + high.documents;
    return key;
  }

  /** Gives false for a part that has less than two documents by now. */
  #cut(part: Part): boolean {
    const { span, documents } = part;
    const first = part.first ?? this.#keys(span, 1)[0];
    const last = part.last ?? this.#keys(span, 1, true)[0];
    if (first === undefined || last === undefined || compareKeys(first, last) >= 0) {
      // What is known of it is out of date, so the next pick counts it again.
      Object.assign(part, { first: undefined, last: undefined, documents: 1 });
      return false;
    }
    const middle = midpoint(this.#run.source.collectionId, first, last);
    const [lowSpan, highSpan] = [
      { start: span.start, end: middle },
      { start: middle, end: span.end },
    ];
    const [below, above] = [this.#keys(lowSpan, 3, true), this.#keys(highSpan, 3)];
    // A side that ends within these few keys leaves the rest to the other.
    const inLow =
      below.length < 3 ? below.length : Math.max(above.length < 3 ? documents - above.length : documents / 2, 3);
    const inHigh = above.length < 3 ? above.length : Math.max(documents - inLow, 3);
    part.halves = [
      { span: lowSpan, first, last: below[0], documents: inLow },
      { span: highSpan, first: above[0], last, documents: inHigh },
    ];
    this.#tree.cuts++;
    return true;
  }

  #keys(span: KeySpan, limit: number, reverse = false): Buffer[] {
    const keys: Buffer[] = [];
    for (let rest: KeySpan | undefined = span; rest !== undefined && keys.length < limit; ) {
      const page = this.#page(rest, limit - keys.length, reverse);
      for (const cursor = page.cursor(); cursor.next(); )
        keys.push(copyOf(cursor.bytes, cursor.keyStart, cursor.keyEnd));
      rest = page.rest;
    }
    return keys;
  }

  #page(span: KeySpan, limit: number, reverse: boolean): Page {
    const { reader, scope } = this.#run.source;
    const page = reader.read(span, { limit, reverse, keysOnly: true, budget: scope.budget });
    this.#counts.seeks++;
    this.#counts.keys += page.count;
    this.#run.cost += COST.seek + page.count * COST.key;
    return page;
  }
}
