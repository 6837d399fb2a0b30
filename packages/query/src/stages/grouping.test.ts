import { Double, parseJson, toNumber } from "@sherd/document";
import { describe, expect, test } from "vitest";
import { parseCollation } from "../collation/collation.ts";
import { aggregate, Rig, toDocs } from "../pipeline/testing/run-pipeline.ts";
import { GRANULARITIES } from "./granularity.ts";

const values = (...list) => list.map((v) => ({ v }));

describe.each([{}, { shards: 3 }, { shards: 2, memoryLimitBytes: 1 }])("with %j", (setup) => {
  const run = (input, ...stages) => aggregate(input, stages, setup);

  test("$group joins equal numbers of any type, and missing with null", async () => {
    const input = values(
      1,
      { $numberLong: "1" },
      { $numberDouble: "1" },
      { $numberDecimal: "1.00" },
      "1",
      null,
      undefined,
    );
    expect(await run(input, { $group: { _id: "$v", n: { $sum: 1 } } }, { $sort: { _id: 1 } })).toEqual([
      { _id: null, n: 2 },
      { _id: 1, n: 4 },
      { _id: "1", n: 1 },
    ]);
  });

  test("a key of one field counts missing as null, and a key of two tells them apart", async () => {
    const keys = (_id) => run(values(null, undefined), { $group: { _id } }, { $sort: { _id: 1 } });
    expect(await keys({ v: "$v" })).toEqual([{ _id: { v: null } }]);
    expect(await keys({ v: "$v", w: "$w" })).toEqual([{ _id: {} }, { _id: { v: null } }]);
  });

  test("$group follows the collation", async () => {
    const collation = parseCollation(parseJson('{"locale": "en", "strength": 1}'));
    const stages = [{ $group: { _id: "$v", all: { $push: "$v" } } }];
    expect(await aggregate(values("a", "Á", "A"), stages, { ...setup, collation })).toEqual([
      { _id: "a", all: ["a", "Á", "A"] },
    ]);
  });

  test.each([
    [{ $sum: "$v" }, 12],
    [{ $count: {} }, 6],
    [{ $avg: "$v" }, 3],
    [{ $min: "$v" }, 1],
    [{ $max: "$v" }, 5],
    [{ $first: "$v" }, 5],
    [{ $last: "$v" }, null],
    [{ $push: "$v" }, [5, 1, null, 5, 1]],
    [{ $addToSet: "$v" }, [5, 1, null]],
    [{ $concatArrays: { $range: [0, { $min: ["$v", 2] }] } }, [0, 1, 0, 0, 1, 0, 1, 0, 0, 1]],
    [{ $setUnion: { $range: [0, { $min: ["$v", 2] }] } }, [0, 1]],
    [{ $mergeObjects: { a: "$v", i: "$i" } }, { a: 1, i: 5 }],
    [{ $stdDevPop: "$v" }, expect.closeTo(2)],
    [{ $stdDevSamp: "$v" }, expect.closeTo(Math.sqrt(16 / 3))],
    [{ $firstN: { input: "$v", n: 3 } }, [5, 1, null]],
    [{ $lastN: { input: "$v", n: 3 } }, [5, 1, null]],
    [{ $minN: { input: "$v", n: 3 } }, [1, 1, 5]],
    [{ $maxN: { input: "$v", n: 3 } }, [5, 5, 1]],
    [{ $top: { sortBy: { v: -1, i: -1 }, output: "$i" } }, 3],
    [{ $bottom: { sortBy: { v: 1, i: -1 }, output: "$i" } }, 0],
    [{ $topN: { sortBy: { i: -1 }, output: "$i", n: 2 } }, [5, 4]],
    [{ $bottomN: { sortBy: { i: -1 }, output: "$i", n: 2 } }, [1, 0]],
    [{ $median: { input: "$v", method: "approximate" } }, 1],
    [{ $percentile: { input: "$v", p: [0, 0.75], method: "approximate" } }, [1, 5]],
  ])("%j gives %j", async (accumulator, expected) => {
    const input = [5, 1, null, 5, 1, undefined].map((v, i) => ({ v, i }));
    expect(await run(input, { $group: { _id: null, result: accumulator } })).toEqual([{ _id: null, result: expected }]);
  });

  test("$sum widens its type only when it must", async () => {
    const sum = async (...list) =>
      (await new Rig(setup).run(toDocs(values(...list)), toDocs([{ $group: { _id: 0, n: { $sum: "$v" } } }])))[0].get(
        "n",
      );
    expect(await sum(2 ** 31 - 1, 1, -1)).toBe(2 ** 31 - 1);
    expect(await sum(2 ** 31 - 1, 1)).toBe(2n ** 31n);
    expect(await sum(1, 0.5, 0.5)).toEqual(new Double(2));
  });

  test("$group has its own codes for a division by zero", async () => {
    const dividing = (name) => run(values(0), { $group: { _id: null, n: { $sum: { [name]: [1, "$v"] } } } });
    await expect(dividing("$divide")).rejects.toMatchObject({ code: 4848401 });
    await expect(dividing("$mod")).rejects.toMatchObject({ code: 4848403 });
  });

  test("$sortByCount puts the most frequent first", async () => {
    expect(await run(values("a", "b", "b"), { $sortByCount: "$v" })).toEqual([
      { _id: "b", count: 2 },
      { _id: "a", count: 1 },
    ]);
  });

  test("$bucket includes lower boundaries, and needs a default for the rest", async () => {
    const bucket = { groupBy: "$v", boundaries: [0, 5, 10, 20] };
    expect(await run(values(19, 0, 4, 10, 20, "x"), { $bucket: { ...bucket, default: "other" } })).toEqual([
      { _id: 0, count: 2 },
      { _id: 10, count: 2 },
      { _id: "other", count: 2 },
    ]);
    await expect(run(values(20), { $bucket: bucket })).rejects.toMatchObject({ code: 40066 });
  });

  test("$bucketAuto keeps equal values together", async () => {
    expect(
      await run(values(9, 2, 2, 1, 2, 5), {
        $bucketAuto: { groupBy: "$v", buckets: 3, output: { all: { $push: "$v" } } },
      }),
    ).toEqual([
      { _id: { min: 1, max: 5 }, all: [1, 2, 2, 2] },
      { _id: { min: 5, max: 9 }, all: [5, 9] },
    ]);
  });

  test("$bucketAuto rounds boundaries to a series", async () => {
    expect(
      await run(values(3, 4, 4.5, 70), { $bucketAuto: { groupBy: "$v", buckets: 2, granularity: "1-2-5" } }),
    ).toEqual([
      { _id: { min: 2, max: 5 }, count: 3 },
      { _id: { min: 5, max: 100 }, count: 1 },
    ]);
  });
});

test.each([
  ["R5", 5],
  ["R80", 80],
  ["E6", 6],
  ["E24", 24],
  ["E192", 192],
])("the series %s has %i steps a decade, up and down", (name, steps) => {
  const { above, below } = GRANULARITIES.get(name);
  let value = new Double(0.1);
  for (let step = 0; step < steps; step++) {
    expect(below(above(value))).toEqual(value);
    value = above(value);
  }
  expect(toNumber(value)).toBe(1);
});
