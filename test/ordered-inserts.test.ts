import fc from "fast-check";
import { Long, UUID } from "mongodb";
import { expect, test } from "vitest";
import { clusterForFile, eventually } from "./testing/cluster.ts";
import { SHARDS, shardedCollection } from "./testing/sharding.ts";

const cluster = await clusterForFile({ shards: 2 });
await cluster.admin({ balancerStop: 1 });
const db = cluster.client.db("ordered");
const range = (count, from = 0) => Array.from({ length: count }, (_, i) => from + i);
const ids = async (collection) => (await collection.find().sort({ _id: 1 }).toArray()).map(({ _id }) => _id);
const insert = (name, documents, more, options) => db.command({ insert: name, documents, ...more }, options);
const summary = ({ n, writeErrors = [] }) => [n, ...writeErrors.map(({ index, code }) => ({ index, code }))];

/** Hashed on `k`, which is unique, and with a validator that refuses `bad`. */
async function hashed(name) {
  const collection = await shardedCollection(cluster, `ordered.${name}`, { k: "hashed" });
  await collection.createIndex({ k: 1 }, { unique: true });
  await db.command({ collMod: name, validator: { bad: { $exists: false } } });
  return collection;
}

test("a batch with random faults stores what its documents do one at a time, up to the first failure", async () => {
  const [together, alone] = [await hashed("together"), await hashed("alone")];
  let next = 0;
  const fault = fc.record({
    at: fc.nat(11),
    kind: fc.constantFrom("twin", "repeat", "bad", "array"),
    back: fc.nat(20),
  });
  const property = fc.asyncProperty(fc.array(fault, { maxLength: 2 }), async (faults) => {
    const documents = range(12).map(() => ({ _id: next, k: next++ }));
    for (const { at, kind, back } of faults) {
      const earlier = documents[at]._id - 1 - back;
      const changes = {
        twin: { _id: earlier, k: earlier },
        repeat: { k: earlier },
        bad: { bad: 1 },
        array: { k: [1] },
      };
      Object.assign(documents[at], changes[kind]);
    }
    const expected = [0];
    for (const [index, document] of documents.entries()) {
      const { writeErrors } = await insert("alone", [document]);
      if (writeErrors === undefined) expected[0]++;
      else if (expected.push({ index, code: writeErrors[0].code })) break;
    }
    expect(summary(await insert("together", documents))).toEqual(expected);
  });
  await fc.assert(property, { seed: 7, numRuns: 25, endOnFailure: true });
  expect(await ids(together)).toEqual(await ids(alone));
});

test("batches that race for keys in opposite orders each store exactly what precedes their failure", async () => {
  const racing = await hashed("racing");
  const acknowledged = [];
  for (const round of range(8)) {
    const shared = range(4, -4 * round - 4);
    const batches = range(4, 4 * round).map((batch) =>
      range(40, 40 * batch).map((_id, i) => ({
        _id,
        k: i % 10 === 5 ? shared.at(batch % 2 ? (i - 5) / 10 : -1 - (i - 5) / 10) : _id,
      })),
    );
    const replies = await Promise.all(batches.map((documents) => insert("racing", documents)));
    for (const [i, reply] of replies.entries()) {
      expect(summary(reply)).toEqual(reply.n === 40 ? [40] : [reply.n, { index: reply.n, code: 11000 }]);
      acknowledged.push(...batches[i].slice(0, reply.n).map(({ _id }) => _id));
    }
  }
  expect(await ids(racing)).toEqual(acknowledged);
});

test("a batch that is sent again, also at the same time, gives its first reply", async () => {
  const again = await hashed("again");
  const session = cluster.client.startSession();
  session.serverSession.id = { id: new UUID() };
  const documents = range(50).map((_id) => ({ _id, k: _id === 30 ? 3 : _id }));
  const send = async () => summary(await insert("again", documents, { txnNumber: Long.ONE }, { session }));
  const replies = await Promise.all([send(), send()]);
  await again.deleteOne({ k: 3 });
  expect([...replies, await send()]).toEqual(range(3).map(() => [30, { index: 30, code: 11000 }]));
  expect(await ids(again)).toEqual(range(30).toSpliced(3, 1));
});

test("with a shard down, a batch ends at that shard's first document", async () => {
  const down = await hashed("down");
  const node = cluster.node(`${SHARDS[1]}-0`);
  await node.kill();
  const documents = range(50).map((_id) => ({ _id, k: _id }));
  const { n, writeErrors } = await insert("down", documents, { writeConcern: { wtimeout: 2000 } });
  expect(writeErrors.map(({ index }) => index)).toEqual([n]);
  await node.start();
  expect(await eventually(() => ids(down))).toEqual(range(n));
});
