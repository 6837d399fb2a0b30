import fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { ALL_KEYS } from "./key-span.ts";
import { documentKey, documentSpan, indexSpan, stateKey, stateSpan } from "./keyspace.ts";
import { Batch } from "./records.ts";
import { bytes, noise, openStore, put, scratchFolder } from "./testing/stores.ts";

const SEED = 11;
const WRITES = 3000;
const VALUES = noise(1 << 20);
const COLLECTIONS = [1, 2];
const SPANS = [ALL_KEYS, stateSpan(4), ...COLLECTIONS.flatMap((id) => [documentSpan(id), indexSpan(id, 1)])];

const numbered = (n) => bytes(String(n).padStart(7, "0"));
const entryKey = (id, n) => Buffer.concat([indexSpan(id, 1, numbered(n)).start, Buffer.of(0)]);

async function expectModel(reader, model) {
  const keys = [...model.keys()].sort();
  for (const span of SPANS) {
    const [start, end] = [span.start.toString("latin1"), span.end.toString("latin1")];
    const found = [];
    for await (const page of reader.pages(span))
      for (const cursor = page.cursor(); cursor.next(); ) {
        const key = cursor.key().toString("latin1");
        found.push(model.get(key)?.equals(cursor.value()) ? key : `${key} is wrong`);
      }
    expect(found).toEqual(keys.filter((key) => key >= start && key < end));
  }
  expect(keys.filter((key) => !reader.get(bytes(key))?.equals(model.get(key)))).toEqual([]);
}

test(`state, documents and indexes agree with a map through many flushes and compactions (seed ${SEED})`, async () => {
  const folder = scratchFolder();
  let store = await openStore(folder, { cacheBytes: 1 << 20 });
  const model = new Map();
  const change = fc.record({ kind: fc.nat(9), id: fc.constantFrom(...COLLECTIONS), n: fc.nat(2 ** 20 - 2 ** 14) });
  const writes = fc.sample(fc.array(fc.noBias(change), { minLength: 4, maxLength: 24 }), {
    seed: SEED,
    numRuns: WRITES,
  });
  const held = [];
  for (const [step, changes] of writes.entries()) {
    const batch = new Batch();
    for (const { kind, id, n } of changes) {
      const rising = documentKey(id, numbered(step));
      const scattered = documentKey(id, numbered(n % (step + 1)));
      const key = [stateKey(4, n % 50), entryKey(id, n % 1500), scattered, rising, rising][kind % 5];
      const value = kind === 6 || kind === 7 ? undefined : VALUES.subarray(n, n + (n % 2 ** 14));
      if (value) batch.put(key, value);
      else batch.delete(key);
      if (value) model.set(key.toString("latin1"), value);
      else model.delete(key.toString("latin1"));
    }
    await store.write(batch.bytes);
    if (step % 1000 === 100) held.push([store.snapshot(), new Map(model)]);
    if (step === 1400) void store.compact(documentSpan(1));
    if (step % 1000 === 700) {
      const [snapshot, earlier] = held.pop();
      await expectModel(snapshot, earlier);
      snapshot.release();
    }
    if (step % 1000 === 999) {
      await store.close();
      store = await openStore(folder, { cacheBytes: 1 << 20 });
      await expectModel(store, model);
    }
  }
}, 120_000);

test("the write buffer moves into tables in a lull after much writing", async () => {
  vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
  onTestFinished(() => vi.useRealTimers());
  const store = await openStore();
  const compact = vi.spyOn(store, "compact");
  await store.write(put("k", noise(5_000_000)));
  vi.advanceTimersByTime(10_000);
  expect([compact.mock.calls.length, store.approximateSize(ALL_KEYS)]).toEqual([0, 0]);
  vi.advanceTimersByTime(20_000);
  await compact.mock.results[0].value;
  expect([compact.mock.calls.length, store.approximateSize(ALL_KEYS) > 4_000_000]).toEqual([1, true]);
});
