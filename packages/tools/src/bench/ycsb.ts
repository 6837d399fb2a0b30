// The six core workloads of the Yahoo! Cloud Serving Benchmark (Cooper et al., 2010), on records of ten 100-byte fields.
import type { Document } from "bson";
import type { Documents } from "./database.ts";
import { scramble, textAt } from "./documents.ts";
import { type Measurement, measure } from "./measure.ts";
import { check, type Scale } from "./workloads.ts";

type Step = "read" | "readLatest" | "update" | "insert" | "scan" | "readModifyWrite";

/** The share of the first step; the second has the rest. */
const MIXES = {
  "ycsb-a": [0.5, "read", "update"],
  "ycsb-b": [0.95, "read", "update"],
  "ycsb-c": [1, "read", "read"],
  "ycsb-d": [0.95, "readLatest", "insert"],
  "ycsb-e": [0.95, "scan", "insert"],
  "ycsb-f": [0.5, "read", "readModifyWrite"],
} as const satisfies Record<string, readonly [number, Step, Step]>;

export type YcsbWorkload = keyof typeof MIXES;
export const YCSB_WORKLOADS = Object.keys(MIXES) as YcsbWorkload[];

const FIELDS = Array.from({ length: 10 }, (_, n) => `field${n}`);
const FIELD_BYTES = 100;
const MAX_SCAN = 100;
const SKEW = 0.99;
const LOAD_BATCH = 500;

/** Keys are in no relation to the order of insertion. */
function keyAt(n: number): string {
  return `user${String(scramble(n)).padStart(10, "0")}`;
}

/** Every value starts with its record's key and its field's name, by which a read is checked. */
function valueFor(key: string, field: string, seed: number): string {
  return key + field + textAt(seed, FIELD_BYTES - key.length - field.length);
}

function recordAt(n: number): Document {
  const _id = keyAt(n);
  return Object.fromEntries([["_id", _id], ...FIELDS.map((field, at) => [field, valueFor(_id, field, 10 * n + at)])]);
}

function isWhole(record: Document): boolean {
  return FIELDS.every((field) => record[field]?.length === FIELD_BYTES && record[field].startsWith(record._id + field));
}

export class YcsbRunner {
  readonly #records: Documents;
  readonly #scale: Scale;
  /** The chance of each rank or a lower one under Zipf's law, not yet divided by the last. */
  readonly #cumulative: Float64Array;
  /** Records that are stored, oldest first. */
  readonly #stored: number[];
  #nextRecord: number;
  #draws = 0;

  constructor(records: Documents, scale: Scale) {
    this.#records = records;
    this.#scale = scale;
    this.#nextRecord = scale.documents;
    this.#stored = Array.from({ length: scale.documents }, (_, n) => n);
    this.#cumulative = new Float64Array(scale.documents);
    for (let rank = 0, sum = 0; rank < scale.documents; rank++) {
      sum += (rank + 1) ** -SKEW;
      this.#cumulative[rank] = sum;
    }
  }

  async load(): Promise<void> {
    for (let first = 0; first < this.#scale.documents; first += LOAD_BATCH)
      await this.#records.insertMany(this.#stored.slice(first, first + LOAD_BATCH).map(recordAt));
  }

  run(workload: YcsbWorkload, seconds: number): Promise<Measurement> {
    const [share, first, second] = MIXES[workload];
    return measure(() => this[this.#random() < share ? first : second](), this.#scale.inFlight, { seconds });
  }

  protected async read(key: string = keyAt(this.#rank())): Promise<void> {
    const record = await this.#records.findOne({ _id: key });
    check(record?._id === key && isWhole(record), "a record read by its key");
  }

  protected readLatest(): Promise<void> {
    return this.read(keyAt(this.#stored[this.#stored.length - 1 - this.#rank()]));
  }

  protected async update(key: string = keyAt(this.#rank())): Promise<void> {
    const field = FIELDS[Math.floor(this.#random() * FIELDS.length)];
    const change = { $set: { [field]: valueFor(key, field, -this.#draws) } };
    check((await this.#records.updateOne({ _id: key }, change)).matchedCount === 1, "an update found no record");
  }

  protected async insert(): Promise<void> {
    const n = this.#nextRecord++;
    await this.#records.insertOne(recordAt(n));
    this.#stored.push(n);
  }

  protected async scan(): Promise<void> {
    const [key, limit] = [keyAt(this.#rank()), 1 + Math.floor(this.#random() * MAX_SCAN)];
    const found = await this.#records.find({ _id: { $gte: key } }, { sort: { _id: 1 }, limit }).toArray();
    const ascending = found.every((record, at) => isWhole(record) && (at === 0 || record._id > found[at - 1]._id));
    check(found[0]?._id === key && found.length <= limit && ascending, "a range of records");
  }

  protected async readModifyWrite(): Promise<void> {
    const key = keyAt(this.#rank());
    await this.read(key);
    await this.update(key);
  }

  #random(): number {
    return scramble(++this.#draws) / 2 ** 32;
  }

  #rank(): number {
    const cumulative = this.#cumulative;
    const wanted = this.#random() * cumulative[cumulative.length - 1];
    let [low, high] = [0, cumulative.length - 1];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (cumulative[middle] < wanted) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
