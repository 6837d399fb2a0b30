import { Code, Doc, MAX_DOCUMENT_BYTES, MAX_STORED_DEPTH, ObjectId, parseBson, Timestamp } from "@sherd/document";
import fc from "fast-check";
import { expect, test } from "vitest";
import { compileUpdate, parseCollation, parseFilter, Scope } from "../index.ts";
import { bson, codeOf, decimal, double, long, regex, spelled } from "../testing/documents.ts";
import { documents } from "../testing/random-queries.ts";
import { patchFields } from "./patch.ts";

function compile(update, { filter = {}, arrayFilters, upsert, ...scope } = {}) {
  const request = {
    update: bson({ update }).get("update"),
    filter: parseFilter(bson(filter)),
    arrayFilters: arrayFilters?.map(bson),
    upsert,
  };
  return compileUpdate(request, new Scope(scope));
}
const stored = (fields) => bson({ _id: 1, ...fields });
const MAX_INT64 = long(2n ** 63n - 1n);

test.each([
  [{ m: 1, n: 2 }, { $set: { z: 1, m: "longer", "b.c": 2 } }, { m: "longer", n: 2, b: { c: 2 }, z: 1 }],
  [{ a: 1 }, { $set: { a: double(1) } }, { a: double(1) }],
  [{ a: [1] }, { $set: { "a.3.b": 1 } }, { a: [1, null, null, { b: 1 }] }],
  [{ a: [1, 2], b: 1 }, { $unset: { "a.0": "", b: "" } }, { a: [null, 2] }],
  [{ a: 2 ** 31 - 1 }, { $inc: { a: 1, b: decimal("0.10") } }, { a: long(2 ** 31), b: decimal("0.10") }],
  [{ a: 3 }, { $mul: { a: double(0.5), b: long(7) } }, { a: double(1.5), b: long(0) }],
  [
    { a: 5, b: 5 },
    { $min: { a: 3, c: 1 }, $max: { b: "text" } },
    { a: 3, b: "text", c: 1 },
  ],
  [{ a: 12 }, { $bit: { a: { and: 10, xor: 1 }, b: { or: long(4) } } }, { a: 9, b: long(4) }],
  [{ a: { b: 1 } }, { $rename: { "a.b": "c.d" } }, { a: {}, c: { d: 1 } }],
  [{ a: [1] }, { $push: { a: [2], b: 3 } }, { a: [1, [2]], b: [3] }],
  [{ a: [1, 4] }, { $push: { a: { $each: [2, 3], $position: -1, $slice: -3 } } }, { a: [2, 3, 4] }],
  [{ a: [{ x: 1 }] }, { $push: { a: { $each: [{ x: 2 }], $sort: { x: -1 } } } }, { a: [{ x: 2 }, { x: 1 }] }],
  [{ a: [1] }, { $addToSet: { a: { $each: [double(1), 2, 2] } } }, { a: [1, 2] }],
  [{ a: [1, 2], b: [1, 2] }, { $pop: { a: 1, b: -1 } }, { a: [1], b: [2] }],
  [{ a: [1, 5, [9]], b: ["ax", "b"] }, { $pull: { a: { $gt: 4 }, b: regex("^a") } }, { a: [1], b: ["b"] }],
  [{ a: [{ x: 1, y: 2 }, { x: 2 }, 1] }, { $pull: { a: { x: 1 } } }, { a: [{ x: 2 }, 1] }],
  [{ a: [1, 2, long(1), 3] }, { $pullAll: { a: [1, 3] } }, { a: [2] }],
  [{ a: [[1], [2, 3]] }, { $inc: { "a.$[].$[]": 1 } }, { a: [[2], [3, 4]] }],
  [{ a: 1 }, { b: 2 }, { b: 2 }],
  [{ a: 1 }, { b: 2, _id: 1 }, { b: 2 }],
  [{ a: 1 }, [{ $set: { b: { $add: ["$a", 1] } } }, { $unset: ["a", "_id"] }], { b: 2 }],
])("%j updated by %j is %j", (before, update, after) => {
  expect(spelled(compile(update).apply(stored(before)))).toBe(spelled(stored(after)));
});

