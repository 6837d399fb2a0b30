import { Code, formatJson } from "@sherd/document";
import { DEFAULT_LOG_LIMITS } from "@sherd/replication";
import { Budget } from "@sherd/runtime";
import { expect, test, vi } from "vitest";
import { doc, localShard, remove, update } from "../testing/local-shard.ts";
import { ChangeKind } from "./notes.ts";
import { perform } from "./steps.ts";

async function changesAfter(shard, time) {
  const changes = [];
  const shown = (document) => document && JSON.parse(formatJson(document));
  const visit = ({ kind, before, after }) => changes.push([kind, shown(before), shown(after)]);
  await perform(shard.history.changesAfter(time, new Budget(), visit));
  return changes;
}

test.each([0, 2000])("the log and the tail in memory give both images of each change (%d bytes more)", async (size) => {
  const { shard, write } = await localShard([{ key: { n: 1 } }]);
  const pad = "ab".repeat(size / 2);
  const versions = [
    { _id: 1, pad, n: 1, end: pad },
    { _id: 1, pad, n: "longer", end: pad },
    { _id: 1, pad: `${pad}ab`, n: "longer", end: pad },
    { _id: 1, pad },
  ];
  const script = [
    [doc(versions[0]), ChangeKind.Insert],
    [update({}, { $set: { n: "longer" } }), ChangeKind.Update],
    [update({}, { $set: { pad: `${pad}ab` } }), ChangeKind.Update],
    [update({}, versions[3]), ChangeKind.Replace],
    [remove({}), ChangeKind.Delete],
  ];
  const expected = script.map(([, kind], i) => [kind, versions[i - 1], versions[i]]);
  const times = [];
  for (const [i, [statement]] of script.entries()) {
    times.push(shard.replica.appliedTime);
    // From here on entries are kept in memory too.
    if (i === 3) expect(await changesAfter(shard, times[0])).toEqual(expected.slice(0, 3));
    await write([statement]);
  }
  for (const [i, time] of times.entries()) expect(await changesAfter(shard, time)).toEqual(expected.slice(i));
});

test("history is kept up to its size, and an earlier time is refused", async () => {
  const history = { ageMs: 3_600_000, bytes: 100_000 };
  const { shard, write } = await localShard([], { limits: { ...DEFAULT_LOG_LIMITS, segmentBytes: 10_000, history } });
  const times = [];
  for (let _id = 0; _id < 20; _id++) {
    times.push(shard.replica.appliedTime);
    await write([doc({ _id, pad: "x".repeat(10_000) })]);
  }
  await vi.waitFor(() => expect(shard.replica.firstIndex).toBeGreaterThan(8), { timeout: 30_000 });
  expect(await changesAfter(shard, times[15])).toHaveLength(5);
  await expect(changesAfter(shard, times[2])).rejects.toMatchObject({ code: Code.SnapshotTooOld });
});
