import { Code, encodeKey, SherdError } from "@sherd/document";
import { FULL_RANGE, SimpleOutcome } from "@sherd/protocol";
import { stateSpan } from "@sherd/storage";
import { expect, test, vi } from "vitest";
import { StateKind } from "../collections/state-kind.ts";
import { COLLECTION, doc, localShard, newRetry, remove, update } from "../testing/local-shard.ts";
import { expireMultiWrites } from "./multi-write-progress.ts";

const COUNT = 3000;
const multi = { multi: true };
const numbered = (count) => Array.from({ length: count }, (_, _id) => doc({ _id, n: 0, text: "x".repeat(1000) }));
const records = ({ store }) => store.read(stateSpan(StateKind.MultiWrite), { maxBytes: 2 ** 28 }).count;

/** Has the statement fail as at a failover, once some of its entries are committed. */
async function interrupt({ shard, write }, statement, retry) {
  const lost = new SherdError(Code.InterruptedDueToReplStateChange, "the primary stepped down");
  const check = shard.staging.check.bind(shard.staging);
  const spy = vi.spyOn(shard.staging, "check").mockImplementation((epoch) => {
    if (epoch !== undefined && records(shard) > 0) throw lost;
    check(epoch);
  });
  await expect(write([statement], { retry })).rejects.toBe(lost);
  spy.mockRestore();
  await shard.staging.commit();
}

test.each([
  ["in the order of the documents", {}],
  ["along the index that it changes", { hint: "index0" }],
])("an update %s that is interrupted changes each document once when it comes again", async (_, more) => {
  const local = await localShard([{ key: { n: 1 } }]);
  const { shard, write, stored } = local;
  await write(numbered(COUNT));
  const [statement, retry] = [update({ n: { $gte: 0 } }, { $inc: { n: 1 } }, { ...multi, ...more }), newRetry()];
  await interrupt(local, statement, retry);
  const counts = () => new Set(stored().map((document) => document.get("n")));
  expect(counts()).toEqual(new Set([0, 1]));
  for (let copy = 0; copy < 2; copy++)
    expect(await write([statement], { retry })).toEqual([{ matched: COUNT, written: COUNT }]);
  expect([counts(), records(shard)]).toEqual([new Set([1]), 1]);
});

test("an interrupted write whose range has left fails with what it has done, and is not refused", async () => {
  const local = await localShard();
  const { shard, write, stored } = local;
  await write(numbered(COUNT));
  const [statement, retry] = [update({}, { $inc: { n: 1 } }, multi), newRetry()];
  await interrupt(local, statement, retry);
  const written = stored().filter((document) => document.get("n") === 1).length;
  shard.latest.deleteRange(COLLECTION, FULL_RANGE.min);
  expect(await write([statement], { retry })).toMatchObject([{ written, error: { code: Code.QueryPlanKilled } }]);
});

test("a repeated batch gives its first outcomes, and the same statement runs again for other ranges", async () => {
  const { shard, write, stored } = await localShard();
  await write(numbered(4));
  const retry = newRetry(true);
  const half = (range) => remove({}, { ...multi, ranges: [{ ...FULL_RANGE, ...range }] });
  const batch = [
    half({ max: encodeKey([2]) }),
    update({ _id: { $lt: 2 } }, { $inc: { n: 1 } }, multi),
    doc({ _id: 0, n: 0 }),
  ];
  const outcomes = [{ matched: 2, written: 2 }, SimpleOutcome.NoMatch, SimpleOutcome.Written];
  for (let copy = 0; copy < 2; copy++) expect(await write(batch, { retry })).toEqual(outcomes);
  expect(await write([half({ min: encodeKey([2]) })], { retry })).toEqual([{ matched: 2, written: 2 }]);
  expect(stored().map((document) => document.values)).toEqual([[0, 0]]);

  await write([remove({}, multi)], { retry: { ...retry, txnNumber: 2n } });
  await expect(write(batch, { retry })).rejects.toMatchObject({ code: Code.TransactionTooOld });
  await expireMultiWrites(shard, () => false);
  expect(records(shard)).toBe(3);
  await expireMultiWrites(
    { store: shard.store, staging: shard.staging, clock: { now: () => Date.now() + 3_600_000 } },
    () => false,
  );
  expect(records(shard)).toBe(0);
});
