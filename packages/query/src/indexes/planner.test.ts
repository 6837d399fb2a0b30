import { Code, encodeKey, formatJson, hashValue, UNDEFINED } from "@sherd/document";
import { expect, test } from "vitest";
import {
  checkPartialFilter,
  explainPlan,
  keyIntervals,
  Planner,
  parseCollation,
  parseFilter,
  parseSort,
  prepareIndex,
} from "../index.ts";
import { bson, codeOf, regex } from "../testing/documents.ts";

const IGNORING_CASE = bson({ locale: "en", strength: 2 });
const index = (key, options) => prepareIndex({ name: "index", key: bson(key), ...options });
const clustered = index({ _id: 1 }, { name: "_id_", clustered: true });

/** The first candidate that uses an index, or else the scan of everything, with its leaf as `explain` prints it. */
function plan(filter, indexes, request) {
  const all = new Planner({ filter: parseFilter(bson(filter)), ...request }, [clustered, ...indexes]).candidates();
  const [{ plan, isSorted, isExact, isFullScan }] = all;
  let leaf = JSON.parse(formatJson(explainPlan(plan, { filter: bson(filter) })));
  while (leaf.inputStage) leaf = leaf.inputStage;
  const { stage, indexName = "_id_", indexBounds: bounds, direction } = leaf;
  return {
    stage,
    indexName,
    bounds,
    sorted: isSorted,
    reverse: direction === "backward",
    residual: !isExact,
    isFullScan,
  };
}

test.each([
  [{ a: 1, b: 1 }, {}, { a: 1 }, [[1, null]]],
  [
    { a: 1, b: 1 },
    {},
    { a: [2, 1, 2], b: "x" },
    [
      [1, "x"],
      [2, "x"],
    ],
  ],
  [
    { "a.x": 1, "a.y": 1 },
    {},
    { a: [{ x: 1, y: 2 }, { x: 3 }] },
    [
      [1, 2],
      [3, null],
    ],
  ],
  [{ a: 1 }, {}, { a: [] }, [[UNDEFINED]]],
  [{ a: "hashed" }, {}, { a: 5 }, [[hashValue(5)]]],
  [{ a: 1 }, { sparse: true }, { b: 1 }, []],
  [{ a: 1 }, { sparse: true }, { a: null }, [[null]]],
  [{ a: 1 }, { partialFilter: bson({ b: { $gt: 1 } }) }, { a: 1, b: 1 }, []],
  [{ a: 1 }, { collation: IGNORING_CASE }, { a: ["Ab", "aB"] }, [[parseCollation(IGNORING_CASE).key("ab")]]],
])("the keys of index %j (%#)", (key, options, doc, tuples) => {
  expect(index(key, options).keys(bson(doc))).toEqual(tuples.map((tuple) => encodeKey(tuple)));
});

test("keys that repeat a long value for each element are refused before they fill memory", () => {
  const doc = bson({ a: "x".repeat(1_000_000), b: Array.from({ length: 100_000 }, (_, i) => i) });
  expect(codeOf(() => index({ a: 1, b: 1 }).keys(doc))).toBe(Code.ExceededMemoryLimit);
});

test("parallel arrays, and arrays under a hashed index, are refused", () => {
  expect(codeOf(() => index({ a: 1, b: 1 }).keys(bson({ a: [1], b: [2] })))).toBe(Code.CannotIndexParallelArrays);
  expect(codeOf(() => index({ a: "hashed" }).keys(bson({ a: [1] })))).toBe(16766);
});

test.each([
  [{ a: 1, b: { $gt: 2, $lte: 5 } }, false, { a: ["[1, 1]"], b: ["[5, 2)"] }],
  [{ a: { $in: [3, 1] } }, false, { a: ["[1, 1]", "[3, 3]"], b: ["[MaxKey, MinKey]"] }],
  [{ $or: [{ a: 1, b: 1 }, { a: 2 }] }, false, { a: ["[1, 1]", "[2, 2]"], b: ["[MaxKey, MinKey]"] }],
  [{ a: regex("^ab") }, false, { a: ['["ab", "ac")', "[/^ab/, /^ab/]"], b: ["[MaxKey, MinKey]"] }],
  [{ a: { $gt: 1 }, b: 2 }, false, { a: ["(1, inf]"], b: ["[2, 2]"] }],
  [{ a: 1, c: 1 }, true, { a: ["[1, 1]"], b: ["[MaxKey, MinKey]"] }],
])("%j is bounded", (filter, residual, bounds) => {
  const chosen = plan(filter, [index({ a: 1, b: -1 })]);
  expect([chosen.residual, chosen.bounds]).toEqual([residual, bounds]);
});

