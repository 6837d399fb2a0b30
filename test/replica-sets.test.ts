import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { Code } from "@sherd/document";
import { Long } from "mongodb";
import { beforeEach, expect, onTestFinished, test } from "vitest";
import { whenWhole } from "./chaos/stage.ts";
import { clusterForFile, eventually } from "./testing/cluster.ts";
import { SHERD, scratchFolder, startSherd } from "./testing/program.ts";

const SET = "shard0000";
const [FIRST, SECOND, THIRD] = [0, 1, 2].map((position) => `${SET}-${position}`);
const cluster = await clusterForFile({
  topology: { shards: [{ members: [{ priority: 2 }, {}, { priority: 0 }] }], config: { members: [{}, {}, {}] } },
});
const { admin } = cluster;
const db = cluster.client.db("sets");
const counters = db.collection("counters");
const untilPrimary = (name) => eventually(async () => (await cluster.primary(SET)).name === name);
const startMember = (name, ...flags) =>
  startSherd(["shard", "--name", name, "--dir", scratchFolder(), "--port", 0, ...flags]);
const shardHosts = async () => (await admin({ listShards: 1 })).shards[0].host;

/** Runs `during` under increments by a driver that never retries, and checks that each counted once. */
async function underLoad(during) {
  const load = (await cluster.connect({ retryWrites: false })).db("sets").collection("counters");
  const { insertedId: _id } = await load.insertOne({ count: 0 });
  let [count, stopping] = [0, false];
  const loop = async () => {
    for (; !stopping; count++) await load.updateOne({ _id }, { $inc: { count: 1 } });
  };
  const loops = Promise.all([loop(), loop()]);
  await Promise.race([during(), loops]).finally(() => (stopping = true));
  await loops;
  expect(await counters.findOne({ _id })).toEqual({ _id, count });
}

beforeEach(async () => {
  await whenWhole(cluster, SET);
  await untilPrimary(FIRST);
});

test.each([
  ["updateMany", (many) => many.updateMany({}, { $inc: { n: 1 } }), { matchedCount: 500, modifiedCount: 500 }, [1]],
  ["deleteMany", (many) => many.deleteMany({}), { deletedCount: 500 }, []],
])("%s goes on after its primary's death, and touches each document once", async (name, write, result, left) => {
  const many = db.collection(name);
  await many.insertMany(Array.from({ length: 500 }, (_, _id) => ({ _id, n: 0 })));
  // The transaction's lock holds the write up in its middle, and is lost with the primary.
  const session = cluster.client.startSession();
  session.startTransaction();
  await many.updateOne({ _id: 250 }, { $set: { held: true } }, { session });
  const writing = write(many);
  await eventually(async () => (await many.countDocuments({ n: 0 })) === 250);
  await cluster.node(FIRST).kill();
  expect(await writing.finally(() => cluster.node(FIRST).start())).toMatchObject(result);
  expect(await many.distinct("n")).toEqual(left);
  await session.endSession();
});

test("a change of definitions waits for the members that w and commitQuorum ask for", async () => {
  const index = (name, options) =>
    db.command({ createIndexes: "waited", indexes: [{ key: { [name]: 1 }, name }], ...options });
  await index("a", { writeConcern: { w: 3 }, commitQuorum: 3 });
  await expect(index("b", { commitQuorum: 4 })).rejects.toMatchObject({ code: Code.UnsatisfiableCommitQuorum });
  await cluster.node(THIRD).stop();
  try {
    await index("c", { writeConcern: { w: 2 }, commitQuorum: 2 });
    await expect(index("d", { writeConcern: { w: 3, wtimeout: 200 } })).rejects.toMatchObject({ code: 64 });
    await expect(index("a", { commitQuorum: "votingMembers", maxTimeMS: 300 })).rejects.toMatchObject({ code: 50 });
  } finally {
    await cluster.node(THIRD).start();
  }
});

