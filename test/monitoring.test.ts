import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { clusterForFile, eventually } from "./testing/cluster.ts";
import { request } from "./testing/http.ts";
import { documents, shardedCollection } from "./testing/sharding.ts";

const root = { user: "root", password: "the root's phrase" };
const cluster = await clusterForFile({
  topology: { shards: [{ members: [{}, {}, {}] }, {}] },
  auth: root,
  slowMs: 0,
});
const database = cluster.client.db("watched");

function getMetrics({ user, password } = root) {
  const authorization = `Basic ${btoa(`${user}:${password}`)}`;
  return request(cluster.http, "GET", "/metrics", undefined, { authorization });
}

/** Each series, as it is written, with its value. */
async function scrape() {
  const { status, text } = await getMetrics();
  expect(status).toBe(200);
  const samples = text.split("\n").filter((line) => /^\w/.test(line));
  return Object.fromEntries(samples.map((line) => line.split(/ (?=\S+$)/)).map(([name, value]) => [name, +value]));
}

const slowLines = () => cluster.log.filter((line) => line.includes('"slow operation"')).map((line) => JSON.parse(line));

test("metrics need the action monitor", async () => {
  await database.command({ createUser: "reader", pwd: "a phrase", roles: ["read"] });
  expect((await request(cluster.http, "GET", "/metrics")).status).toBe(401);
  expect((await getMetrics({ user: "watched.reader", password: "a phrase" })).status).toBe(403);
  expect((await getMetrics()).headers["content-type"]).toBe("text/plain; version=0.0.4; charset=utf-8");
});

test("commands, failures and latencies are counted under a bounded set of names", async () => {
  const items = database.collection("counted");
  await items.insertMany([{ _id: 1 }, { _id: 2 }, { _id: 3 }]);
  await expect(items.insertOne({ _id: 1 })).rejects.toThrow();
  await items.updateOne({ _id: 1 }, { $set: { a: 1 } });
  await expect(database.command({ find: "counted", nonsense: 1 })).rejects.toThrow();
  for (const name of ["madeUp1", "madeUp2"]) await expect(database.command({ [name]: 1 })).rejects.toThrow();
  const cursor = items.find().batchSize(1);
  await cursor.next();

  const metrics = await scrape();
  expect(metrics).toMatchObject({
    'sherd_commands_total{command="insert"}': 2,
    'sherd_command_errors_total{command="insert"}': 1,
    'sherd_write_statements_total{command="insert"}': 4,
    'sherd_commands_total{command="find"}': 2,
    'sherd_command_errors_total{command="find"}': 1,
    'sherd_command_errors_total{command="unknown"}': 2,
    'sherd_command_duration_seconds_count{command="insert"}': 2,
    'sherd_command_duration_seconds_bucket{command="insert",le="0.0001"}': 0,
    'sherd_command_duration_seconds_bucket{command="insert",le="60"}': 2,
    'sherd_command_duration_seconds_bucket{command="insert",le="+Inf"}': 2,
    sherd_cursors: 1,
  });
  expect(Object.keys(metrics).join()).not.toContain("madeUp");
  expect(await cluster.admin({ serverStatus: 1 })).toMatchObject({
    opcounters: { insert: 4, query: 2, update: 1, delete: 0, getmore: 0 },
    opLatencies: { reads: { ops: 2 }, writes: { ops: 3 } },
    metrics: { commands: { insert: { total: 2, failed: 1 } } },
  });
  await cursor.close();
});

