// Backups of one instant, going back to one, and hearing of changes over HTTP.

import { once } from "node:events";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { connect } from "@sherd/client";
import { expect, test } from "vitest";
import { clusterForFile, eventually } from "./testing/cluster.ts";
import { openRequest } from "./testing/http.ts";
import { runSherd, scratchFolder, startSherd } from "./testing/program.ts";
import { keepDoing } from "./testing/sharding.ts";

const cluster = await clusterForFile({ shards: 2 });
const bank = cluster.client.db("bank");
const tool = (name, ...args) => runSherd([name, "--uri", cluster.http, ...args]);
const totalOf = async (name) =>
  (await bank.collection(name).find().toArray()).reduce((sum, { balance }) => sum + balance, 0);
const ACCOUNTS = 300;

for (const name of ["checking", "savings"]) {
  await cluster.admin({ shardCollection: `bank.${name}`, key: { _id: "hashed" } });
  await bank.collection(name).insertMany(Array.from({ length: ACCOUNTS }, (_, _id) => ({ _id, balance: 100 })));
}

/** Money only ever goes one way, so two collections read at different times never add up. */
function transfer(round) {
  return cluster.client.withSession((session) =>
    session.withTransaction(async () => {
      await bank.collection("checking").updateOne({ _id: round % ACCOUNTS }, { $inc: { balance: -1 } }, { session });
      await bank
        .collection("savings")
        .updateOne({ _id: (round * 7) % ACCOUNTS }, { $inc: { balance: 1 } }, { session });
    }),
  );
}

test("a backup under transfers is of one instant, and a collection of it is restored beside the live one", async () => {
  await (await bank.createCollection("log", { capped: true, size: 4096 })).insertOne({});
  await (await bank.createCollection("rates", { timeseries: { timeField: "at" } })).insertOne({ at: new Date() });
  await transfer(0);
  const folder = scratchFolder();
  const transfers = keepDoing(transfer, (round) => transfer(round + 150));
  const { stdout, stderr } = await tool("backup", folder).finally(transfers.stop);
  expect(stdout, stderr).toMatch(/as of 20\S+Z/);
  for (const name of ["checking", "savings"])
    expect(await tool("restore", "--db", "bank", "--collection", name, "--into", `old_${name}`, folder)).toMatchObject({
      status: 0,
    });
  expect(await totalOf("old_savings")).toBeGreaterThan(100 * ACCOUNTS);
  expect((await totalOf("old_checking")) + (await totalOf("old_savings"))).toBe(200 * ACCOUNTS);
});

test("a followed backup is restored to instants on both sides of a kill, a migration and a rename", async () => {
  const folder = scratchFolder();
  const follow = () => startSherd(["backup", "--uri", cluster.http, "--db", "bank", "--follow", folder]);
  const read = (name, options) => bank.collection(name).find({}, options).sort({ _id: 1 }).toArray();
  const marks = [];
  async function mark(name) {
    const at = await sleep(5).then(() => new Date().toISOString());
    marks.push({ at, name, documents: await sleep(5).then(() => read(name)) });
  }
  const first = await follow();
  await transfer(1);
  await bank.collection("drafts").insertMany([
    { _id: 1, n: 1 },
    { _id: 2, n: 2 },
  ]);
  await mark("savings");
  first.child.kill("SIGKILL");
  await first.ended;
  const [{ shard, min, max }] = await cluster.client
    .db("config")
    .collection("chunks")
    .find({ ns: "bank.savings" })
    .toArray();
  await cluster.admin({
    moveChunk: "bank.savings",
    bounds: [min, max],
    to: shard === "shard0000" ? "shard0001" : "shard0000",
  });
  await transfer(2);
  await bank.collection("drafts").updateMany({}, { $inc: { n: 1 } });
  await bank.collection("drafts").createIndex({ n: 1 }, { unique: true });
  await bank.renameCollection("drafts", "letters");
  const second = await follow();
  await bank.collection("letters").deleteOne({ _id: 1 });
  await mark("letters");
  await bank.collection("letters").deleteMany({});
  await transfer(3);
  await mark("savings");
  second.child.kill("SIGINT");
  expect(await second.ended).toMatchObject({ status: 0 });

  const restore = (at, name, into) =>
    tool("restore", "--at", at, "--db", "bank", "--collection", name, "--into", into, folder);
  for (const [n, { at, name, documents }] of marks.entries()) {
    expect(await restore(at, name, `then${n}`)).toMatchObject({ status: 0, stderr: "" });
    expect(await read(`then${n}`)).toEqual(documents);
  }
  expect(await bank.collection("then1").indexExists("n_1")).toBe(true);
  expect((await restore("1h", "savings", "early")).stderr).toMatch(/has the instants from/);
  const oldest = join(folder, "changes", readdirSync(join(folder, "changes"))[0]);
  writeFileSync(oldest, readFileSync(oldest).fill(0, 20, 30));
  expect((await tool("restore", "--verify-only", folder)).stderr).toMatch(/damaged: changes are missing/);
});

