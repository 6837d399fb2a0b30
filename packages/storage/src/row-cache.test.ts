import { expect, test } from "vitest";
import { Batch } from "./records.ts";
import { bytes, openStore, put, scratchFolder } from "./testing/stores.ts";

test("a get is never older than the last finished write, while the row cache fills and turns over", async () => {
  const store = await openStore(scratchFolder(), { cacheBytes: 128 * 1024 });
  const keys = Array.from({ length: 400 }, (_, n) => bytes(`key ${n}`));
  const model = keys.map((): string | undefined => undefined);
  const wrong = [];
  for (let round = 1; round <= 600; round++) {
    const [changed, batch] = [(round * 7) % 50, new Batch()];
    const value = round % 5 === 0 ? undefined : `${round} `.repeat(1 + (round % 400));
    batch.put(keys[changed], bytes("overwritten within the batch"));
    if (value === undefined) batch.delete(keys[changed]);
    else batch.put(keys[changed], bytes(value));
    const written = store.write([batch.bytes, put(`key ${50 + (round % 350)}`, "x".repeat(200))]);
    model[50 + (round % 350)] = "x".repeat(200);
    // These race with the write, and must not leave the old value behind.
    for (let read = 0; read < 50; read++) if (store.get(keys[changed])?.includes("within")) wrong.push([round]);
    await written;
    model[changed] = value;
    for (const n of [changed, ...Array.from({ length: 30 }, (_, step) => (round * 13 + step * 11) % 400)])
      if (store.get(keys[n])?.toString() !== model[n]) wrong.push([round, n]);
  }
  expect(wrong).toEqual([]);
});

test("a snapshot does not see what the row cache has learnt since", async () => {
  const store = await openStore();
  await store.write(put("k", "old"));
  const snapshot = store.snapshot();
  await store.write(put("k", "new"));
  expect([store, snapshot, store, snapshot].map((reader) => String(reader.get(bytes("k"))))).toEqual([
    "new",
    "old",
    "new",
    "old",
  ]);
  snapshot.release();
});

test("each snapshot keeps its own values, whether rows came into the cache before it, after it or during a write", async () => {
  const store = await openStore(scratchFolder(), { cacheBytes: 128 * 1024 });
  const model = Array.from({ length: 40 }, () => "undefined");
  const snapshots = [];
  const valuesIn = (reader) => model.map((_, n) => String(reader.get(bytes(`key ${n}`))));
  for (let round = 0; round < 300; round++) {
    const changed = (round * 7) % model.length;
    // Values of one size are written over in place. A synced write runs on another thread, beside the reads.
    const value = `${round}`.padStart(round % 3 === 0 ? 900 : 5);
    const written = store.write(put(`key ${changed}`, value), { sync: round % 10 === 0 });
    for (const { snapshot, values } of snapshots) expect(valuesIn(snapshot)).toEqual(values);
    await written;
    model[changed] = value;
    expect(valuesIn(store)).toEqual(model);
    snapshots.push({ snapshot: store.snapshot(), values: [...model] });
    if (snapshots.length > 5) snapshots.shift().snapshot.release();
  }
  for (const { snapshot } of snapshots) snapshot.release();
});
