import { Long, MaxKey, MinKey } from "mongodb";
import { describe, expect, test } from "vitest";
import { clusterForFile, eventually } from "./testing/cluster.ts";
import { chunksOf, documents, keepDoing, SHARDS, shardedCollection, statusOf } from "./testing/sharding.ts";

const [A, B] = SHARDS;
const [MIN, MAX] = [new MinKey(), new MaxKey()];
const cluster = await clusterForFile({ shards: 2, zones: { east: [A], west: [B] } });
const { admin } = cluster;
const db = cluster.client.db("s");
const config = cluster.client.db("config");
await admin({ enableSharding: "s", primaryShard: A });
await admin({ balancerStop: 1 });

const layout = async (ns) => (await chunksOf(cluster, ns)).map(({ min, shard }) => [...Object.values(min), shard]);
const zone = (ns, min, max, name) => admin({ updateZoneKeyRange: ns, min, max, zone: name });
const failsWith = (promise, code) => expect(promise).rejects.toMatchObject({ code });

describe("a query with only the region", () => {
  const REGIONS = { eu: "east", us: "west" };
  const byName = (region) => [{ region }, { region: `${region}\0` }];
  const byExtremes = (region) => [MIN, MAX].map((id) => ({ region, id }));

  async function zoned(name, id, bounds) {
    for (const [region, site] of Object.entries(REGIONS)) await zone(`s.${name}`, ...bounds(region), site);
    await admin({ shardCollection: `s.${name}`, key: { region: 1, id } });
    const ids = [MIN, null, 1, MAX];
    await db.collection(name).insertMany(["eu", "fr", "us"].flatMap((region) => ids.map((id) => ({ region, id }))));
    return async (filter) => {
      const { winningPlan } = (await db.collection(name).find(filter).explain()).queryPlanner;
      return [
        winningPlan.shards.map(({ shardName }) => shardName).sort(),
        await db.collection(name).countDocuments(filter),
      ];
    };
  }

  test.each([
    ["byName", 1, byName],
    ["hashedByName", "hashed", byName],
    ["hashedByExtremes", "hashed", byExtremes],
  ])("asks that region's shard alone: %s", async (name, id, bounds) => {
    const ask = await zoned(name, id, bounds);
    expect([await ask({ region: "eu" }), await ask({ region: "us" })]).toEqual([
      [[A], 4],
      [[B], 4],
    ]);
    expect(await ask({ region: { $gte: "eu" } })).toEqual([[A, B], 12]);
  });

  test("also asks for the one key that a range up to MaxKey leaves out, unless the query rules it out", async () => {
    const ask = await zoned("byExtremes", 1, byExtremes);
    expect(await ask({ region: "eu" })).toEqual([[A, B], 4]);
    expect(await ask({ region: "eu", id: { $lt: MAX } })).toEqual([[A], 3]);
  });
});

