import { Code, encodeKey } from "@sherd/document";
import { FULL_RANGE, PROBE_WRITE, SimpleOutcome, STOP_WRITE } from "@sherd/protocol";
import { stateSpan } from "@sherd/storage";
import { describe, expect, test, vi } from "vitest";
import { RangeState } from "../collections/owned-ranges.ts";
import { StateKind } from "../collections/state-kind.ts";
import { splitRange } from "../sharding/split-range.ts";
import { COLLECTION, doc, localShard, newRetry, remove, update } from "../testing/local-shard.ts";

const numbered = (count, more = {}) => Array.from({ length: count }, (_, _id) => doc({ _id, n: 0, ...more }));
const values = (documents, name) => documents.map((document) => document.get(name));
const increment = (_id, more) => update({ _id }, { $inc: { n: 1 } }, more);
const rangesOf = (shard) => shard.latest.get(COLLECTION).ranges.all;
const setState = (shard, at, state) => shard.latest.putRange(COLLECTION, { ...rangesOf(shard)[at], state });
const codeOf = (outcome) => outcome.error?.code;

describe("writes in flight", () => {
  test("an answer that rests on one waits until it is in the store", async () => {
    const { write, stored } = await localShard();
    const first = write([doc({ _id: 1, n: 1 })]);
    const seen = (statement) => write([statement]).then(([outcome]) => [codeOf(outcome) ?? outcome, stored().length]);
    expect(await Promise.all([seen(doc({ _id: 1 })), seen(update({ n: 1 }, { $set: { n: 1 } }))])).toEqual([
      [Code.DuplicateKey, 1],
      [SimpleOutcome.Unchanged, 1],
    ]);
    await first;
  });

  test.each([3, 1000])("a statement finds the %i documents that its own request inserted", async (count) => {
    const { write, stored } = await localShard([{ key: { n: 1 } }]);
    const last = update({ n: 1 }, { $set: { last: true } }, { sort: doc({ _id: -1 }) });
    const outcomes = await write([
      ...numbered(count),
      update({ n: 0 }, { $inc: { n: 1 } }, { multi: true }),
      last,
      remove({ n: 0 }),
    ]);
    expect(outcomes.slice(count)).toEqual([
      { matched: count, written: count },
      SimpleOutcome.Written,
      SimpleOutcome.NoMatch,
    ]);
    expect(stored().findIndex((document) => document.has("last"))).toBe(count - 1);
  });

  test("a unique key is taken and given up by them", async () => {
    const { write } = await localShard([{ key: { name: 1 }, unique: true }]);
    await write([doc({ _id: 1, name: "stored" })]);
    const outcomes = await write([
      doc({ _id: 2, name: "new" }),
      doc({ _id: 3, name: ["other", "new"] }),
      update({ _id: 2 }, { $set: { name: "stored" } }),
      remove({ _id: 1 }),
      update({ _id: 2 }, { $set: { name: "stored" } }),
      doc({ _id: 3, name: "new" }),
    ]);
    expect(outcomes.map(codeOf)).toEqual([
      undefined,
      Code.DuplicateKey,
      Code.DuplicateKey,
      undefined,
      undefined,
      undefined,
    ]);
  });

  test("those of one tick are one log entry", async () => {
    const { shard, write } = await localShard();
    const before = shard.replica.appliedIndex;
    await Promise.all(numbered(100).map((document) => write([document])));
    expect(shard.replica.appliedIndex).toBe(before + 1);
  });
});

