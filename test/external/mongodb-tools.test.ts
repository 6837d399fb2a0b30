// MongoDB's own tools, between a real mongos and a Sherd of two shards.
import { createHash, randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { BSON, MongoClient, Timestamp } from "mongodb";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { clusterForFile } from "../testing/cluster.ts";
import { codeBlocks, ROOT, startScript } from "../testing/manual.ts";
import { mongodbProgram } from "../testing/mongodb-server.ts";
import { SHERD, scratchFolder } from "../testing/program.ts";
import { sharedMongos } from "./shared-mongos.ts";

const [mongos, cluster] = await Promise.all([sharedMongos(), clusterForFile({ shards: 2 })]);
const NAME = `tools_${randomBytes(4).toString("hex")}`;
const [original, returned] = [mongos.client.db(NAME), mongos.client.db(`${NAME}_back`)];
const moved = cluster.client.db(NAME);
afterAll(() => Promise.all([original.dropDatabase(), returned.dropDatabase()]));

const env = {
  PATH: [dirname(mongodbProgram("mongodump")), process.env.PATH].join(delimiter),
  OLD_SERVER: mongos.uri,
  NEW_SERVER: cluster.uri,
  DATA: join(ROOT, "node_modules/vega-datasets/data"),
  NAME,
};

/** Runs shell commands as the manual has them, and gives what they print. */
async function run(code, cwd = scratchFolder()) {
  const script = code.replaceAll("mongodb://127.0.0.1:27017", cluster.uri).replaceAll("--db cinema", `--db ${NAME}`);
  const sherd = `sherd() { "${process.execPath}" "${SHERD}" "$@" --uri ${cluster.http}; }\n`;
  const { status, stdout, stderr } = await startScript(sherd + script, { cwd, env }).ended;
  expect(status, stderr).toBe(0);
  expect(stderr).not.toMatch(/ [1-9]\d* document\(s\) failed|error/i);
  return stdout;
}

/** Every collection's options, indexes and bytes. */
async function contents(db) {
  const found = {};
  for (const { name, type, options } of await db.listCollections().toArray()) {
    if (name === "system.views") continue;
    const collection = db.collection(name);
    const indexes = type === "view" ? [] : (await collection.indexes()).sort((a, b) => a.name.localeCompare(b.name));
    const documents = await collection.find({}, { raw: true, sort: { _id: 1 } }).toArray();
    found[name] = {
      options,
      indexes,
      count: documents.length,
      hash: createHash("md5").update(Buffer.concat(documents)).digest("hex"),
    };
  }
  return found;
}

test("movies and zip codes go from MongoDB into Sherd, answer there, and go back unchanged", async () => {
  await original.createCollection("movies", { validator: { $jsonSchema: { required: ["Title"] } } });
  await run(`mongoimport --uri "$OLD_SERVER" --db $NAME --jsonArray "$DATA/movies.json"
    mongoimport --uri "$OLD_SERVER" --db $NAME --type csv --headerline "$DATA/zipcodes.csv"`);
  await original.collection("movies").createIndex({ Director: 1, "IMDB Rating": -1 });
  await original.collection("zipcodes").createIndexes([{ key: { zip_code: 1 }, unique: true }, { key: { state: 1 } }]);
  await original.createCollection("best", {
    viewOn: "movies",
    pipeline: [{ $match: { "IMDB Rating": { $gte: 8.5 } } }],
  });
  await original.createCollection("données 2024", { collation: { locale: "fr", strength: 2 } });
  const stamped = [{ _id: 1, stamp: new Timestamp({ t: 0, i: 0 }) }];
  await original.command({ insert: "données 2024", documents: stamped, bypassEmptyTsReplacement: true });
  await cluster.admin({ shardCollection: `${NAME}.zipcodes`, key: { zip_code: 1 }, unique: true });
  await cluster.admin({ split: `${NAME}.zipcodes`, middle: { zip_code: 50_000 } });
  for (const [zip_code, to] of [
    [0, "shard0000"],
    [50_000, "shard0001"],
  ])
    await cluster.admin({ moveChunk: `${NAME}.zipcodes`, find: { zip_code }, to });

  await run(codeBlocks("README.md").find(({ code }) => code.startsWith("mongodump")).code);
  const byState = [{ $group: { _id: "$state", n: { $sum: 1 } } }, { $sort: { n: -1, _id: 1 } }];
  for (const ask of [
    (db) => db.collection("zipcodes").aggregate(byState),
    (db) => db.collection("movies").find({ Director: "Steven Spielberg" }).sort({ "IMDB Rating": -1, _id: 1 }),
  ]) {
    const answer = await ask(moved).toArray();
    expect(answer.length).toBeGreaterThan(20);
    expect(answer).toEqual(await ask(original).toArray());
  }
  await expect(moved.collection("movies").insertOne({})).rejects.toMatchObject({ code: 121 });

  await run(`mongodump --uri "$NEW_SERVER" --db $NAME --gzip --archive=back.gz
    mongorestore --uri "$OLD_SERVER" --gzip --archive=back.gz --nsFrom "$NAME.*" --nsTo "${returned.databaseName}.*"`);
  const expected = await contents(original);
  expect(Object.keys(expected)).toHaveLength(4);
  expect(await contents(moved)).toEqual(expected);
  expect(await contents(returned)).toEqual(expected);
});

test("the guide's commands work, and sherd import reads mongodump's folders and archives", async () => {
  await Promise.all([original.collection("zipcodes").drop(), moved.dropDatabase()]);
  const cwd = scratchFolder();
  const lines = (await run(codeBlocks("docs/guides/mongodb-tools.md")[0].code, cwd)).split("\n");
  expect(JSON.parse(lines[0])).toHaveProperty("Title");
  expect(lines[2]).toMatch(/insert.*net_in/);
  const expected = await contents(original);
  expect(await contents(moved)).toEqual(expected);
  // sherd import adds the validator last, and collMod spells out the defaults.
  Object.assign(expected.movies.options, { validationLevel: "strict", validationAction: "error" });
  for (const code of [
    "sherd import dump",
    'mongodump --uri "$OLD_SERVER" --db $NAME --archive --gzip | sherd import',
  ]) {
    await moved.dropDatabase();
    await run(code, cwd);
    expect(await contents(moved)).toEqual(expected);
  }
});

test("mongoimport, in each mode, agrees with sherd import, and mongofiles keeps a file", async () => {
  const cwd = scratchFolder();
  const content = randomBytes(600_000);
  writeFileSync(join(cwd, "picture"), content);
  writeFileSync(
    join(cwd, "typed.csv"),
    "_id.int32(),a.string(),b.auto(),c.date_ms(dd.MM.yyyy),d.binary(hex)\n1,,007,04.03.2020,ff\n",
  );
  writeFileSync(
    join(cwd, "shell.json"),
    `{_id: 1, a: NumberLong(5), b: {"$regex": "x", "$options": "i"}, c: BinData(0, "AQ==")}\n`,
  );
  await run(
    `for mode in insert delete upsert merge; do
      mongoimport --uri "$NEW_SERVER" --db theirs --mode $mode --type csv --headerline --columnsHaveTypes typed.csv
    done
    mongoimport --uri "$NEW_SERVER" --db theirs --drop --legacy shell.json
    for file in typed.csv shell.json; do sherd import --db ours $file; done
    for verb in put list "--local copy get" delete; do mongofiles --uri "$NEW_SERVER" --db files $verb picture; done`,
    cwd,
  );
  expect(await contents(cluster.client.db("ours"))).toEqual(await contents(cluster.client.db("theirs")));
  expect(readFileSync(join(cwd, "copy")).equals(content)).toBe(true);
  expect(await cluster.client.db("files").collection("fs.chunks").countDocuments()).toBe(0);
});

test("mongorestore takes a dump of MongoDB 2.4", async () => {
  const cwd = scratchFolder();
  const index = { v: 1, key: { a: 1 }, ns: "aged.rows", name: "a_1", unique: true, dropDups: true, safe: null };
  writeFileSync(join(cwd, "rows.bson"), BSON.serialize({ _id: 1, a: 1 }));
  writeFileSync(join(cwd, "rows.metadata.json"), JSON.stringify({ options: { flags: 1 }, indexes: [index] }));
  await run('mongorestore --uri "$NEW_SERVER" --db aged .', cwd);
  expect((await cluster.client.db("aged").collection("rows").indexes())[1]).toMatchObject({
    name: "a_1",
    unique: true,
  });
});

test("users keep their passwords on the way in, in a whole dump, and on the way back", async () => {
  const logIn = (uri) =>
    MongoClient.connect(uri, { auth: { username: "ann", password: "pw" }, authSource: NAME }).then((client) =>
      client.close(),
    );
  await original.command({ createUser: "ann", pwd: "pw", roles: ["readWrite"] });
  onTestFinished(() => original.command({ dropAllUsersFromDatabase: 1 }));
  const copy = (from, to) =>
    run(`mongodump --uri "$${from}" --db $NAME --dumpDbUsersAndRoles
      mongorestore --uri "$${to}" --db $NAME --drop --restoreDbUsersAndRoles dump/$NAME`);
  await copy("OLD_SERVER", "NEW_SERVER");
  const cwd = scratchFolder();
  await run('mongodump --uri "$NEW_SERVER"', cwd);
  await moved.command({ dropUser: "ann" });
  await expect(logIn(cluster.uri)).rejects.toMatchObject({ code: 18 });
  await run('mongorestore --uri "$NEW_SERVER" --drop --nsExclude "config.*"', cwd);
  await logIn(cluster.uri);
  await original.command({ dropUser: "ann" });
  await copy("NEW_SERVER", "OLD_SERVER");
  await logIn(mongos.uri);
});