describe("an empty collection", () => {
  test("starts as one chunk under a ranged key", async () => {
    const reply = await admin({ shardCollection: "s.ranged", key: { a: 1, "b.c": 1 } });
    expect(await chunksOf(cluster, "s.ranged")).toMatchObject([
      { min: { a: MIN, "b.c": MIN }, max: { a: MAX, "b.c": MAX }, shard: A, uuid: reply.collectionUUID },
    ]);
    await admin({ shardCollection: "s.ranged", key: { a: 1, "b.c": 1 } });
    await failsWith(admin({ shardCollection: "s.ranged", key: { a: 1 } }), 23);
  });

  test("gets two chunks on each shard under a hashed key, and documents spread over them", async () => {
    const hashed = await shardedCollection(cluster, "s.hashed", { _id: "hashed" });
    expect(await layout("s.hashed")).toEqual([
      [MIN, A],
      [-4611686018427387902n, A],
      [0n, B],
      [4611686018427387902n, B],
    ]);
    await hashed.insertMany(
      documents(2000, () => ({})),
      { ordered: false },
    );
    for (const shard of (await statusOf(cluster, "s.hashed")).shards) expect(shard.documents).toBeGreaterThan(900);
    await failsWith(hashed.insertOne({ _id: 7 }), 11000);
    expect(await hashed.countDocuments({ _id: { $gte: 1990 } })).toBe(10);
  });

  test("gets a chunk for each zone range and each gap", async () => {
    await zone("s.zoned", { zip: 10 }, { zip: 20 }, "east");
    await zone("s.zoned", { zip: 30 }, { zip: 40 }, "west");
    await admin({ shardCollection: "s.zoned", key: { zip: 1, n: 1 } });
    expect(await layout("s.zoned")).toEqual([
      [MIN, MIN, A],
      [10, MIN, A],
      [20, MIN, B],
      [30, MIN, B],
      [40, MIN, A],
    ]);
    expect(await config.collection("tags").findOne({ ns: "s.zoned" })).toMatchObject({
      tag: "east",
      min: { zip: 10, n: MIN },
      max: { zip: 20, n: MIN },
    });
    await db.collection("zoned").drop();
    expect(await config.collection("tags").countDocuments({ ns: "s.zoned" })).toBe(0);
  });

  test("has each zone cut at hash 0 with presplitHashedZones", async () => {
    await zone("s.presplit", { site: "e", _id: MIN }, { site: "w", _id: MIN }, "east");
    await zone("s.presplit", { site: "w", _id: MIN }, { site: "x", _id: MIN }, "west");
    await admin({ shardCollection: "s.presplit", key: { site: 1, _id: "hashed" }, presplitHashedZones: true });
    expect(await layout("s.presplit")).toEqual([
      [MIN, MIN, A],
      ["e", MIN, A],
      ["e", 0n, A],
      ["w", MIN, B],
      ["w", 0n, B],
      ["x", MIN, B],
    ]);
  });

  test("keeps its validator and indexes, and unique: true is enforced", async () => {
    await db.createCollection("kept", { validator: { k: { $type: "int" } } });
    await db.collection("kept").createIndex({ other: 1 });
    const kept = await shardedCollection(cluster, "s.kept", { k: 1 }, { unique: true });
    await kept.insertOne({ k: 1 });
    await failsWith(kept.insertOne({ k: 1 }), 11000);
    await failsWith(kept.insertOne({ k: "text" }), 121);
    expect((await kept.indexes()).map(({ name }) => name).sort()).toEqual(["_id_", "k_1", "other_1"]);
    await expect(kept.dropIndex("k_1")).rejects.toThrow();
  });
});

describe("refusals", () => {
  test("a bad request makes no collection", async () => {
    await failsWith(admin({ shardCollection: "s.none", key: { a: -1 } }), 2);
    await failsWith(admin({ shardCollection: "s.none", key: { a: "hashed" }, unique: true }), 72);
    await failsWith(admin({ shardCollection: "s.none", key: { a: "hashed" }, presplitHashedZones: true }), 31387);
    await failsWith(admin({ shardCollection: "s.none", key: { a: 1 }, collation: { locale: "fr" } }), 2);
    await failsWith(admin({ shardCollection: "nodot", key: { a: 1 } }), 73);
    await failsWith(admin({ shardCollection: "admin.c", key: { a: 1 } }), 20);
    expect(await db.listCollections({ name: "none" }).toArray()).toEqual([]);
  });

  test("a unique index must start with the key, before and after", async () => {
    const users = db.collection("users");
    await users.createIndex({ email: 1 }, { unique: true });
    await failsWith(admin({ shardCollection: "s.users", key: { name: 1 } }), 72);
    await admin({ shardCollection: "s.users", key: { email: 1 } });
    await failsWith(users.createIndex({ name: 1 }, { unique: true }), 67);
    await failsWith(users.insertOne({ email: ["a", "b"] }), 61);
  });

  test("zone commands give their documented codes", async () => {
    await admin({ shardCollection: "s.rules", key: { a: 1, h: "hashed" } });
    await failsWith(zone("s.rules", { a: 1 }, { a: 2 }, "north"), 177);
    await failsWith(admin({ addShardToZone: "nobody", zone: "east" }), 70);
    await failsWith(zone("s.rules", { h: 1 }, { h: 2 }, "east"), 61);
    await failsWith(zone("s.rules", { a: 1, h: 1 }, { a: 1, h: 2 }, "east"), 72);
    await zone("s.rules", { a: 1, h: Long.ONE }, { a: 2 }, "east");
    await failsWith(zone("s.rules", { a: 0 }, { a: 5 }, "east"), 178);
    await failsWith(admin({ removeShardFromZone: A, zone: "east" }), 163);
    await failsWith(admin({ removeShard: A }), 163);
    await admin({ addShardToZone: A, zone: "spare" });
    expect((await config.collection("shards").findOne({ _id: A })).tags).toEqual(["east", "spare"]);
    await admin({ removeShardFromZone: A, zone: "spare" });
    expect((await config.collection("shards").findOne({ _id: A })).tags).toEqual(["east"]);
  });
});

