// Custom roles, logout, the audit log and rations. Who may run which command is in authorization.test.ts.
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, describe, expect, test } from "vitest";
import { clusterForFile, eventually } from "./testing/cluster.ts";
import { request } from "./testing/http.ts";
import { runSherd, scratchFolder } from "./testing/program.ts";

const logs = mkdtempSync(join(tmpdir(), "sherd-audit-"));
afterAll(() => rmSync(logs, { recursive: true }));
const auditLog = join(logs, "audit.jsonl");
const cluster = await clusterForFile({
  topology: { shards: [{ name: "a" }], routers: [{}, {}] },
  auth: { user: "root", password: "secret" },
  auditLog,
  redactSlowLog: true,
  slowMs: 0,
  maxUserConnections: 12,
  maxUserCursors: 3,
});
const [first, second] = cluster.routers;
const root = await cluster.connect({ auth: { username: "root", password: "secret" } }, first.uri);
const shop = root.db("shop");
await shop.collection("orders").insertMany([1, 2, 3].map((_id) => ({ _id, price: 10 * _id })));
await shop.collection("salaries").insertOne({ _id: 1, amount: 7 });

const on = (collection, ...actions) => ({ resource: { db: "shop", collection }, actions });
const basic = (name, password = "secret") => ({ authorization: `Basic ${btoa(`${name}:${password}`)}` });
const codeOf = (call) =>
  call.then(
    () => 0,
    ({ code }) => code,
  );
const audited = () =>
  readFileSync(auditLog, "utf8")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));

/** Makes a role and a user of one name, and gives the user's view of `shop`. */
async function holderOf(name, privileges, roles = []) {
  await shop.command({ createRole: name, privileges, roles });
  await shop.command({ createUser: name, pwd: "secret", roles: [name] });
  return (await cluster.connect({ auth: { username: name, password: "secret" }, authSource: "shop" }, first.uri)).db(
    "shop",
  );
}

describe("a custom role", () => {
  test("allows each kind of write on its own, and lists only its collections", async () => {
    const db = await holderOf("editor", [on("orders", "update")]);
    const [orders, change] = [db.collection("orders"), { $set: { seen: true } }];
    const calls = [
      orders.updateOne({ _id: 1 }, change),
      orders.updateOne({ _id: 9 }, change, { upsert: true }),
      orders.findOneAndUpdate({ _id: 1 }, change),
      orders.deleteOne({ _id: 1 }),
      db.collection("salaries").updateOne({}, change),
      db.listCollections().toArray(),
    ];
    expect(await Promise.all(calls.map(codeOf))).toEqual([0, 13, 13, 13, 13, 13]);
    expect(await db.listCollections({}, { nameOnly: true, authorizedCollections: true }).toArray()).toEqual([
      { name: "orders", type: "collection" },
    ]);
  });

  test("on a view shows what the view does, and gives no way round it", async () => {
    const lookup = { $lookup: { from: "salaries", localField: "_id", foreignField: "_id", as: "paid" } };
    await shop.createCollection("summary", {
      viewOn: "orders",
      pipeline: [lookup, { $project: { n: { $size: "$paid" } } }],
    });
    const db = await holderOf("analyst", [
      on("summary", "find", "collMod"),
      on("mine", "find"),
      on("", "createCollection", "renameCollectionSameDB"),
    ]);
    expect(await db.collection("summary").findOne({ _id: 1 })).toEqual({ _id: 1, n: 1 });
    const attempts = [
      db.collection("summary").aggregate([lookup]).toArray(),
      db
        .collection("summary")
        .aggregate([
          { $graphLookup: { from: "orders", startWith: 1, connectFromField: "a", connectToField: "_id", as: "all" } },
        ])
        .toArray(),
      db.command({ collMod: "summary", pipeline: [] }),
      db.command({ collMod: "summary", viewOn: "mine" }),
      db.createCollection("mine", { viewOn: "salaries", pipeline: [] }),
      db.renameCollection("salaries", "mine"),
    ];
    expect(await Promise.all(attempts.map(codeOf))).toEqual(attempts.map(() => 13));
  });

  test("takes effect on open cursors, and a dropped one does not come back with its name", async () => {
    await shop.command({ createRole: "base", privileges: [on("orders", "find")], roles: [] });
    const orders = (await holderOf("derived", [], ["base"])).collection("orders");
    const cursor = orders.find().batchSize(1);
    await cursor.next();
    await shop.command({ dropRole: "base" });
    await shop.command({ createRole: "base", privileges: [on("orders", "find")], roles: [] });
    expect([await codeOf(cursor.next()), await codeOf(orders.findOne())]).toEqual([13, 13]);
    await shop.command({ grantRolesToRole: "derived", roles: ["base"] });
    expect(await orders.countDocuments()).toBe(3);
    const { roles } = await shop.command({ rolesInfo: "derived", showPrivileges: true });
    expect(roles).toMatchObject([
      { privileges: [], inheritedRoles: [{ role: "base", db: "shop" }], inheritedPrivileges: [on("orders", "find")] },
    ]);
  });

  test.each([
    [{ grantRolesToRole: "base", roles: ["derived"] }, 49],
    [{ createRole: "wide", privileges: [{ resource: { db: "", collection: "" }, actions: ["find"] }], roles: [] }, 49],
    [{ createRole: "wide", privileges: [], roles: [{ role: "root", db: "admin" }] }, 49],
    [{ createRole: "typo", privileges: [on("orders", "fetch")], roles: [] }, 2],
    [{ createRole: "vague", privileges: [{ resource: { db: "shop" }, actions: ["find"] }], roles: [] }, 2],
    [{ createRole: "read", privileges: [], roles: [] }, 2],
    [{ updateRole: "read", privileges: [] }, 49],
    [{ createRole: "orphan", privileges: [], roles: ["absent"] }, 31],
  ])("is refused: %j", async (command, code) => {
    expect(await codeOf(shop.command(command))).toBe(code);
  });

  test("goes through a backup and a restore, made with the roles of those names", async () => {
    for (const role of ["backup", "restore"])
      await root.db("admin").command({ createUser: role, pwd: "secret", roles: [role] });
    await root.db("admin").command({ shardCollection: "shop.events", key: { k: "hashed" } });
    const [folder, ask] = [scratchFolder(), { rolesInfo: 1, showPrivileges: true }];
    const tool = (name, ...args) =>
      runSherd([name, "--uri", first.http.replace("//", `//${name}:secret@`), folder, ...args]);
    const { roles } = await shop.command(ask);
    expect(await tool("backup")).toMatchObject({ status: 0, stderr: "" });
    for (const name of ["dropAllRolesFromDatabase", "dropAllUsersFromDatabase"]) await shop.command({ [name]: 1 });
    expect(await tool("restore", "--drop")).toMatchObject({ status: 0 });
    expect((await shop.command(ask)).roles).toEqual(roles);
    expect((await request(first.http, "GET", "/v1/db/shop/orders/1", undefined, basic("shop.derived"))).status).toBe(
      200,
    );
  });
});

