import { Code, SherdError } from "@sherd/document";
import { Budget } from "@sherd/runtime";
import { describe, expect, test } from "vitest";
import { Scope } from "../scope.ts";
import { compileDocumentStages, parsePipeline, UNSUPPORTED_STAGE_NAMES } from "./index.ts";
import { aggregate, Rig, toDocs, toPlain } from "./testing/run-pipeline.ts";

const parse = (stages) => parsePipeline(toDocs(stages), new Scope(), { db: "test", collection: "input" });
const names = (stages) => stages.map((stage) => stage.names[0]);
const refusal = (code) => expect.objectContaining({ code });
const nested = (depth) => (depth === 0 ? [] : [{ $unionWith: { coll: "other", pipeline: nested(depth - 1) } }]);

describe("parsing", () => {
  test.each([
    [[1], 14],
    [[{ $match: {}, $limit: 1 }], 40323],
    [[{ $nothing: {} }], 40324],
    [[{ $_group: {} }], 40324],
    [[{ $out: "a" }, { $limit: 1 }], 40601],
    [[{ $limit: 1 }, { $indexStats: {} }], 40602],
    [[{ $documents: [] }], 73],
    [[{ $currentOp: {} }], 73],
    [[{ $collStats: { size: {} } }], 40415],
    [[{ $facet: { a: [{ $facet: { b: [] } }] } }], 40600],
    [[{ $lookup: { from: "a", as: "b", pipeline: [{ $merge: "c" }] } }], 51047],
    [[{ $lookup: { from: "a", as: "b", localField: "c" } }], 9],
    [[{ $limit: 0 }], 15958],
    [[{ $skip: 1.5 }], 5107200],
    [[{ $unwind: "tags" }], 28818],
    [[{ $group: { n: { $sum: 1 } } }], 15955],
    [[{ $group: { _id: 0, n: { $accumulator: {} } } }], 115],
    [[{ $bucket: { groupBy: "$a", boundaries: [2, 1] } }], 40194],
    [[{ $out: "system.a" }], 17385],
    [[{ $merge: { into: "a", whenMatched: "fail", whenNotMatched: "discard" } }], 51181],
    [[{ $merge: { into: "a", whenMatched: [{ $limit: 1 }] } }], 72],
    [[{ $setWindowFields: { output: { a: { $rank: {} } } } }], 5371602],
    [[{ $setWindowFields: { output: { a: { $sum: 1 }, "a.b": { $sum: 1 } } } }], 6307900],
  ])("refuses %j with code %i", (stages, code) => expect(() => parse(stages)).toThrow(refusal(code)));

  test.each(UNSUPPORTED_STAGE_NAMES)("says that %s is not supported", (name) => {
    expect(() => parse([{ [name]: {} }])).toThrow(refusal(Code.CommandNotSupported));
  });

  test("takes 1,000 stages and 20 levels, and no more", async () => {
    expect(await aggregate([{ a: [1] }], Array(1000).fill({ $unwind: "$a" }))).toEqual([{ a: 1 }]);
    expect(() => parse(Array(1001).fill({ $skip: 0 }))).toThrow(refusal(7749501));
    expect(parse(nested(20)).reads).toHaveLength(20);
    expect(() => parse(nested(21))).toThrow(refusal(232));
  });

  test.each([{ $facet: { a: [{ $count: "n" }] } }, { $sample: { size: 1 } }])("runs 1,000 of %j", async (stage) => {
    expect(await aggregate([{}], Array(1000).fill(stage))).toHaveLength(1);
  });

  test("an update may only have stages that look at one document", () => {
    const compile = (stage) => compileDocumentStages(toDocs([stage]), new Scope());
    expect(toPlain(toDocs([{}]).map(compile({ $fill: { output: { a: { value: 1 } } } })))).toEqual([{ a: 1 }]);
    expect(() => compile({ $fill: { output: { a: { method: "locf" } } } })).toThrow(refusal(Code.InvalidOptions));
  });
});

