// Calls that are in flight together on one stream share requests to the shards. Nobody may be able to tell.
import { connect } from "@sherd/client";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { clusterForFile, eventually } from "./testing/cluster.ts";

const SEED = 6;
const auth = { user: "root", password: "secret" };
const cluster = await clusterForFile({ topology: { shards: [{ members: [{}, {}, {}] }, {}] }, auth });
const app = cluster.client.db("app");

async function open(name, user = auth.user) {
  const client = await connect(cluster.http.replace("//", `//${user}:${auth.password}@`));
  onTestFinished(() => client.close());
  return client.db("app").collection(name);
}

const range = (length) => Array.from({ length }, (_, n) => n);
const settled = (call) => call.catch(({ code }) => ({ code }));

test.each([
  ["whole", undefined],
  ["hashed", { _id: "hashed" }],
])(`writes in flight together do what they would one by one, in a %s collection (seed ${SEED})`, async (name, key) => {
  const _id = fc.nat(30);
  const runOf = (call) => fc.array(call, { minLength: 2, maxLength: 40, size: "max" });
  const change = fc.constantFrom({ $inc: { n: 1 } }, { $set: { n: 2 } }, { $inc: { n: "x" } }, { $set: { n: -1 } });
  const run = fc.oneof(
    runOf(
      fc.tuple(
        fc.constant("insertOne"),
        fc.record({ _id: fc.oneof(_id, fc.constant([1])), n: fc.integer({ min: -1, max: 3 }) }),
      ),
    ),
    runOf(fc.tuple(fc.constant("updateOne"), fc.record({ _id }), change, fc.record({ upsert: fc.boolean() }))),
    runOf(fc.tuple(fc.constant("deleteOne"), fc.record({ _id }))),
  );
  const calls = fc.sample(run, { seed: SEED, numRuns: 15 }).flat();
  const collections = [];
  for (const each of [`${name}Together`, `${name}Alone`]) {
    await app.createCollection(each, { validator: { n: { $ne: -1 } } });
    if (key) await cluster.admin({ shardCollection: `app.${each}`, key });
    collections.push(await open(each));
  }
  const [together, alone] = collections;
  const expected = [];
  for (const [method, ...rest] of calls) expected.push(await settled(alone[method](...rest)));
  expect(await Promise.all(calls.map(([method, ...rest]) => settled(together[method](...rest))))).toEqual(expected);
  const contents = (collection) => collection.find({}, { sort: { _id: 1 } }).toArray();
  expect(await contents(together)).toEqual(await contents(alone));
  expect(new Set(expected.map(({ code }) => code))).toEqual(new Set([undefined, 14, 53, 121, 11000]));
});

test("each write in a group is authorized and counted", async () => {
  await app.createCollection("counted");
  await cluster.admin({ createUser: "reader", pwd: auth.password, roles: [{ role: "read", db: "app" }] });
  const insertAll = (collection) => Promise.all(range(20).map((n) => settled(collection.insertOne({ _id: n % 18 }))));
  expect(await insertAll(await open("counted", "reader"))).toEqual(range(20).map(() => ({ code: 13 })));
  const counts = async () => (await cluster.admin({ serverStatus: 1 })).metrics.commands.insert;
  const before = await counts();
  await insertAll(await open("counted"));
  expect(await counts()).toEqual({ total: before.total + 20, failed: before.failed + 2 });
});