test.each([
  { $set: { n: 1, list: [1, { x: 2 }], _id: 1 } },
  { $unset: { absent: 1, "n.x": 1, "list.9": 1, "list.x": 1 } },
  { $inc: { n: 0 } },
  { $min: { n: double(1) } },
  { $setOnInsert: { other: 1 } },
  { $addToSet: { list: { x: 2 } } },
  { $pull: { list: 7, "absent.x": 1 } },
  { $push: { list: { $each: [] } } },
  { $rename: { absent: "n" } },
  { n: 1, list: [1, { x: 2 }] },
])("%j changes nothing and gives the same document", (update) => {
  const doc = stored({ n: 1, list: [1, { x: 2 }] });
  expect(compile(update).apply(doc)).toBe(doc);
});

test.each([
  [{ $bad: {} }, Code.FailedToParse],
  [{ $set: { a: 1 }, b: 1 }, Code.FailedToParse],
  [{ $set: { "a..b": 1 } }, Code.EmptyFieldName],
  [{ $set: { a: 1 }, $inc: { "a.b": 1 } }, Code.ConflictingUpdateOperators],
  [{ $set: { "list.$[]": 1, "list.0": 1 } }, Code.ConflictingUpdateOperators],
  [{ $set: { "n.x": 1 } }, Code.PathNotViable],
  [{ $pop: { "list.x": 1 } }, Code.PathNotViable],
  [{ $set: { $x: 1 } }, Code.DollarPrefixedFieldName],
  [{ a: 1, $x: 1 }, Code.DollarPrefixedFieldName],
  [{ $inc: { list: 1 } }, Code.TypeMismatch],
  [{ $inc: { n: MAX_INT64 } }, Code.BadValue],
  [{ $push: { n: 1 } }, Code.BadValue],
  [{ $push: { list: { $each: [], $size: 1 } } }, Code.BadValue],
  [{ $rename: { "list.0": "a" } }, Code.BadValue],
  [{ $set: { "list.$": 1 } }, Code.BadValue],
  [{ $set: { "n.$[]": 1 } }, Code.BadValue],
  [{ $set: { _id: 2 } }, Code.ImmutableField],
  [{ $unset: { _id: 1 } }, Code.ImmutableField],
  [{ _id: 2 }, Code.ImmutableField],
  [[{ $set: { _id: 2 } }], Code.ImmutableField],
  [[{ $limit: 1 }], Code.InvalidOptions],
  [{ $set: { "list.1500002": 1 } }, 34],
])("%j is refused with code %i", (update, code) => {
  expect(codeOf(() => compile(update).apply(stored({ n: 1, list: [1] })))).toBe(code);
});

test("$ is the element that the filter matched before the update", () => {
  const update = compile({ $set: { "a.$.x": 0, "a.0.y": 1 }, $inc: { "b.$": 1 } }, { filter: { "a.x": 2 } });
  const result = update.apply(stored({ a: [{ x: 1 }, { x: 2 }], b: [0, 0] }));
  expect(spelled(result)).toBe(spelled(stored({ a: [{ x: 1, y: 1 }, { x: 0 }], b: [0, 1] })));
});

test("array filters that choose one element may write different fields of it, but not the same", () => {
  const arrayFilters = [{ "low.x": { $lt: 3 } }, { "high.x": { $gt: 1 } }];
  const apply = ($set) => compile({ $set }, { arrayFilters }).apply(stored({ a: [{ x: 1 }, { x: 2 }] }));
  expect(spelled(apply({ "a.$[low].l": 1, "a.$[high].h": 1 }))).toBe(
    spelled(
      stored({
        a: [
          { x: 1, l: 1 },
          { x: 2, h: 1, l: 1 },
        ],
      }),
    ),
  );
  expect(codeOf(() => apply({ "a.$[low].l": 1, "a.$[high].l": 2 }))).toBe(Code.ConflictingUpdateOperators);
  expect(codeOf(() => apply({ "a.$[low].l": 1 }))).toBe(Code.FailedToParse);
  expect(codeOf(() => apply({ "a.$[other].l": 1 }))).toBe(Code.BadValue);
});

test("operators compare under the collation", () => {
  const update = compile(
    { $pull: { a: "x" }, $addToSet: { b: "x" }, $max: { c: "a" } },
    { collation: parseCollation(bson({ locale: "en", strength: 2 })) },
  );
  expect(spelled(update.apply(stored({ a: ["X"], b: ["X"], c: "B" })))).toBe(
    spelled(stored({ a: [], b: ["X"], c: "B" })),
  );
});