describe("ranges", () => {
  test("a frozen one holds its writes alone, until it thaws or leaves", async () => {
    const { shard, write, stored } = await localShard();
    await splitRange(shard, COLLECTION, FULL_RANGE.min, [encodeKey([10]), encodeKey([20])]);
    setState(shard, 1, RangeState.Frozen);
    setState(shard, 2, RangeState.Frozen);
    const held = [write([doc({ _id: 10 })]), write([doc({ _id: 20 })])];
    expect(await write([doc({ _id: 9 })])).toEqual([SimpleOutcome.Written]);
    expect(values(stored(), "_id")).toEqual([9]);
    setState(shard, 1, RangeState.Owned);
    shard.latest.deleteRange(COLLECTION, encodeKey([20]));
    expect(await Promise.all(held)).toEqual([[SimpleOutcome.Written], [SimpleOutcome.Refused]]);
    expect(await write([doc({ _id: 1 }), increment(9), doc({ _id: 2 })], { ordered: true })).toEqual([
      SimpleOutcome.Written,
      SimpleOutcome.Refused,
    ]);
  });

  test("documents that the shard does not own hold no unique key and are not written", async () => {
    const { shard, write, stored } = await localShard([{ key: { name: 1 }, unique: true }]);
    await write([doc({ _id: 50, name: "a" })]);
    const [kept] = await splitRange(shard, COLLECTION, FULL_RANGE.min, [encodeKey([10])]);
    setState(shard, 1, RangeState.Incoming);
    const outcomes = await write([doc({ _id: 1, name: "a" }), remove({ name: "a" }, { ranges: [kept], multi: true })]);
    expect(outcomes).toEqual([SimpleOutcome.Written, { matched: 1, written: 1 }]);
    expect(values(stored(), "_id")).toEqual([50]);
  });

  test("a split under writes gives exact sizes", async () => {
    const { shard, write, stored } = await localShard();
    await write(numbered(3000, { text: "x".repeat(300) }));
    const churn = async (first) => {
      for (let _id = first; _id < 3000; _id += 97) {
        await write([remove({ _id }), doc({ _id: _id + 0.5 }), update({ _id: _id + 1 }, { $set: { text: "short" } })]);
      }
    };
    await Promise.all([
      churn(0),
      churn(40),
      splitRange(shard, COLLECTION, FULL_RANGE.min, [encodeKey([20]), encodeKey([2500])]),
    ]);
    const ranges = shard.collections.get(COLLECTION).ranges.all;
    const measured = ranges.map((range) => [
      stored(range).length,
      stored(range).reduce((sum, each) => sum + each.sizeBytes, 0),
    ]);
    expect(ranges.map(({ documents, bytes }) => [documents, bytes])).toEqual(measured);
    expect(ranges).toHaveLength(3);
  });
});

describe("a write of many documents", () => {
  const WIDE = { text: "x".repeat(1000), tags: [1, 2, 3] };

  test("touches each once while it moves them ahead in the index that it scans, in several log entries", async () => {
    const { shard, write, stored } = await localShard([{ key: { tags: 1 } }]);
    await write(numbered(3000, WIDE));
    const before = shard.replica.appliedIndex;
    const change = { $inc: { n: 1, "tags.$[]": 10 } };
    expect(await write([update({ tags: { $gt: 0 } }, change, { multi: true })])).toEqual([
      { matched: 3000, written: 3000 },
    ]);
    expect(new Set(values(stored(), "n"))).toEqual(new Set([1]));
    expect(shard.replica.appliedIndex - before).toBeGreaterThan(2);
  });

  test("is waited for by a migration, which then keeps the next one out", async () => {
    const { shard, write, stored } = await localShard();
    await write(numbered(3000, WIDE));
    const all = () => write([update({}, { $inc: { n: 1 } }, { multi: true })]);
    const running = all();
    const drain = await shard.locks.drain(COLLECTION, FULL_RANGE, Date.now() + 60_000);
    const next = all();
    await shard.staging.commit();
    expect(new Set(values(stored(), "n"))).toEqual(new Set([1]));
    setState(shard, 0, RangeState.Incoming);
    shard.locks.release(drain);
    expect(await Promise.all([running, next])).toEqual([[{ matched: 3000, written: 3000 }], [SimpleOutcome.Refused]]);
  });

  test("says how far it got when it is stopped", async () => {
    const { shard, write, stored } = await localShard();
    await write(numbered(3000, WIDE));
    const running = write([remove({}, { multi: true })], { operation: "name" });
    await shard.network.call(shard.network.address, STOP_WRITE, "name", Date.now() + 60_000);
    const [outcome] = await running;
    expect([codeOf(outcome), outcome.written ?? 0]).toEqual([Code.Interrupted, 3000 - stored().length]);
  });
});

