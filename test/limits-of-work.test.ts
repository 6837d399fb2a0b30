// Costly work on a set of three: others are served meanwhile, nobody is elected, and `killOp` ends it.
import { Code } from "@sherd/document";
import { beforeEach, describe, expect, test } from "vitest";
import { clusterForFile, eventually } from "./testing/cluster.ts";

const SET = "shard0000";
const cluster = await clusterForFile({ topology: { shards: [{ members: [{}, {}, {}] }] } });
const { admin } = cluster;
const db = (await cluster.connect({ retryWrites: false, retryReads: false })).db("work");
const [texts, quiet] = ["texts", "quiet"].map((name) => db.collection(name));
const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));

const NEAR_MISS = `${"a".repeat(40)}!`;
/** The back-reference keeps it from any linear engine. */
const CATASTROPHIC = ["^(a+)+\\1$", "i"];
const regexOn = (input) => ({ $regexMatch: { input, regex: CATASTROPHIC[0], options: CATASTROPHIC[1] } });
const repeated = (count, step) => ({ $reduce: { input: { $range: [0, count] }, initialValue: 0, in: step } });
/** `count` squared additions. */
const squared = (count) => repeated(count, repeated(count, { $add: ["$$value", 1] }));
const ENDLESS = squared({ $multiply: ["$n", 100_000] });
const ENDLESS_CONSTANT = { $add: times(2000, () => ({ $sum: { $range: [0, 500_000] } })) };

await texts.insertMany(times(2000, (_id) => ({ _id, n: 1, text: NEAR_MISS })));
await quiet.insertOne({ _id: 1, n: 0 });
await db.createCollection("ranged", { validator: { $expr: ENDLESS } });
await db.createCollection("matched", { validator: { text: new RegExp(...CATASTROPHIC) } });

const termNow = async () => (await admin({ replSetGetStatus: SET })).term;
beforeEach(async () => {
  const term = await termNow();
  return async () => expect(await termNow()).toBe(term);
});

async function beServed() {
  await quiet.updateOne({ _id: 1 }, { $inc: { n: 1 } });
  await quiet.findOne({ _id: 1 });
}

/** Another client's writes and reads must go on until the work ends: several before its last part does. */
async function servedDuring(parts) {
  let [rounds, isOver] = [0, false];
  const outcomes = Promise.all(
    parts.map((part) =>
      part.then(
        () => "done",
        (error) => error.code,
      ),
    ),
  );
  void outcomes.then(() => (isOver = true));
  for (; !isOver; rounds++) await beServed();
  expect(rounds).toBeGreaterThan(3);
  return new Set(await outcomes);
}

test("a catastrophic pattern is matched in linear time where it can be, and is refused where not", async () => {
  for (const flags of ["", "i"]) {
    expect(await texts.countDocuments({ _id: { $lt: 20 }, text: new RegExp("^(a+)+$", flags) })).toBe(0);
    await expect(texts.findOne({ text: new RegExp(CATASTROPHIC[0], flags) })).rejects.toMatchObject({ code: 51156 });
  }
});

describe("others are served, and nobody is elected, during", () => {
  const stopped = new Set([Code.OperationFailed]);
  const update = (_id, u) => texts.updateOne({ _id }, u);

  test.each([
    ["updates", (at) => update(at, [{ $set: { x: ENDLESS } }])],
    ["validators", () => db.collection("ranged").insertOne({ n: 1 })],
    ["$documents", () => db.aggregate([{ $documents: [{ n: 1 }] }, { $set: { x: ENDLESS } }]).toArray()],
    ["constant folding", () => texts.aggregate([{ $set: { x: ENDLESS_CONSTANT } }]).toArray()],
  ])("huge ranges in %s, sent all at once", async (_, start) => {
    expect(await servedDuring(times(3, start))).toEqual(stopped);
  });

  test("huge ranges in the statements of one command", async () => {
    const updates = times(5, (_id) => ({ q: { _id }, u: [{ $set: { x: ENDLESS_CONSTANT } }] }));
    const reply = db.command({ update: "texts", updates, ordered: false });
    await servedDuring([reply]);
    expect((await reply).writeErrors.map(({ code }) => code)).toEqual(times(5, () => Code.OperationFailed));
  });

  test("catastrophic patterns in finds, pipelines, updates, validators and constants", async () => {
    const parts = times(2, (at) => [
      texts.findOne({ text: new RegExp(...CATASTROPHIC) }),
      texts.aggregate([{ $set: { x: regexOn("$text") } }]).toArray(),
      texts.updateMany({ text: new RegExp(...CATASTROPHIC) }, { $set: { x: 1 } }),
      update(at, [{ $set: { x: regexOn("$text") } }]),
      db.collection("matched").insertOne({ text: NEAR_MISS }),
      db.aggregate([{ $documents: [{ x: regexOn(NEAR_MISS) }] }]).toArray(),
    ]);
    // On a starved machine the limit of time comes before that of steps.
    expect([...(await servedDuring(parts.flat()))].filter((code) => code !== Code.OperationFailed)).toEqual([51156]);
  });

  test("updates that are costly but allowed, each of which is made once", async () => {
    const counted = db.collection("counted");
    await counted.insertOne({ _id: 1, n: 1, count: 0 });
    const costly = [{ $set: { x: squared({ $multiply: ["$n", 300] }), count: { $add: ["$count", 1] } } }];
    const hog = update(0, [{ $set: { x: ENDLESS } }]);
    const outcomes = await servedDuring([hog, ...times(20, () => counted.updateOne({ _id: 1 }, costly))]);
    expect(outcomes).toEqual(new Set([Code.OperationFailed, "done"]));
    expect(await counted.findOne()).toMatchObject({ x: 300, count: 20 });
  });
});

describe("currentOp finds and killOp stops", () => {
  const SLOW = squared({ $multiply: ["$n", 300] });

  async function kill(comment, work, hasBegun = () => true) {
    const outcome = work.catch((error) => error.code);
    const { opid } = await eventually(
      async () => (await admin({ currentOp: 1, "command.comment": comment })).inprog[0],
    );
    await eventually(hasBegun);
    await beServed();
    await admin({ killOp: 1, op: opid });
    expect(await outcome).toBe(Code.Interrupted);
    expect((await admin({ currentOp: 1, "command.comment": comment })).inprog).toEqual([]);
  }

  test("a find and a pipeline", async () => {
    await kill("find", texts.findOne({ $expr: { $lt: [ENDLESS, 0] } }, { comment: "find" }));
    await kill("group", texts.aggregate([{ $group: { _id: ENDLESS } }], { comment: "group" }).toArray());
  });

  test("an updateMany, which changes nothing more", async () => {
    const changed = () => texts.countDocuments({ slow: { $exists: true } });
    await kill("many", texts.updateMany({}, [{ $set: { slow: SLOW } }], { comment: "many" }), changed);
    const count = await changed();
    await beServed();
    expect([count < 2000, await changed()]).toEqual([true, count]);
  });

  test("an index build, which leaves no index", async () => {
    const lists = db.collection("lists");
    await lists.insertMany(times(60, () => ({ list: times(5000, (at) => at) })));
    const building = db.command({
      createIndexes: "lists",
      indexes: [{ key: { list: 1 }, name: "i" }],
      comment: "index",
    });
    await kill("index", building);
    await eventually(async () => (await lists.indexes()).length === 1);
  });
});
