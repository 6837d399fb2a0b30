import { Budget } from "@sherd/runtime";
import { SeededRandom } from "@sherd/runtime/testing/seeded-random.ts";
import { expect, onTestFinished, test, vi } from "vitest";
import { documentKey, documentSpan } from "./keyspace.ts";
import { Batch } from "./records.ts";
import { bytes, noise, openStore, scratchFolder } from "./testing/stores.ts";

const SEED = 5;
const ALL = documentSpan(1);
const keyOf = (n) => documentKey(1, bytes(String(n).padStart(6, "0")));
const numberOf = (key) => Number(key.toString("latin1", 6));

/** Puts the keys from `from` up to `to`, or without a value deletes them. */
function write(store, from, to, value, step = 1) {
  const batch = new Batch();
  for (let n = from; n < to; n += step) value ? batch.put(keyOf(n), value) : batch.delete(keyOf(n));
  return store.write(batch.bytes);
}

function readPages(reader, span, options) {
  const [found, pages] = [[], []];
  for (let rest = span; rest !== undefined; rest = pages.at(-1).rest) {
    pages.push(reader.read(rest, options));
    for (const cursor = pages.at(-1).cursor(); cursor.next(); )
      found.push([numberOf(cursor.key()), cursor.value().toString()]);
  }
  return { found, pages };
}

/** Its native calls take 128 steps. */
const tightBudget = () => new Budget(undefined, { sliceMs: 1 / 16 });

test.each([false, true])("a read stops at its steps, and the next jumps the gap (reverse: %s)", async (reverse) => {
  const store = await openStore();
  await write(store, 0, 5000, bytes("old"));
  const before = store.snapshot();
  await write(store, 1, 4999);
  const options = { reverse, budget: tightBudget() };
  const [first, second] = [readPages(store, ALL, options), readPages(store, ALL, options)];
  expect([first.found.length, second.found]).toEqual([2, first.found]);
  expect(first.pages.length).toBeGreaterThan(50);
  expect(second.pages.length).toBeLessThan(3);
  await write(store, 2500, 2501, bytes("new"));
  expect(readPages(store, ALL, options).found[1]).toEqual([2500, "new"]);
  expect(readPages(before, ALL, options).found).toHaveLength(5000);
});

test(`reads agree with a map over runs of deletions, hot keys and snapshots (seed ${SEED})`, async () => {
  const [store, random] = [await openStore(), new SeededRandom(SEED)];
  const views = [[store, new Map()]];
  const [[, model]] = views;
  for (let step = 0; step < 240; step++) {
    const [from, isPut] = [random.below(600), random.below(2) === 0];
    const to = from + 1 + random.below(isPut && step % 4 ? 3 : 200);
    for (let times = to - from < 3 ? 40 : 1; times > 0; times--) {
      const value = isPut ? `${step}.${times}` : undefined;
      await write(store, from, to, value && bytes(value));
      for (let n = from; n < to; n++) isPut ? model.set(n, value) : model.delete(n);
    }
    if (step % 60 === 30) views.push([store.snapshot(), new Map(model)]);
    if (step % 100 === 80) await store.flush();
    for (const [reader, expected] of [views[0], views[random.below(views.length)]]) {
      const [low, high, reverse] = [random.below(400), 300 + random.below(600), random.below(2) === 0];
      const options = { reverse, limit: 1 + random.below(20), budget: step % 2 ? tightBudget() : undefined };
      const wanted = [...expected].filter(([n]) => n >= low && n < high).sort(([a], [b]) => (reverse ? b - a : a - b));
      expect(readPages(reader, { start: keyOf(low), end: keyOf(high) }, options).found).toEqual(wanted);
    }
  }
});

function tickByHand() {
  vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
  onTestFinished(() => vi.useRealTimers());
  // Each try moves the fake timers on.
  return (store, test) => vi.waitUntil(() => vi.advanceTimersByTime(1000) && test(store.approximateSize(ALL)), 20_000);
}

test.each([
  ["a run", 1, 0.1],
  ["every second one", 2, 0.6],
])("the space of deleted records comes back by itself, once no snapshot sees them: %s", async (_, step, share) => {
  const untilSize = tickByHand();
  const store = await openStore();
  await write(store, 0, 1000, noise(10_000));
  await store.flush();
  const [fullBytes, snapshot, survey] = [store.approximateSize(ALL), store.snapshot(), vi.spyOn(store, "survey")];
  await write(store, 0, 1000, undefined, step);
  vi.advanceTimersByTime(5000);
  expect(survey).not.toHaveBeenCalled();
  snapshot.release();
  await untilSize(store, (sizeBytes) => sizeBytes < share * fullBytes);
});

test("what an earlier run deleted is freed too, and so are deletions that nothing lies under", async () => {
  const [untilSize, folder] = [tickByHand(), scratchFolder()];
  let store = await openStore(folder);
  await write(store, 0, 2000, noise(10_000));
  await store.flush();
  await write(store, 0, 2000);
  await store.close();
  store = await openStore(folder);
  await untilSize(store, (sizeBytes) => sizeBytes === 0);
  await write(store, 10_000, 130_000);
  await store.flush();
  expect(store.approximateSize(ALL)).toBeGreaterThan(0);
  await untilSize(store, (sizeBytes) => sizeBytes === 0);
});
