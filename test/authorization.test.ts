// Every command and route, as nobody and as each role. Who may do what is written out here, apart from the source.
import { once } from "node:events";
import { ROUTES } from "@sherd/frontend";
import { COMMAND_TABLE } from "@sherd/router";
import { BSON, Long, MaxKey, MinKey } from "mongodb";
import { expect, test } from "vitest";
import { clusterForFile } from "./testing/cluster.ts";
import { openRequest, request } from "./testing/http.ts";

const ON_APP = ["read", "readWrite", "dbAdmin", "userAdmin", "dbOwner"];
const ON_ADMIN = [
  ...ON_APP.slice(0, 4).map((role) => `${role}AnyDatabase`),
  "clusterMonitor",
  "clusterManager",
  "clusterAdmin",
  "backup",
  "restore",
  "root",
];
const on = (db, collection, ...actions) => ({ resource: { db, collection }, actions });
/** Custom roles, made on `admin`. `heir` has what `viewer` and `feeder` have. */
const CUSTOM = {
  viewer: [on("app", "c", "find")],
  feeder: [on("app", "c", "insert"), on("app", "copy", "insert", "remove")],
  heir: [],
  watcher: [{ resource: { cluster: true }, actions: ["serverStatus"] }],
  splitter: [on("app", "c", "splitChunk")],
};
/** `elsewhere` owns another database. */
const USERS = [...ON_APP, ...ON_ADMIN, ...Object.keys(CUSTOM), "elsewhere"];
const ANYONE = [...USERS, "nobody"];

const holders = (...roles) => [...roles, ...roles.map((role) => `${role}AnyDatabase`), "dbOwner", "root"];
const DB_READERS = [...holders("read", "readWrite"), "backup"];
const READERS = [...DB_READERS, "viewer", "heir"];
const WRITERS = holders("readWrite");
const INSERTERS = [...WRITERS, "restore", "feeder", "heir"];
const DEFINERS = [...holders("readWrite", "dbAdmin"), "restore"];
const ADMINISTRATORS = holders("dbAdmin");
const USER_ADMINS = holders("userAdmin");
const MANAGERS = ["clusterManager", "clusterAdmin", "root"];
const MONITORS = ["clusterMonitor", ...MANAGERS];
const INSPECTORS = [...holders("read", "readWrite", "dbAdmin"), ...MONITORS, "backup", "restore"];
const SURVEYORS = [...MONITORS, "backup", "restore"];
const SHARDERS = [...MANAGERS, "restore"];
const WIDE_READERS = ["readAnyDatabase", "readWriteAnyDatabase", "backup", "root"];
const WIDE_WRITERS = ["readWriteAnyDatabase", "root"];

const cluster = await clusterForFile({
  shards: 1,
  enableTestCommands: true,
  auth: { user: "root", password: "secret" },
});
const app = cluster.client.db("app");
const rolesOf = (user) => [
  user === "elsewhere" ? { role: "dbOwner", db: "other" } : { role: user, db: ON_APP.includes(user) ? "app" : "admin" },
];
for (const [role, privileges] of Object.entries(CUSTOM))
  await cluster.admin({ createRole: role, privileges, roles: role === "heir" ? ["viewer", "feeder"] : [] });
await app.command({ createRole: "subject", privileges: [], roles: [] });
for (const user of USERS)
  if (user !== "root") await cluster.admin({ createUser: user, pwd: "secret", roles: rolesOf(user) });
await cluster.admin({ shardCollection: "app.sharded", key: { k: 1 } });
await cluster.client.db("other").createCollection("c");
await app.collection("c").insertOne({ _id: 1 });
await app.command({ createUser: "subject", pwd: "secret", roles: [] });

const login = (user) => (user === "nobody" ? {} : { authorization: `Basic ${btoa(`${user}:secret`)}` });
const admin = (command) => ({ ...command, $db: "admin" });
const pipeline = (...stages) => ({ aggregate: "c", pipeline: stages, cursor: {} });
const KEY = Buffer.alloc(32);
const ABSENT = "127.0.0.1:1";

