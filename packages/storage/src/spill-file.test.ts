import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Code } from "@sherd/document";
import { expect, test } from "vitest";
import { createSpillFile } from "./spill-file.ts";
import { noise, openStore, scratchFolder } from "./testing/stores.ts";

test("a spill file gives back any part of what was appended, and has no name on disk", () => {
  const folder = scratchFolder();
  const file = createSpillFile(folder);
  const content = noise(300_000);
  file.append(content.subarray(0, 100));
  expect(file.read(10, 20)).toEqual(content.subarray(10, 30));
  file.append(content.subarray(100));
  expect(file.read(50, 299_950).equals(content.subarray(50))).toBe(true);
  expect(() => file.read(299_999, 2)).toThrow(RangeError);
  expect(readdirSync(folder)).toEqual([]);
  file.remove();
  file.remove();
  expect(() => file.read(0, 1)).toThrow(/removed/);
});

test("opening a store removes what a crash left in its spill folder", async () => {
  const folder = scratchFolder();
  await (await openStore(folder)).close();
  writeFileSync(join(folder, "spill", "left.spill"), "");
  createSpillFile((await openStore(folder)).handle).remove();
  expect(readdirSync(join(folder, "spill"))).toEqual([]);
});

test("a folder that cannot hold a spill file fails the operation with a code", () => {
  const create = (): unknown => createSpillFile(join(scratchFolder(), "missing"));
  expect(create).toThrow(expect.objectContaining({ code: Code.OperationFailed }));
});
