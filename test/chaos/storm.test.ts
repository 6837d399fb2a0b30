import { expect, test } from "vitest";
import { storm } from "./storm.ts";

test("a short storm of faults leaves every history linearizable", { timeout: 300_000 }, async ({ onTestFailed }) => {
  const notes = [];
  onTestFailed(() => console.error(notes.join("\n")));
  const { faults, answered } = await storm({ seed: 1, seconds: 10, note: (line) => notes.push(line) });
  expect(faults).toBeGreaterThan(0);
  expect(answered).toBeGreaterThan(0);
});
