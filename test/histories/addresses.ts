import { deepStrictEqual } from "node:assert";
import { encodeKey } from "@sherd/document";
import { digestOf } from "@sherd/protocol";
import type { Document } from "bson";
import { type Routers, Session } from "./session.ts";

/** The shard key `k` lies between 0 and this. */
export const KEYS = 12;
/** So few that most writes race for one. */
const ADDRESSES = 6;

/**
 * Clients that take, change, swap and give up a few addresses under a global unique index on `email`. In every snapshot
 * each address has one holder at most, and the entries are exactly those of the documents.
 */
export class Addresses {
  readonly counts = { writes: 0, duplicates: 0, audits: 0 };
  readonly #routers: Routers;
  readonly #database: string;
  readonly #collection: string;
  /** In the `config` database. */
  readonly #entries: string;
  #lastId = 0;

  constructor(routers: Routers, database: string, collection: string, entries: string) {
    this.#routers = routers;
    this.#database = database;
    this.#collection = collection;
    this.#entries = entries;
  }

  async runClient(goesOn: () => boolean, longestRestMs: number): Promise<void> {
    const { random } = this.#routers;
    const session = new Session(this.#routers, this.#database);
    session.expectsDuplicates = true;
    for (; goesOn(); await this.#routers.sleep(random.below(longestRestMs))) {
      if (random.chance(0.15)) await this.audit();
      else if ((await (random.chance(0.15) ? this.#swap(session) : session.write(this.#anyWrite()))) === "committed")
        this.counts.writes++;
    }
    this.counts.duplicates += session.duplicates;
  }

  /** Gives whether the cluster could show both collections at one time. */
  async audit(): Promise<boolean> {
    const read = (database: string, find: string, atClusterTime?: Document): Promise<Document> =>
      this.#routers.send(this.#routers.random.below(this.#routers.count), database, {
        find,
        batchSize: 1_000_000,
        readConcern: { level: "snapshot", ...(atClusterTime && { atClusterTime }) },
        maxTimeMS: 3000,
      });
    const { cursor } = await read(this.#database, this.#collection);
    const entries = cursor && (await read("config", this.#entries, cursor.atClusterTime)).cursor?.firstBatch;
    if (entries === undefined) return false;
    // Two holders of one address would need two entries with one `_id`.
    deepStrictEqual(
      entries.map(({ _id, shardKey }: Document) => `${_id.toString("hex")} ${shardKey}`).sort(),
      cursor.firstBatch
        .map(
          ({ email, k }: Document) =>
            `${digestOf(encodeKey([email])).toString("hex")} ${encodeKey([k]).toString("hex")}`,
        )
        .sort(),
      `the entries ${JSON.stringify(entries)} are not those of ${JSON.stringify(cursor.firstBatch)}`,
    );
    this.counts.audits++;
    return true;
  }

  #address(): string {
    return `${this.#routers.random.below(ADDRESSES)}@example.com`;
  }

  #anyWrite(): Document {
    const { random } = this.#routers;
    const fresh = (): Document => ({ _id: ++this.#lastId, k: random.below(KEYS) });
    const insert = (count: number): Document => ({
      insert: this.#collection,
      documents: Array.from({ length: count }, () => ({ ...fresh(), email: this.#address() })),
      ordered: false,
    });
    const q = { email: this.#address() };
    const update = (u: Document, upsert = false): Document => ({
      update: this.#collection,
      updates: [{ q, u, upsert }],
    });
    return random.pick([
      () => insert(1),
      () => insert(3),
      () => update({ $set: { email: this.#address() } }),
      () => update({ $set: { k: random.below(KEYS), email: this.#address() } }),
      () => update({ $inc: { visits: 1 }, $setOnInsert: fresh() }, true),
      () => ({ delete: this.#collection, deletes: [{ q, limit: 1 }] }),
      () => ({ findAndModify: this.#collection, query: q, remove: true }),
      () => ({ findAndModify: this.#collection, query: q, remove: true }),
    ])();
  }

  #swap(session: Session): ReturnType<Session["transact"]> {
    const [a, b, spare] = [this.#address(), this.#address(), `spare-${++this.#lastId}`];
    const rename = (from: string, email: string): Document => ({ q: { email: from }, u: { $set: { email } } });
    return session.transact("snapshot", async (send) => {
      await send({ update: this.#collection, updates: [rename(a, spare), rename(b, a), rename(spare, b)] });
      const found = (await send({ find: this.#collection, filter: { email: b } })).cursor.firstBatch;
      const scanned = (await send({ find: this.#collection, filter: { email: { $regex: `^${b}` } } })).cursor
        .firstBatch;
      deepStrictEqual(found, scanned, "a query through the entry, and one of every shard");
    });
  }
}
