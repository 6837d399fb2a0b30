// A resharding held at its steps, in a simulated cluster without faults.
import { Doc } from "@sherd/document";
import { DEFINE_COLLECTION, FULL_RANGE, PREPARE_RECIPIENT, RETIRE_COLLECTIONS, ShardKey } from "@sherd/protocol";
import { Long, UUID } from "bson";
import { expect, test, vi } from "vitest";
import { Coordinator } from "../../packages/config/src/coordinator/coordinator.ts";
import { runJob } from "../../packages/config/src/coordinator/jobs.ts";
import { firstChunkRows } from "../../packages/config/src/sharding/chunks.ts";
import { wholeKeySpace } from "../../packages/config/src/sharding/initial-chunks.ts";
import { FORMAT_1_REKEY } from "../../packages/config/src/sharding/sharding-jobs.ts";
import { simulateCalm } from "./simulate.ts";

const ROWS = 40;
const RESHARD = { reshardCollection: "db.rows", key: { b: 1 }, numInitialChunks: 4 };

/** Runs `script` on a collection whose lower half of `a` is on the first shard, and whose upper half on the second. */
function withRows(script, seed = 1) {
  return simulateCalm({}, seed, async (cluster) => {
    const admin = (command) => cluster.command("admin", command);
    await cluster.require("admin", { balancerStop: 1 });
    await cluster.require("admin", { enableSharding: "db", primaryShard: "a" });
    await cluster.require("admin", { shardCollection: "db.rows", key: { a: 1 } });
    await cluster.require("admin", { split: "db.rows", middle: { a: ROWS / 2 } });
    await cluster.require("admin", { moveChunk: "db.rows", find: { a: ROWS }, to: "b" });
    const documents = Array.from({ length: ROWS }, (_, a) => ({ _id: a, a, b: (a * 7) % ROWS, n: 0 }));
    await cluster.require("db", { insert: "rows", documents });
    const rows = async (filter = {}) => (await cluster.require("db", { find: "rows", filter })).cursor.firstBatch;
    /** Starts a command, and resolves once it stands at a fail point. `finish` lets it go on, and gives its reply. */
    const holdAt = (point, command = RESHARD) =>
      new Promise((reached) => {
        cluster.onFailPoint = (_, name) => {
          if (name !== point) return undefined;
          cluster.onFailPoint = () => undefined;
          return new Promise((resume) => reached(() => Promise.resolve(resume()).then(() => reply)));
        };
        const reply = admin(command);
      });
    await script({ cluster, admin, rows, holdAt });
  });
}

test("it shows its progress, refuses another key and arrays in its own, and can be aborted", () =>
  withRows(async ({ cluster, admin, rows, holdAt }) => {
    const finish = await holdAt("resharding.ready");
    const { reshardings } = await admin({ shardingStatus: 1 });
    expect(reshardings).toMatchObject([{ namespace: "db.rows", command: "reshardCollection", key: { b: 1 } }]);
    const { inprog } = await admin({ currentOp: 1, "originatingCommand.reshardCollection": "db.rows" });
    expect(inprog).toMatchObject([{ approxDocumentsToCopy: ROWS, provenance: "reshardCollection" }]);
    expect((await admin({ ...RESHARD, key: { n: 1 } })).code).toBe(117);
    const withArray = { insert: "rows", documents: [{ _id: -1, a: 1, b: [1] }] };
    expect((await cluster.command("db", withArray)).writeErrors).toMatchObject([{ code: 61 }]);
    const abort = admin({ abortReshardCollection: "db.rows" });
    await cluster.clock.sleep(100);
    expect([(await finish()).code, (await abort).ok]).toEqual([341, 1]);
    await cluster.require("db", withArray);
    expect(await rows()).toHaveLength(ROWS + 1);
    expect(await admin({ shardingStatus: 1 })).toMatchObject({ reshardings: [], collections: [{ key: { a: 1 } }] });
  }));

test("after its commit it is too late to abort", () =>
  withRows(async ({ cluster, admin, holdAt }) => {
    const finish = await holdAt("resharding.committed");
    const abort = admin({ abortReshardCollection: "db.rows" });
    await cluster.clock.sleep(100);
    expect([(await finish()).ok, (await abort).code]).toEqual([1, 340]);
  }));

test("a document that goes from one donor to the other and back keeps one copy", () =>
  withRows(async ({ cluster, rows, holdAt }) => {
    const finish = await holdAt("resharding.ready");
    // Whichever donor sends first, one of the two arrives before its deletion.
    for (const [_id, a] of [
      [0, ROWS - 1],
      [ROWS - 1, 0],
    ]) {
      const [row] = await rows({ _id });
      await cluster.require("db", { delete: "rows", deletes: [{ q: { _id }, limit: 1 }] });
      await cluster.require("db", { insert: "rows", documents: [{ ...row, a }] });
    }
    await cluster.require("db", { update: "rows", updates: [{ q: { _id: 5 }, u: { $set: { b: -1 } } }] });
    expect(await finish()).toMatchObject({ ok: 1 });
    expect(await rows()).toHaveLength(ROWS);
    expect(await rows({ b: { $lte: 0 } })).toMatchObject([{ _id: 5 }, { _id: 0, a: ROWS - 1 }]);
  }));

