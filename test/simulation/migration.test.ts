import { addCounts } from "@sherd/runtime/testing/run-seeds.ts";
import { expect, test } from "vitest";
import { PLANTED_BUGS } from "./planted-bugs.ts";
import { SCENARIOS } from "./scenarios.ts";
import { simulate } from "./simulate.ts";

const SEEDS = 40;

test(`through ${SEEDS} seeds of faults each key has one owner, and no write is lost`, async () => {
  const totals = {};
  for (let seed = 1; seed <= SEEDS; seed++) addCounts(totals, await simulate(SCENARIOS.migration, seed));
  // A storm in which nothing happens would pass too.
  expect(totals.acknowledged).toBeGreaterThan(8 * SEEDS);
  for (const name of ["migration.committed", "crashes", "partitions"]) expect(totals[name]).toBeGreaterThan(SEEDS / 2);
  for (const name of ["migration.aborted", "clockJumps", "resharding.committed", "buildIndexes.saved", "drop.saved"])
    expect(totals[name], name).toBeGreaterThan(0);
});

test("a seed replays the same run, whatever ran before it", async () => {
  const run = async (seed) => {
    const lines = [];
    // An ObjectId holds a counter of the whole process.
    const counts = await simulate(SCENARIOS.migration, seed, (line) =>
      lines.push(line.replace(/\b[0-9a-f]{24}\b/g, "id")),
    );
    return { counts, lines };
  };
  const first = await run(7);
  expect(await run(8)).not.toEqual(first);
  expect(await run(7)).toEqual(first);
});

test.each([
  ["take-over-before-release", /one owner/],
  ["forget-changes-behind-the-scan", /no lost write/],
  ["resume-without-the-history", /no lost write/],
  ["leave-retry-records-behind", /no write twice|no lost write/],
])("the planted bug %s is caught", async (name, violation) => {
  const remove = PLANTED_BUGS[name]();
  const search = async () => {
    for (let seed = 1; seed <= 1000; seed++) await simulate(SCENARIOS.migration, seed);
  };
  await expect(search().finally(remove)).rejects.toThrow(violation);
});
