// The guide "Moving from MongoDB", from a real mongos that is being written to.
import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { MongoClient } from "mongodb";
import { afterAll, expect, test } from "vitest";
import { clusterForFile, eventually } from "../testing/cluster.ts";
import { codeBlocks, startScript } from "../testing/manual.ts";
import { SHERD } from "../testing/program.ts";
import { sharedMongos } from "./shared-mongos.ts";

const [mongos, cluster] = await Promise.all([sharedMongos(), clusterForFile({ shards: 2 })]);
const NAME = `migrate_${randomBytes(4).toString("hex")}`;
const [source, target] = [mongos.client.db(NAME), cluster.client.db(NAME)];
const [CHECK, FOLLOW] = codeBlocks("docs/guides/moving-from-mongodb.md").map(({ code }) => code.trim());
const ACCOUNTS = Number(process.env.SHERD_TEST_ACCOUNTS ?? 70_000);
afterAll(async () => {
  for (const command of ["dropAllUsersFromDatabase", "dropAllRolesFromDatabase", "dropDatabase"])
    await source.command({ [command]: 1 });
});

function start(command, flags = "") {
  const script = command
    .replace(/^sherd/, `exec "${process.execPath}" "${SHERD}"`)
    .replace("--db shop", `--db ${NAME}`);
  return startScript(`${script} ${flags}`, { env: { MONGODB: mongos.uri, SHERD: cluster.http } });
}

async function definitions(db) {
  const found = {};
  for (const { name, type, options } of await db.listCollections({ name: { $ne: "system.views" } }).toArray()) {
    const indexes = type === "view" ? [] : await db.collection(name).indexes();
    found[name] = { options, indexes: indexes.sort((a, b) => a.name.localeCompare(b.name)) };
  }
  return found;
}

/** Trades unique values between documents, moves shard keys, and inserts and deletes, until it is told to stop. */
function startWriting() {
  const [accounts, orders] = [source.collection("accounts"), source.collection("orders")];
  let isWriting = true;
  const done = (async () => {
    for (let n = 0; isWriting; n++, await sleep(5)) {
      const [a, b] = [(n * 7919) % 500, ACCOUNTS - 1 - ((n * 104_729) % 500)];
      const first = await accounts.findOneAndUpdate({ _id: a }, { $set: { mail: "free" }, $inc: { changes: 1 } });
      const second = await accounts.findOneAndUpdate({ _id: b }, { $set: { mail: first.mail } });
      await accounts.updateOne({ _id: a }, { $set: { mail: second.mail } });
      await orders.insertOne({ _id: n, region: n % 7 });
      await orders.updateOne({ _id: n - 3, region: (n - 3) % 7 }, { $set: { region: 100 + n } });
      if (n % 2) await orders.deleteMany({ _id: n - 10 });
    }
  })();
  return () => {
    isWriting = false;
    return done;
  };
}

test("the check names what Sherd cannot take, and changes nothing", async () => {
  await source.createCollection("scripted", {
    viewOn: "accounts",
    pipeline: [{ $set: { a: { $function: { body: "function() {}", args: [], lang: "js" } } } }],
  });
  await source.command({ createUser: "old", pwd: "pw", roles: [], mechanisms: ["SCRAM-SHA-1"] });
  for (const command of [CHECK, FOLLOW]) {
    const { status, stderr } = await start(command).ended;
    expect([status, stderr]).toEqual([
      1,
      expect.stringMatching(/scripted: .*\$function.*the user .*old: .*SCRAM-SHA-256.*nothing was changed/s),
    ]);
  }
  expect((await cluster.admin({ listDatabases: 1 })).databases.map(({ name }) => name)).toEqual(["admin", "config"]);
  await Promise.all([source.dropCollection("scripted"), source.command({ dropUser: "old" })]);
});

test("a database moves in under writes, with the tool killed on the way, and ends identical", {
  timeout: 600_000,
}, async () => {
  await source.createCollection("accounts", { validator: { mail: { $type: "string" } } });
  const accounts = Array.from({ length: ACCOUNTS }, (_, _id) => ({ _id, mail: `${_id}@example.test` }));
  await source
    .collection("accounts")
    .insertMany([...accounts, { _id: "older than the validator" }], { bypassDocumentValidation: true });
  await source.collection("accounts").createIndex({ mail: 1 }, { unique: true });
  await mongos.client.db("admin").command({ shardCollection: `${NAME}.orders`, key: { region: "hashed" } });
  await source.createCollection("changed", { viewOn: "accounts", pipeline: [{ $match: { changes: { $gt: 0 } } }] });
  for (const name of ["before", "doomed"]) await source.collection(name).insertOne({ name });
  await source.command({
    createRole: "clerk",
    privileges: [{ resource: { db: NAME, collection: "orders" }, actions: ["find"] }],
    roles: [],
  });
  await source.command({ createUser: "ann", pwd: "pw", roles: ["clerk", "dbAdmin"] });
  expect(await start(CHECK).ended).toMatchObject({ status: 0, stdout: "The target can take the 5 collections.\n" });

  const stopWriting = startWriting();
  const killed = start(FOLLOW);
  const progress = cluster.client.db("admin").collection("sherd_migrate");
  await eventually(
    async () =>
      !killed.running ||
      progress.findOne({
        collection: "accounts",
        phase: { $ne: "creating" },
        $or: [{ lastId: { $ne: null } }, { phase: "copied" }],
      }),
    200_000,
  );
  expect(killed.running, killed.stderr).toBe(true);
  await killed.kill();
  const run = start(FOLLOW, "--json");
  await eventually(() => !run.running || run.stdout.includes('{"event":"caught-up"}\n'), 200_000);
  expect(run.running, run.stderr).toBe(true);

  await source.collection("fresh").insertOne({ a: 1 });
  await source.collection("before").updateOne({}, { $set: { a: 1 } });
  await source.renameCollection("before", "after");
  await source.dropCollection("doomed");
  await source.collection("orders").createIndex({ placed: -1 }, { sparse: true });
  await source.command({ collMod: "accounts", validator: {} });
  await eventually(
    async () =>
      (await target.collection("after").findOne({ a: 1 })) && target.collection("orders").indexExists("placed_-1"),
  );
  await eventually(() => target.collection("accounts").indexExists("mail_1"), 200_000);
  await stopWriting();
  await source.collection("fresh").insertOne({ last: true });
  run.signal("SIGINT");
  const { status, stdout, stderr } = await run.ended;
  expect(status, stdout + stderr).toBe(0);
  expect(JSON.parse(stdout.trim().split("\n").at(-1))).toMatchObject({
    event: "compared",
    collections: 4,
    differing: 0,
  });

  expect(await definitions(target)).toEqual(await definitions(source));
  for (const name of ["changed", "orders", "fresh", "after"]) {
    const read = (db) => db.collection(name).find().sort({ _id: 1 }).toArray();
    expect(await read(target)).toEqual(await read(source));
  }
  expect(await cluster.client.db("config").collection("collections").findOne()).toMatchObject({
    key: { region: "hashed" },
  });
  const ann = await MongoClient.connect(cluster.uri, { auth: { username: "ann", password: "pw" }, authSource: NAME });
  const { authInfo } = await ann
    .db()
    .command({ connectionStatus: 1 })
    .finally(() => ann.close());
  expect(authInfo.authenticatedUserRoles).toContainEqual({ role: "clerk", db: NAME });
});
