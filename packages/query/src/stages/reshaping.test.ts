import { describe, expect, test } from "vitest";
import { aggregate } from "../pipeline/testing/run-pipeline.ts";

const numbers = Array.from({ length: 10 }, (_, n) => ({ n }));

describe.each([{}, { shards: 3, batchSize: 2 }])("with %j", (setup) => {
  const run = (input, ...stages) => aggregate(input, stages, setup);

  test("$match, $sort, $skip and $limit page through documents", async () => {
    const page = await run(numbers, { $match: { n: { $lt: 8 } } }, { $sort: { n: -1 } }, { $skip: 3 }, { $limit: 2 });
    expect(page).toEqual([{ n: 4 }, { n: 3 }]);
  });

  test("$count counts, and gives nothing for no documents", async () => {
    expect(await run(numbers, { $count: "total" })).toEqual([{ total: 10 }]);
    expect(await run([], { $count: "total" })).toEqual([]);
  });

  test("$set, $unset and $project change fields", async () => {
    const stages = [
      { $set: { c: { $add: ["$a", 1] } } },
      { $addFields: { "b.z": 0 } },
      { $unset: "b.x" },
      { $project: { b: 1, c: 1 } },
    ];
    expect(await run([{ _id: 0, a: 1, b: { x: 1, y: 2 } }], ...stages)).toEqual([{ _id: 0, b: { y: 2, z: 0 }, c: 2 }]);
  });

  test("$replaceRoot and $replaceWith need a document", async () => {
    expect(await run([{ a: { b: { c: 1 } } }], { $replaceRoot: { newRoot: "$a" } }, { $replaceWith: "$b" })).toEqual([
      { c: 1 },
    ]);
    await expect(run(numbers, { $replaceWith: "$n" })).rejects.toMatchObject({ code: 40228 });
  });

  test("$redact descends into documents and arrays, where $$ROOT is still the whole document", async () => {
    const input = [
      { level: 1, clearance: 2, parts: [{ level: 3 }, [{ level: 2, x: { level: 9 } }], 7] },
      { level: 2, clearance: 1 },
    ];
    const stage = { $redact: { $cond: [{ $lte: ["$level", "$$ROOT.clearance"] }, "$$DESCEND", "$$PRUNE"] } };
    expect(await run(input, stage)).toEqual([{ level: 1, clearance: 2, parts: [[{ level: 2 }], 7] }]);
  });

  test("$sample gives distinct documents, and in time each of them", async () => {
    const samples = await Promise.all(Array.from({ length: 100 }, () => run(numbers, { $sample: { size: 4 } })));
    for (const sample of samples) expect(new Set(sample.map(({ n }) => n)).size).toBe(4);
    expect(new Set(samples.flat().map(({ n }) => n)).size).toBe(10);
    expect(await run(numbers, { $sample: { size: 99 } })).toHaveLength(10);
  });

  test("$facet gives all of its input to each pipeline, also when one stops early", async () => {
    const facets = { first: [{ $limit: 1 }], total: [{ $count: "n" }], none: [{ $match: { n: -1 } }] };
    expect(await run(numbers, { $facet: facets })).toEqual([{ first: [{ n: 0 }], total: [{ n: 10 }], none: [] }]);
  });

  test("$facet fails with the error of any pipeline", async () => {
    const facets = { total: [{ $count: "n" }], bad: [{ $skip: 5 }, { $replaceWith: "$n" }] };
    await expect(run(numbers, { $facet: facets })).rejects.toMatchObject({ code: 40228 });
  });
});
