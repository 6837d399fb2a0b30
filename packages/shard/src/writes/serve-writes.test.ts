import { Code, formatJson, SherdError } from "@sherd/document";
import { errorIn, FULL_RANGE, SimpleOutcome, WRITE } from "@sherd/protocol";
import { expect, test, vi } from "vitest";
import { RangeState } from "../collections/owned-ranges.ts";
import { COLLECTION, doc, localShard, newRetry, remove, update } from "../testing/local-shard.ts";

const lone = (statement, retry = newRetry()) => ({ retry, statement });
const increment = (filter) => update(filter, { $inc: { n: 1 } });

async function open() {
  const local = await localShard();
  const writeTogether = async (...writes) => {
    const parts = writes.map(({ statement, retry }) => local.part([statement], { retry }));
    return (await local.call(WRITE, { parts })).outcomes.map(
      ([outcome]) => (outcome && errorIn(outcome)?.code) ?? outcome,
    );
  };
  return { ...local, writeTogether, contents: () => local.stored().map((each) => JSON.parse(formatJson(each))) };
}

test("each command sees those before it, fails alone, and happens once however it is sent again", async () => {
  const { writeTogether, write, contents } = await open();
  const writes = [doc({ _id: 1 }), doc({ _id: 1 }), increment({ _id: 1 }), doc({ _id: 2 }), remove({ _id: 3 })].map(
    (statement) => lone(statement),
  );
  const outcomes = [
    SimpleOutcome.Written,
    Code.DuplicateKey,
    SimpleOutcome.Written,
    SimpleOutcome.Written,
    SimpleOutcome.NoMatch,
  ];
  expect(await Promise.all([writeTogether(...writes), writeTogether(...writes)])).toEqual([outcomes, outcomes]);
  expect(await write([writes[2].statement], { retry: writes[2].retry })).toEqual([SimpleOutcome.Written]);
  expect(contents()).toEqual([{ _id: 1, n: 1 }, { _id: 2 }]);
});

test("a part with an old number or a frozen range is left out with no effect, but what has happened is still told", async () => {
  const { shard, writeTogether, contents } = await open();
  const first = lone(doc({ _id: 1, n: 0 }), { ...newRetry(), txnNumber: 5n });
  const tooOld = lone(increment({ _id: 1 }), { ...first.retry, txnNumber: 4n });
  expect(await writeTogether(first, lone(increment({ n: 0 })), tooOld)).toEqual([
    SimpleOutcome.Written,
    SimpleOutcome.Written,
    undefined,
  ]);
  shard.latest.putRange(COLLECTION, { ...FULL_RANGE, documents: 1, bytes: 21, state: RangeState.Frozen });
  expect(await writeTogether(first, lone(doc({ _id: 2 })))).toEqual([SimpleOutcome.Written, undefined]);
  expect(contents()).toEqual([{ _id: 1, n: 1 }]);
});

test("a primary that is deposed after the commit says that nothing was written only if that is so", async () => {
  const { shard, writeTogether } = await open();
  vi.spyOn(shard.replica, "voterCount", "get").mockReturnValue(3);
  vi.spyOn(shard.replica, "readIndex").mockRejectedValue(new SherdError(Code.NotWritablePrimary, "deposed"));
  const missing = lone(increment({ _id: 2 }));
  await expect(writeTogether(missing)).rejects.toMatchObject({ code: Code.NotWritablePrimary });
  await expect(writeTogether(lone(doc({ _id: 1 })), missing)).rejects.toMatchObject({
    code: Code.InterruptedDueToReplStateChange,
  });
});
