import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { crc32c } from "./addon.ts";
import { ALL_KEYS, type KeySpan, prefixSpan } from "./key-span.ts";
import { Batch } from "./records.ts";
import { splitSpan } from "./split-span.ts";
import { Store } from "./store.ts";
import { bytes, entriesOf, fillTables, noise, openStore, put, scratchFolder } from "./testing/stores.ts";

describe("reading", () => {
  test("gets and paged reads in both directions agree with a sorted map", async () => {
    const store = await openStore();
    const key = fc.string({ unit: fc.constantFrom("\0", "a", "b", "\xfe"), maxLength: 3 });
    const change = fc.tuple(key, fc.option(fc.string({ maxLength: 30 })));
    const options = fc.record({
      reverse: fc.boolean(),
      keysOnly: fc.boolean(),
      limit: fc.integer({ min: 1, max: 9 }),
      maxBytes: fc.integer({ min: 1, max: 200 }),
    });
    const model = new Map<string, string>();
    let round = 0;
    const agree = fc.asyncProperty(fc.array(change), key, key, options, async (changes, start, end, options) => {
      const batch = new Batch(1);
      for (const [key, value] of changes) {
        if (value === null) model.delete(key);
        else model.set(key, value);
        if (value === null) batch.delete(bytes(key));
        else batch.put(bytes(key), bytes(value));
      }
      await store.write(batch.bytes);
      if (++round % 40 === 0) await store.compact(ALL_KEYS);
      expect(store.get(bytes(start))?.toString("latin1")).toBe(model.get(start));

      const keys = [...model.keys()].filter((key) => key >= start && key < end).sort();
      if (options.reverse) keys.reverse();
      const expected = keys.map((key) => [key, options.keysOnly ? "" : model.get(key)]);
      const span = { start: bytes(start), end: bytes(end) };
      const read = [];
      for (let rest: KeySpan | undefined = span; rest; ) {
        const page = store.read(rest, options);
        expect(page.count).toBeLessThanOrEqual(options.limit);
        expect(page.count).toBe(entriesOf(page).length);
        read.push(...entriesOf(page));
        expect(page.rest === undefined).toBe(read.length === expected.length);
        rest = page.rest;
      }
      expect(read).toEqual(expected);
      const scanned = [];
      for await (const page of store.pages(span, options)) scanned.push(...entriesOf(page));
      expect(scanned).toEqual(expected);
    });
    await fc.assert(agree, { seed: 1, numRuns: 300, endOnFailure: true });
  });

  test("results of any size stay intact while later reads go on", async () => {
    const store = await openStore();
    const values = [0, 1, 3000, 5000, 65_535, 65_537, 2_000_000].map((size) => noise(size, size));
    await store.write(values.map((value, i) => put(`k${i}`, value)));
    const results = Array.from({ length: 70 }, (_, i) => store.get(bytes(`k${i % 7}`)));
    const pages = values.map((_, i) => store.read(prefixSpan(bytes(`k${i}`))));
    expect(results.every((result, i) => result?.equals(values[i % 7]))).toBe(true);
    expect(pages.every((page, i) => page.bytes.equals(put(`k${i}`, values[i])))).toBe(true);
  });

  test("a page uses the caller's memory only if it fits", async () => {
    const store = await openStore();
    await store.write([put("a", "1"), put("b", "x".repeat(100))]);
    const into = Buffer.alloc(64);
    expect(store.read(ALL_KEYS, { into, limit: 1 }).cursor().bytes).toBe(into);
    expect(entriesOf(store.read(ALL_KEYS, { into }))).toEqual([
      ["a", "1"],
      ["b", "x".repeat(100)],
    ]);
  });

  test("a snapshot keeps its view until it is released", async () => {
    const store = await openStore();
    await store.write(put("a", "old"));
    const snapshot = store.snapshot();
    await store.write([put("a", "new"), put("b", "new")]);
    await store.compact(ALL_KEYS);
    expect(snapshot.get(bytes("a"))).toEqual(bytes("old"));
    expect(entriesOf(await snapshot.scan(ALL_KEYS))).toEqual([["a", "old"]]);
    snapshot.release();
    snapshot.release();
    expect(() => snapshot.get(bytes("a"))).toThrow(/released/);
  });

  test("a span splits into adjoining parts of about one size", async () => {
    const store = await openStore();
    expect(splitSpan(store, ALL_KEYS, 4)).toEqual([ALL_KEYS]);
    await fillTables(store, 12_000);
    const counts = splitSpan(store, ALL_KEYS, 4).map((span) => store.read(span, { keysOnly: true }).count);
    expect(counts.reduce((sum, count) => sum + count)).toBe(12_000);
    expect(counts.map((count) => Math.round(count / 1000))).toEqual([3, 3, 3, 3]);
  });

  test("a span fits the cache only if it is small beside it", async () => {
    const store = await openStore(scratchFolder(), { cacheBytes: 1_000_000 });
    await fillTables(store, 5000);
    expect(store.fitsCache(prefixSpan(bytes("k0001")))).toBe(true);
    expect(store.fitsCache(ALL_KEYS)).toBe(false);
  });
});