test("the router's own retries carry writes over a kill, and the highest priority takes over again", () =>
  underLoad(async () => {
    await cluster.node(FIRST).kill();
    await untilPrimary(SECOND);
    const { members } = await admin({ replSetGetStatus: 1 });
    expect(members.map(({ stateStr }) => stateStr)).toEqual(["DOWN", "PRIMARY", "SECONDARY"]);
    expect(await admin({ dbHash: 1 })).toMatchObject({ match: false });
    await cluster.node(FIRST).start();
    await untilPrimary(FIRST);
    expect(await admin({ dbHash: 1 })).toMatchObject({ match: true });
  }));

test("a stopping primary has handed over by the time it ends", () =>
  underLoad(async () => {
    const { term } = await admin({ replSetGetStatus: 1 });
    await cluster.node(FIRST).stop();
    expect((await admin({ replSetGetStatus: 1 })).members[1].term).toBeGreaterThan(term);
    await cluster.node(FIRST).start();
  }));

test("a primary steps down on request", () =>
  underLoad(async () => {
    await admin({ replSetStepDown: 2, set: SET });
    await untilPrimary(SECOND);
    await untilPrimary(FIRST);
  }));

test("a write that is sent again has one effect, on another primary and after a restart of all", async () => {
  await counters.insertOne({ _id: "retried", count: 0 });
  // A client of its own, since a pooled session has used its first transaction numbers.
  const client = await cluster.connect();
  const session = client.startSession();
  const command = { findAndModify: "counters", query: { _id: "retried" }, update: { $inc: { count: 1 } }, new: true };
  const send = async () =>
    (await client.db("sets").command({ ...command, txnNumber: Long.ONE }, { session })).value.count;
  expect(await send()).toBe(1);
  await admin({ replSetStepDown: 1 });
  expect(await send()).toBe(1);
  const members = [FIRST, SECOND, THIRD].map((name) => cluster.node(name));
  await Promise.all(members.map((node) => node.kill()));
  await Promise.all(members.map((node) => node.start()));
  expect(await send()).toBe(1);
  expect(await counters.findOne({ _id: "retried" })).toMatchObject({ count: 1 });
});

test("a member is added, made primary and removed while writes go on", () =>
  underLoad(async () => {
    const { address } = await startMember(SET, "--join");
    const added = await admin({ addMember: address, votes: 0, tags: { use: "reports" } });
    expect(added.members[3]).toEqual({ name: address, priority: 0, tags: { use: "reports" }, votes: 0, voting: false });
    expect(await shardHosts()).toContain(address);
    const readPreference = { mode: "secondary", tags: [{ use: "reports" }] };
    await eventually(() => counters.findOne({}, { readPreference }));
    await admin({ updateMember: address, votes: 1, priority: 3 });
    await eventually(async () => (await admin({ replSetGetStatus: 1 })).members[3].stateStr === "PRIMARY");
    expect(await admin({ dbHash: 1 })).toMatchObject({ match: true });
    expect((await admin({ removeMember: address })).members).toHaveLength(3);
    expect(await shardHosts()).not.toContain(address);
  }));

test("changes that would harm a set are refused", async () => {
  const [stranger, founder] = await Promise.all([startMember("other", "--join"), startMember(SET)]);
  const { address } = cluster.node(SECOND);
  const refusals = [
    [{ addMember: stranger.address }, Code.InvalidReplicaSetConfig],
    [{ addMember: founder.address }, Code.InvalidReplicaSetConfig],
    [{ addMember: "no address" }, Code.BadValue],
    [{ removeMember: stranger.address }, Code.NodeNotFound],
    [{ updateMember: stranger.address, priority: 1 }, Code.NodeNotFound],
    [{ updateMember: address, priority: Number.NaN }, Code.InvalidReplicaSetConfig],
    [{ updateMember: address, priority: 1, votes: 0 }, Code.InvalidReplicaSetConfig],
    [{ updateMember: address, tags: { dc: 1 } }, Code.InvalidReplicaSetConfig],
    [{ replSetGetStatus: 1, set: "nowhere" }, Code.ShardNotFound],
  ];
  for (const [command, code] of refusals)
    await expect(admin(command), JSON.stringify(command)).rejects.toMatchObject({ code });
  stranger.child.kill("SIGKILL");
  await stranger.ended;
  await expect(admin({ addMember: stranger.address })).rejects.toMatchObject({ code: Code.NodeNotFound });
  expect((await admin({ replSetGetStatus: 1 })).members).toHaveLength(3);
});

