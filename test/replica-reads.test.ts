// Which member answers a read. A secondary that is cut off from its set keeps old data, which gives it away.
import { Code } from "@sherd/document";
import { afterAll, beforeEach, expect, test } from "vitest";
import { Links } from "./chaos/links.ts";
import { whenWhole } from "./chaos/stage.ts";
import { clusterForFile, eventually } from "./testing/cluster.ts";

const [PRIMARY, EAST, WEST, ROUTER] = ["shard0000-0", "shard0000-1", "shard0000-2", "router-0"];
/** The least maxStalenessSeconds is 90, so a signal moves a node's clock on. */
const CLOCK_JUMP = "let jump=0;const now=Date.now;Date.now=()=>now()+jump;process.on('SIGUSR2',()=>jump=1e5)";
const members = [
  { priority: 2, tags: { dc: "e" } },
  { tags: { dc: "e", rack: "2" } },
  { priority: 0, tags: { dc: "w" } },
];
const links = await Links.open(5);
afterAll(() => links.close());
const cluster = await clusterForFile({
  topology: { shards: [{ members }] },
  route: links.route,
  env: { NODE_OPTIONS: `--import "data:text/javascript,${CLOCK_JUMP}"` },
});
const things = cluster.client.db("reads").collection("things");
const write = (value, options) => things.updateOne({ _id: 1 }, { $set: { value } }, { upsert: true, ...options });
const read = async (mode, preference = {}, options = {}) => {
  const readPreference = { mode, ...preference };
  return (await things.findOne({ _id: 1 }, { readPreference, ...options })).value;
};
const readMany = async (...args) => new Set(await Promise.all(Array.from({ length: 30 }, () => read(...args))));
const inWest = { tags: [{ dc: "w" }] };
const atOnce = { maxTimeMS: 300 };

/** Leaves the west member with "old", and the two others with "new". */
async function leaveWestBehind() {
  for (const tags of [[{ rack: "2" }], inWest.tags])
    await eventually(async () => (await read("secondary", { tags })) === "old");
  links.separate([WEST], [PRIMARY, EAST]);
  await write("new");
  await eventually(async () => (await read("secondary", { tags: [{ rack: "2" }] })) === "new");
}

beforeEach(async () => {
  links.heal();
  await whenWhole(cluster, "shard0000");
  await eventually(async () => (await cluster.primary("shard0000")).name === PRIMARY);
  await write("old", { writeConcern: { w: 3 } });
});

test("modes and tag sets choose the member", async () => {
  await leaveWestBehind();
  expect(await readMany("primary")).toEqual(new Set(["new"]));
  expect(await readMany("primaryPreferred", inWest)).toEqual(new Set(["new"]));
  for (const mode of ["secondary", "secondaryPreferred", "nearest"]) {
    expect(await readMany(mode, inWest)).toEqual(new Set(["old"]));
    expect(await readMany(mode, { tags: [{ dc: "none" }, { dc: "e" }, { dc: "w" }] })).toEqual(new Set(["new"]));
  }
  const nowhere = { tags: [{ dc: "w", rack: "2" }] };
  expect(await read("secondaryPreferred", nowhere)).toBe("new");
  await expect(read("secondary", nowhere, atOnce)).rejects.toThrow(/no member for the read preference secondary/);
});

test("nearest goes by the round trip, and passes over a member that stops answering", async () => {
  await leaveWestBehind();
  for (const far of [PRIMARY, EAST]) links.delay(ROUTER, far, 150);
  await eventually(async () => !(await readMany("nearest")).has("new"));
  links.cut([ROUTER], [WEST]);
  expect(await readMany("nearest")).toEqual(new Set(["new"]));
});

test("a causal session waits until a secondary has its write", async () => {
  await leaveWestBehind();
  await cluster.client.withSession({ causalConsistency: true }, async (session) => {
    await write("mine", { session });
    await expect(read("secondary", inWest, { session, ...atOnce })).rejects.toMatchObject({
      code: Code.MaxTimeMSExpired,
    });
    const waiting = read("secondary", inWest, { session });
    links.heal();
    expect(await waiting).toBe("mine");
    for (let value = 0; value < 50; value++) {
      await write(value, { session });
      expect(await read("secondary", inWest, { session, readConcern: { level: "majority" } })).toBe(value);
    }
  });
});

test("what every member has acknowledged, every member shows", async () => {
  for (let value = 0; value < 30; value++) {
    await write(value, { writeConcern: { w: 3 } });
    expect(await read("secondary")).toBe(value);
  }
});

test("a write concern that is not met in time is reported, and the write stands", async () => {
  await leaveWestBehind();
  for (const w of [1, 2, "majority"]) await write(w, { writeConcern: { w, j: true, wtimeout: 30_000 } });
  await expect(write("late", { writeConcern: { w: 3, wtimeout: 100 } })).rejects.toMatchObject({
    code: Code.WriteConcernTimeout,
    errInfo: { wtimeout: true },
  });
  expect(await read("primary")).toBe("late");
  await expect(write("never", { writeConcern: { w: 4 } })).rejects.toMatchObject({
    code: Code.UnsatisfiableWriteConcern,
  });
  expect(await write("unacknowledged", { writeConcern: { w: 0 } })).toMatchObject({ acknowledged: false });
  await eventually(async () => (await read("primary")) === "unacknowledged");
});

test("without a majority no write is acknowledged or seen, and no linearizable read is answered", async () => {
  const linearizable = { readConcern: { level: "linearizable" } };
  expect(await read("primary", {}, linearizable)).toBe("old");
  for (const node of [PRIMARY, EAST]) links.separate([node], [PRIMARY, EAST, WEST]);
  const [timedOut, unconfirmed] = await Promise.allSettled([
    write("doubtful", { writeConcern: { w: 1, wtimeout: 200 } }),
    read("primary", {}, { ...linearizable, ...atOnce }),
  ]);
  expect(timedOut.reason).toMatchObject({ code: Code.WriteConcernTimeout });
  expect(unconfirmed.reason).toMatchObject({ code: Code.MaxTimeMSExpired });
  for (const level of ["local", "majority"]) {
    expect(await read("primaryPreferred", {}, { readConcern: { level } })).toBe("old");
  }
  await eventually(async () =>
    (await cluster.admin({ replSetGetStatus: 1 })).members.every(({ state }) => state === 2),
  );
  expect(await read("primaryPreferred")).toBe("old");
  await expect(things.insertOne({ _id: "refused" }, atOnce)).rejects.toThrow(/nothing was written/);
  links.heal();
  await write("after");
  expect(await things.findOne({ _id: "refused" })).toBeNull();
});

test("maxStalenessSeconds passes over a lagging member", async () => {
  await leaveWestBehind();
  const westFirst = { tags: [{ dc: "w" }, {}], maxStalenessSeconds: 90 };
  expect(await read("secondary", westFirst)).toBe("old");
  process.kill(cluster.node(WEST).pid, "SIGUSR2");
  await eventually(async () => (await read("secondary", westFirst)) === "new");
  expect(await read("secondary", { ...westFirst, maxStalenessSeconds: 1000 })).toBe("old");
});
