import { parseJson } from "@sherd/document";
import { expect, test } from "vitest";
import { shapeOf } from "./query-shape.ts";
import { SlowShapes } from "./slow-shapes.ts";

const doc = (value) => parseJson(JSON.stringify(value));
const shape = (command) => shapeOf(Object.keys(command)[0], doc(command));

test.each([
  [{ find: "c" }, "{}"],
  [
    { find: "c", filter: { a: { $in: [1, 2] }, b: "$secret" }, sort: { c: -1 }, limit: 5 },
    "{ a: { $in: [?] }, b: ? } sort { c: -1 }",
  ],
  [
    { find: "c", filter: { $or: [{ a: 1 }, { a: 2 }], $expr: { $gt: ["$b", 7] } } },
    '{ $or: [{ a: ? }], $expr: { $gt: ["$b", ?] } }',
  ],
  [{ update: "c", updates: [{ q: { a: 1 }, u: { secret: 1 } }] }, "{ a: ? }"],
  [{ distinct: "c", key: "a", query: { from: "secret" } }, '"a" { from: ? }'],
  [
    {
      aggregate: "c",
      pipeline: [{ $match: { a: "$secret" } }, { $lookup: { from: "d", let: { as: "secret" } } }, { $sort: { a: 1 } }],
    },
    '[{ $match: { a: ? } }, { $lookup: { from: "d", let: { as: ? } } }, { $sort: { a: 1 } }]',
  ],
  [{ insert: "c", documents: [{}] }, undefined],
])("the shape of %j has its structure and none of its values", (command, expected) => {
  expect(shape(command)).toBe(expected);
});

test("a huge query has a short shape", () => {
  const filter = { $or: Array.from({ length: 50_000 }, (_, i) => ({ [`field${i}`]: i })) };
  expect(shape({ find: "c", filter })).toHaveLength(1001);
});

test("the costliest shapes outlast a flood of others, until an hour has passed", () => {
  const shapes = new SlowShapes();
  const run = (filter, elapsedMs, planSummary) => {
    const operation = { command: { name: "find" }, database: "d", body: doc({ find: "c", filter }), planSummary };
    shapes.add({ ...operation, router: { clock: { now: () => 0 } } }, elapsedMs);
  };
  run({ a: 1 }, 500, "COLLSCAN");
  run({ a: 2 }, 100);
  for (let i = 0; i < 500; i++) run({ [`f${i}`]: 1 }, 10);
  expect(shapes.list(0)).toHaveLength(100);
  expect(shapes.list(0)[0]).toMatchObject({
    shape: "{ a: ? }",
    count: 2,
    totalMs: 600,
    longestMs: 500,
    plan: "COLLSCAN",
  });
  expect(shapes.list(3_600_001)).toEqual([]);
});
