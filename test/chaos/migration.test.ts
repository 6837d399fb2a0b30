import { expect, test } from "vitest";
import { migrateUnderFaults } from "./migration.ts";

test("a range moves under load, and is whole after a death just before and just after its commit", {
  timeout: 300_000,
}, async ({ onTestFailed }) => {
  const notes = [];
  onTestFailed(() => console.error(notes.join("\n")));
  const plan = { replicas: 1, documents: 4000, calmMoves: 8, steps: ["frozen", "committed"] };
  const figures = await migrateUnderFaults({ seed: 1, note: (line) => notes.push(line) }, plan);
  expect(figures.moved).toBeGreaterThanOrEqual(3);
  for (const work of ["increments", "inserts", "sweeps", "scans", "counts"]) expect(figures[work]).toBeGreaterThan(0);
});
