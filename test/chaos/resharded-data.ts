// Clients that write to a collection while it is resharded, and a change stream that must see each of their writes once.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { type ChangeStream, type Collection, type Document, MongoError } from "mongodb";
import type { Stage } from "./stage.ts";

interface Row {
  _id: number;
  /** Equal to `_id`. */
  a: number;
  /** Updates change it, also while it is the shard key. */
  b: number;
  /** Counts the document's updates. */
  n: number;
  balance: number;
  pad?: string;
}

export const NAMESPACE = "chaos.resharded";
const LOAD_BATCH = 10_000;
const WRITTEN_DOCUMENTS = 500;
const REST_MS = 5;
const LAST_ID = -1;

export class ReshardedData {
  readonly figures = { updates: 0, inserts: 0, transactions: 0, events: 0, reshardEvents: 0, errors: 0 };
  /** The slowest plain write since it was last set to 0. */
  slowestWriteMs = 0;
  readonly #rows: Collection<Row>;
  readonly #stage: Stage;
  readonly #size: number;
  /** By `_id`: the updates that were acknowledged, and those that were tried. */
  readonly #updates = new Map<number, { acknowledged: number; tried: number }>();
  /** By `_id`: whether a later document must exist or must not. One in doubt is left out. */
  readonly #exists = new Map<number, boolean>();
  /** By `_id`: `n` by the stream's events, or null once it is deleted. */
  readonly #streamed = new Map<number, number | null>();
  #insertsTried = 0;
  #loops: Promise<void>[] = [];
  #following: Promise<void> | undefined;
  #isRunning = false;

  constructor(stage: Stage, size: number) {
    this.#stage = stage;
    this.#size = size;
    this.#rows = stage.client.db("chaos").collection("resharded");
  }

