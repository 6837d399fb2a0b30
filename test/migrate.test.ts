// `sherd migrate` between two clusters of Sherd. test/external/migrate.test.ts moves a real MongoDB under writes.
import { MaxKey, MinKey } from "mongodb";
import { expect, test } from "vitest";
import { clusterForFile } from "./testing/cluster.ts";
import { runSherd } from "./testing/program.ts";

const [from, to] = await Promise.all([
  clusterForFile({ shards: 1, zones: { eu: ["shard0000"] } }),
  clusterForFile({ shards: 2 }),
]);
const migrate = (...flags) => runSherd(["migrate", "--from", from.uri, "--uri", to.http, ...flags]);
const [source, target] = [from, to].map(({ client }) => client.db("shop").collection("items"));

test("it copies zones and keys, finds a changed byte, and replaces nothing unasked", async () => {
  await from.admin({ shardCollection: "shop.items", key: { k: 1 } });
  await from.admin({
    updateZoneKeyRange: "shop.items",
    min: { k: new MinKey() },
    max: { k: new MaxKey() },
    zone: "eu",
  });
  await source.insertMany([
    { _id: 1, k: 1, price: 1 },
    { _id: "a", k: 2 },
  ]);
  await target.insertOne({ _id: "theirs" });
  expect((await migrate()).stderr).toMatch(/already has shop.items; nothing was changed/);
  const itself = await runSherd(["migrate", "--from", from.uri, "--uri", from.http, "--drop"]);
  expect(itself.stderr).toMatch(/lead to the same deployment/);

  const copied = await migrate("--drop", "--zone", "eu=shard0001");
  expect(copied).toMatchObject({
    status: 0,
    stdout: "Compared 2 documents in 1 collection: counts and hashes match.\n",
  });
  expect(await target.find().sort({ k: 1 }).toArray()).toEqual(await source.find().sort({ k: 1 }).toArray());
  expect(await to.client.db("config").collection("chunks").distinct("shard")).toEqual(["shard0001"]);

  await target.updateOne({ k: 1 }, { $set: { price: 2 } });
  expect(await migrate()).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/shop.items differs: the documents' hashes/),
  });
});
