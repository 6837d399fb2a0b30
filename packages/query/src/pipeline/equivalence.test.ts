// However a pipeline is run, it gives what its stages give when each runs alone on the output of the one before.
import { formatJson } from "@sherd/document";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Rig, toDocs } from "./testing/run-pipeline.ts";

const scalar = fc.constantFrom(0, 1, 2, 2.5, { $numberLong: "2" }, "x", "y", null);
const value = fc.oneof(
  scalar,
  fc.array(scalar, { maxLength: 3 }),
  fc.record({ a: scalar, b: fc.array(scalar, { maxLength: 2 }) }),
);
const documents = fc.array(fc.record({ a: value, b: value, c: scalar }, { requiredKeys: [] }), {
  maxLength: 20,
  size: "max",
});
const path = fc.constantFrom("a", "b", "c", "a.b", "b.a", "_id");
const field = fc.constantFrom("a", "b", "c");

const STAGES = [
  (p, _f, n) => [{ $match: { [p]: { $gte: n } } }],
  (p, f) => [{ $match: { [p]: { $ne: null }, $or: [{ [f]: { $exists: false } }, { c: { $ne: "x" } }] } }],
  (p, f) => [{ $match: { $expr: { $lte: [`$${p}`, `$${f}`] } } }],
  (p) => [{ $unwind: `$${p}` }],
  (p) => [{ $unwind: { path: `$${p}`, preserveNullAndEmptyArrays: true } }],
  (p, f) => [{ $unwind: { path: `$${p}`, includeArrayIndex: f } }],
  (p, f) => [{ $set: { [p]: `$${f}` } }],
  (p) => [{ $unset: p }],
  (p) => [{ $project: { [p]: 1 } }],
  (p, f) => [{ $project: { [p]: `$${f}`, d: 1 } }],
  (p, f) => [{ $replaceWith: { a: `$${p}`, b: `$${f}` } }],
  (p, _f, n) => [{ $sort: { [p]: n % 2 ? 1 : -1 } }],
  (_p, _f, n) => [{ $limit: 3 * n + 1 }],
  (_p, _f, n) => [{ $skip: n }],
  () => [{ $count: "c" }],
  (_p, _f, n) => [{ $group: { _id: n, a: { $sum: 1 }, c: { $count: {} } } }],
  (p, f) => [
    { $group: { _id: `$${p}`, a: { $push: `$${f}` }, b: { $sum: "$c" }, c: { $last: `$${f}` } } },
    { $sort: { key: 1 } },
  ],
  (p, f) => [
    { $group: { _id: { k: `$${f}` }, a: { $addToSet: `$${p}` }, b: { $avg: "$c" }, c: { $min: `$${p}` } } },
    { $sort: { key: 1 } },
  ],
  (_p, f, n) => [
    { $group: { _id: `$${f}`, c: { $sum: 1 } } },
    { $match: { _id: { $in: [n, null] } } },
    { $sort: { key: 1 } },
  ],
  (p, f) => [{ $bucket: { groupBy: `$${p}`, boundaries: [0, 1, 3], default: "z", output: { a: { $push: `$${f}` } } } }],
  (p, f, n) => [{ $bucketAuto: { groupBy: `$${p}`, buckets: n + 1, output: { b: { $first: `$${f}` } } } }],
  (p, f) => [{ $lookup: { from: "other", localField: p, foreignField: "c", as: f } }],
  (p, f) => [{ $lookup: { from: "other", localField: p, foreignField: "c", as: f } }, { $unwind: `$${f}` }],
  (p, f) => [
    {
      $graphLookup: {
        from: "other",
        startWith: `$${p}`,
        connectFromField: "a",
        connectToField: "_id",
        maxDepth: 0,
        as: f,
      },
    },
    { $set: { [f]: { $size: `$${f}` } } },
  ],
  (p) => [{ $unionWith: { coll: "other", pipeline: [{ $unset: p }] } }],
  (p, f) => [{ $facet: { a: [{ $limit: 2 }, { $project: { [f]: 1 } }], b: [{ $unwind: `$${p}` }, { $count: "a" }] } }],
  (p, f) => [
    {
      $setWindowFields: {
        partitionBy: { $type: "$c" },
        sortBy: { [p]: 1 },
        output: { [f]: { $sum: "$c", window: { documents: [-1, 1] } } },
      },
    },
  ],
  (p, f) => [{ $fill: { sortBy: { [p]: 1 }, output: { [f]: { method: "locf" } } } }],
];

/** The order of groups is not defined, so they are sorted by their whole key, even if that is an array. */
function withDefinedOrder(stages) {
  return stages.flatMap((stage) => (stage.$sort?.key ? [{ $set: { key: { whole: "$_id" } } }, stage] : stage));
}

/** What a stage claims about its fields is put to the test by a later stage that reads the same ones. */
const PROBES = [
  () => [],
  (p) => [{ $match: { [p]: { $ne: 0 } } }],
  (_p, f) => [{ $match: { [f]: { $ne: 0 } } }],
  (_p, f) => [{ $match: { [f]: { $ne: null } } }],
  (_p, f) => [{ $project: { [f]: 1 } }],
  (p, _f, n) => [{ $sort: { [p]: -1 } }, { $skip: n }, { $limit: 2 }],
];

const step = fc
  .tuple(fc.constantFrom(...STAGES), fc.constantFrom(...PROBES), path, field, fc.nat(3))
  .map(([make, probe, ...choices]) => [...withDefinedOrder(make(...choices)), ...probe(...choices)]);
const pipelines = fc.array(step, { minLength: 1, maxLength: 3 }).map((steps) => steps.flat());
const other = toDocs([
  { _id: 0, a: [1, 2], c: 2 },
  { _id: 1, a: 0, c: "x" },
  { _id: 2, b: { a: 1 } },
]);

test.each([
  ["optimised", { batchSize: 3 }],
  ["run at once", { atOnce: true }],
  ["split", { shards: 3, batchSize: 2 }],
  ["split and merged at once", { shards: 3, atOnce: true }],
  ["spilled", { memoryLimitBytes: 600 }],
  ["split and spilled", { shards: 2, memoryLimitBytes: 600 }],
])("a pipeline gives the same when it is %s", { timeout: 60_000 }, async (name, setup) => {
  const rig = new Rig({ ...setup, collections: { other } });
  const property = fc.asyncProperty(documents, pipelines, async (plain, stages) => {
    const input = toDocs(plain.map((each, _id) => ({ _id, ...each })));
    let expected = input;
    for (const stage of toDocs(stages)) expected = await new Rig({ collections: { other } }).run(expected, [stage]);
    expect(formatJson(await rig.run(input, toDocs(stages)), "canonical")).toBe(formatJson(expected, "canonical"));
    expect(rig.spillFilesOpen).toBe(0);
  });
  await fc.assert(property, { seed: name.length, numRuns: 300 });
  expect(rig.spillFilesMade > 0).toBe("memoryLimitBytes" in setup);
});