/** Who may, the command, and the code with which it then fails, where success would upset the cluster. */
const COMMANDS = [
  ...["hello", "ping", "buildInfo", "isdbgrid", "whatsmyuri", "listCommands", "connectionStatus", "logout"].map(
    (name) => [ANYONE, { [name]: 1 }],
  ),
  [ANYONE, { saslStart: 1, mechanism: "SCRAM-SHA-256", payload: Buffer.from("n,,n=subject,r=nonce") }],
  [ANYONE, { saslContinue: 1, conversationId: 1, payload: Buffer.from("") }, 17],
  [USERS, { startSession: 1 }],
  ...["refreshSessions", "endSessions", "killSessions"].map((name) => [USERS, { [name]: [] }]),
  [["clusterAdmin", "root"], { killAllSessions: [{ user: "subject", db: "app" }] }],
  ...["commitTransaction", "abortTransaction"].map((name) => [USERS, admin({ [name]: 1 }), 72]),
  [USERS, admin({ currentOp: 1, $ownOps: true })],
  [USERS, admin({ killOp: 1, op: 0 })],
  [USERS, admin({ listDatabases: 1 })],
  [SURVEYORS, admin({ listDatabases: 1, authorizedDatabases: false })],
  [USERS, { getMore: Long.fromInt(1), collection: "c" }, 43],
  [USERS, { killCursors: "c", cursors: [Long.fromInt(1)] }],

  [READERS, { find: "c" }],
  [READERS, { count: "c" }],
  [READERS, { distinct: "c", key: "a" }],
  [READERS, { explain: { find: "c" } }],
  [READERS, { dataSize: "app.c" }],
  [DB_READERS, { filemd5: 1 }],
  [READERS, { analyzeShardKey: "app.c", key: { _id: 1 }, keyCharacteristics: false }],
  [DB_READERS, { splitVector: "app.c", keyPattern: { _id: 1 }, force: true }],
  [READERS, pipeline()],
  [DB_READERS, pipeline({ $changeStream: {} })],
  [DB_READERS, { ...pipeline({ $changeStream: {} }), aggregate: 1 }],
  [WIDE_READERS, admin({ ...pipeline({ $changeStream: { allChangesForCluster: true } }), aggregate: 1 })],
  [DB_READERS, { find: "sharded" }],
  [
    DB_READERS,
    pipeline({ $facet: { a: [{ $lookup: { from: "c", as: "x", pipeline: [{ $unionWith: "sharded" }] } }] } }),
  ],
  [[...WIDE_READERS, "elsewhere"], { find: "c", $db: "other" }],
  [SURVEYORS, { find: "shards", $db: "config" }],
  [[...WRITERS, "heir"], pipeline({ $out: "copy" })],
  [WRITERS, pipeline({ $merge: "copy" })],
  [WIDE_WRITERS, pipeline({ $out: { db: "other", coll: "copy" } })],
  [WIDE_WRITERS, pipeline({ $merge: { into: { db: "other", coll: "copy" } } })],
  [["dbOwner", "root"], { ...pipeline({ $merge: "copy" }), bypassDocumentValidation: true }],
  [["backup", "root"], pipeline({ $lookup: { from: { db: "config", coll: "collections" }, pipeline: [], as: "x" } })],
  [INSPECTORS, pipeline({ $collStats: {} })],
  [MONITORS, admin({ aggregate: 1, pipeline: [{ $currentOp: { allUsers: true } }], cursor: {} })],
  [MONITORS, admin({ aggregate: 1, pipeline: [{ $shardedDataDistribution: {} }], cursor: {} })],

  [INSERTERS, { rememberOnce: "c", note: {} }, 40414],
  [INSERTERS, { insert: "c", documents: [{}] }],
  [WRITERS, { update: "c", updates: [{ q: {}, u: { $set: { a: 1 } } }] }],
  [WRITERS, { delete: "c", deletes: [{ q: { a: 2 }, limit: 1 }] }],
  [WRITERS, { findAndModify: "c", update: { $set: { a: 1 } } }],
  [WRITERS, { explain: { delete: "c", deletes: [{ q: {}, limit: 1 }] } }],
  [
    WRITERS,
    admin({
      bulkWrite: 1,
      ops: [
        { insert: 0, document: {} },
        { delete: 0, filter: { a: 3 } },
      ],
      nsInfo: [{ ns: "app.c" }],
    }),
  ],
  [INSERTERS, admin({ bulkWrite: 1, ops: [{ insert: 0, document: {} }], nsInfo: [{ ns: "app.c" }] })],
  [["dbOwner", "restore", "root"], { insert: "c", documents: [{}], bypassDocumentValidation: true }],
  [
    MANAGERS,
    {
      update: "settings",
      updates: [{ q: { _id: "chunksize" }, u: { $set: { value: 64 } }, upsert: true }],
      $db: "config",
    },
  ],

  [[...DEFINERS, "feeder", "heir"], { create: "c" }],
  [[...WRITERS, "restore"], { create: "view", viewOn: "c", pipeline: [] }],
  [DEFINERS, { createIndexes: "c", indexes: [{ key: { a: 1 }, name: "a" }] }],
  [DEFINERS, { dropIndexes: "c", index: "*" }],
  [DEFINERS, admin({ renameCollection: "app.absent", to: "app.renamed" }), 26],
  [DEFINERS, { drop: "copy" }],
  [DEFINERS, { convertToCapped: "absent", size: 4096 }, 26],
  [[...ADMINISTRATORS, "restore"], { collMod: "c", validationLevel: "strict" }],
  [ADMINISTRATORS, { validate: "c" }],
  [ADMINISTRATORS, { planCacheClear: "c" }],
  [ADMINISTRATORS, { compact: "c", dryRun: true }],
  ...[{ listIndexes: "c" }, { listCollections: 1 }, { collStats: "c" }, { dbStats: 1 }].map((command) => [
    INSPECTORS,
    command,
  ]),

  [USER_ADMINS, { createUser: "subject", pwd: "secret", roles: [] }, 51003],
  [USER_ADMINS, { updateUser: "subject", customData: {} }],
  [USER_ADMINS, { grantRolesToUser: "subject", roles: ["read"] }],
  [USER_ADMINS, { revokeRolesFromUser: "subject", roles: ["read"] }],
  [USER_ADMINS, { dropUser: "absent" }, 11],
  [USER_ADMINS, { usersInfo: 1 }],
  [USER_ADMINS, { createRole: "subject", privileges: [on("app", "c", "find")], roles: [] }, 51002],
  [USER_ADMINS, { updateRole: "subject", privileges: [] }],
  ...["grantPrivilegesToRole", "revokePrivilegesFromRole"].map((name) => [
    USER_ADMINS,
    { [name]: "subject", privileges: [on("app", "c", "find")] },
  ]),
  ...["grantRolesToRole", "revokeRolesFromRole"].map((name) => [USER_ADMINS, { [name]: "subject", roles: ["read"] }]),
  [USER_ADMINS, { dropRole: "absent" }, 31],
  ...["rolesInfo", "dropAllRolesFromDatabase", "dropAllUsersFromDatabase"].map((name) => [USER_ADMINS, { [name]: 1 }]),
  [["root"], admin({ configureFailPoint: "failCommand", mode: "off" })],
  [["backup", "root"], admin({ find: "system.roles" })],
  [["backup", "root"], admin({ find: "system.users" })],
  [["restore", "root"], admin({ _mergeAuthzCollections: 1, db: "" })],
  [["backup", "root"], admin({ exportUsers: 1, key: KEY })],
  [["restore", "root"], admin({ importUsers: 1, key: KEY, users: [] })],

  ...["currentOp", "slowQueries", "hostInfo", "shardingStatus", "balancerStatus"].map((name) => [
    MONITORS,
    admin({ [name]: 1 }),
  ]),
  ...["getCmdLineOpts", "connPoolStats", "getShardMap", "getDefaultRWConcern"].map((name) => [
    MONITORS,
    admin({ [name]: 1 }),
  ]),
  ...["serverStatus", "getDiagnosticData"].map((name) => [[...MONITORS, "backup", "watcher"], admin({ [name]: 1 })]),
  [SURVEYORS, admin({ listShards: 1 })],
  [SURVEYORS, admin({ getParameter: "*" })],
  [MONITORS, admin({ getLog: "*" })],
  [MONITORS, admin({ balancerCollectionStatus: "app.sharded" })],
  [MONITORS, admin({ replSetGetStatus: 1, set: "shard0000" })],
  [MONITORS, admin({ dbHash: 1, set: "shard0000" })],
  [MANAGERS, admin({ addShard: cluster.node("shard0000-0").address })],
  [MANAGERS, admin({ removeShard: "absent" }), 70],
  [SHARDERS, admin({ enableSharding: "app" })],
  [SHARDERS, admin({ shardCollection: "app.sharded", key: { k: 1 } })],
  [[...MANAGERS, "splitter"], admin({ split: "app.c", middle: { _id: 1 } }), 118],
  [
    [...MANAGERS, "splitter"],
    admin({ mergeChunks: "app.c", bounds: [{ _id: new MinKey() }, { _id: new MaxKey() }] }),
    118,
  ],
  [MANAGERS, admin({ moveChunk: "app.sharded", find: { k: 1 }, to: "shard0000" })],
  [MANAGERS, admin({ moveRange: "app.sharded", min: { k: new MinKey() }, toShard: "shard0000" })],
  [MANAGERS, admin({ moveCollection: "app.absent", toShard: "shard0000" }), 26],
  [SHARDERS, admin({ reshardCollection: "app.sharded", key: { k: 1 } })],
  [SHARDERS, admin({ refineCollectionShardKey: "app.sharded", key: { k: 1 } })],
  [SHARDERS, admin({ unshardCollection: "app.absent" }), 26],
  [SHARDERS, admin({ commitReshardCollection: "app.sharded" }), 339],
  [SHARDERS, admin({ abortReshardCollection: "app.sharded" }), 339],
  [SHARDERS, admin({ abortUnshardCollection: "app.sharded" }), 339],
  [MANAGERS, admin({ abortMoveCollection: "app.c" }), 339],
  [SHARDERS, admin({ configureCollectionBalancing: "app.sharded" })],
  [MANAGERS, admin({ movePrimary: "app", to: "shard0000" })],
  [SHARDERS, admin({ addShardToZone: "shard0000", zone: "z" })],
  [SHARDERS, admin({ updateZoneKeyRange: "app.sharded", min: { k: 1 }, max: { k: 2 }, zone: null })],
  [SHARDERS, admin({ removeShardFromZone: "shard0000", zone: "z" })],
  [MANAGERS, admin({ flushRouterConfig: 1 })],
  [MANAGERS, admin({ rotateCertificates: 1 })],
  [MANAGERS, admin({ purgeShard: "absent" }), 70],
  [MONITORS, admin({ residency: 1 })],
  [MANAGERS, admin({ balancerStop: 1 })],
  [MANAGERS, admin({ balancerStart: 1 })],
  [MANAGERS, admin({ replSetStepDown: 1, set: "absent" }), 70],
  ...["addMember", "updateMember", "removeMember"].map((name) => [
    MANAGERS,
    admin({ [name]: ABSENT, set: "absent" }),
    70,
  ]),
  [ADMINISTRATORS, { dropDatabase: 1 }],
];

