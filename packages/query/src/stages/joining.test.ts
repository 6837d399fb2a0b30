import { Doc } from "@sherd/document";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { aggregate, Rig, toDocs, toPlain } from "../pipeline/testing/run-pipeline.ts";

const range = (length, make) => Array.from({ length }, (_, at) => make(at));
const byField = { $lookup: { from: "other", localField: "k", foreignField: "k", as: "found" } };
const byVariable = {
  $lookup: { from: "other", let: { k: "$k" }, pipeline: [{ $match: { $expr: { $eq: ["$k", "$$k"] } } }], as: "found" },
};

async function join(input, other, stages, setup = {}) {
  const rig = new Rig({ collections: { other: toDocs(other) }, ...setup });
  return { rig, output: toPlain(await rig.run(toDocs(input), toDocs(stages))) };
}

describe("$lookup", () => {
  test.each([byField, byVariable])("asks once for a whole batch: %j", async (stage) => {
    const { rig, output } = await join(
      range(100, (k) => ({ k })),
      range(200, (_id) => ({ _id, k: _id >> 1 })),
      [stage],
    );
    expect(output).toEqual(
      range(100, (k) => ({
        k,
        found: [
          { _id: 2 * k, k },
          { _id: 2 * k + 1, k },
        ],
      })),
    );
    expect(rig.foreignQueries).toHaveLength(1);
  });

  test.each([
    ["a hash table after one scan", {}, 2],
    ["a query for each batch under an index", { isIndexed: true }, 10],
    ["a scan for each batch if the table does not fit", { memoryLimitBytes: 20_000 }, 11],
  ])("uses %s", async (_, setup, queries) => {
    const keys = range(1000, (k) => ({ k }));
    const { rig, output } = await join(keys, keys, [byField], setup);
    expect(output).toEqual(keys.map((key) => ({ ...key, found: [key] })));
    expect(rig.foreignQueries).toHaveLength(queries);
  });

  test.each([
    [2, 1],
    [500, 4],
  ])("takes the newest of %i partners each with %i queries", async (partners, queries) => {
    const pipeline = [{ $match: { n: { $ne: 0 } } }, { $sort: { n: -1 } }, { $limit: 1 }];
    const other = range(3 * partners, (n) => ({ k: n % 3, n }));
    const stages = [{ $lookup: { ...byField.$lookup, pipeline } }];
    const { rig, output } = await join(
      range(3, (k) => ({ k })),
      other,
      stages,
      { isIndexed: true },
    );
    expect(output.flatMap(({ found }) => found)).toEqual(other.slice(-3));
    expect(rig.foreignQueries).toHaveLength(queries);
    expect(toPlain(rig.foreignQueries[0])).toContainEqual(pipeline[0]);
  });

  test("queries that run ahead keep their own variables, and fail only the document that they are for", async () => {
    const pipeline = [{ $limit: 1 }, { $project: { share: { $divide: [60, "$$k"] } } }];
    const stage = { $lookup: { from: "other", let: { k: "$k" }, pipeline, as: "found" } };
    const input = range(20, (k) => ({ k: 19 - k }));
    const { output } = await join(input, [{}], [stage, { $limit: 19 }]);
    expect(output).toEqual(input.slice(0, 19).map(({ k }) => ({ k, found: [{ share: 60 / k }] })));
    await expect(join(input, [{}], [stage])).rejects.toThrow(/divide/);
  });

  test("runs a pipeline that reads no variable once", async () => {
    const { rig, output } = await join(
      range(250, () => ({})),
      [{}, {}],
      [{ $lookup: { from: "other", pipeline: [{ $count: "n" }], as: "c" } }],
    );
    expect(output).toEqual(range(250, () => ({ c: [{ n: 2 }] })));
    expect(rig.foreignQueries).toHaveLength(1);
  });

  test("runs a pipeline on the partners of each document", async () => {
    const stage = {
      $lookup: {
        ...byField.$lookup,
        let: { least: "$least" },
        pipeline: [{ $match: { $expr: { $gte: ["$n", "$$least"] } } }, { $count: "n" }],
      },
    };
    const { output } = await join(
      [
        { k: 1, least: 1 },
        { k: 1, least: 4 },
      ],
      range(6, (n) => ({ k: n % 2, n })),
      [stage],
    );
    expect(output.map(({ found }) => found)).toEqual([[{ n: 3 }], [{ n: 1 }]]);
  });

  test("takes a regex as a value, not as a pattern", async () => {
    const k = { $regularExpression: { pattern: "a", options: "" } };
    expect((await join([{ k }], [{ k }, { k: "a" }], [byField])).output).toEqual([{ k, found: [{ k }] }]);
  });

  test("gathers at most 100 MB for a document, unless $unwind follows", async () => {
    const rig = new Rig({
      batchSize: 1,
      collections: { other: Array(11).fill(Doc.of({ k: 1, text: "x".repeat(10_000_000) }).detach()) },
    });
    await expect(rig.run(toDocs([{ k: 1 }]), toDocs([byField]))).rejects.toMatchObject({ code: 4568 });
    const counted = await rig.run(toDocs([{ k: 1 }]), toDocs([byField, { $unwind: "$found" }, { $count: "n" }]));
    expect(toPlain(counted)).toEqual([{ n: 11 }]);
    expect(rig.spillFilesOpen).toBe(0);
  }, 60_000);

  const scalar = fc.constantFrom(1, 2, { $numberDouble: "2" }, "a", null, { x: 1 });
  const key = fc.oneof(
    scalar,
    fc.array(fc.oneof(scalar, fc.array(scalar, { maxLength: 1 })), { maxLength: 2 }),
    fc.constant(undefined),
  );
  const keyed = fc.array(key, { maxLength: 8 }).map((keys) => keys.map((k, _id) => ({ _id, k })));

  const ways = fc.constantFrom({ memoryLimitBytes: 300 }, { batchSize: 1 });

  test("finds what a query for each document finds", () =>
    fc.assert(
      fc.asyncProperty(
        keyed,
        keyed,
        fc.constantFrom("k", "k.x", "k.0"),
        ways,
        async (input, other, foreignField, way) => {
          const { output } = await join(input, other, [{ $lookup: { ...byField.$lookup, foreignField } }], way);
          for (const { k = null, found } of output) {
            const wanted = Array.isArray(k) ? (k.length > 0 ? k : [null]) : [k];
            expect(found).toEqual(await aggregate(other, [{ $match: { [foreignField]: { $in: wanted } } }]));
          }
        },
      ),
      { seed: 1, numRuns: 150 },
    ));

  test("gives the same whether or not it sees the equality in $expr", () =>
    fc.assert(
      fc.asyncProperty(keyed, keyed, fc.constantFrom("$k", "$k.x"), async (input, other, path) => {
        const stages = (condition) => [
          { $lookup: { ...byVariable.$lookup, pipeline: [{ $match: { $expr: condition } }] } },
        ];
        const batched = await join(input, other, stages({ $eq: [path, "$$k"] }), { batchSize: 3 });
        expect(batched.output).toEqual((await join(input, other, stages({ $not: { $ne: [path, "$$k"] } }))).output);
      }),
      { seed: 2, numRuns: 150 },
    ));
});