  async load(key: Document): Promise<void> {
    await this.#stage.admin({ balancerStop: 1 });
    await this.#stage.admin({ shardCollection: NAMESPACE, key });
    const pad = "x".repeat(200);
    for (let first = 0; first < this.#size; first += LOAD_BATCH) {
      const length = Math.min(LOAD_BATCH, this.#size - first);
      const batch = Array.from({ length }, (_, i) => ({ ...this.#newRow(first + i), pad }));
      await this.#rows.insertMany(batch, { ordered: false });
    }
  }

  async start(): Promise<void> {
    const stream = this.#rows.watch([], { showExpandedEvents: true });
    assert.equal(await stream.tryNext(), null);
    this.#following = this.#follow(stream);
    this.#isRunning = true;
    const works = [this.#update, this.#update, this.#insert, this.#transfer];
    this.#loops = works.map((work) => this.#repeat(() => work.call(this)));
    for (const loop of [...this.#loops, this.#following]) loop.catch(() => undefined);
  }

  /** Throws the first wrong answer that a client has seen. */
  async stop(): Promise<void> {
    this.#isRunning = false;
    await Promise.all(this.#loops);
  }

  /** Compares every document with what was acknowledged and with the stream, and gives their number. */
  async check(): Promise<number> {
    await this.#rows.insertOne(this.#newRow(LAST_ID));
    await this.#following;
    const seen = new Set<number>();
    let balances = 0;
    for await (const { _id, n, balance } of this.#rows.find({}, { projection: { n: 1, balance: 1 } })) {
      assert.ok(!seen.has(_id), `${_id} is there twice`);
      seen.add(_id);
      balances += balance;
      const { acknowledged, tried } = this.#updates.get(_id) ?? { acknowledged: 0, tried: 0 };
      assert.ok(acknowledged <= n && n <= tried, `${_id} has ${n} of ${acknowledged} acknowledged and ${tried} tried`);
      assert.equal(this.#streamedCount(_id), n, `the stream and the collection differ on ${_id}`);
    }
    assert.equal(balances, 0, "a transaction has taken effect in part");
    for (let id = 0; id < this.#size; id++) assert.ok(seen.has(id), `${id} is lost`);
    for (const [id, exists] of this.#exists) assert.equal(seen.has(id), exists, `the last write of ${id} is lost`);
    for (const [id, n] of this.#streamed)
      assert.ok(n === null || seen.has(id), `the stream lacks the deletion of ${id}`);
    assert.equal(await this.#rows.estimatedDocumentCount(), seen.size);
    assert.ok((await this.#stage.client.db("chaos").command({ validate: "resharded" })).valid, "an index is wrong");
    return seen.size;
  }

  #newRow(_id: number): Row {
    return { _id, a: _id, b: this.#stage.random.below(this.#size), n: 0, balance: 0 };
  }

  #streamedCount(id: number): number | null {
    if (this.#streamed.has(id)) return this.#streamed.get(id) as number | null;
    return id >= 0 && id < this.#size ? 0 : null;
  }

  async #follow(stream: ChangeStream<Row>): Promise<void> {
    for await (const event of stream as AsyncIterable<Document>) {
      const { operationType: type, documentKey, updateDescription } = event;
      if (type === "reshardCollection") {
        this.figures.reshardEvents++;
        continue;
      }
      const before = this.#streamedCount(documentKey._id);
      const after = type === "delete" ? null : type === "insert" ? 0 : updateDescription.updatedFields.n;
      const isNext = type === "insert" ? before === null : before !== null && (after === null || after === before + 1);
      assert.ok(isNext, `after ${before} updates the stream has ${JSON.stringify(event)}`);
      this.#streamed.set(documentKey._id, after);
      this.figures.events++;
      if (documentKey._id === LAST_ID) return;
    }
  }

  /** An error from the database is loud enough. A wrong answer ends the run. */
  async #repeat(work: () => Promise<void>): Promise<void> {
    for (; this.#isRunning; await sleep(REST_MS)) {
      try {
        await work();
      } catch (error) {
        if (!(error instanceof MongoError)) throw error;
        this.figures.errors++;
        this.#stage.note(`a client saw: ${error.message}`);
      }
    }
  }

  /** Runs a write that updates so many documents, from all over the collection, once each. */
  async #updating(count: number, write: (ids: number[]) => Promise<unknown>): Promise<void> {
    const pick = (): number =>
      Math.floor((this.#stage.random.below(WRITTEN_DOCUMENTS) * this.#size) / WRITTEN_DOCUMENTS);
    const ids = Array.from({ length: count }, pick);
    const counters = ids.map((id) => {
      if (!this.#updates.has(id)) this.#updates.set(id, { acknowledged: 0, tried: 0 });
      return this.#updates.get(id) as { acknowledged: number; tried: number };
    });
    for (const counter of counters) counter.tried++;
    await write(ids);
    for (const counter of counters) counter.acknowledged++;
  }

  async #timed<T>(write: Promise<T>): Promise<T> {
    const startedMs = performance.now();
    const result = await write;
    this.slowestWriteMs = Math.max(this.slowestWriteMs, performance.now() - startedMs);
    return result;
  }

  async #update(): Promise<void> {
    const update = { $inc: { n: 1 }, $set: { b: this.#stage.random.below(this.#size) } };
    await this.#updating(1, async ([id]) => {
      const { modifiedCount } = await this.#timed(this.#rows.updateOne({ _id: id, a: id }, update));
      assert.equal(modifiedCount, 1, `an update has missed ${id}`);
    });
    this.figures.updates++;
  }

  /** Every other new document is deleted again. */
  async #insert(): Promise<void> {
    const row = this.#newRow(this.#size + this.#insertsTried++);
    await this.#timed(this.#rows.insertOne(row));
    this.figures.inserts++;
    const stays = row._id % 2 === 0;
    if (!stays) assert.equal((await this.#rows.deleteOne({ _id: row._id })).deletedCount, 1);
    this.#exists.set(row._id, stays);
  }

  async #transfer(): Promise<void> {
    await this.#updating(2, (ids) =>
      this.#stage.client.withSession((session) =>
        session.withTransaction(async () => {
          for (const [at, _id] of ids.entries())
            await this.#rows.updateOne({ _id }, { $inc: { n: 1, balance: at === 0 ? -1 : 1 } }, { session });
        }),
      ),
    );
    this.figures.transactions++;
  }
}