test("writes that wait together are each shown, end at their limit, and hold up no other shard's", async () => {
  await cluster.admin({ shardCollection: "app.waiting", key: { _id: 1 } });
  await cluster.admin({ split: "app.waiting", middle: { _id: 100 } });
  await cluster.admin({ moveChunk: "app.waiting", find: { _id: 0 }, to: "shard0000" });
  await cluster.admin({ moveChunk: "app.waiting", find: { _id: 100 }, to: "shard0001" });
  const waiting = await open("waiting");
  await waiting.insertMany([{ _id: -1 }, { _id: 999 }]);
  cluster.node("shard0001-0").freeze();
  onTestFinished(() => cluster.node("shard0001-0").thaw());
  const [near, far] = [[], []];
  for (const n of range(10)) {
    far.push(waiting.insertOne({ _id: 100 + n }));
    near.push(waiting.insertOne({ _id: n }));
  }
  await Promise.all(near);
  const { inprog } = await cluster.admin({ currentOp: 1, ns: "app.waiting" });
  expect(new Set(inprog.map(({ lsid }) => String(lsid.id))).size).toBe(10);
  const late = range(4).map((n) => settled(waiting.insertOne({ _id: 200 + n }, { maxTimeMS: 100 })));
  expect(await Promise.all(late)).toEqual(range(4).map(() => ({ code: 50 })));
  cluster.node("shard0001-0").thaw();
  await Promise.all(far);
  expect(await waiting.count({ _id: { $gte: 0, $lt: 200 } })).toBe(20);
});

test("increments happen once each, and reads see them, through migrations and a failover", async () => {
  await cluster.admin({ shardCollection: "app.counters", key: { _id: 1 } });
  await cluster.admin({ split: "app.counters", middle: { _id: 16 } });
  const counters = await open("counters");
  const ids = range(32);
  await counters.insertMany(ids.map((_id) => ({ _id, n: 0 })));
  let [rounds, running] = [0, true];
  const load = (async () => {
    for (; running; rounds++) {
      await Promise.all(ids.map((_id) => counters.updateOne({ _id }, { $inc: { n: 1 } })));
      const found = await Promise.all(ids.map((_id) => counters.findOne({ _id })));
      expect(found).toEqual(ids.map((_id) => ({ _id, n: rounds + 1 })));
    }
  })();
  const progress = (goal = rounds + 10) => Promise.race([load, eventually(() => rounds >= goal)]);
  for (const to of ["shard0001", "shard0000", "shard0001", "shard0000"]) {
    await progress();
    await cluster.admin({ moveChunk: "app.counters", find: { _id: 0 }, to });
  }
  const primary = await cluster.primary("shard0000");
  await primary.kill();
  await progress();
  await primary.start();
  running = false;
  await load;
});

test("finds by key get their own documents, however large those are together", async () => {
  const large = await open("large");
  await large.insertMany(range(12).map((_id) => ({ _id, text: "x".repeat(400_000 + _id) })));
  const found = await Promise.all(range(14).map((_id) => large.findOne({ _id })));
  expect(found.map((each) => each?.text.length)).toEqual(range(14).map((n) => (n < 12 ? 400_000 + n : undefined)));
});

test.each([
  {},
  { sparse: true },
  { partialFilterExpression: { _id: { $gt: 50 } } },
  { collation: { locale: "en", strength: 2 } },
])("a find by one value gives what a scan gives, with the index %o", async (options) => {
  const indexed = await open(`indexed${Object.keys(options)}`);
  const values = [1, 1.5, "a", "A", null, [1, 2, 2], [], [[1]], { b: 1 }, true];
  await indexed.insertMany([
    ...range(100).map((_id) => (_id % 11 < 10 ? { _id, k: values[_id % 11] } : { _id })),
    ...range(150).map((n) => ({ _id: 100 + n, k: "many" })),
    ...range(5).map((n) => ({ _id: 300 + n, k: "wide", text: "x".repeat(30_000) })),
  ]);
  await indexed.createIndex({ k: 1 }, options);
  const ids = async (k, more) => (await indexed.find({ k }, more).toArray()).map(({ _id }) => _id);
  // After a find that is too much for a look-up, the next ones try none. So those come last.
  for (const k of [1, 2, 1.5, "a", true, "none", null, "wide", "many"]) {
    const all = await ids(k, { hint: { $natural: 1 } });
    expect((await ids(k, { limit: 2 })).filter((_id) => all.includes(_id))).toHaveLength(Math.min(2, all.length));
    expect((await ids(k)).sort((a, b) => a - b)).toEqual(all);
  }
});
