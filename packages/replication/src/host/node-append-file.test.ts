import { randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import files from "node:fs/promises";
import { syncBuiltinESMExports } from "node:module";
import { join } from "node:path";
import { SeededRandom } from "@sherd/runtime/testing/seeded-random.ts";
import { scratchFolder } from "@sherd/storage/testing/stores.ts";
import { expect, onTestFinished, test, vi } from "vitest";
import { NodeAppendFile } from "./node-append-file.ts";
import { SyncPace } from "./sync-pace.ts";

const SIZES = [0, 1, 100, 4095, 4096, 4097, 20_000, 128 * 1024, 128 * 1024 + 1, 300_000];

async function appendAndCompare(file, path, seed) {
  const random = new SeededRandom(seed);
  let expected = Buffer.alloc(0);
  for (let write = 0; write < 60; write++) {
    const buffers = Array.from({ length: 1 + random.below(2) }, () => randomBytes(random.pick(SIZES)));
    await file.append(buffers, random.chance(0.5));
    expected = Buffer.concat([expected, ...buffers]);
    // This read goes through the system's cache, which must not keep what the next write replaces.
    expect(readFileSync(path).subarray(0, expected.length).equals(expected)).toBe(true);
  }
  await file.close();
  expect(readFileSync(path).equals(expected)).toBe(true);
}

test.each([true, false])("a new file holds just what was appended (padded: %s, seed 1)", async (isPadded) => {
  const path = join(scratchFolder(), "file");
  await appendAndCompare(await NodeAppendFile.create(path, isPadded, new SyncPace()), path, 1);
});

test("so does an old file that is written over (seed 2)", async () => {
  const path = join(scratchFolder(), "file");
  writeFileSync(path, randomBytes(1_000_003));
  await appendAndCompare(await NodeAppendFile.overwrite(path, new SyncPace()), path, 2);
});

test("a file system that refuses direct writes gets the others (seed 3)", async () => {
  const path = join(scratchFolder(), "file");
  const open = vi.spyOn(files, "open").mockRejectedValueOnce(Object.assign(new Error("refused"), { code: "EINVAL" }));
  syncBuiltinESMExports();
  onTestFinished(() => {
    open.mockRestore();
    syncBuiltinESMExports();
  });
  await appendAndCompare(await NodeAppendFile.create(path, true, new SyncPace()), path, 3);
  expect(open).toHaveBeenCalledTimes(2);
});
