// Ranks the documents of a search for several terms by their index entries alone, so that only the wanted are fetched.
import { Code, copyBytes, readInt32, SherdError, writeInt32 } from "@sherd/document";
import { type NodeHost, type Plan, type PlanNode, type Row, Step } from "../../planner/plan.ts";
import { scoreInKey } from "./text-index.ts";

const MAX_BYTES = 256 * 1024 * 1024;
/** From this size on, memory is shared with the thread that goes on with the search, and not copied to it. */
const SHARED_BYTES = 64 * 1024;
const LENGTH_BYTES = 4;

interface Position {
  /** Each entry's length and store key. It only grows, so an earlier position stays good. */
  readonly entries: Buffer;
  readonly usedBytes: number;
  readonly scan: unknown;
  /** Once the scan has ended: for each document, the best first, its score and the offset of one of its entries. */
  readonly ranking: Float64Array | undefined;
  readonly given: number;
}

function allocate(sizeBytes: number): ArrayBufferLike {
  return sizeBytes < SHARED_BYTES ? new ArrayBuffer(sizeBytes) : new SharedArrayBuffer(sizeBytes);
}

/** Gives one entry of each document, in the order of the sums of their terms' scores. */
export class RankedEntries implements PlanNode {
  readonly row: Row;
  /** Of the last row. */
  score = 0;
  readonly #host: NodeHost;
  readonly #scan: PlanNode;
  readonly #termOffset: number;
  #entries: Buffer;
  #usedBytes: number;
  #ranking: Float64Array | undefined;
  #given: number;

  /** `termOffset` is where the term starts in an entry's store key. */
  constructor(host: NodeHost, scan: Plan, termOffset: number, position: unknown) {
    const saved = position as Position | undefined;
    this.#host = host;
    this.#scan = host.open(scan, saved?.scan);
    this.#termOffset = termOffset;
    this.#entries = saved ? Buffer.from(saved.entries.buffer) : Buffer.from(allocate(1024));
    this.#usedBytes = saved?.usedBytes ?? 0;
    this.#ranking = saved?.ranking;
    this.#given = saved?.given ?? 0;
    this.row = { bytes: this.#entries, keyStart: 0, keyEnd: 0, document: undefined };
  }

  next(): Step {
    while (this.#ranking === undefined) {
      const step = this.#scan.next(Number.POSITIVE_INFINITY);
      if (step === Step.Paused) return step;
      if (step === Step.Row) this.#keep(this.#scan.row);
      else this.#ranking = this.#rank();
    }
    if (2 * this.#given === this.#ranking.length) return Step.Ended;
    if (this.#host.mustPause()) return Step.Paused;
    const { row } = this;
    const at = this.#ranking[2 * this.#given + 1];
    this.score = this.#ranking[2 * this.#given++];
    row.bytes = this.#entries;
    row.keyStart = at + LENGTH_BYTES;
    row.keyEnd = row.keyStart + readInt32(this.#entries, at);
    row.document = undefined;
    return Step.Row;
  }

  position(): Position {
    const scan = this.#scan.position();
    return { entries: this.#entries, usedBytes: this.#usedBytes, scan, ranking: this.#ranking, given: this.#given };
  }

  #keep({ bytes, keyStart, keyEnd }: Row): void {
    const at = this.#usedBytes;
    this.#usedBytes += LENGTH_BYTES + keyEnd - keyStart;
    if (this.#usedBytes > MAX_BYTES) {
      const message = `The index entries of this search's terms take more than ${MAX_BYTES} bytes; leave out common words.`;
      throw new SherdError(Code.ExceededMemoryLimit, message);
    }
    if (this.#usedBytes > this.#entries.length) {
      const grown = Buffer.from(allocate(Math.min(4 * this.#usedBytes, MAX_BYTES)));
      this.#entries.copy(grown, 0, 0, at);
      this.#entries = grown;
    }
    writeInt32(this.#entries, at, keyEnd - keyStart);
    copyBytes(bytes, keyStart, keyEnd, this.#entries, at + LENGTH_BYTES);
  }

  #rank(): Float64Array {
    const entries = this.#entries;
    const places = new Map<string, number>();
    const scores: number[] = [];
    const offsets: number[] = [];
    for (let at = 0; at < this.#usedBytes; ) {
      const keyEnd = at + LENGTH_BYTES + readInt32(entries, at);
      const locator = this.#host.locatorOf(entries, keyEnd);
      const score = scoreInKey(entries, at + LENGTH_BYTES + this.#termOffset);
      const place = places.get(locator);
      if (place !== undefined) scores[place] += score;
      else {
        places.set(locator, scores.push(score) - 1);
        offsets.push(at);
      }
      at = keyEnd;
      this.#host.scope.spend(1);
    }
    // The entries of each term are already in order, which the sort makes use of.
    const order = scores.map((_, place) => place).sort((a, b) => scores[b] - scores[a]);
    const ranking = new Float64Array(allocate(2 * order.length * Float64Array.BYTES_PER_ELEMENT));
    for (let i = 0; i < order.length; i++) {
      ranking[2 * i] = scores[order[i]];
      ranking[2 * i + 1] = offsets[order[i]];
    }
    return ranking;
  }
}