test("migrations and caches are reported, and the manual names every metric", async () => {
  await cluster.admin({ balancerStop: 1 });
  const items = await shardedCollection(cluster, "moved.items", { _id: 1 });
  await items.insertMany(documents(100, () => ({})));
  await cluster.admin({ moveChunk: "moved.items", find: { _id: 0 }, to: "shard0001" });
  const metrics = await scrape();
  expect(metrics['sherd_migrations_total{outcome="committed"}']).toBe(1);
  expect(metrics.sherd_migrated_bytes_total).toBeGreaterThan(25_000);
  const labels = `{set="shard0001",member="${cluster.node("shard0001-0").address}"}`;
  expect(metrics[`sherd_member_cache_used_bytes${labels}`]).toBeGreaterThan(25_000);
  expect(metrics[`sherd_member_cache_limit_bytes${labels}`]).toBe(256 * 2 ** 20);
  expect(metrics[`sherd_member_elections_won_total${labels}`]).toBe(1);

  const manual = readFileSync(new URL("../docs/guides/monitoring.md", import.meta.url), "utf8");
  const names = [...(await getMetrics()).text.matchAll(/^# TYPE (\w+)/gm)].map(([, name]) => name);
  expect(names.length).toBeGreaterThan(20);
  expect(names.filter((name) => !manual.includes(`\`${name}\``))).toEqual([]);
});

test("the slow log describes a command, and keeps passwords and inserted documents out", async () => {
  const logged = (name, run) =>
    eventually(async () => {
      await run().catch(() => undefined);
      return slowLines().find((line) => line.command === name && line.request.includes("marked"));
    });
  const user = { updateUser: "marked", pwd: "hush-hush" };
  expect(await logged("count", () => database.command({ count: "marked", query: { a: "x\ny" } }))).toMatchObject({
    level: "warn",
    namespace: "watched.marked",
    user: "admin.root",
    ok: true,
    durationMs: expect.any(Number),
    request: '{"count":"marked","query":{"a":"x\\ny"}}',
  });
  expect((await logged("updateUser", () => database.command(user))).ok).toBe(false);
  await logged("explain", () => database.command({ explain: user }));
  await logged("insert", () => database.collection("marked").insertOne({ pin: "hush-hush" }));
  expect(cluster.log.join()).not.toContain("hush-hush");
  const marked = database.collection("marked");
  const work = {
    plan: "COLLSCAN",
    shards: [expect.stringMatching(/^shard/)],
    keysExamined: 0,
    documentsExamined: await marked.countDocuments(),
  };
  expect(await logged("find", () => marked.findOne({ absent: 1 }))).toMatchObject(work);
  expect(await logged("update", () => marked.updateOne({ absent: 1 }, { $set: { a: 1 } }))).toMatchObject(work);
});

test("the slow log writes ten lines a second, and says how many it left out", async () => {
  const [before, startMs] = [slowLines().length, Date.now()];
  await eventually(async () => {
    await Promise.all(Array.from({ length: 30 }, () => cluster.admin({ ping: 1 })));
    return slowLines().some((line, at) => at >= before && line.command === "ping" && line.skipped >= 20);
  });
  expect(slowLines().length - before).toBeLessThanOrEqual(10 * (2 + Math.ceil((Date.now() - startMs) / 1000)));
});

test("a frozen primary is reported down, and its successor's election counted", async () => {
  const old = await cluster.primary("shard0000");
  const labels = (node) => `set="shard0000",member="${node.address}"`;
  const others = cluster.nodes.filter((node) => node.set === "shard0000" && node !== old);
  const sum = (metrics, name) => others.reduce((all, node) => all + metrics[`${name}{${labels(node)}}`], 0);
  const before = await eventually(async () => {
    const metrics = await scrape();
    return sum(metrics, "sherd_replication_lag_entries") === 0 && metrics;
  });
  old.freeze();
  try {
    const metrics = await eventually(async () => {
      const now = await scrape();
      return sum(now, "sherd_member_elections_won_total") > sum(before, "sherd_member_elections_won_total") && now;
    });
    expect(metrics[`sherd_member_state{${labels(old)},state="down"}`]).toBe(1);
    expect(metrics[`sherd_replication_lag_seconds{${labels(old)}}`]).toBeUndefined();
  } finally {
    old.thaw();
  }
});
