// One side of the comparison: a database on Sherd or on MongoDB.
import { setTimeout as sleep } from "node:timers/promises";
import { deserialize, Long, UUID } from "bson";
import { WireClient } from "../testing/wire-client.ts";
import { MAIN, OTHER, VIEW } from "./generators/definitions.ts";

const EXACT_TYPES = { promoteValues: false, promoteLongs: false, bsonRegExp: true };
const CONFLICTING_OPERATION = 117;
const MOVE_TRIES = 600;
const ON_ADMIN = new Set([
  "bulkWrite",
  "commitTransaction",
  "abortTransaction",
  "listShards",
  "enableSharding",
  "shardCollection",
  "split",
  "moveChunk",
  "renameCollection",
]);
/** Waiting for the journal would only slow MongoDB down. */
const WITHOUT_JOURNAL = new Set(["insert", "update", "delete", "findAndModify", "bulkWrite"]);

export class Server {
  private readonly sessions = [0, 1].map(() => ({ id: new UUID(), txnNumber: 0 }));

  private constructor(
    private readonly wire: WireClient,
    readonly database: string,
  ) {}

  static async connect(uri: string, database: string): Promise<Server> {
    return new Server(await WireClient.connect(uri), database);
  }

  private async send(command, $db: string) {
    const bytes = await this.wire.send({ ...command, $db });
    const reply = deserialize(bytes, { ...EXACT_TYPES, validation: { utf8: false } });
    return Number(reply.ok) === 1
      ? reply
      : { code: Number(reply.code), errmsg: reply.errmsg, errorLabels: reply.errorLabels };
  }

  private complete({ $transaction, ...command }, name: string) {
    if ($transaction === undefined) return WITHOUT_JOURNAL.has(name) ? { ...command, writeConcern: { w: 1 } } : command;
    const session = this.sessions[$transaction];
    if (command.startTransaction) session.txnNumber++;
    return { ...command, lsid: { id: session.id }, txnNumber: Long.fromNumber(session.txnNumber), autocommit: false };
  }

  /** Gives the reply, with all that its cursor holds in `results`. An error is a reply too. */
  async run(command) {
    const [name] = Object.keys(command);
    const database = ON_ADMIN.has(name) ? "admin" : this.database;
    const reply = await this.send(this.complete(command, name), database);
    let { cursor } = reply;
    if (cursor) reply.results = cursor.firstBatch;
    while (cursor && !cursor.id.isZero()) {
      const more = await this.send({ getMore: cursor.id, collection: cursor.ns.slice(database.length + 1) }, database);
      if (more.code !== undefined) return more;
      cursor = more.cursor;
      reply.results.push(...cursor.nextBatch);
    }
    return reply;
  }

  close() {
    return this.must({ dropDatabase: 1 }).finally(() => this.wire.close());
  }

  async must(command) {
    const reply = await this.run(command);
    if (reply.code !== undefined) throw new Error(`${JSON.stringify(command)} failed: ${reply.errmsg}`);
    return reply;
  }

  async shard(collection, key, shards) {
    const namespace = `${this.database}.${collection}`;
    await this.must({ shardCollection: namespace, key, collation: { locale: "simple" } });
    if (Object.values(key).includes("hashed")) return;
    const middle = { ...key, k: 3 };
    await this.must({ split: namespace, middle });
    // A shard gives one range away at a time, and other rounds move theirs too.
    const move = { moveChunk: namespace, find: middle, to: shards[1] };
    for (let tries = 0; tries < MOVE_TRIES && (await this.run(move)).code === CONFLICTING_OPERATION; tries++)
      await sleep(100);
    await this.must(move);
  }

  async define({ shardKey, options, otherShardKey, otherIndexes, viewPipeline }) {
    const shards = (await this.must({ listShards: 1 })).shards.map(({ _id }) => _id);
    const collation = options.collation ? { collation: options.collation } : {};
    await this.must({ dropDatabase: 1 });
    await this.must({ enableSharding: this.database, primaryShard: shards[0] });
    const created = await this.run({ create: MAIN, ...options });
    if (created.code !== undefined) await this.must({ create: MAIN, ...collation });
    if (shardKey) await this.shard(MAIN, shardKey, shards);
    if (otherShardKey) await this.shard(OTHER, otherShardKey, shards);
    for (const key of otherIndexes)
      await this.must({ createIndexes: OTHER, indexes: [{ key, name: Object.keys(key)[0] }] });
    const view = await this.run({ create: VIEW, viewOn: MAIN, pipeline: viewPipeline, ...collation });
    return { results: [{ collection: created.code, view: view.code }] };
  }

  async documentsOf(collection) {
    return (await this.must({ find: collection, batchSize: 10_000 })).results;
  }

  empty(collection) {
    return this.must({ delete: collection, deletes: [{ q: {}, limit: 0 }] });
  }

  /** Replaces a collection's documents. Those that an index refuses are left out. */
  async load(collection, documents) {
    await this.empty(collection);
    if (documents.length === 0) return {};
    return this.must({ insert: collection, documents, ordered: false, bypassDocumentValidation: true });
  }
}
