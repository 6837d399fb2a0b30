import { Code } from "@sherd/document";
import { expect, onTestFinished, test, vi } from "vitest";
import { ALL_KEYS } from "./key-span.ts";
import type { Store } from "./store.ts";
import { bundle } from "./testing/bundle.ts";
import type { SampleTasks } from "./testing/sample-worker.ts";
import { bytes, openStore, put, scratchFolder } from "./testing/stores.ts";
import { WorkerPool } from "./worker-pool.ts";

function openPool(maxWaiting = 8): WorkerPool<SampleTasks> {
  const pool = new WorkerPool<SampleTasks>({ workerFile: bundle("sample-worker"), threads: 1, maxWaiting });
  onTestFinished(() => pool.close());
  return pool;
}

/** Resolves once an endless task is running, with the promise of the error that ends it. */
async function spin(
  pool: WorkerPool<SampleTasks>,
  store: Store,
  heed: boolean,
  signal?: AbortSignal,
): Promise<{ ended: Promise<unknown> }> {
  const progress = new Int32Array(new SharedArrayBuffer(4));
  const ended = pool.run("spin", { handle: store.handle, progress, heed }, { signal }).catch((error) => error);
  await vi.waitUntil(() => Atomics.load(progress, 0) > 0, { timeout: 60_000, interval: 5 });
  return { ended };
}

test("a worker reads the store, and a snapshot taken by another thread", async () => {
  const [pool, store] = [openPool(), await openStore()];
  await store.write(put("a", "old"));
  const snapshot = store.snapshot();
  await store.write(put("a", "new"));
  expect(await pool.run("read", { handle: store.handle, span: ALL_KEYS })).toEqual(put("a", "new"));
  expect(await pool.run("read", { handle: snapshot.handle, span: ALL_KEYS })).toEqual(put("a", "old"));
});

test("a task's error keeps its code and details, and its thread", async () => {
  const pool = openPool();
  const thread = await pool.run("threadId", null);
  const error = await pool.run("fail", null).catch((error) => error);
  expect([error.code, error.message, error.details.get("keyValue")]).toEqual([Code.DuplicateKey, "taken", 7]);
  expect(await pool.run("threadId", null)).toBe(thread);
});

test.each([true, false])("a stopped task frees the pool and leaves the store whole (heeds: %s)", async (heed) => {
  const [pool, store] = [openPool(), await openStore()];
  const controller = new AbortController();
  const { ended } = await spin(pool, store, heed, controller.signal);
  controller.abort("killed");
  expect(await ended).toBe("killed");
  await store.write(put("a", "1"));
  expect(await pool.run("read", { handle: store.handle, span: ALL_KEYS })).toEqual(put("a", "1"));
  expect(store.get(bytes("a"))).toEqual(bytes("1"));
  expect(pool.load).toBe(0);
});

test("waiting is bounded in number and in time, and closing ends what runs", async () => {
  const [pool, store] = [openPool(1), await openStore()];
  const { ended } = await spin(pool, store, false);
  const [late, excess] = await Promise.allSettled([
    pool.run("threadId", null, { deadline: Date.now() + 20 }),
    pool.run("threadId", null),
  ]);
  expect(late).toMatchObject({ reason: { code: Code.MaxTimeMSExpired } });
  expect(excess).toMatchObject({ reason: { code: Code.TemporarilyUnavailable } });
  await pool.close();
  expect(await ended).toMatchObject({ code: Code.ShutdownInProgress });
  await expect(pool.run("threadId", null)).rejects.toMatchObject({ code: Code.ShutdownInProgress });
});

test("closing the store under a running task gives the task an error", async () => {
  const [pool, store] = [openPool(), await openStore()];
  const { ended } = await spin(pool, store, false);
  await store.close();
  expect(await ended).toMatchObject({ code: Code.ShutdownInProgress, message: expect.stringMatching(/is closed/) });
});

test("a thread that dies fails its own task and no other", async () => {
  const pool = openPool();
  const outcomes = await Promise.allSettled([pool.run("crash", null), pool.run("threadId", null)]);
  expect(outcomes).toMatchObject([{ reason: { code: Code.InternalError } }, { status: "fulfilled" }]);
});

test("a worker file that does not load fails the task", async () => {
  const pool = new WorkerPool<SampleTasks>({ workerFile: `${scratchFolder()}/missing.mjs` });
  onTestFinished(() => pool.close());
  await expect(pool.run("threadId", null)).rejects.toMatchObject({ code: Code.InternalError });
});

test("one owner leaves a thread and places in the queue for the others", async () => {
  const pool = new WorkerPool<SampleTasks>({ workerFile: bundle("sample-worker"), threads: 2, maxWaiting: 4 });
  onTestFinished(() => pool.close());
  const order = [];
  const run = (owner) =>
    pool.run("threadId", null, { owner }).then(
      () => order.push(owner),
      ({ code }) => code,
    );
  const greedy = [1, 2, 3, 4].map(() => run("greedy"));
  const modest = run("modest");
  expect(pool.load).toBe(4);
  expect(await greedy[3]).toBe(Code.TemporarilyUnavailable);
  await Promise.all([...greedy, modest]);
  expect(order.toSorted()).toEqual(["greedy", "greedy", "greedy", "modest"]);
});
