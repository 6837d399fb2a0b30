import { Code } from "@sherd/document";
import { CHECK_INSERTS, FULL_RANGE, RESERVATION_MS, SimpleOutcome } from "@sherd/protocol";
import { expect, onTestFinished, test, vi } from "vitest";
import { RangeState } from "../collections/owned-ranges.ts";
import { COLLECTION, doc, localShard, newRetry, update } from "../testing/local-shard.ts";

async function checkedShard() {
  const local = await localShard([{ key: { name: 1 }, unique: true }]);
  const check = (documents, retry = newRetry(true)) =>
    local.call(CHECK_INSERTS, { retry, documents: documents.map(doc), positions: documents.map((_, i) => i) });
  return { ...local, check, passed: async (...request) => (await check(...request)).passed };
}

test("a check stops at a key that is stored, in flight, earlier in the batch or reserved, and stores nothing", async () => {
  const { write, passed, stored } = await checkedShard();
  await write([doc({ _id: 1, name: "stored" })]);
  await passed([{ _id: 2, name: "reserved" }]);
  const inFlight = write([doc({ _id: 3, name: "flying" })]);
  const firsts = [0, 1, 2, 3, 4, 5, 6, 7].map((i) => ({ _id: 10 + i, name: `first${i}` }));
  const clashes = [
    ...[1, 2, 3, firsts[3]._id].map((_id) => ({ _id, name: "free" })),
    ...["stored", "reserved", "flying", firsts[7].name].map((name, i) => ({ _id: 20 + i, name })),
  ];
  const counts = clashes.map((clash, i) => passed([firsts[i], clash, { _id: 6 }]));
  expect(await Promise.all(counts)).toEqual(clashes.map(() => 1));
  await inFlight;
  expect(stored()).toHaveLength(2);
});

test("other writers of reserved keys wait, and find them taken or free as the second phase leaves them", async () => {
  const { write, passed } = await checkedShard();
  await write([1, 2, 3].map((_id) => doc({ _id, name: _id })));
  const retry = newRetry(true);
  const batch = [10, 11, 12, 13].map((_id) => ({ _id, name: _id }));
  expect(await passed(batch, retry)).toBe(4);
  const rivals = [
    doc({ _id: 10 }),
    update({ _id: 1 }, { $set: { name: 11 } }),
    update({ _id: { $in: [2, 3] } }, { $inc: { name: 10 } }, { multi: true }),
    update({ _id: 12 }, { $set: { name: "upserted" } }, { upsert: true }),
  ].map(async (statement) => (await write([statement]))[0]);
  expect(await write([doc({ _id: 20, name: 20 })])).toEqual([SimpleOutcome.Written]);
  expect(await write(batch.slice(0, 2).map(doc), { retry, isChecked: true })).toEqual([
    SimpleOutcome.Written,
    SimpleOutcome.Written,
  ]);
  expect(await Promise.all(rivals)).toMatchObject([
    { error: { code: Code.DuplicateKey } },
    { error: { code: Code.DuplicateKey } },
    { matched: 2, written: 2 },
    { upserted: expect.anything() },
  ]);
});

test("the reservation of a router that never comes back ends, and holds a migration only until then", async () => {
  const { shard, write, passed } = await checkedShard();
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => vi.useRealTimers());
  await passed([{ _id: 1 }]);
  await expect(shard.locks.drain(COLLECTION, FULL_RANGE, 0)).rejects.toMatchObject({ code: Code.LockTimeout });
  vi.advanceTimersByTime(RESERVATION_MS);
  expect(await write([doc({ _id: 1 })])).toEqual([SimpleOutcome.Written]);
  await shard.locks.drain(COLLECTION, FULL_RANGE, 0);
  expect(await passed([{ _id: 2, name: 2 }])).toBe(0);
});

test("nothing passes in a frozen range, but what an earlier attempt has stored is told", async () => {
  const { shard, write, check } = await checkedShard();
  const retry = newRetry(true);
  const batch = [0, 1, 2].map((_id) => ({ _id, name: _id }));
  await write([doc(batch[0]), doc(batch[2])], { retry, positions: [0, 2] });
  expect(await check(batch, retry)).toEqual({ passed: 3, stored: [0, 2] });
  shard.latest.putRange(COLLECTION, { ...shard.latest.get(COLLECTION).ranges.all[0], state: RangeState.Frozen });
  expect(await check(batch, retry)).toEqual({ passed: 1, stored: [0, 2] });
});