test("bounds on an array are intersected only within one $elemMatch, and only one level deep", () => {
  const bounds = (a) => plan({ a }, [index({ a: 1 }, { arrayFields: 1 })], { hint: "index" }).bounds.a;
  expect(bounds({ $gt: 1, $lt: 3 })).toEqual(["(1, inf]"]);
  expect(bounds({ $elemMatch: { $gt: 1, $lt: 3 } })).toEqual(["(1, 3)"]);
  expect(bounds({ $elemMatch: { $elemMatch: { $gt: 1 } } })).toEqual(["[MinKey, MaxKey]"]);
});

test.each([
  [{ partialFilter: bson({ b: { $gt: 10 } }) }, { a: 1, b: { $gte: 12 } }, true],
  [{ partialFilter: bson({ b: { $gt: 10 } }) }, { a: 1, b: { $in: [11, 12] } }, true],
  [{ partialFilter: bson({ b: { $gt: 10 } }) }, { a: 1, b: { $gte: 10 } }, false],
  [{ partialFilter: bson({ b: { $exists: true } }) }, { a: 1 }, false],
  [{ sparse: true }, { a: { $gt: 1 } }, true],
  [{ sparse: true }, { a: null }, false],
  [{ sparse: true }, { a: { $ne: 1 } }, false],
  [{ hidden: true }, { a: 1 }, false],
])("an index is taken only if it is visible and holds every match (%#)", (options, filter, isTaken) => {
  expect(plan(filter, [index({ a: 1 }, options)]).indexName).toBe(isTaken ? "index" : "_id_");
});

test("an index whose string keys come from another ICU version is not searched", () => {
  const under = (keyVersion) => [index({ a: 1 }, { collation: IGNORING_CASE, keyVersion })];
  const request = { collation: parseCollation(IGNORING_CASE) };
  expect(plan({ a: "X" }, under(undefined), request).residual).toBe(false);
  expect(plan({ a: "X" }, under(`1/icu-${process.versions.icu}`), request).residual).toBe(false);
  expect(plan({ a: "X" }, under("2/icu-1.0"), request).isFullScan).toBe(true);
});

test.each([
  [{}, { a: 1, b: -1 }, { sorted: true, reverse: false }],
  [{}, { a: -1 }, { sorted: true, reverse: true }],
  [{ a: 5 }, { b: 1 }, { sorted: true, reverse: true }],
  [{}, { a: 1, b: 1 }, { sorted: false }],
  [{ a: { $in: [1, 2] } }, { b: 1 }, { sorted: true, stage: "SORT_MERGE" }],
  [{ a: { $gt: 1 } }, { b: 1 }, { sorted: false }],
  [{ a: 5, b: 6 }, { _id: -1 }, { sorted: true, reverse: true, indexName: "index" }],
])("under %j, the order %j gives %j", (filter, sort, expected) => {
  expect(plan(filter, [index({ a: 1, b: -1 })], { sort: parseSort(bson(sort)) })).toMatchObject(expected);
});

test("an array in one field of an index leaves the bounds and the order of another", () => {
  const indexes = [index({ tags: 1, day: 1 }, { arrayFields: 0b01 })];
  const by = (sort) => plan({ tags: "x", day: { $gt: 1, $lt: 9 } }, indexes, { sort: parseSort(bson(sort)) });
  expect(by({ day: -1 })).toMatchObject({ sorted: true, reverse: true, residual: false });
  expect(by({ tags: 1, day: 1 }).sorted).toBe(false);
});

test("a unique equality beats a longer prefix, and a hint beats both", () => {
  const indexes = [index({ a: 1, b: 1 }), index({ c: 1 }, { name: "unique", unique: true })];
  const filter = { a: 1, b: 1, c: 1 };
  expect(plan(filter, indexes).indexName).toBe("unique");
  expect(plan(filter, indexes, { hint: bson({ a: 1, b: 1 }) }).indexName).toBe("index");
  expect(plan(filter, indexes, { hint: bson({ $natural: -1 }) })).toMatchObject({ isFullScan: true, reverse: true });
  expect(codeOf(() => plan(filter, indexes, { hint: "absent" }))).toBe(Code.BadValue);
});

test("an equality on a hashed shard key targets the key of its hash", () => {
  const intervals = keyIntervals(parseFilter(bson({ a: 5 })), index({ a: "hashed" }), undefined);
  expect(intervals.map(({ start }) => start)).toEqual([encodeKey([hashValue(5)])]);
});

test.each([{ a: { $ne: 1 } }, { a: { $exists: false } }, { a: regex("x") }])(
  "%j cannot be a partial filter",
  (spec) => {
    expect(codeOf(() => checkPartialFilter(bson(spec)))).toBe(Code.CannotCreateIndex);
  },
);
