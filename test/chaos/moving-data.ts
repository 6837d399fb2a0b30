// Clients that check what they see of a collection while its upper half moves between two shards.
import assert from "node:assert/strict";
import { type Collection, MongoError } from "mongodb";
import type { Stage } from "./stage.ts";

interface Row {
  _id: number;
  k: number;
  /** Counts the increments of this one document. */
  n: number;
  /** Counts the runs of `updateMany`, in the documents that have it. */
  round?: number;
  tags: number[];
  pad?: string;
}

const NAMESPACE = "chaos.moving";
/** Each document has two tags and an `_id`. */
export const ENTRIES_PER_DOCUMENT = 3;
const SWEPT_EVERY = 20;
const COUNTERS = 64;

export class MovingData {
  readonly rows: Collection<Row>;
  readonly figures = { increments: 0, inserts: 0, sweeps: 0, scans: 0, counts: 0, errors: 0 };
  readonly #stage: Stage;
  readonly #size: number;
  /** By `_id`: the increments that were acknowledged, and those that were tried. */
  readonly #increments = new Map<number, { acknowledged: number; tried: number }>();
  readonly #inserted = new Set<number>();
  readonly #deleted = new Set<number>();
  #insertsTried = 0;
  #round: number | undefined = 0;
  #loops: Promise<void>[] = [];
  #isRunning = false;

  constructor(stage: Stage, size: number) {
    this.#stage = stage;
    this.#size = size;
    this.rows = stage.client.db("chaos").collection("moving");
  }

  async load(): Promise<void> {
    const { admin } = this.#stage;
    await admin({ balancerStop: 1 });
    await admin({ enableSharding: "chaos", primaryShard: "shard0000" });
    await admin({ shardCollection: NAMESPACE, key: { k: 1 } });
    await this.rows.createIndex({ tags: 1 });
    const pad = "x".repeat(230);
    const row = (k: number): Row => ({
      _id: k,
      k,
      n: 0,
      tags: [k % 9, 9],
      pad,
      ...(k % SWEPT_EVERY === 0 && { round: 0 }),
    });
    await this.rows.insertMany(Array.from({ length: this.#size }, (_, k) => row(k)));
    await admin({ split: NAMESPACE, middle: { k: this.#size / 2 } });
  }

  /** Moves the upper half to the shard that does not have it. */
  async move(): Promise<void> {
    const to = (await this.owner()) === "shard0000" ? "shard0001" : "shard0000";
    await this.#stage.admin({ moveChunk: NAMESPACE, find: { k: this.#size }, to });
  }

  async owner(): Promise<string> {
    const chunks = this.#stage.client.db("config").collection("chunks");
    return (await chunks.findOne({ ns: NAMESPACE, "min.k": this.#size / 2 }))?.shard;
  }

  start(): void {
    this.#isRunning = true;
    const works = [this.#increment, this.#increment, this.#insert, this.#sweep, this.#scan, this.#count];
    this.#loops = works.map((work) => this.#repeat(() => work.call(this)));
    for (const loop of this.#loops) loop.catch(() => undefined);
  }

  /** Throws the first wrong answer that a client has seen. */
  async stop(): Promise<void> {
    this.#isRunning = false;
    await Promise.all(this.#loops);
  }

  /** Compares every document with what was acknowledged, and gives their number. */
  async check(): Promise<number> {
    const rows = await this.rows.find({}, { projection: { pad: 0 } }).toArray();
    const byId = new Map(rows.map((row) => [row._id, row]));
    assert.equal(byId.size, rows.length, "a document is there twice");
    for (let id = 0; id < this.#size; id++) {
      const { acknowledged, tried } = this.#increments.get(id) ?? { acknowledged: 0, tried: 0 };
      const n = byId.get(id)?.n ?? -1;
      assert.ok(acknowledged <= n && n <= tried, `${id} has ${n} of ${acknowledged} acknowledged and ${tried} tried`);
    }
    for (const id of this.#inserted) assert.ok(byId.has(id), `the insert of ${id} is lost`);
    for (const id of this.#deleted) assert.ok(!byId.has(id), `${id} has come back`);
    assert.equal(await this.rows.estimatedDocumentCount(), rows.length);
    assert.equal(await this.rows.countDocuments({ tags: 9 }, { hint: "tags_1" }), rows.length);
    return rows.length;
  }

  /** An error from the database is loud enough. A wrong answer ends the run. */
  async #repeat(work: () => Promise<void>): Promise<void> {
    while (this.#isRunning) {
      try {
        await work();
      } catch (error) {
        if (!(error instanceof MongoError)) throw error;
        this.figures.errors++;
        this.#stage.note(`a client saw: ${error.message}`);
      }
    }
  }

  async #increment(): Promise<void> {
    const k = Math.floor((this.#stage.random.below(COUNTERS) * this.#size) / COUNTERS);
    const counter = this.#increments.get(k) ?? { acknowledged: 0, tried: 0 };
    this.#increments.set(k, counter);
    counter.tried++;
    const filter = counter.tried % 2 === 0 ? { k } : { _id: k };
    assert.equal((await this.rows.updateOne(filter, { $inc: { n: 1 } })).modifiedCount, 1);
    counter.acknowledged++;
    this.figures.increments++;
  }

  /** New documents land all over the collection, behind a migration's scan and ahead of it. Every other one is deleted. */
  async #insert(): Promise<void> {
    const _id = this.#size + this.#insertsTried++;
    const k = this.#stage.random.below(this.#size) + 0.5;
    await this.rows.insertOne({ _id, k, n: 0, tags: [0, 9] });
    this.figures.inserts++;
    if (_id % 2 === 0) return void this.#inserted.add(_id);
    assert.equal((await this.rows.deleteOne({ _id, k })).deletedCount, 1);
    this.#deleted.add(_id);
  }

  /** After an error some documents may have been changed, so the next run sets them all. */
  async #sweep(): Promise<void> {
    const swept = { round: { $exists: true } };
    const before = this.#round;
    this.#round = undefined;
    const update = before === undefined ? { $set: { round: 0 } } : { $inc: { round: 1 } };
    const { matchedCount } = await this.rows.updateMany(swept, update);
    this.#round = before === undefined ? 0 : before + 1;
    assert.equal(matchedCount, this.#size / SWEPT_EVERY, "updateMany did not match each document once");
    assert.equal(
      await this.rows.countDocuments({ round: this.#round }),
      matchedCount,
      "updateMany missed or repeated one",
    );
    this.figures.sweeps++;
  }

  async #scan(): Promise<void> {
    const hint = ["k_1", "tags_1", "_id_"][this.figures.scans % 3];
    const filter = { _id: { $lt: this.#size }, tags: 9 };
    const seen = new Set<number>();
    for await (const { _id } of this.rows.find(filter, { hint, projection: { _id: 1 }, batchSize: 200 })) {
      assert.ok(!seen.has(_id), `a cursor on ${hint} gave ${_id} twice`);
      seen.add(_id);
    }
    assert.equal(seen.size, this.#size, `a cursor on ${hint} missed documents`);
    this.figures.scans++;
  }

  async #count(): Promise<void> {
    assert.equal(await this.rows.countDocuments({ _id: { $lt: this.#size } }), this.#size);
    const [least, deletedBefore] = [this.#inserted.size, this.#deleted.size];
    const extra = (await this.rows.estimatedDocumentCount()) - this.#size;
    assert.ok(least <= extra && extra <= this.#insertsTried - deletedBefore, `count is off: ${extra} added documents`);
    this.figures.counts++;
  }
}