test("$currentDate writes the time of the operation", () => {
  const clusterTime = new Timestamp(7, 3);
  const result = compile({ $currentDate: { a: true, b: { $type: "timestamp" } } }, { now: 1234, clusterTime }).apply(
    stored({}),
  );
  expect([result.get("a").ms, result.get("b")]).toEqual([1234n, clusterTime]);
});

test.each([
  [
    { $inc: { n: 1 }, $setOnInsert: { s: 1 } },
    { _id: 9, a: { b: 1 }, c: 2, n: 6, s: 1 },
  ],
  [{ only: true }, { _id: 9, only: true }],
  [[{ $project: { n: 1 } }], { _id: 9, n: 5 }],
])("an upsert by %j starts from the equalities of the filter", (update, expected) => {
  const filter = { n: 5, $and: [{ "a.b": { $eq: 1 } }], c: { $in: [2] }, d: { $gt: 1 }, e: regex("x"), _id: 9 };
  expect(spelled(compile(update, { filter }).upsert())).toBe(spelled(expected));
});

test("an upsert makes an _id if it has none, and refuses a filter that it cannot follow", () => {
  const upsert = (filter) => compile({ $set: { A: 1 } }, { filter, upsert: true }).upsert();
  expect(upsert({}).entries()[0]).toEqual(["_id", expect.any(ObjectId)]);
  expect(codeOf(() => upsert({ a: 1, "a.b": 1 }))).toBe(Code.NotSingleValueField);
  expect(codeOf(() => upsert({ $expr: true }))).toBe(Code.QueryFeatureNotAllowed);
});

test("a result may reach the limits of size and nesting, but not pass them", () => {
  const set = (path, value) => codeOf(() => compile({ $set: { [path]: value } }).apply(stored({})));
  const room = MAX_DOCUMENT_BYTES - stored({ a: "" }).sizeBytes;
  expect([room, room + 1].map((length) => set("a", "x".repeat(length)))).toEqual([undefined, Code.BSONObjectTooLarge]);
  const path = (parts) => new Array(parts).fill("a").join(".");
  expect([MAX_STORED_DEPTH, MAX_STORED_DEPTH + 1].map((parts) => set(path(parts), 1))).toEqual([
    undefined,
    Code.Overflow,
  ]);
});

test("a large value written into many elements is refused before it fills memory", () => {
  const update = compile({ $set: { "a.$[].x": "x".repeat(4_000_000) } });
  expect(codeOf(() => update.apply(stored({ a: new Array(10_000).fill({}) })))).toBe(Code.ExceededMemoryLimit);
});

test("an update knows the top-level fields that it may change", () => {
  const changed = (update) => [..."abcgh"].filter((name) => compile(update).mayChange(name)).join("");
  expect(changed({ $set: { "a.b": 1, "c.$[].f": 1 }, $rename: { g: "h" } })).toBe("acgh");
  expect(changed({ $inc: { b: 1 }, $unset: { g: 1 } })).toBe("bg");
  expect(changed({ a: 1 })).toBe("abcgh");
});

test("a flat update does what a tree of the same paths does", () => {
  const values = fc.constantFrom(1, 2.5, "text", null, [1], { x: 1 });
  const names = fc.constantFrom("a", "b", "é", "2", "10");
  const operators = fc.constantFrom("$set", "$inc", "$unset", "$min", "$mul", "$setOnInsert");
  const fields = (maxKeys) => fc.dictionary(names, values, { maxKeys, noNullPrototype: true });
  const outcome = (update, before) => {
    try {
      return compile(update).apply(stored(before)).bson;
    } catch (error) {
      return error.code;
    }
  };
  const agree = (update, before) =>
    void expect(outcome(update, before)).toEqual(outcome({ ...update, $pull: { absent: 1 } }, before));
  const updates = fc.dictionary(operators, fields(2), { minKeys: 1, maxKeys: 2, noNullPrototype: true });
  fc.assert(fc.property(updates, fields(5), agree), { seed: 1, numRuns: 500 });
});

test("patching bytes agrees with rebuilding the document", () => {
  const agree = (inner, source) => {
    const doc = Doc.of({ before: 1, inner }).detach().get("inner");
    const changes = new Map([
      ["b", source.get("a")],
      ["é", source.get("b")],
    ]);
    const rebuilt = [...changes].reduce((each, [name, value]) => each.with(name, value), doc);
    return parseBson(patchFields(doc, changes).bson).bson.equals(rebuilt.bson);
  };
  fc.assert(fc.property(documents, documents, agree), { seed: 6, numRuns: 1000 });
});
