// `sherd migrate` between a real replica set and Sherd, both of which need a login: in, and back.
import { MongoClient } from "mongodb";
import { afterAll, expect, test } from "vitest";
import { clusterForFile, eventually } from "../testing/cluster.ts";
import { createGlobalIndex } from "../testing/global-indexes.ts";
import { startScript } from "../testing/manual.ts";
import { startMongodb } from "../testing/mongodb-server.ts";
import { runSherd, SHERD } from "../testing/program.ts";

const auth = { user: "owner", password: "p@ss/word" };
const [mongodb, cluster] = await Promise.all([startMongodb({ auth }), clusterForFile({ shards: 2, auth })]);
const as = (uri, user, password = auth.password) => uri.replace("://", `://${user}:${encodeURIComponent(password)}@`);
const [MONGODB, ROUTER] = [mongodb.uri, cluster.http].map((uri) => as(uri, auth.user));
const client = await MongoClient.connect(MONGODB);
afterAll(() => client.close().then(mongodb.stop));
const contents = (from, database) => from.db(database).collection("items").find().sort({ _id: 1 }).toArray();

/** Follows while `work` writes to the source, and then finishes. */
async function follow(FROM, TO, flags, work) {
  const script = `exec "${process.execPath}" "${SHERD}" migrate --from "$FROM" --uri "$TO" --follow --json ${flags}`;
  const run = startScript(script, { env: { FROM, TO } });
  await eventually(() => !run.running || run.stdout.includes("caught-up"));
  expect(run.running, run.stdout + run.stderr).toBe(true);
  await work();
  run.signal("SIGINT");
  const { status, stdout, stderr } = await run.ended;
  expect(status, stdout + stderr).toBe(0);
  expect(JSON.parse(stdout.trim().split("\n").at(-1))).toMatchObject({ event: "compared", differing: 0 });
}

test("a replica set moves in under the roles that the guide names, and is then kept current as a way back", async () => {
  const [theirs, ours] = [client, cluster.client].map((each) => each.db("shop").collection("items"));
  await theirs.insertMany(Array.from({ length: 500 }, (_, _id) => ({ _id, code: `c${_id}` })));
  await theirs.createIndex({ code: 1 }, { unique: true });
  await client.db("admin").command({ createUser: "mover", pwd: auth.password, roles: ["readAnyDatabase", "backup"] });
  await client.db("shop").command({ createUser: "ann", pwd: "hers", roles: ["read"] });
  const refused = await runSherd(["migrate", "--from", as(mongodb.uri, "mover", "not-this-one"), "--uri", ROUTER]);
  expect(refused).toMatchObject({ status: 1, stderr: expect.stringMatching(/authentication failed/i) });
  expect(refused.stderr).not.toContain("not-this-one");

  await follow(as(mongodb.uri, "mover"), ROUTER, "", async () => {
    await theirs.updateOne({ _id: 1 }, { $set: { code: "changed" } });
    await theirs.deleteOne({ _id: 2 });
  });
  expect(await contents(cluster.client, "shop")).toEqual(await contents(client, "shop"));
  const ann = await cluster.connect({ auth: { username: "ann", password: "hers" }, authSource: "shop" });
  expect(await contents(ann, "shop")).toHaveLength(499);

  await follow(ROUTER, MONGODB, "--db shop --no-copy --no-users", async () => {
    await ours.insertOne({ _id: 2, code: "c1" });
    await ours.updateMany({ _id: { $gt: 490 } }, { $set: { isLate: true } });
    await ours.createIndex({ isLate: 1 });
  });
  expect(await contents(client, "shop")).toEqual(await contents(cluster.client, "shop"));
  expect(await theirs.indexExists("isLate_1")).toBe(true);
});

test("a sharded collection is copied to a replica set with its users, and its global index as a unique one", async () => {
  const items = cluster.client.db("born").collection("items");
  await cluster.admin({ shardCollection: "born.items", key: { region: "hashed" } });
  await items.insertMany(Array.from({ length: 300 }, (_, _id) => ({ _id, region: _id % 7, code: _id })));
  await createGlobalIndex(items, { code: 1 });
  await cluster.client.db("born").command({ createUser: "bob", pwd: "his", roles: ["read"] });
  await follow(ROUTER, MONGODB, "--db born", () => items.updateOne({ _id: 1 }, { $set: { region: 99, code: -1 } }));
  const bob = await MongoClient.connect(mongodb.uri, {
    auth: { username: "bob", password: "his" },
    authSource: "born",
  });
  expect(await contents(bob, "born").finally(() => bob.close())).toEqual(await contents(cluster.client, "born"));
  expect((await client.db("born").collection("items").indexes()).at(-1)).toMatchObject({
    name: "code_1",
    unique: true,
  });
});