describe("planning", () => {
  test("moves each condition as early as it can go", () => {
    const { stages } = parse([
      { $set: { b: 1 } },
      { $sort: { c: 1 } },
      { $unwind: "$c" },
      { $match: { a: 1, b: 1, c: 1 } },
    ]);
    expect(toPlain(stages)).toEqual([
      { $match: { a: 1 } },
      { $set: { b: 1 } },
      { $match: { b: 1 } },
      { $sort: { c: 1 } },
      { $unwind: "$c" },
      { $match: { c: 1 } },
    ]);
  });

  test("moves a condition through a new name and a group's key", () => {
    const shaping = [{ $set: { b: "$a" } }, { $group: { _id: "$b" } }];
    const { stages } = parse([...shaping, { $match: { _id: { $gt: 1 } } }, { $match: { _id: { $type: "int" } } }]);
    expect(toPlain(stages)).toEqual([{ $match: { a: { $gt: 1 } } }, ...shaping, { $match: { _id: { $type: "int" } } }]);
  });

  test("finds a page before it joins, unless the order depends on the join", () => {
    const join = [{ $lookup: { from: "other", localField: "a", foreignField: "a", as: "b" } }, { $set: { c: 1 } }];
    const page = (path) => [{ $sort: { [path]: 1 } }, { $skip: 5 }, { $limit: 5 }];
    expect(toPlain(parse([...join, ...page("a")]).stages)).toEqual([...page("a"), ...join]);
    expect(toPlain(parse([...join, ...page("b.n")]).stages)).toEqual([...join, ...page("b.n")]);
  });

  test("shards filter, unwind and group", () => {
    const { shard, merge } = parse([
      { $match: { a: 1 } },
      { $unwind: "$b" },
      { $group: { _id: "$b" } },
      { $limit: 1 },
    ]).split();
    expect([names(shard), names(merge)]).toEqual([
      ["$match", "$unwind", "$_group"],
      ["$_group", "$limit"],
    ]);
  });

  test("shards send only their first documents, with the fields that are read", () => {
    const { shard } = parse([
      { $sort: { a: 1 } },
      { $skip: 5 },
      { $limit: 10 },
      { $project: { _id: 0, b: 1 } },
    ]).split();
    expect(toPlain(shard)).toEqual([{ $sort: { a: 1 } }, { $limit: 15 }, { $_keepFields: ["b", "a"] }]);
  });

  test("offers the planner its leading filter, sort and limit", () => {
    const { filter, sort, limit, rest } = parse([{ $sort: { a: 1 } }, { $match: { b: 2 } }, { $limit: 3 }]).peel();
    expect([...toPlain([filter, sort]), limit]).toEqual([{ b: 2 }, { a: 1 }, 3]);
    expect([names(rest(true).stages), names(rest(false).stages)]).toEqual([[], ["$sort", "$limit"]]);
  });
});

describe.each([
  { $sort: { n: -1 } },
  { $group: { _id: "$n" } },
  { $bucketAuto: { groupBy: "$n", buckets: 2 } },
  { $setWindowFields: { output: { total: { $sum: "$n" } } } },
  { $sample: { size: 2000 } },
])("%j past the memory limit", (stage) => {
  const input = toDocs(Array.from({ length: 3000 }, (_, n) => ({ n })));

  test("fails if it may not use the disk", async () => {
    const run = new Rig({ memoryLimitBytes: 10_000, allowDiskUse: false }).run(input, toDocs([stage]));
    await expect(run).rejects.toMatchObject({ code: Code.QueryExceededMemoryLimitNoDiskUseAllowed });
  });

  test("stops when it is killed, and removes its files", async () => {
    const budget = new Budget();
    budget.check = () => {
      if (rig.spillFilesMade > 0) throw new SherdError(Code.Interrupted, "killed");
    };
    const rig = new Rig({ memoryLimitBytes: 10_000, budget });
    await expect(rig.run(input, toDocs([stage]))).rejects.toMatchObject({ code: Code.Interrupted });
    expect(rig.spillFilesOpen).toBe(0);
  });
});