describe("writing", () => {
  test("a malformed write changes nothing and spares its neighbours", async () => {
    const store = await openStore();
    const malformed = [put("bad", "1"), put("cut", "short").subarray(0, 12)];
    const outcomes = await Promise.allSettled([put("a", "1"), malformed, put("b", "2")].map((one) => store.write(one)));
    expect(outcomes.map(({ status }) => status)).toEqual(["fulfilled", "rejected", "fulfilled"]);
    expect(entriesOf(store.read(ALL_KEYS)).map(([key]) => key)).toEqual(["a", "b"]);
  });

  test("a batch can take records back and take in a scanned page", async () => {
    const [from, to] = [await openStore(), await openStore()];
    await from.write([put("a", "1"), put("b", "2")]);
    const batch = new Batch().append(from.read(ALL_KEYS).bytes);
    const mark = batch.sizeBytes;
    batch.delete(bytes("a")).truncate(mark);
    await to.write(batch.delete(bytes("b")).bytes);
    expect(entriesOf(to.read(ALL_KEYS))).toEqual([["a", "1"]]);
  });

  test("clearing and compacting a span frees its space and no other key", async () => {
    const store = await openStore();
    await store.write([put("j", "1"), put("l", "2")]);
    await fillTables(store, 5000);
    const span = prefixSpan(bytes("k"));
    await expect(store.clear(span, { signal: AbortSignal.abort(new Error("stop")) })).rejects.toThrow("stop");
    expect(store.approximateSize(span)).toBeGreaterThan(900_000);
    expect(await store.clear(span, { pauseMs: 1 })).toBe(5000);
    await store.compact(span);
    expect(store.approximateSize(span)).toBeLessThan(10_000);
    expect(entriesOf(store.read(ALL_KEYS)).map(([key]) => key)).toEqual(["j", "l"]);
  });

  test("closing finishes waiting writes and refuses later calls", async () => {
    const folder = scratchFolder();
    const store = await openStore(folder);
    const snapshot = store.snapshot();
    const writes = [store.write(put("a", "1")), store.write(put("b", "2")), store.sync()];
    await store.close();
    await Promise.all(writes);
    await expect(store.write(put("c", "3"))).rejects.toMatchObject({ kind: "closed" });
    await expect(store.scan(ALL_KEYS)).rejects.toMatchObject({ kind: "closed" });
    expect(() => snapshot.get(bytes("a"))).toThrow(/closed/);
    snapshot.release();
    expect((await openStore(folder)).read(ALL_KEYS).count).toBe(2);
  });
});

describe("the folder", () => {
  test("is refused while it is open", async () => {
    const folder = scratchFolder();
    await openStore(folder);
    await expect(Store.open(folder)).rejects.toMatchObject({ kind: "locked" });
  });

  test("is refused if it cannot be made", async () => {
    const file = join(scratchFolder(), "file");
    writeFileSync(file, "");
    await expect(Store.open(join(file, "store"))).rejects.toMatchObject({ kind: "unwritable" });
  });

  test("is refused if its format is newer", async () => {
    const folder = join(scratchFolder(), "made", "on", "demand");
    await (await Store.open(folder)).close();
    expect(readFileSync(join(folder, "SHERD_FORMAT"), "utf8")).toBe("2\n");
    writeFileSync(join(folder, "SHERD_FORMAT"), "3\n");
    await expect(Store.open(folder)).rejects.toMatchObject({ kind: "format" });
  });

  test("is not started afresh if LevelDB's CURRENT file is lost", async () => {
    const folder = scratchFolder();
    await (await Store.open(folder)).close();
    rmSync(join(folder, "CURRENT"));
    await expect(Store.open(folder)).rejects.toMatchObject({ kind: "corrupt" });
  });
});

test("CRC-32C gives the standard check value, whole or in parts", () => {
  const digits = bytes("123456789");
  expect(crc32c(digits)).toBe(0xe3069283);
  expect(crc32c(digits, 4, 9, crc32c(digits, 0, 4))).toBe(0xe3069283);
  expect(crc32c(Buffer.alloc(0))).toBe(0);
});
