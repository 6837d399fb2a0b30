import { type Document, Long, UUID } from "bson";
import { isSuccess, type SimulatedCluster } from "./cluster.ts";
import type { Workload } from "./simulate.ts";

export const DATABASE = "sim";
export const COLLECTION = "rows";
/** The first documents have the keys 0 up to this, and are never deleted. */
export const KEYS = 12;
const CLIENTS = 3;
const ATTEMPTS = 3;

/**
 * Clients that leave a unique mark with every write, and retry as drivers do. Checks that each acknowledged write has
 * taken effect, that none has taken effect twice, and that a linearizable read sees all that was acknowledged before it.
 */
export class Writers implements Workload {
  readonly #cluster: SimulatedCluster;
  /** For each of the first documents, the acknowledged marks. */
  readonly #marks: number[][] = Array.from({ length: KEYS }, () => []);
  /** The same for increments. They keep a document's size, so a migration's own count of bytes cannot notice a loss. */
  readonly #increments = Array.from({ length: KEYS }, () => ({ acknowledged: 0, tried: 0 }));
  /** By `_id`: whether a later document must exist or must not. One in doubt is left out. */
  readonly #exists = new Map<number, boolean>();
  #lastMark = KEYS;

  constructor(cluster: SimulatedCluster) {
    this.#cluster = cluster;
  }

  async prepare(): Promise<void> {
    const documents = this.#marks.map((_, k) => ({ _id: k, k, n: 0, marks: [] }));
    await this.#cluster.require(DATABASE, { insert: COLLECTION, documents, ordered: false });
  }

  async run(): Promise<void> {
    await Promise.all(Array.from({ length: CLIENTS }, () => this.#runClient()));
  }

  async check(): Promise<void> {
    const cluster = this.#cluster;
    const rows = (await cluster.require(DATABASE, { find: COLLECTION, batchSize: 1000 })).cursor.firstBatch;
    const byId = new Map(rows.map((row) => [row._id, row]));
    if (byId.size < rows.length) throw new Error("no write twice: a document is there twice");
    for (const [k, marks] of this.#marks.entries()) checkMarks(k, byId.get(k), marks);
    for (const [k, { acknowledged, tried }] of this.#increments.entries()) {
      const { n } = byId.get(k);
      if (n < acknowledged) throw new Error(`no lost write: the document ${k} has ${n} of ${acknowledged} increments`);
      if (n > tried) throw new Error(`no write twice: the document ${k} has ${n} of ${tried} increments`);
    }
    for (const [id, exists] of this.#exists)
      if (byId.has(id) !== exists)
        throw new Error(`no lost write: the ${exists ? "insert" : "delete"} of ${id} is lost`);
    const report = await cluster.require(DATABASE, { validate: COLLECTION });
    if (!report.valid) throw new Error(`indexes and counts: ${JSON.stringify(report)}`);
  }

  async #runClient(): Promise<void> {
    const cluster = this.#cluster;
    const { random } = cluster;
    const lsid = { id: new UUID(random.id() + random.id()) };
    let txnNumber = 0;
    const write = async (command: Document): Promise<Document | undefined> => {
      const retryable = { ...command, lsid, txnNumber: Long.fromNumber(++txnNumber) };
      for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
        const reply = await cluster.command(DATABASE, retryable);
        if (!isSuccess(reply)) continue;
        if (!cluster.isStormy || !random.chance(0.2)) return reply;
        // The reply is lost on its way to the client, whose retry may find the document on another shard.
        await cluster.clock.sleep(random.below(200));
      }
      return undefined;
    };
    const actions = [
      this.#mark,
      this.#mark,
      this.#increment,
      this.#increment,
      this.#insert,
      this.#markMany,
      this.#read,
    ];
    while (cluster.isStormy) {
      await random.pick(actions).call(this, write);
      await cluster.clock.sleep(random.below(80));
    }
  }

  /** Without the shard key in its filter, the write has to find its shard first. */
  async #mark(write): Promise<void> {
    const { random } = this.#cluster;
    const [k, mark] = [random.below(KEYS), ++this.#lastMark];
    const reply = await write({
      update: COLLECTION,
      updates: [{ q: random.pick([{ k }, { k, _id: k }, { _id: k }]), u: { $push: { marks: mark } } }],
    });
    if (reply === undefined) return;
    if (reply.n !== 1) throw new Error(`no lost write: an update of ${k} matched ${reply.n} documents`);
    this.#marks[k].push(mark);
    this.#cluster.count("acknowledged");
  }

  async #increment(write): Promise<void> {
    const k = this.#cluster.random.below(KEYS);
    this.#increments[k].tried++;
    if (!(await write({ update: COLLECTION, updates: [{ q: { k, _id: k }, u: { $inc: { n: 1 } } }] }))) return;
    this.#increments[k].acknowledged++;
    this.#cluster.count("acknowledged");
  }

  async #insert(write): Promise<void> {
    const { random } = this.#cluster;
    const [_id, k] = [++this.#lastMark, random.below(KEYS) + 0.5];
    if (!(await write({ insert: COLLECTION, documents: [{ _id, k, marks: [] }] }))) return;
    this.#cluster.count("acknowledged");
    if (random.chance(0.5)) return void this.#exists.set(_id, true);
    const reply = await write({ delete: COLLECTION, deletes: [{ q: { _id, k }, limit: 1 }] });
    if (reply?.n === 0) throw new Error(`no lost write: the insert of ${_id} is lost`);
    if (reply === undefined) return;
    if (random.chance(0.5)) return void this.#exists.set(_id, false);
    // It comes back, perhaps on another shard, whose copy may overtake the first one's deletion.
    if (await write({ insert: COLLECTION, documents: [{ _id, k: random.below(KEYS) + 0.5, marks: [] }] }))
      this.#exists.set(_id, true);
  }

  /** Only the router can send a write of many documents again. */
  async #markMany(): Promise<void> {
    const [from, mark] = [this.#cluster.random.below(KEYS - 3), ++this.#lastMark];
    const keys = [from, from + 1, from + 2, from + 3];
    const updates = [{ q: { k: { $in: keys } }, u: { $push: { marks: mark } }, multi: true }];
    if (!isSuccess(await this.#cluster.command(DATABASE, { update: COLLECTION, updates }))) return;
    for (const k of keys) this.#marks[k].push(mark);
    this.#cluster.count("acknowledged");
  }

  async #read(): Promise<void> {
    const k = this.#cluster.random.below(KEYS);
    const marks = [...this.#marks[k]];
    const find = { find: COLLECTION, filter: { k, _id: k }, readConcern: { level: "linearizable" } };
    const reply = await this.#cluster.command(DATABASE, find);
    if (!isSuccess(reply)) return;
    checkMarks(k, reply.cursor.firstBatch[0], marks);
    this.#cluster.count("reads");
  }
}

function checkMarks(k: number, row: Document | undefined, acknowledged: readonly number[]): void {
  if (row === undefined) throw new Error(`no lost write: the document ${k} is missing`);
  const lost = acknowledged.filter((mark) => !row.marks.includes(mark));
  if (lost.length > 0) throw new Error(`no lost write: the document ${k} lacks the marks ${lost}`);
  if (new Set(row.marks).size < row.marks.length)
    throw new Error(`no write twice: the document ${k} has the marks ${row.marks}`);
}