test("changes come as server-sent events and through watch(), and go on from a token", async () => {
  const client = await connect(cluster.http);
  const watched = await client
    .db("bank")
    .collection("news")
    .watch([{ $match: { operationType: "insert" } }]);
  async function listen(headers) {
    const heard = { text: "" };
    const stream = openRequest(cluster.http, "GET", "/v1/changes?db=bank&collection=news", headers).end();
    expect((await once(stream, "response"))[0]["content-type"]).toBe("text/event-stream");
    stream.on("error", () => stream.destroy()).on("data", (chunk) => (heard.text += chunk));
    return () =>
      [...heard.text.matchAll(/^id: (\w+)\ndata: (.*)\n\n/gm)].map(([, id, data]) => ({
        id,
        ...JSON.parse(data).documentKey,
      }));
  }
  const events = await listen({});
  await bank.collection("news").insertMany([{ _id: 1, text: "a\n\ndata: b" }, { _id: 2 }]);
  await eventually(() => events().length === 2);
  const resumed = await listen({ "last-event-id": events()[0].id });
  await eventually(() => resumed().length > 0);
  expect(resumed()).toEqual(events().slice(1));

  const ids = [];
  for await (const { documentKey } of watched) {
    if (ids.push(documentKey._id) === 3) break;
    if (ids.length > 1) continue;
    await cluster.node("router-0").kill();
    await cluster.node("router-0").start();
    await client.db("bank").collection("news").insertOne({ _id: 3 });
  }
  client.close();
  expect(ids).toEqual([1, 2, 3]);
});

test("rewind brings back what a deleteMany took, and leaves nothing behind if it cannot", async () => {
  const checking = bank.collection("checking");
  await checking.createIndex({ balance: 1 });
  const before = await checking.find().sort({ _id: 1 }).toArray();
  // The instant must lie between the writes on either side of it.
  const at = await sleep(5).then(() => new Date().toISOString());
  await sleep(5);
  await checking.updateMany({}, { $set: { balance: 0 } });
  await checking.deleteMany({ _id: { $gte: 10 } });
  const rewind = (time, into) =>
    tool("rewind", "--db", "bank", "--collection", "checking", "--at", time, "--into", into);
  expect(await rewind(at, "saved")).toMatchObject({
    status: 0,
    stdout: expect.stringContaining(`300 documents that bank.checking had at ${at}`),
  });
  expect(await bank.collection("saved").find().sort({ _id: 1 }).toArray()).toEqual(before);
  expect(await bank.collection("saved").indexes()).toEqual(await checking.indexes());
  expect((await rewind("0s", "saved")).stderr).toMatch(/bank.saved exists/);
  expect((await rewind(at.slice(0, -1), "local")).stderr).toMatch(/a time with its offset/);
  await cluster.admin({ renameCollection: "bank.saved", to: "bank.checking", dropTarget: true });
  expect((await rewind("1d2h", "ancient")).stderr).toMatch(/cannot show bank.checking at/);
  expect(await bank.listCollections({ name: "ancient" }).toArray()).toEqual([]);
});