test("logging out ends one token, on every router", async () => {
  const issue = async () => ({
    authorization: `Bearer ${(await request(first.http, "POST", "/v1/token", undefined, basic("root"))).json.token}`,
  });
  const [ended, other] = [await issue(), await issue()];
  const statusOf = async (http, token) => (await request(http, "GET", "/v1/db/shop/orders/1", undefined, token)).status;
  expect(await statusOf(second.http, ended)).toBe(200);
  expect((await request(first.http, "DELETE", "/v1/token", undefined, ended)).status).toBe(200);
  expect(await statusOf(first.http, ended)).toBe(401);
  await eventually(async () => (await statusOf(second.http, ended)) === 401);
  expect(await statusOf(second.http, other)).toBe(200);
});

test("names and passwords with colons log in over HTTP", async () => {
  const logins = [
    ["svc:billing", "a:b"],
    ["svc", "billing:x"],
  ];
  for (const [createUser, pwd] of logins) await root.db("admin").command({ createUser, pwd, roles: [] });
  for (const [user, password] of logins) {
    const { json } = await request(
      first.http,
      "POST",
      "/v1/command",
      { connectionStatus: 1, $db: "admin" },
      basic(user, password),
    );
    expect(json.authInfo.authenticatedUsers).toEqual([{ user, db: "admin" }]);
  }
});

test("the audit log has logins, changes and refusals in order, and no password", async () => {
  const before = audited().length;
  const db = await holderOf("auditee", [on("notes", "insert")]);
  await db.collection("notes").insertOne({});
  await codeOf(db.command({ drop: "orders" }));
  await request(first.http, "GET", "/health", undefined, basic("shop.auditee", "guess"));
  expect(
    audited()
      .slice(before)
      .filter(({ event, user }) => event !== "login" || user === "shop.auditee"),
  ).toMatchObject([
    { event: "createRole", ok: true, user: "admin.root", db: "shop", request: { privileges: [on("notes", "insert")] } },
    { event: "createUser", ok: true, request: { createUser: "auditee", roles: ["auditee"] } },
    { event: "login", ok: true, method: "SCRAM-SHA-256" },
    { event: "create", ok: true, user: "shop.auditee", request: { create: "notes" } },
    { event: "drop", ok: false, code: 13 },
    { event: "login", ok: false, code: 18 },
  ]);
  expect(readFileSync(auditLog, "utf8")).not.toMatch(/secret|guess/);
});

test("there is no configureFailPoint unless test commands are enabled", async () => {
  expect(await codeOf(root.db("admin").command({ configureFailPoint: "failCommand", mode: "off" }))).toBe(59);
});

test("the slow log can leave values out", async () => {
  const line = await eventually(async () => {
    await shop.collection("orders").findOne({ card: { $in: ["4111-1111"] } });
    return cluster.log.find((each) => each.includes("card"));
  });
  expect(JSON.parse(JSON.parse(line).request).filter).toEqual({ card: { $in: ["?string"] } });
  expect(cluster.log.join()).not.toContain("4111-1111");
});

test("a user at the end of a ration is refused, and others are not", async () => {
  const orders = (await holderOf("greedy", [on("orders", "find")])).collection("orders");
  const cursors = [1, 2, 3].map(() => orders.find().batchSize(1));
  for (const cursor of cursors) await cursor.next();
  expect(await codeOf(orders.find().batchSize(1).next())).toBe(365);
  expect(await shop.collection("orders").find().batchSize(1).toArray()).toHaveLength(3);
  await cursors[0].close();
  expect(await orders.find().batchSize(1).toArray()).toHaveLength(3);

  const connect = () =>
    cluster.connect({ auth: { username: "greedy", password: "secret" }, authSource: "shop" }, second.uri);
  const clients = [];
  while (clients.length < 12) clients.push(await connect());
  expect(await codeOf(connect())).toBe(365);
  expect((await request(second.http, "GET", "/health", undefined, basic("shop.greedy"))).json.code).toBe(365);
  expect((await request(second.http, "GET", "/health", undefined, basic("root"))).status).toBe(200);
  await clients[0].close();
  await eventually(connect);
});
