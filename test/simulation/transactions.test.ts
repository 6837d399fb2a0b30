import { addCounts } from "@sherd/runtime/testing/run-seeds.ts";
import { expect, test } from "vitest";
import { PLANTED_RACES } from "./planted-races.ts";
import { SCENARIOS } from "./scenarios.ts";
import { simulate, simulateCalm } from "./simulate.ts";

const SEEDS = 30;
/** About one seed in a hundred shows this race, so its search starts near one that does. */
const FIRST_SEEDS = { "serve-before-the-locks-are-rebuilt": 140 };

test(`through ${SEEDS} seeds of faults every commit is whole and once, and only snapshot isolation has write skew`, async () => {
  const totals = {};
  for (let seed = 1; seed <= SEEDS; seed++) addCounts(totals, await simulate(SCENARIOS.transactions, seed));
  // A storm in which nothing happens would pass too.
  for (const name of ["commit.decided", "snapshot.committed", "serializable.committed", "transfers", "moves", "audits"])
    expect(totals[name], name).toBeGreaterThan(SEEDS / 2);
  expect(totals["snapshot.writeSkews"]).toBeGreaterThan(0);
});

test("a change stream that is resumed through the same faults replays to the collection", async () => {
  const totals = {};
  for (let seed = 1; seed <= 15; seed++) addCounts(totals, await simulate(SCENARIOS.streams, seed));
  for (const name of ["events", "resumes"]) expect(totals[name], name).toBeGreaterThan(50);
});

test("a snapshot read sees what another router has just written on a shard that it reaches late", () =>
  simulateCalm({ routers: 2 }, 1, async (cluster) => {
    const [writer, reader] = cluster.routers;
    await cluster.require("admin", { enableSharding: "sim", primaryShard: "a" });
    for (const name of ["near", "far"]) await cluster.require("sim", { insert: name, documents: [{ _id: 1, n: 0 }] });
    await cluster.require("admin", { moveCollection: "sim.far", toShard: "b" });
    const pipeline = [{ $lookup: { from: "far", localField: "_id", foreignField: "_id", as: "far" } }];
    const read = { aggregate: "near", pipeline, cursor: {}, readConcern: { level: "snapshot" } };
    for (let n = 1; n <= 10; n++) {
      await cluster.command("sim", { update: "far", updates: [{ q: { _id: 1 }, u: { $set: { n } } }] }, writer);
      expect((await cluster.command("sim", read, reader)).cursor.firstBatch[0].far).toEqual([{ _id: 1, n }]);
    }
  }));

test.each(Object.keys(PLANTED_RACES))("the planted race %s is caught", async (name) => {
  const remove = PLANTED_RACES[name]();
  let seed = FIRST_SEEDS[name] ?? 1;
  const search = async () => {
    for (; seed <= 1000; seed++) await simulate(SCENARIOS.transactions, seed);
  };
  await expect(search().finally(remove)).rejects.toThrow(/^seed \d+ at/);
  // The race is to blame, whichever check met it first.
  await simulate(SCENARIOS.transactions, seed);
});