test("a write that is retried after the switch takes effect once, and the past gives an error", () =>
  withRows(async ({ cluster, admin, rows }) => {
    const writes = [1, ROWS - 1].map((b) => ({
      update: "rows",
      updates: [{ q: { b }, u: { $inc: { n: 1, b: 100 } } }],
      lsid: { id: new UUID() },
      txnNumber: Long.ONE,
    }));
    for (const write of writes) await cluster.require("db", write);
    const snapshot = { find: "rows", readConcern: { level: "snapshot" } };
    const { atClusterTime } = (await cluster.require("db", snapshot)).cursor;
    expect((await admin(RESHARD)).ok).toBe(1);
    for (const write of writes) expect(await cluster.require("db", write)).toMatchObject({ n: 1, nModified: 1 });
    expect(await rows({ n: 1 })).toHaveLength(2);
    const past = await cluster.command("db", { ...snapshot, readConcern: { level: "snapshot", atClusterTime } });
    expect(past.codeName).toBe("SnapshotUnavailable");
  }));

test("an updateMany that only one donor has run before the switch changes each document once", () =>
  withRows(async ({ cluster, rows, holdAt }) => {
    const finish = await holdAt("resharding.preparedDonor");
    // The update reaches the second shard only after the switch.
    cluster.network.cut(cluster.routers[0].address, cluster.membersOf("b")[0].address, "silent");
    const updates = [{ q: {}, u: { $inc: { n: 1 } }, multi: true }];
    const update = cluster.command("db", { update: "rows", updates });
    await cluster.clock.sleep(100);
    expect((await finish()).ok).toBe(1);
    cluster.network.heal();
    expect(await update).toMatchObject({ n: ROWS, nModified: ROWS });
    expect(await rows({ n: 1 })).toHaveLength(ROWS);
  }));

test("the command outlasts coordinators that die a minute apart", () =>
  withRows(async ({ cluster, admin, rows }) => {
    const steps = ["resharding.ready", "resharding.frozen"];
    cluster.onFailPoint = (node, name) => {
      if (name !== steps[0]) return undefined;
      steps.shift();
      cluster.clock.after(60_000, () => {
        cluster.kill(node, false);
        cluster.start(node);
      });
      return new Promise(() => undefined);
    };
    expect(await admin(RESHARD)).toMatchObject({ ok: 1 });
    expect([steps, (await rows()).length]).toEqual([[], ROWS]);
  }));

test("moveCollection can be aborted", () =>
  withRows(async ({ cluster, admin, holdAt }) => {
    await cluster.require("db", { insert: "whole", documents: [{ _id: 1 }] });
    const finish = await holdAt("migration.ready", { moveCollection: "db.whole", toShard: "b" });
    const abort = admin({ abortMoveCollection: "db.whole" });
    await cluster.clock.sleep(100);
    expect([(await finish()).code, (await abort).ok]).toEqual([341, 1]);
    expect((await admin({ shardingStatus: 1 })).unsharded).toMatchObject([{ shard: "a", documents: 1 }]);
  }));

test.each([true, false])("a re-keying of format 1 follows its shard, which has switched: %s", (hasSwitched) =>
  withRows(async ({ cluster, admin }) => {
    const commit = vi.spyOn(Coordinator.prototype, "commit");
    await cluster.require("db", { create: "old" });
    const coordinator = commit.mock.contexts[0];
    const { definition: from } = coordinator.view.collection("db.old");
    const to = { ...from, id: await coordinator.newCollectionId(), shardKey: Doc.of({ k: 1 }) };
    const ranges = [FULL_RANGE];
    await coordinator.commit(
      firstChunkRows(coordinator, to.id, [{ ...wholeKeySpace(new ShardKey(to.shardKey)), shard: "a" }]),
    );
    if (hasSwitched) {
      await coordinator.order("a", DEFINE_COLLECTION, { definition: to, ranges });
      await coordinator.order("a", RETIRE_COLLECTIONS, [from.id]);
    } else await coordinator.order("a", PREPARE_RECIPIENT, { collectionId: to.id, ranges, rekeying: { from, to } });
    const record = { definition: to, sharded: true, unique: false, noBalance: false, createdMs: 0 };
    await runJob(coordinator, FORMAT_1_REKEY, { record, fromId: from.id, shard: "a", step: "switching" });
    await cluster.require("db", { insert: "old", documents: [{ _id: 1, k: 1 }] });
    const { collections } = await admin({ shardingStatus: 1 });
    expect(collections.some(({ namespace }) => namespace === "db.old")).toBe(hasSwitched);
    await cluster.until(() => [...cluster.membersOf("a")[0].shard.collections.all()].length === 2);
  }),
);
