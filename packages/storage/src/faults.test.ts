// The faults of the stock LevelDB binding. native/patches/04 describes the one that only a loss of power shows.
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { promisify } from "node:util";
import { expect, onTestFinished, test, vi } from "vitest";
import { ALL_KEYS } from "./key-span.ts";
import { Batch } from "./records.ts";
import { Store } from "./store.ts";
import { bundle } from "./testing/bundle.ts";
import { bytes, fillTables, noise, openStore, put, scratchFolder } from "./testing/stores.ts";

/** The last write may be torn. */
const AFTER_CRASH = { approve: async () => undefined };

function flipBit(folder: string, extension: string, position: (sizeBytes: number) => number, mask = 0x10): void {
  const names = readdirSync(folder).filter((name) => name.endsWith(extension));
  expect(names).toHaveLength(1);
  const content = readFileSync(join(folder, names[0]));
  content[position(content.length)] ^= mask;
  writeFileSync(join(folder, names[0]), content);
}

function expectPairs(store: Store, acknowledged: number): void {
  expect(acknowledged).toBeGreaterThan(10);
  for (let i = 0; i <= acknowledged; i++) expect(store.get(bytes(`a${i}`)) && store.get(bytes(`b${i}`))).toBeDefined();
  expect(store.read(ALL_KEYS, { keysOnly: true, maxBytes: 2 ** 30 }).count % 2).toBe(0);
}

test("a deleted key stays deleted when its versions straddle the size of a file", async () => {
  const store = await openStore();
  await store.write([put("a", "1"), put("k", "old"), put("z", "1")]);
  await store.compact(ALL_KEYS);
  const snapshot = store.snapshot();
  await store.write(put("k", noise(9_000_000)));
  await store.write(new Batch().delete(bytes("k")).bytes);
  await store.compact(ALL_KEYS);
  snapshot.release();
  await store.write(put("a", "2"));
  await store.compact({ start: bytes("a"), end: bytes("a") });
  expect(store.get(bytes("k"))).toBeUndefined();
});

test.each<[string, (store: Store) => unknown]>([
  ["a get", (store) => Array.from({ length: 2000 }, (_, i) => store.get(bytes(`k${String(i).padStart(6, "0")}`)))],
  ["a read", (store) => store.read(ALL_KEYS, { maxBytes: 2 ** 30 })],
  ["a reverse scan", (store) => store.scan(ALL_KEYS, { maxBytes: 2 ** 30, reverse: true })],
  ["a compaction", (store) => store.write(put("k001000", "new")).then(() => store.compact(ALL_KEYS))],
])("a flipped bit in a table stops the store at %s", async (_, touch) => {
  const folder = scratchFolder();
  const before = await openStore(folder);
  await fillTables(before, 2000);
  await before.close();
  flipBit(folder, ".ldb", (sizeBytes) => sizeBytes >> 1);
  const onFailure = vi.fn();
  const store = await openStore(folder, { onFailure });
  await expect(async () => touch(store)).rejects.toMatchObject({ kind: "corrupt", code: 301 });
  await expect(store.write(put("a", "1"))).rejects.toMatchObject({ kind: "corrupt" });
  expect(onFailure).toHaveBeenCalledOnce();
});

test("a flipped bit anywhere in a record of the log refuses the folder", async () => {
  const original = scratchFolder();
  const store = await openStore(original);
  for (const key of ["a", "b", "c"]) await store.write(put(key, "value"));
  await store.close();
  // The first record's checksum, length, type, sequence number and value.
  for (const position of [0, 4, 5, 6, 8, 24]) {
    const folder = scratchFolder();
    cpSync(original, folder, { recursive: true });
    flipBit(folder, ".log", () => position);
    await expect(Store.open(folder)).rejects.toMatchObject({ kind: "corrupt" });
  }
});

test("the first failed write stops the store, and every acknowledged one survives", async () => {
  const folder = scratchFolder();
  const command = ['ulimit -f 200 && exec "$@"', "sh", process.execPath, bundle("endless-writer"), folder];
  const { stdout } = await promisify(execFile)("sh", ["-c", ...command]);
  const lines = JSON.parse(`[${stdout.trim().replaceAll("\n", ",")}]`);
  expect(lines.slice(-2)).toEqual([{ onFailure: "io" }, { write: "io", nextWrite: "io", otherReader: "io" }]);
  expectPairs(await openStore(folder, AFTER_CRASH), lines.at(-3));
});

test("a running process locks its folder, and killing it loses no acknowledged write", async () => {
  const folder = scratchFolder();
  const child = spawn(process.execPath, [bundle("endless-writer"), folder], { stdio: ["ignore", "pipe", "inherit"] });
  onTestFinished(() => void child.kill("SIGKILL"));
  const exited = once(child, "exit");
  let acknowledged = 0;
  for await (const line of createInterface(child.stdout)) {
    acknowledged = Number(line);
    if (acknowledged !== 500) continue;
    await expect(Store.open(folder)).rejects.toMatchObject({ kind: "locked" });
    child.kill("SIGKILL");
  }
  await exited;
  expectPairs(await openStore(folder, AFTER_CRASH), acknowledged);
});

test("writes that nobody awaits apply in the order of the calls", async () => {
  const store = await openStore();
  const large = noise(300_000);
  for (let round = 0; round < 50; round++) {
    await Promise.all([large, "second", "third", `last ${round}`].map((value) => store.write(put("k", value))));
    expect(store.get(bytes("k"))?.toString()).toBe(`last ${round}`);
  }
});