describe("a collection with data", () => {
  test("is re-keyed while reads and writes go on, across the death of its shard and of the coordinator", async () => {
    const COUNT = 40_000;
    const live = db.collection("live");
    await live.createIndex({ tags: 1 });
    await live.insertMany(documents(COUNT, (i) => ({ k: i % 997, n: 0, tags: [i % 7, 7] })));
    const done = { increments: 0, inserts: 0, deletes: 0 };
    const load = keepDoing(
      async (i) => {
        done.increments += (await live.updateOne({ _id: (i * 31) % 1000 }, { $inc: { n: 1 } })).modifiedCount;
      },
      async (i) => {
        await live.insertOne({ _id: COUNT + i, k: i, n: 0, tags: [7] });
        done.inserts++;
      },
      async (i) => {
        const { deletedCount } = await live.deleteOne({ _id: 1000 + i * 3 + COUNT * 2 * Number(i > 10_000) });
        done.deletes += deletedCount;
      },
      async () => expect(await live.findOne({ _id: 999 })).toMatchObject({ k: 2 }),
    );
    const sharding = admin({ shardCollection: "s.live", key: { k: 1 } });
    for (const name of [`${A}-0`, "config-0"]) {
      const before = done.inserts;
      await eventually(() => done.inserts > before + 3);
      await cluster.node(name).kill();
      await cluster.node(name).start();
    }
    await sharding;
    await load.stop();
    const total = COUNT + done.inserts - done.deletes;
    const [sums] = await live.aggregate([{ $group: { _id: null, n: { $sum: "$n" }, count: { $sum: 1 } } }]).toArray();
    expect(sums).toMatchObject({ n: done.increments, count: total });
    expect(await live.estimatedDocumentCount()).toBe(total);
    expect(await live.countDocuments({ tags: 7 }, { hint: "tags_1" })).toBe(total);
    expect(await live.countDocuments({}, { hint: "_id_" })).toBe(total);
    await admin({ moveRange: "s.live", min: { k: 500 }, max: { k: MAX }, toShard: B });
    expect(await live.countDocuments({ k: { $gte: 500 } })).toBe(
      (await statusOf(cluster, "s.live")).shards[1].documents,
    );
  });

  test("stays as it is if a document has an array in the key", async () => {
    const arrays = db.collection("arrays");
    await arrays.insertMany([{ k: 1 }, { k: [1, 2] }]);
    await failsWith(admin({ shardCollection: "s.arrays", key: { k: 1 } }), 61);
    await arrays.insertOne({ k: [3] });
    await arrays.deleteMany({ k: { $type: "array" } });
    await failsWith(admin({ shardCollection: "s.arrays", key: { k: 1 }, unique: true }), 72);
    await admin({ shardCollection: "s.arrays", key: { k: 1 } });
    expect(await arrays.find({}, { projection: { _id: 0 } }).toArray()).toEqual([{ k: 1 }]);
  });
});

describe("config.*", () => {
  const settings = config.collection("settings");

  test("takes valid settings only", async () => {
    await settings.updateOne({ _id: "chunksize" }, { $set: { value: 8 } }, { upsert: true });
    expect((await admin({ balancerCollectionStatus: "s.ranged" })).chunkSize).toBe(8);
    await failsWith(settings.updateOne({ _id: "chunksize" }, { $set: { value: 0 } }), 2);
    await failsWith(settings.insertOne({ _id: "chunksize", value: 9 }), 11000);
    await failsWith(settings.insertOne({ _id: "colour", value: 9 }), 2);
    await failsWith(
      settings.updateOne({ _id: "balancer" }, { $set: { activeWindow: { start: "25:00", stop: "1:00" } } }),
      2,
    );
    expect((await settings.deleteOne({ _id: "chunksize" })).deletedCount).toBe(1);
    expect((await admin({ balancerCollectionStatus: "s.ranged" })).chunkSize).toBe(64);
  });

  test("takes noBalance, and refuses every other write", async () => {
    const collections = config.collection("collections");
    await collections.updateOne({ _id: "s.ranged" }, { $set: { noBalance: true } });
    expect((await statusOf(cluster, "s.ranged")).balancing).toBe(false);
    await failsWith(collections.updateOne({ _id: "s.ranged" }, { $set: { unique: true } }), 73);
    await failsWith(collections.deleteMany({}), 73);
    await failsWith(config.collection("chunks").insertOne({}), 73);
    await failsWith(config.collection("shards").findOneAndDelete({}), 73);
  });
});
