import fc from "fast-check";
import { expect, test } from "vitest";
import { aggregate } from "../pipeline/testing/run-pipeline.ts";

const series = [
  { t: 0, v: 2 },
  { t: 1, v: 4 },
  { t: 3, v: 4 },
  { t: 4, v: 10 },
];

async function column(input, operator, sortBy = { t: 1 }, setup = {}) {
  return (await aggregate(input, [{ $setWindowFields: { sortBy, output: { result: operator } } }], setup)).map(
    ({ result }) => result,
  );
}

test.each([
  [{ $sum: "$v" }, [20, 20, 20, 20]],
  [{ $sum: "$v", window: { documents: ["unbounded", "current"] } }, [2, 6, 10, 20]],
  [{ $push: "$t", window: { documents: [2, 3] } }, [[3, 4], [4], [], []]],
  [{ $count: {}, window: { range: [-1, 0] } }, [1, 2, 1, 2]],
  [{ $shift: { output: "$v", by: 1, default: "end" } }, [4, 4, 10, "end"]],
  [{ $shift: { output: "$absent", by: 1, default: 0 } }, [0, 0, 0, 0]],
  [{ $derivative: { input: "$v" }, window: { documents: [-1, 0] } }, [null, 2, 0, 6]],
  [{ $integral: { input: "$v" }, window: { documents: [-2, 0] } }, [0, 3, 11, 15]],
  [{ $expMovingAvg: { input: "$v", N: 3 } }, [2, 3, 3.5, 6.75]],
  [
    { $covariancePop: ["$t", "$v"], window: { documents: [-1, 0] } },
    [0, expect.closeTo(0.5), expect.closeTo(0), expect.closeTo(1.5)],
  ],
  [{ $covarianceSamp: ["$t", "$v"] }, Array(4).fill(expect.closeTo(16 / 3))],
  [{ $minMaxScaler: { input: "$v", min: 0, max: 100 } }, [0, 25, 25, 100]],
  [{ $locf: { $cond: [{ $eq: ["$t", 1] }, "$v", null] } }, [null, 4, 4, 4]],
  [{ $linearFill: { $cond: [{ $eq: ["$v", 4] }, null, "$v"] } }, [2, 4, 8, 10]],
])("%j gives %j", async (operator, expected) => {
  expect(await column(series, operator)).toEqual(expected);
});

test("ranks differ in how they count ties", async () => {
  const numbers = (name) => column(series, { [name]: {} }, { v: 1 });
  expect(await numbers("$rank")).toEqual([1, 2, 2, 4]);
  expect(await numbers("$denseRank")).toEqual([1, 2, 2, 3]);
  expect(await numbers("$documentNumber")).toEqual([1, 2, 3, 4]);
});

test("a range with a unit follows the calendar", async () => {
  const input = ["01-31", "02-29", "03-01"].map((day) => ({ t: { $date: `2024-${day}T00:00:00Z` } }));
  expect(await column(input, { $count: {}, window: { range: [0, 1], unit: "month" } })).toEqual([2, 2, 1]);
});

test.each(["$p", { $mod: ["$t", 2] }])("each partition by %j has windows of its own", async (partitionBy) => {
  const input = series.map((each) => ({ ...each, p: each.t % 2 }));
  const output = await aggregate(
    input,
    [{ $setWindowFields: { partitionBy, sortBy: { t: -1 }, output: { "a.all": { $push: "$t" } } } }],
    { shards: 2 },
  );
  expect(output.map(({ a }) => a.all)).toEqual([
    [4, 0],
    [4, 0],
    [3, 1],
    [3, 1],
  ]);
});

test("a random input leaves a window as it entered", async () => {
  const input = Array.from({ length: 200 }, (_, t) => ({ t }));
  for (const sum of await column(input, { $sum: { $rand: {} }, window: { documents: [0, 0] } }))
    expect(Math.floor(sum)).toBe(0);
});

const OPERATORS = [
  ...["$sum", "$avg", "$min", "$max", "$first", "$last", "$push", "$stdDevPop", "$stdDevSamp"].map((name) => ({
    [name]: "$v",
  })),
  ...["$firstN", "$lastN", "$minN", "$maxN"].map((name) => ({ [name]: { input: "$v", n: 2 } })),
  ...["$topN", "$bottomN"].map((name) => ({ [name]: { sortBy: { v: 1, i: 1 }, output: "$i", n: 2 } })),
  { $addToSet: "$v" },
  { $median: { input: "$v", method: "approximate" } },
];

test("a sliding window gives what $group gives for the documents in it", () => {
  const row = fc.record({ t: fc.nat(8), v: fc.constantFrom(-3, 0, 1, 2.5, 7, null, "x", undefined) });
  const offset = fc.option(fc.integer({ min: -3, max: 3 }));
  const property = fc.asyncProperty(
    fc.array(row, { maxLength: 10 }),
    fc.constantFrom(...OPERATORS),
    fc.constantFrom("documents", "range"),
    offset,
    offset,
    async (rows, operator, kind, lower, upper) => {
      fc.pre(lower === null || upper === null || lower <= upper);
      const input = rows.toSorted((a, b) => a.t - b.t).map((each, i) => ({ ...each, i }));
      const window = { [kind]: [lower ?? "unbounded", upper ?? "unbounded"] };
      const results = await column(input, { ...operator, window }, { t: 1 }, { memoryLimitBytes: 400 });
      const place = kind === "range" ? "t" : "i";
      const normal = (value) =>
        typeof value === "number" ? Math.round(value * 1e5) + 0 : operator.$addToSet ? new Set(value) : value;
      for (const current of input) {
        const inside = input.filter(
          (other) => other[place] - current[place] >= (lower ?? -99) && other[place] - current[place] <= (upper ?? 99),
        );
        const [group] = await aggregate(inside, [{ $group: { _id: null, result: operator } }]);
        if (group === undefined) expect([null, 0, []]).toContainEqual(results[current.i]);
        else expect(normal(results[current.i])).toEqual(normal(group.result));
      }
    },
  );
  return fc.assert(property, { seed: 3, numRuns: 200 });
}, 60_000);

test('a range that ends at "current" leaves out later ties, and one that ends at 0 has them', async () => {
  const counts = (end) => column([{ t: 1 }, { t: 1 }], { $count: {}, window: { range: ["unbounded", end] } });
  expect([await counts("current"), await counts(0)]).toEqual([
    [1, 2],
    [2, 2],
  ]);
});