const ONE = "/v1/db/{db}/{collection}/{id}";
const REQUESTS = [
  [ANYONE, "POST", "/v1/command", { ping: 1, $db: "app" }],
  [ANYONE, "POST", "/v1/stream", Buffer.alloc(0), { "content-type": "application/bson" }],
  [INSERTERS, "POST", "/v1/transaction", { commands: [{ insert: "c", documents: [{}], $db: "app" }] }],
  [ANYONE, "GET", "/health"],
  [USERS, "POST", "/v1/token"],
  [USERS, "DELETE", "/v1/token"],
  [MONITORS, "GET", "/v1/cluster"],
  [[...MONITORS, "backup", "watcher"], "GET", "/metrics"],
  [ANYONE, "GET", "/"],
  [INSERTERS, "POST", "/v1/db/{db}/{collection}", {}],
  [READERS, "GET", "/v1/db/{db}/{collection}"],
  [READERS, "POST", "/v1/db/{db}/{collection}/aggregate", []],
  [WIDE_READERS, "GET", "/v1/changes"],
  [READERS, "GET", ONE],
  [WRITERS, "PUT", ONE, { a: 1 }],
  [WRITERS, "PATCH", ONE, { a: 2 }],
  [WRITERS, "DELETE", ONE],
];

test("the lists here name every command and route", () => {
  const tried = new Set(COMMANDS.map(([, command]) => Object.keys(command)[0]));
  expect([...tried].sort()).toEqual([...new Set([...COMMAND_TABLE.values()].map(({ name }) => name))].sort());
  expect(REQUESTS.map(([, method, path]) => `${method} ${path}`).sort()).toEqual(
    ROUTES.map(({ method, path }) => `${method} ${path}`).sort(),
  );
});

