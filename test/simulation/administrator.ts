import type { Document } from "bson";
import type { SimulatedCluster } from "./cluster.ts";
import type { Workload } from "./simulate.ts";

/** The codes with which a resharding finds that its copies are not the originals. */
const LOST_OR_DOUBLED = [301, 11000];

/**
 * Shards a collection by its numeric field `k`, sometimes only during the storm, and keeps moving, splitting,
 * resharding and redefining it. Other collections are made, renamed and dropped meanwhile. Any of these commands may fail.
 */
export class Administrator implements Workload {
  readonly #cluster: SimulatedCluster;
  readonly #database: string;
  readonly #collection: string;
  readonly #keys: number;
  readonly #longestRestMs: number;
  readonly #reshardChance: number;
  #isSharded = false;

  /** The values of `k` lie between 0 and `keys`. */
  constructor(cluster: SimulatedCluster, database: string, collection: string, keys: number, longestRestMs = 30) {
    this.#longestRestMs = longestRestMs;
    this.#reshardChance = cluster.random.pick([0, 0.1, 0.6]);
    this.#cluster = cluster;
    this.#database = database;
    this.#collection = collection;
    this.#keys = keys;
  }

  get #namespace(): string {
    return `${this.#database}.${this.#collection}`;
  }

  async prepare(): Promise<void> {
    const cluster = this.#cluster;
    if (cluster.random.chance(0.25)) return;
    await cluster.require("admin", { shardCollection: this.#namespace, key: { k: 1 } });
    await cluster.require("admin", { split: this.#namespace, middle: { k: this.#keys / 2 } });
    this.#isSharded = true;
  }

  async run(): Promise<void> {
    const besides = this.#cluster.random.pick([() => this.#redefine(), () => this.#changeAnother()]);
    await Promise.all([this.#repeat(this.#longestRestMs, () => this.#move()), this.#repeat(300, besides)]);
  }

  async #repeat(longestRestMs: number, act: () => Promise<unknown>): Promise<void> {
    const { clock, random } = this.#cluster;
    const rest = (): Promise<void> => clock.sleep(random.below(longestRestMs));
    for (await rest(); this.#cluster.isStormy; await rest()) await act();
  }

  async #move(): Promise<void> {
    const cluster = this.#cluster;
    const { random } = cluster;
    const [at, to] = [{ k: random.below(this.#keys) }, random.pick(cluster.shardNames)];
    const admin = (command: Document) => cluster.command("admin", command);
    const find = { ...at, _id: at.k };
    if (this.#isSharded && random.chance(this.#reshardChance)) await this.#reshard(to);
    else if (this.#isSharded)
      await admin(
        random.chance(0.15) ? { split: this.#namespace, middle: at } : { moveChunk: this.#namespace, find, to },
      );
    else if (random.chance(0.5)) await admin({ movePrimary: this.#database, to });
    else this.#isSharded = (await admin({ shardCollection: this.#namespace, key: { k: 1 } })).ok === 1;
  }

  async #reshard(toShard: string): Promise<void> {
    const cluster = this.#cluster;
    const { random, clock } = cluster;
    const namespace = this.#namespace;
    const key = random.pick([{ k: 1 }, { k: "hashed" }, { _id: 1 }, { _id: "hashed" }]);
    const reshard = { reshardCollection: namespace, key, numInitialChunks: 4, forceRedistribution: true };
    const command = random.pick([
      ...Array(4).fill(reshard),
      { refineCollectionShardKey: namespace, key: { k: 1, _id: 1 } },
      { unshardCollection: namespace, toShard },
    ]);
    const steer = async (): Promise<void> => {
      await clock.sleep(random.below(60));
      await cluster.command("admin", {
        [random.pick(["abortReshardCollection", "commitReshardCollection"])]: namespace,
      });
    };
    const [reply] = await Promise.all([cluster.command("admin", command), random.chance(0.2) && steer()]);
    if (LOST_OR_DOUBLED.includes(reply.code)) throw new Error(`no lost write: ${reply.errmsg}`);
    if (reply.ok === 1 && "unshardCollection" in command) this.#isSharded = false;
  }

  async #changeAnother(): Promise<void> {
    const cluster = this.#cluster;
    const [database, name] = [this.#database, cluster.random.pick(["x", "y"])];
    for (const [on, command] of [
      [database, { insert: name, documents: [{ _id: cluster.random.id(), k: 1 }] }],
      ["admin", { shardCollection: `${database}.${name}`, key: { k: "hashed" } }],
      ["admin", { renameCollection: `${database}.${name}`, to: `${database}.z`, dropTarget: true }],
      [database, { drop: "z" }],
    ])
      if (cluster.isStormy && cluster.random.chance(0.7)) await cluster.command(on, command);
  }

  #redefine(): Promise<unknown> {
    const { random, shardNames } = this.#cluster;
    const [database, rows] = [this.#database, this.#collection];
    const [on, command] = random.pick([
      [database, { createIndexes: rows, indexes: [{ key: { marks: 1 }, name: "marks" }] }],
      [database, { createIndexes: rows, indexes: [{ key: { k: 1, _id: 1 }, name: "unique", unique: true }] }],
      [database, { dropIndexes: rows, index: "*" }],
      [database, { collMod: rows, validator: { k: { $gte: -random.below(9) } } }],
      ["admin", { mergeAllChunksOnShard: this.#namespace, shard: random.pick(shardNames) }],
    ]);
    return this.#cluster.command(on, command);
  }
}