describe("retry records", () => {
  test("a copy that comes in the middle of a long request has no effect of its own", async () => {
    const { write, stored } = await localShard();
    await write(numbered(1, { text: "x".repeat(100_000) }));
    const [statements, retry] = [Array.from({ length: 50 }, () => increment(0)), newRetry(true)];
    const [first, second] = await Promise.all([write(statements, { retry }), write(statements, { retry })]);
    expect(second).toEqual(first);
    expect(values(stored(), "n")).toEqual([50]);
  });

  test("statements that did nothing the first time do nothing the second", async () => {
    const { write, stored } = await localShard();
    await write([doc({ _id: 2 })]);
    const [statements, retry] = [
      [remove({ _id: 1 }), doc({ _id: 1 }), doc({ _id: 2 }), remove({ _id: 2 })],
      newRetry(true),
    ];
    await write(statements, { retry });
    const again = await write(statements, { retry });
    expect(again.map((outcome) => codeOf(outcome) ?? outcome)).toEqual([
      SimpleOutcome.NoMatch,
      SimpleOutcome.Written,
      Code.DuplicateKey,
      SimpleOutcome.Written,
    ]);
    expect(values(stored(), "_id")).toEqual([1]);
  });

  test("they go along with their range, and a late copy is refused there although its record was written over", async () => {
    const [donor, recipient] = await Promise.all([localShard(), localShard()]);
    const [moved, stayed] = [newRetry(), newRetry()];
    await donor.write(numbered(20));
    await recipient.write(numbered(20));
    await donor.write([increment(15, { returns: "after" })], { retry: moved });
    await donor.write([increment(16)], { retry: stayed });
    await donor.write([increment(5)], { retry: { ...stayed, txnNumber: 2n } });
    const all = donor.shard.store.read(stateSpan(StateKind.Retry)).bytes;
    const piece = donor.shard.retries.select(COLLECTION, { min: encodeKey([10]), max: FULL_RANGE.max }, all);
    recipient.shard.retries.import(piece);
    recipient.shard.retries.import(piece);
    const [{ document }] = await recipient.write([increment(15, { returns: "after" })], { retry: moved });
    expect([document.get("n"), recipient.stored()[15].get("n")]).toEqual([1, 0]);
    recipient.shard.retries.forgetSessions();
    const late = recipient.write([increment(16)], { retry: stayed });
    await expect(late).rejects.toMatchObject({ code: Code.TransactionTooOld });
    expect(recipient.shard.store.read(stateSpan(StateKind.Retry)).count).toBe(2);
  });

  test("a session keeps only its latest command, for half an hour", async () => {
    const { shard, write } = await localShard();
    const retry = newRetry();
    const recordCount = () => shard.store.read(stateSpan(StateKind.Retry)).count;
    for (const txnNumber of [1n, 2n, 3n])
      await write([doc({ _id: Number(txnNumber) })], { retry: { ...retry, txnNumber } });
    await shard.retries.expire(Date.now() + 29 * 60_000);
    expect(recordCount()).toBe(1);
    await expect(write([doc({ _id: 9 })], { retry })).rejects.toMatchObject({ code: Code.TransactionTooOld });
    await shard.retries.expire(Date.now() + 31 * 60_000);
    expect(recordCount()).toBe(0);
  });

  test("of two attempts that have probed, only the later may write", async () => {
    const { call, write, stored } = await localShard();
    await write(numbered(1));
    const retry = newRetry();
    const probe = async (ballot) =>
      (await call(PROBE_WRITE, { statement: increment(0), position: 0, ballot, retry })).kind;
    expect([await probe(1), await probe(3), await probe(2)]).toEqual(["match", "match", "outbid"]);
    expect(await write([increment(0, { ballot: 1 })], { retry })).toEqual([SimpleOutcome.Refused]);
    expect(await write([increment(0, { ballot: 3 })], { retry })).toEqual([SimpleOutcome.Written]);
    expect([await probe(4), ...values(stored(), "n")]).toEqual(["done", 1]);
  });
});

test("a duplicate is found among documents that were stored before the first insert", async () => {
  const { shard, write } = await localShard();
  const collection = shard.latest.get(COLLECTION);
  const copy = (after) => shard.documents.stage({ collection, key: collection.keys.of(after), after }, "copy");
  copy(doc({ _id: 5 }));
  await shard.staging.commit();
  await write([doc({ _id: 1 })]);
  await vi.waitFor(() => expect(collection.ceiling.isBelow(collection.keys.of(doc({ _id: 6 })))).toBe(true), 30_000);
  const outcomes = await write([5, 6, 6].map((_id) => doc({ _id })));
  expect(outcomes.map(codeOf)).toEqual([Code.DuplicateKey, undefined, Code.DuplicateKey]);
});

test("a definition that does not compile stays out of the log", async () => {
  const { shard, write } = await localShard();
  const { definition } = shard.latest.get(COLLECTION);
  expect(() => shard.latest.define({ ...definition, collation: doc({ locale: 5 }) })).toThrow();
  expect(await write([doc({ _id: 1 })])).toEqual([SimpleOutcome.Written]);
});

test("a document whose index entries would be too large is refused whole", async () => {
  const { write, stored } = await localShard([{ key: { tags: 1 } }]);
  const tagged = (count) => doc({ _id: "x".repeat(2 ** 20), tags: Array.from({ length: count }, (_, i) => i) });
  expect((await write([tagged(64), tagged(2)])).map(codeOf)).toEqual([Code.ExceededMemoryLimit, undefined]);
  expect(stored()).toHaveLength(1);
});