test("a member with a corrupt log says so and is rebuilt", async () => {
  await counters.insertMany(Array.from({ length: 100 }, () => ({ count: 0 })));
  const node = cluster.node(THIRD);
  await node.stop();
  const segment = join(node.dir, "log", readdirSync(join(node.dir, "log")).sort()[0]);
  const bytes = readFileSync(segment);
  bytes[bytes.length >> 1] ^= 4;
  writeFileSync(segment, bytes);
  await node.start();
  await eventually(() => cluster.log.some((line) => /is corrupt at byte.*rebuild/.test(line)));
  await whenWhole(cluster, SET);
  expect(await admin({ dbHash: 1 })).toMatchObject({ match: true });
});

test("a node whose disk is full stops, says why, and has every acknowledged write afterwards", async () => {
  const args = ["start", "--dir", scratchFolder(), "--port", "0", "--http-port", "0"];
  const child = spawn("sh", ["-c", 'ulimit -f 2000 && exec "$@"', "sh", process.execPath, SHERD, ...args, "--json"]);
  onTestFinished(() => void child.kill("SIGKILL"));
  const [stderr, exit] = [child.stderr.toArray(), once(child, "exit")];
  const [line] = await once(createInterface(child.stdout), "line");
  const open = async (uri) => (await cluster.connect({ retryWrites: false }, uri)).db("full").collection("blobs");
  const blobs = await open(JSON.parse(line).uri);
  let acknowledged = 0;
  const fill = async () => {
    for (; acknowledged < 1000; acknowledged++)
      await blobs.insertOne({ _id: acknowledged, bytes: randomBytes(20_000) });
  };
  await expect(fill()).rejects.toThrow();
  expect((await exit)[0]).toBe(1);
  expect((await stderr).join("")).toMatch(/cannot use its disk.*too large/i);
  const restarted = await open((await startSherd(args)).uri);
  expect(acknowledged).toBeGreaterThan(10);
  expect(await restarted.countDocuments({ _id: { $lt: acknowledged } })).toBe(acknowledged);
});

test("without a config majority, reads and writes go on and a router starts from the survivor", async () => {
  const primary = await cluster.primary("config");
  const [survivor, other] = cluster.nodes.filter((node) => node.set === "config" && node !== primary);
  await counters.insertOne({ _id: "before" });
  await whenWhole(cluster, "config");
  await Promise.all([primary.kill(), other.kill()]);
  const router = await startSherd(["router", "--config", survivor.address, "--port", 0, "--http-port", 0]);
  const viaNewRouter = (await cluster.connect({}, router.uri)).db("sets").collection("counters");
  await viaNewRouter.insertOne({ _id: "new router" });
  await counters.insertOne({ _id: "old router" });
  expect(await viaNewRouter.countDocuments({ _id: { $in: ["before", "new router", "old router"] } })).toBe(3);
  await expect(db.createCollection("later", { maxTimeMS: 300 })).rejects.toThrow(/has no primary/);
  // Another router may have made it just before the outage, so "no documents" could be a wrong answer.
  const unknown = db.collection("unknown");
  await expect(unknown.findOne({}, { maxTimeMS: 300 })).rejects.toThrow(/cannot tell whether/);
  await expect(unknown.deleteOne({}, { maxTimeMS: 300 })).rejects.toThrow(/cannot tell whether/);
  await other.start();
  await db.createCollection("later");
  expect(await unknown.findOne()).toBeNull();
});
