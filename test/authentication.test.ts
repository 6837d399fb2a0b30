import { randomBytes } from "node:crypto";
import { connect } from "@sherd/client";
import { expect, onTestFinished, test } from "vitest";
import { clusterForFile, eventually } from "./testing/cluster.ts";
import { request } from "./testing/http.ts";
import { runSherd, scratchFolder } from "./testing/program.ts";

const ROOT = { user: "root", password: "hunter2-root" };
const cluster = await clusterForFile({ topology: { shards: [{}], routers: [{}, {}] }, auth: ROOT, logLevel: "debug" });
const [first, second] = cluster.routers;
const shop = cluster.client.db("shop");
await shop.collection("items").insertMany(Array.from({ length: 10 }, (_, _id) => ({ _id })));

const basic = (name, password) => ({ authorization: `Basic ${Buffer.from(`${name}:${password}`).toString("base64")}` });
const read = (router, headers) => request(router.http, "GET", "/v1/db/shop/items/1", undefined, headers);
const logIn = (username, password, router = first) =>
  cluster.connect({ auth: { username, password }, authSource: "shop", maxPoolSize: 1 }, router.uri);

async function makeUser(name, roles = ["read"]) {
  await shop.command({ createUser: name, pwd: `hunter2-${name}`, roles });
  return `hunter2-${name}`;
}

test("a user logs in by SCRAM and by Basic, with any name and password", async () => {
  const [name, password] = ["a,b=c é", "hunter2:\u2168 pässword"];
  await shop.command({ createUser: name, pwd: password, roles: ["read"], customData: { team: 1 } });
  const client = await logIn(name, password, second);
  expect((await client.db("shop").command({ connectionStatus: 1 })).authInfo).toEqual({
    authenticatedUsers: [{ user: name, db: "shop" }],
    authenticatedUserRoles: [{ role: "read", db: "shop" }],
  });
  expect((await client.db("shop").command({ usersInfo: name })).users).toMatchObject([{ customData: { team: 1 } }]);
  expect((await read(second, basic(`shop.${name}`, "hunter2:IX pässword"))).status).toBe(200);
  await expect(shop.command({ createUser: name, pwd: "x", roles: [] })).rejects.toMatchObject({ code: 51003 });
  await expect(shop.command({ createUser: "u", pwd: "x", roles: ["root"] })).rejects.toMatchObject({ code: 31 });
});

test("a wrong password and an unknown user are refused alike", async () => {
  await makeUser("ann");
  const [wrong, unknown] = await Promise.all(
    [logIn("ann", "guess"), logIn("nobody", "guess")].map((each) => each.catch((error) => error)),
  );
  expect([wrong.code, wrong.message]).toEqual([18, unknown.message]);
  expect(await read(first, basic("shop.ann", "guess"))).toMatchObject({ status: 401, json: { code: 18 } });
  expect(await read(first)).toMatchObject({
    status: 401,
    json: { code: 13 },
    headers: { "www-authenticate": expect.stringMatching(/^Basic/) },
  });
  await expect(connect(first.http, { user: "shop.ann", password: "guess" })).rejects.toMatchObject({ code: 18 });
});

test("every router shows one salt for a user who does not exist", async () => {
  const payload = { $binary: { base64: btoa("n,,n=ghost,r=nonce"), subType: "00" } };
  const saltAt = async ({ http }) => {
    const { json } = await request(http, "POST", "/v1/command", {
      saslStart: 1,
      mechanism: "SCRAM-SHA-256",
      payload,
      $db: "shop",
    });
    return atob(json.payload.$binary.base64).split(",")[1];
  };
  await eventually(async () => (await saltAt(first)) === (await saltAt(second)));
});

test("after 20 failed logins even the right password must wait, and other users need not", async () => {
  const password = await makeUser("bob");
  expect((await read(second, basic("shop.bob", password))).status).toBe(200);
  const guesses = await Promise.all(
    Array.from({ length: 25 }, (_, n) => read(second, basic("shop.bob", `guess ${n}`))),
  );
  expect(guesses.map(({ status }) => status).sort()).toEqual([...Array(20).fill(401), ...Array(5).fill(429)]);
  expect((await read(second, basic("shop.bob", password))).status).toBe(429);
  await expect(logIn("bob", password, second)).rejects.toMatchObject({ code: 462 });
  expect((await read(second, basic(ROOT.user, ROOT.password))).status).toBe(200);
});

test("a token works on every router until it expires or the password changes", async () => {
  const headers = basic("shop.cy", await makeUser("cy"));
  const token = async (seconds, given = headers) =>
    request(first.http, "POST", `/v1/token?seconds=${seconds}`, undefined, given);
  const bearer = async (seconds) => ({ authorization: `Bearer ${(await token(seconds)).json.token}` });
  const [long, short] = [await bearer(3600), await bearer(1)];
  expect((await read(second, long)).status).toBe(200);
  expect((await token(3600, long)).status).toBe(403);
  expect((await token(86_401)).status).toBe(400);
  expect((await read(first, { authorization: long.authorization.replace(/\.\d/, ".9") })).status).toBe(401);
  await eventually(async () => (await read(first, short)).json.errmsg?.includes("expired"));
  await shop.command({ updateUser: "cy", pwd: "hunter2-new" });
  await eventually(async () => (await read(second, long)).status === 401);
  expect((await read(second, headers)).status).toBe(401);
});

