// Balancing by load takes minutes, so these tests run the production code on simulated time.
import { MaxKey, MinKey } from "bson";
import { expect, test } from "vitest";
import { simulateCalm } from "./simulate.ts";

const NAMESPACE = "sim.rows";
const read = (k) => ({ find: "rows", filter: { k } });
const increment = (k) => ({ update: "rows", updates: [{ q: { k }, u: { $inc: { n: 1 } } }] });

function toolsFor(cluster) {
  const admin = (command) => cluster.require("admin", command);
  const { clock } = cluster;
  return {
    admin,
    status: () => admin({ shardingStatus: 1 }),
    async load(count, key = { k: 1 }) {
      await admin({ enableSharding: "sim", primaryShard: "a" });
      await admin({ shardCollection: NAMESPACE, key });
      const documents = Array.from({ length: count }, (_, k) => ({ _id: k, k, n: 0 }));
      if (count > 0) await cluster.require("sim", { insert: "rows", documents });
    },
    /** About 50 commands a second. */
    async serve(seconds, next) {
      for (const endMs = clock.now() + 1000 * seconds; clock.now() < endMs; )
        await Promise.all([cluster.require("sim", next()), clock.sleep(20)]);
    },
    moves: () => cluster.counts["migration.committed"] ?? 0,
  };
}

const rateOf = ({ load }) => load.readsPerSecond + load.writesPerSecond;

test("a hot range of a small collection is spread over both shards, and then the balancer rests", () =>
  simulateCalm({}, 1, async (cluster) => {
    const { load, serve, status, moves } = toolsFor(cluster);
    await load(3000);
    const next = () => cluster.random.pick([read, read, read, increment])(1800 + cluster.random.below(1000));
    await serve(10, next);
    expect((await status()).shards.map((shard) => rateOf(shard) > 0)).toEqual([true, false]);
    await serve(45, next);
    const { shards, balancer, collections } = await status();
    const [a, b] = shards.map(rateOf);
    expect(a + b).toBeCloseTo(50, -1);
    expect(a / (a + b)).toBeCloseTo(0.5, 0.6);
    expect(shards[1].load.writeMs).toBeGreaterThan(0);
    expect(collections[0].chunks.map((chunk) => Math.round(chunk.operationsPerSecond))).toEqual(
      expect.arrayContaining([expect.closeTo(a, -0.5), expect.closeTo(b, -0.5)]),
    );
    expect([moves(), balancer.reason]).toEqual([
      1,
      "Every chunk is in its zone, and no move would even out the shards further.",
    ]);
  }));

test("bytes and load are evened out together, and stay so", () =>
  simulateCalm({ chunkSizeBytes: 2000 }, 2, async (cluster) => {
    const { load, serve, status, moves, admin } = toolsFor(cluster);
    await load(600);
    await cluster.until(async () => (await admin({ balancerCollectionStatus: NAMESPACE })).balancerCompliant);
    const hot = (await status()).collections[0].chunks.slice(1, -1).find(({ shard }) => shard === "a");
    const next = () => read(hot.min.k + cluster.random.below(hot.max.k - hot.min.k));
    await serve(45, next);
    const settled = moves();
    await serve(35, next);
    const [a, b] = (await status()).shards;
    expect(moves()).toBe(settled);
    expect(rateOf(a) / (rateOf(a) + rateOf(b))).toBeCloseTo(0.5, 0.4);
    expect(Math.abs(a.bytes - b.bytes)).toBeLessThanOrEqual(4000);
  }));

test.each([
  ["one hot key", 100, () => read(7), 'the one key {"k":7} of sim.rows is hot', 'The one key {"k":7} causes 100%'],
  [
    "a rising key",
    0,
    (k) => ({ insert: "rows", documents: [{ k }] }),
    "the inserts into sim.rows have rising keys",
    "rising values",
  ],
])("%s is named and left alone", (_, count, command, reason, warning) =>
  simulateCalm({}, 3, async (cluster) => {
    const { load, serve, status, moves } = toolsFor(cluster);
    await load(count);
    let k = 0;
    await serve(22, () => command(k++));
    const { balancer, warnings, collections } = await status();
    expect([moves(), collections[0].chunkCount]).toEqual([0, 1]);
    expect(balancer.reason).toContain(reason);
    expect(warnings).toEqual([{ namespace: NAMESPACE, message: expect.stringContaining(warning) }]);
  }),
);

test("a hot range stays in its zone", () =>
  simulateCalm({ shards: [1, 1, 1] }, 4, async (cluster) => {
    const { load, serve, status, admin } = toolsFor(cluster);
    await load(200);
    for (const shard of ["a", "c"]) await admin({ addShardToZone: shard, zone: "z" });
    await admin({ updateZoneKeyRange: NAMESPACE, min: { k: new MinKey() }, max: { k: new MaxKey() }, zone: "z" });
    await serve(22, () => read(cluster.random.below(200)));
    expect((await status()).shards.map(({ chunks }) => chunks)).toEqual([1, 0, 1]);
  }));

test("a constant key is not called rising", () =>
  simulateCalm({}, 5, async (cluster) => {
    const { load, status } = toolsFor(cluster);
    await load(1000, { absent: 1 });
    expect((await status()).warnings.map(({ message }) => message)).toEqual([expect.stringMatching(/^The one key/)]);
  }));

test("the balancer says what keeps it from its work, and a moving chunk keeps its size", () =>
  simulateCalm({}, 6, async (cluster) => {
    const { load, status, admin } = toolsFor(cluster);
    const afterRound = () => cluster.clock.sleep(3000).then(status);
    const switchOff = (noBalance) =>
      cluster.require("config", {
        update: "collections",
        updates: [{ q: { _id: NAMESPACE }, u: { $set: { noBalance } } }],
      });
    await load(10);
    await switchOff(true);
    await admin({ addShardToZone: "b", zone: "z" });
    await admin({ updateZoneKeyRange: NAMESPACE, min: { k: new MinKey() }, max: { k: new MaxKey() }, zone: "z" });
    expect((await afterRound()).balancer).toMatchObject({
      blocked: true,
      reason: expect.stringMatching(/1 chunk of sim.rows must move.*its balancing is off/),
    });

    cluster.onFailPoint = (node, name) => (name === "migration.released" ? node.process.sleep(5000) : undefined);
    await switchOff(false);
    expect(await afterRound()).toMatchObject({ migrations: [{ step: "released" }], collections: [{ documents: 10 }] });
    expect((await afterRound()).balancer).toMatchObject({ blocked: false, working: false });

    cluster.kill(cluster.membersOf("a")[0], false);
    expect((await afterRound()).balancer).toMatchObject({ blocked: true, reason: "It waits for an answer from a." });
  }));
