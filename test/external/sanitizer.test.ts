import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";

test("AddressSanitizer finds nothing in mutated calls of the addon", { timeout: 600_000 }, async () => {
  const args = ["scripts/run.mjs", "test/fuzz/main.ts", "--seed", "1", "--inputs", "20000", "addon"];
  const { stdout } = await promisify(execFile)(process.execPath, args, { cwd: join(import.meta.dirname, "../..") });
  expect(stdout).toMatch(/addon: \d{4,} accepted, \d{4,} refused, no fault/);
});
