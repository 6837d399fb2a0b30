import { expect, test } from "vitest";
import { PLANTED_BUGS } from "./testing/simulation/planted-bugs.ts";
import { simulate } from "./testing/simulation/simulate.ts";

const SEEDS = 300;

test(`${SEEDS} seeds keep every safety property and recover`, { timeout: 300_000 }, async () => {
  const totals = { acknowledged: 0, elections: 0, snapshots: 0 };
  for (let seed = 1; seed <= SEEDS; seed++) {
    const outcome = await simulate(seed);
    for (const name of Object.keys(totals)) totals[name] += outcome[name];
  }
  // A storm in which nothing happens would pass too.
  expect(totals.acknowledged).toBeGreaterThan(30 * SEEDS);
  expect(totals.elections).toBeGreaterThan(4 * SEEDS);
  expect(totals.snapshots).toBeGreaterThan(SEEDS / 2);
});

test("a seed replays the same run", async () => {
  const traceOf = async (seed) => {
    const lines = [];
    return { outcome: await simulate(seed, (line) => lines.push(line)), lines };
  };
  expect(await traceOf(7)).toEqual(await traceOf(7));
  expect(await traceOf(8)).not.toEqual(await traceOf(7));
});

test.each([
  ["acknowledge-before-fsync", /committed entries stay|leader completeness/],
  ["vote-for-a-shorter-log", /leader completeness/],
  ["read-without-a-majority", /linearizable reads/],
  ["let-a-wiped-member-vote", /one leader per term|log matching|leader completeness/],
])("the planted bug %s is caught", async (name, violation) => {
  const remove = PLANTED_BUGS[name]();
  const search = async () => {
    for (let seed = 1; seed <= 1000; seed++) await simulate(seed);
  };
  await expect(search().finally(remove)).rejects.toThrow(violation);
});
