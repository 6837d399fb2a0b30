import { ObjectId, ReadPreference } from "mongodb";
import { expect, test } from "vitest";
import { Mailbox, setUp } from "../examples/two-datacenters/mailbox.mjs";
import topology from "../examples/two-datacenters/topology.json";
import { clusterForFile, eventually } from "./testing/cluster.ts";

const cluster = await clusterForFile({ topology, cacheMb: 32 });
const east = cluster.nodes.filter(({ tags }) => tags.dc === "east");
const westRouter = cluster.node("router-1");
const connectWest = () => cluster.connect({}, cluster.routers[1].uri);
const messagesOf = (client) => client.db("mail").collection("messages");
await setUp(cluster.client);

const OUTAGES = {
  killed: { begin: (node) => node.kill(), end: (node) => node.start() },
  frozen: { begin: (node) => node.freeze(), end: (node) => node.thaw() },
};

/** Without its limit such a write waits 30 s for a primary, so the time tells the two apart on any machine. */
async function expectBoundedFailure(client, limit) {
  const startedMs = Date.now();
  const message = { site: "east", user: "unlucky", messageId: new ObjectId() };
  const reply = await client
    .db("mail")
    .command({ insert: "messages", documents: [message], ...limit })
    .catch((error) => error.result ?? error);
  const error = reply.writeErrors?.[0] ?? reply.writeConcernError ?? reply;
  expect(Date.now() - startedMs).toBeLessThan(15_000);
  expect([50, 64, 133]).toContain(error.code);
  expect(error.errInfo.mayHaveLanded).toBeTypeOf("boolean");
  return { ...message, mayHaveLanded: error.errInfo.mayHaveLanded };
}

/** Each level of isolation reads the west's documents of this user, and adds one. */
async function expectTransactionsInWest(client, user) {
  for (const level of ["snapshot", "serializable"]) {
    const mine = { site: "west", user: `${user} ${level} ${new ObjectId()}` };
    const work = async (session) => {
      await messagesOf(client).insertOne({ ...mine }, { session });
      const seen = await messagesOf(client).countDocuments(mine, { session });
      await messagesOf(client).updateOne(mine, { $set: { seen } }, { session });
    };
    await client.withSession((session) => session.withTransaction(work, { readConcern: { level } }));
    expect(await messagesOf(client).find(mine).toArray()).toMatchObject([{ seen: 1 }]);
  }
}

test.each(Object.keys(OUTAGES))("with the east %s, the west goes on and nothing is lost", async (user) => {
  let client = await connectWest();
  const mailbox = new Mailbox(client, "east", 2000);
  const sent = [];
  const send = async (box) => {
    const { messageId, site } = await box.send(user, "hello");
    sent.push(messageId);
    return site;
  };
  const readsAll = (box) =>
    eventually(async () => {
      const read = (await box.read(user)).map(({ messageId }) => messageId);
      return sent.every((id) => read.includes(id)) && new Set(read).size === read.length;
    });
  await eventually(async () => (await send(mailbox)) === "east");
  // Only what has reached the east's member in the west can be read there.
  await messagesOf(client).insertOne({ site: "east", user: "everywhere" }, { writeConcern: { w: 3 } });

  await Promise.all(east.map(OUTAGES[user].begin));
  const failed = [
    await expectBoundedFailure(client, { writeConcern: { w: "majority", wtimeout: 500 } }),
    await expectBoundedFailure(client, { maxTimeMS: 500 }),
  ];
  expect(await send(mailbox)).toBe("west");
  await readsAll(mailbox);
  await expectTransactionsInWest(client, user);
  mailbox.close();

  await westRouter.kill();
  await westRouter.start();
  client = await connectWest();
  const [local, visitor] = [new Mailbox(client, "west", 10_000), new Mailbox(client, "east", 2000)];
  for (let i = 0; i < 20; i++) expect(await send(local)).toBe("west");
  expect(await send(visitor)).toBe("west");
  await readsAll(local);
  await expectTransactionsInWest(client, user);
  const { shards, balancer } = await client.db("admin").command({ shardingStatus: 1 });
  expect(shards[0].members.map(({ state }) => state)).toEqual(["down", "down", "secondary"]);
  expect(balancer.reason).toContain("no primary");

  await Promise.all(east.map(OUTAGES[user].end));
  await eventually(async () => visitor.site === "east" && (await send(visitor)) === "east");
  visitor.close();
  for (const dc of ["east", "west"]) {
    const readPreference = new ReadPreference("nearest", [{ dc }]);
    const stored = () => messagesOf(client).distinct("messageId", { messageId: { $in: sent } }, { readPreference });
    await eventually(async () => (await stored()).length === sent.length);
  }
  for (const { messageId } of failed.filter(({ mayHaveLanded }) => !mayHaveLanded))
    expect(await messagesOf(client).countDocuments({ messageId })).toBe(0);
  await eventually(() => client.db("admin").command({ balancerStatus: 1 }));
});

test("a reader keeps the earlier of two copies of a message", async () => {
  const client = await connectWest();
  const copy = (site, seconds) => ({ _id: ObjectId.createFromTime(seconds), site, user: "twice", messageId: 1 });
  await messagesOf(client).insertMany([copy("east", 2), copy("west", 1)], { writeConcern: { w: 3 } });
  const read = () => new Mailbox(client, "west").read("twice");
  await eventually(async () => (await read())[0]?.site === "west");
  expect(await read()).toHaveLength(1);
});