test("a command succeeds for those who may run it, and gives the rest code 13", async () => {
  const surprises = [];
  for (const [allowed, command, code] of COMMANDS) {
    const body = BSON.serialize({ ...command, $db: command.$db ?? "app" });
    const attempt = async (user) => {
      const { bytes } = await request(cluster.http, "POST", "/v1/command", body, {
        ...login(user),
        "content-type": "application/bson",
      });
      const reply = BSON.deserialize(bytes);
      const failure = reply.writeErrors?.[0] ?? reply;
      if (failure.code !== (allowed.includes(user) ? code : 13))
        surprises.push(`${user} ${JSON.stringify(command)}: ${failure.code} ${failure.errmsg}`);
    };
    // A refusal has no effect, so those can all be tried at once.
    await Promise.all(ANYONE.filter((user) => !allowed.includes(user)).map(attempt));
    for (const user of ANYONE.filter((user) => allowed.includes(user))) await attempt(user);
  }
  expect(surprises).toEqual([]);
});

test("a route answers those who may use it, and gives the rest code 13", async () => {
  const surprises = [];
  for (const [allowed, method, pattern, body, headers] of REQUESTS) {
    const path = pattern.replace("{db}", "app").replace("{collection}", "c").replace("{id}", "1");
    for (const user of ANYONE) {
      if (pattern === ONE) await app.collection("c").updateOne({ _id: 1 }, { $set: {} }, { upsert: true });
      const endsToken = method === "DELETE" && path === "/v1/token" && user !== "nobody";
      const token = endsToken && (await request(cluster.http, "POST", path, undefined, login(user))).json.token;
      const credentials = token ? { authorization: `Bearer ${token}` } : login(user);
      // A stream of changes does not end, so only its status is waited for.
      const reply =
        path === "/v1/changes" && allowed.includes(user)
          ? {
              status: (await once(openRequest(cluster.http, method, path, credentials).end(), "response"))[0][
                ":status"
              ],
            }
          : await request(cluster.http, method, path, body, { ...credentials, ...headers });
      const refused = reply.status === (user === "nobody" ? 401 : 403) && reply.json.code === 13;
      if (allowed.includes(user) ? reply.status >= 300 : !refused)
        surprises.push(`${user} ${method} ${path}: ${reply.text}`);
    }
  }
  expect(surprises).toEqual([]);
});