describe("$graphLookup", () => {
  const ring = range(5, (_id) => ({ _id, next: [(_id + 1) % 5, (_id + 2) % 5] }));
  const stage = {
    from: "other",
    startWith: "$start",
    connectFromField: "next",
    connectToField: "_id",
    depthField: "d",
    as: "found",
  };
  const depths = async (options, setup) => {
    const { output } = await join(
      [{ start: 0 }, { start: [3, 9] }],
      ring,
      [{ $graphLookup: { ...stage, ...options } }],
      setup,
    );
    return output.map(({ found }) => Object.fromEntries(found.map(({ _id, d }) => [_id, d])));
  };

  test("null leads only to a stored null, and a missing start to nothing", async () => {
    const stages = [{ $graphLookup: { ...stage, connectToField: "to" } }];
    const { output } = await join([{ start: null }, {}], [{ _id: 1, to: null }, { _id: 2 }], stages);
    expect(output.map(({ found }) => found.map(({ _id }) => _id))).toEqual([[1], []]);
  });

  test.each([{}, { memoryLimitBytes: 1 }])(
    "meets each document of a cycle once, at its least depth, with %j",
    async (setup) => {
      expect(await depths({}, setup)).toEqual([
        { 0: 0, 1: 1, 2: 1, 3: 2, 4: 2 },
        { 3: 0, 4: 1, 0: 1, 1: 2, 2: 2 },
      ]);
    },
  );

  test("stops at maxDepth and at documents that fail the restriction", async () => {
    expect(await depths({ maxDepth: 0 })).toEqual([{ 0: 0 }, { 3: 0 }]);
    expect(await depths({ restrictSearchWithMatch: { _id: { $nin: [1, 2] } } })).toEqual([
      { 0: 0 },
      { 3: 0, 4: 1, 0: 1 },
    ]);
  });

  test("asks once a level for many documents", async () => {
    const chains = range(150, (_id) => ({ _id, next: _id + 50 }));
    const { rig, output } = await join(
      range(50, (start) => ({ start })),
      chains,
      [{ $graphLookup: stage }],
    );
    expect(output.map(({ found }) => found.length)).toEqual(range(50, () => 3));
    expect(rig.foreignQueries).toHaveLength(4);
  });
});

test("$unionWith adds a collection or $documents after the input", async () => {
  const stages = [
    { $unionWith: "other" },
    { $unionWith: { coll: "other", pipeline: [{ $count: "n" }] } },
    { $unionWith: { pipeline: [{ $documents: [{ n: 9 }] }] } },
  ];
  expect((await join([{ n: 5 }], [{ n: 7 }], stages, { shards: 2 })).output).toEqual([
    { n: 5 },
    { n: 7 },
    { n: 1 },
    { n: 9 },
  ]);
});