test("a revoked role ends on open connections and cursors of every router", async () => {
  const password = await makeUser("di");
  const items = (await logIn("di", password, second)).db("shop").collection("items");
  const stream = await connect(second.http, { user: "shop.di", password });
  onTestFinished(() => stream.close());
  const cursor = items.find().batchSize(1);
  await cursor.next();
  await shop.command({ revokeRolesFromUser: "di", roles: ["read"] });
  await eventually(() =>
    items.findOne().then(
      () => false,
      ({ code }) => code === 13,
    ),
  );
  await expect(cursor.next()).rejects.toMatchObject({ code: 13 });
  await expect(stream.db("shop").collection("items").findOne()).rejects.toMatchObject({ code: 13 });
  await shop.command({ grantRolesToUser: "di", roles: ["read"] });
  await eventually(() => items.findOne());
  await shop.command({ dropUser: "di" });
  await makeUser("di");
  await eventually(() =>
    items.findOne().then(
      () => false,
      ({ code }) => code === 13,
    ),
  );
});

test("cursors and sessions belong to their user", async () => {
  const open = async (user) => {
    const client = await connect(first.http, { user: `shop.${user}`, password: await makeUser(user, ["readWrite"]) });
    onTestFinished(() => client.close());
    return client.db("shop");
  };
  const [ed, flo] = [await open("ed"), await open("flo")];
  const { id: lsid } = await ed.command({ startSession: 1 });
  const { id } = (await ed.command({ find: "items", batchSize: 1, lsid })).cursor;
  await expect(flo.command({ getMore: id, collection: "items", lsid })).rejects.toMatchObject({ code: 13 });
  await expect(flo.command({ killCursors: "items", cursors: [id] })).rejects.toMatchObject({ code: 13 });
  await flo.command({ killSessions: [lsid] });
  await ed.command({ getMore: id, collection: "items", batchSize: 1, lsid });
  await ed.command({ killSessions: [lsid] });
  await expect(ed.command({ getMore: id, collection: "items", lsid })).rejects.toMatchObject({ code: 43 });
  for (const [n, user] of [ed, flo].entries())
    await user.command({ insert: "own", documents: [{ n }], lsid, txnNumber: 1n });
  expect(await shop.collection("own").countDocuments()).toBe(2);
});

test("a user administrator cannot reach past its database", async () => {
  const admin = (await logIn("gus", await makeUser("gus", ["userAdmin"]))).db("shop");
  await makeUser("mighty", [{ role: "root", db: "admin" }]);
  await admin.command({ createUser: "hal", pwd: "hunter2", roles: ["readWrite"] });
  for (const command of [
    { createUser: "ivy", pwd: "hunter2", roles: [{ role: "root", db: "admin" }] },
    { grantRolesToUser: "gus", roles: [{ role: "read", db: "other" }] },
    { updateUser: "mighty", pwd: "hunter2" },
    { usersInfo: { user: "root", db: "admin" } },
  ])
    await expect(admin.command(command)).rejects.toMatchObject({ code: 13 });
});

test("exported users come back with their passwords, and only with the key", async () => {
  const [password, key] = [await makeUser("jo"), randomBytes(32)];
  const { users } = await cluster.admin({ exportUsers: 1, key });
  await shop.command({ dropUser: "jo" });
  await expect(cluster.admin({ importUsers: 1, key: randomBytes(32), users })).rejects.toMatchObject({ code: 2 });
  expect(await cluster.admin({ importUsers: 1, key, users })).toMatchObject({ n: 1 });
  expect((await read(first, basic("shop.jo", password))).status).toBe(200);
});

test("before logging in, a request is small", async () => {
  const send = (bytes, headers) =>
    request(first.http, "POST", "/v1/command", '{"ping":1,"$db":"a"}'.padEnd(bytes), headers);
  expect((await send(256 * 1024)).status).toBe(200);
  expect((await send(256 * 1024 + 1)).status).toBe(413);
  expect((await send(256 * 1024 + 1, basic(ROOT.user, ROOT.password))).status).toBe(200);
});

test("no secret is in a log, a reply or a config collection", async () => {
  const config = cluster.client.db("config");
  const names = (await config.listCollections().toArray()).map(({ name }) => name);
  const shown = [
    await cluster.admin({ usersInfo: { forAllDBs: true } }),
    await Promise.all(names.map((name) => config.collection(name).find().toArray())),
    cluster.log,
  ];
  expect(shown[0].users.length).toBeGreaterThan(1);
  expect(JSON.stringify(shown)).not.toMatch(/hunter2|guess|storedKey|serverKey|salt/);
  await expect(cluster.admin({ usersInfo: 1, showCredentials: true })).rejects.toMatchObject({ code: 115 });
});

test.each([
  [["start", "--host", "0.0.0.0"], "--auth"],
  [["cluster", "--host", "::"], "--auth"],
  [["router", "--config", "127.0.0.1:1", "--host", "0.0.0.0"], "--auth"],
  [["shard", "--name", "a", "--host", "0.0.0.0"], "--key-file"],
  [["config", "--host", "0.0.0.0"], "--key-file"],
  [["router", "--config", "127.0.0.1:1", "--auth"], "--key-file"],
  [["start", "--auth"], "SHERD_ROOT_USER"],
])("sherd %j is refused, and names %s", async (args, remedy) => {
  const { status, stderr } = await runSherd([...args, "--dir", scratchFolder(), "--port", 0], {
    env: { SHERD_ROOT_USER: "" },
  });
  expect([status, stderr]).toEqual([1, expect.stringContaining(remedy)]);
});
