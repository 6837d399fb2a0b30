// These drive the tools' parts directly, so that a process dies at a known point of the work.
import { Doc, formatJson } from "@sherd/document";
import { expect, onTestFinished, test } from "vitest";
import { scanCollection } from "../packages/tools/src/backup/scan-collection.ts";
import { ToolConnection } from "../packages/tools/src/server/connection.ts";
import { Loader } from "../packages/tools/src/server/loader.ts";
import { clusterForFile } from "./testing/cluster.ts";

const cluster = await clusterForFile({ topology: { shards: [{ name: "a", members: [{}, {}, {}] }, { name: "b" }] } });
const db = cluster.client.db("t");

async function connect(uri) {
  const connection = await ToolConnection.open({ uri });
  onTestFinished(connection.close);
  return connection;
}

async function crash(node) {
  await node.kill();
  await node.start();
}

test.each([
  ["http", "a primary", () => cluster.primary("a")],
  ["uri", "the router", () => cluster.node("router-0")],
])("a load through %s stores each document once though %s dies under it", async (address, _, victim) => {
  await cluster.admin({ shardCollection: `t.${address}`, key: { _id: "hashed" } });
  const problems = [];
  const loader = new Loader(await connect(cluster[address]), (_, problem) => problems.push(problem));
  async function* records() {
    for (let start = 0; start < 14_000; start += 1000) {
      if (start === 11_000) await crash(await victim());
      yield Array.from({ length: 1000 }, (_, i) => ({ position: start + i, document: Doc.of({ n: start + i }) }));
    }
  }
  await loader.load({ database: "t", collection: address }, records());
  expect([loader.stored, problems.slice(0, 3)]).toEqual([14_000, []]);
  expect(await db.collection(address).countDocuments()).toBe(14_000);
  expect(await db.collection(address).distinct("n")).toHaveLength(14_000);
});

test("a backup's scan resumes between two equal _ids, and goes on into other types", async () => {
  await cluster.admin({ enableSharding: "t" });
  await cluster.admin({ shardCollection: "t.twins", key: { side: 1 } });
  await cluster.admin({ split: "t.twins", middle: { side: 1 } });
  await cluster.admin({ moveChunk: "t.twins", find: { side: 0 }, to: "a" });
  await cluster.admin({ moveChunk: "t.twins", find: { side: 1 }, to: "b" });
  const ids = [...Array(200).keys(), "text", { a: 1 }, true];
  const twins = ids.flatMap((_id) => [0, 1].map((side) => ({ _id, side })));
  await db.collection("twins").insertMany(twins);

  const definition = { database: "t", collection: "twins", sharding: Doc.of({ key: Doc.of({ side: 1 }) }) };
  const seen = [];
  for await (const batch of scanCollection(await connect(cluster.http), definition)) {
    if (seen.length === 0) {
      expect(batch).toHaveLength(101);
      await crash(cluster.node("router-0"));
    }
    seen.push(...batch.map((document) => formatJson(document)));
  }
  expect(seen.sort()).toEqual(twins.map((twin) => JSON.stringify(twin)).sort());
});
