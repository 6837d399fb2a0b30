import { Code, Doc, formatJson } from "@sherd/document";
import { Budget } from "@sherd/runtime";
import fc from "fast-check";
import { expect, test } from "vitest";
import { compileFilter, parseCollation, parseFilter, Scope } from "../index.ts";
import { bson, codeOf, decimal, double, long, regex } from "../testing/documents.ts";
import { documents, filters } from "../testing/random-queries.ts";

const compile = (filter, options) => compileFilter(parseFilter(bson(filter)), new Scope(options));
const NAN = double("NaN");
const MISSING = undefined;

test.each([
  [1, [1, long(1), double(1), decimal("1.00"), [0, 1]], [2, "1", true, [[1]], MISSING]],
  [null, [null, MISSING, [null]], [0, [], { $undefined: true }]],
  [
    [1, 2],
    [
      [1, 2],
      [[1, 2], 3],
    ],
    [[2, 1], [1, 2, 3], 1],
  ],
  [{ x: 1, y: 2 }, [{ x: 1, y: 2 }], [{ y: 2, x: 1 }, { x: 1 }]],
  [NAN, [NAN, decimal("NaN")], [0, null]],
  [{ $ne: 1 }, [2, MISSING, []], [1, [1, 2]]],
  [{ $gt: double(2 ** 53) }, [long(2n ** 53n + 1n)], [long(2 ** 53), "x", NAN]],
  [{ $lt: "b" }, ["a", "B", ""], ["b", "é", 1]],
  [{ $gte: null }, [null, MISSING], [0]],
  [{ $gt: { $minKey: 1 } }, [null, 1, "a", MISSING], [{ $minKey: 1 }]],
  [{ $gt: 1, $lt: 3 }, [2, [0, 4]], [1, 3]],
  [{ $elemMatch: { $gt: 1, $lt: 3 } }, [[0, 2]], [2, [0, 4], [[2]]]],
  [{ $elemMatch: { x: 1, y: 2 } }, [[{ x: 1, y: 2 }]], [[{ x: 1 }, { y: 2 }], { x: 1, y: 2 }]],
  [{ $in: [1, null, regex("^b")] }, [double(1), MISSING, ["bc"]], [2, "ab"]],
  [{ $nin: [1, 2] }, [3, MISSING], [[3, 2]]],
  [{ $all: [1, 2] }, [[2, 3, 1]], [[1], 1]],
  [{ $all: [] }, [], [[], 1]],
  [{ $size: 2 }, [[1, 2]], [[[1, 2]], "ab"]],
  [{ $exists: false }, [MISSING], [null, []]],
  [{ $type: ["number", "null"] }, [1, decimal("1"), null, ["a", 1]], ["1", MISSING]],
  [{ $type: "array" }, [[], [1]], [1]],
  [{ $mod: [4, -1] }, [-5, double(-5.9), long(-9)], [3, NAN, "-5"]],
  [{ $not: { $gt: 1 } }, [1, "x", MISSING], [2]],
  [{ $regex: "^a.c$", $options: "is" }, ["A\nC", ["x", "abc"]], ["xabc", 1]],
  [{ $bitsAllSet: [0, 200] }, [-1], [1, double(-1.5)]],
  [{ $bitsAnySet: 6 }, [2, { $binary: { base64: "BA==", subType: "00" } }], [9, "2"]],
  [{ $bitsAllClear: 6 }, [9], [2]],
  [{ $bitsAnyClear: 6 }, [2], [7]],
])("the condition %j matches only the values that it should", (condition, matching, others) => {
  const matches = compile({ a: condition });
  expect([...matching, ...others].filter((a) => matches(bson({ a })))).toEqual(matching);
});

test.each([
  [{ "a.b": 1 }, [{ a: { b: 1 } }, { a: [{ b: 2 }, { b: [1] }] }], [{ a: [[{ b: 1 }]] }, { "a.b": 1 }]],
  [{ "a.b": null }, [{}, { a: 1 }, { a: [{ c: 1 }] }], [{ a: [] }, { a: [1] }]],
  [{ "a.1": 5 }, [{ a: [0, 5] }, { a: { 1: 5 } }, { a: [{ 1: 5 }] }], [{ a: [5] }]],
  [{ é: 1 }, [{ e: 2, é: 1 }], [{ e: 1 }]],
  [{ $or: [{ a: 1 }, { b: 1 }], $nor: [{ c: 1 }] }, [{ a: 1 }, { b: 1 }], [{}, { a: 1, c: 1 }]],
  [{ $expr: { $gt: ["$a", "$b"] } }, [{ a: 2, b: 1 }], [{ a: 1, b: 1 }]],
  [{ $jsonSchema: { required: ["a"] } }, [{ a: null }], [{}]],
])("the filter %j matches only the documents that it should", (filter, matching, others) => {
  const matches = compile(filter);
  expect([...matching, ...others].filter((each) => matches(bson(each)))).toEqual(matching);
});

test("a collation applies to values at any depth, but not to patterns", () => {
  const options = { collation: parseCollation(bson({ locale: "en", strength: 2 })) };
  const doc = bson({ a: "Apple", b: { c: ["X"] } });
  expect(compile({ a: { $in: ["aPPLE"], $lt: "b" }, b: { c: ["x"] } }, options)(doc)).toBe(true);
  expect(compile({ a: regex("^apple") }, options)(doc)).toBe(false);
});

test.each([
  [{ $bad: 1 }, Code.BadValue],
  [{ a: { $gt: 1, b: 1 } }, Code.BadValue],
  [{ $or: [] }, Code.BadValue],
  [{ a: { $in: 1 } }, Code.BadValue],
  [{ a: { $mod: [0, 1] } }, Code.BadValue],
  [{ a: { $size: -1 } }, Code.BadValue],
  [{ a: { $type: "text" } }, Code.BadValue],
  [{ a: { $elemMatch: { $expr: true } } }, Code.BadValue],
  [{ a: { $regex: "(" } }, 51091],
  [{ $where: "true" }, Code.CommandNotSupported],
  [{ $text: { $search: "a", $language: "klingon" } }, Code.BadValue],
  [{ a: { $near: [0] } }, Code.BadValue],
])("the filter %j is refused with code %i", (filter, code) => {
  expect(codeOf(() => compile(filter))).toBe(code);
});

test("a filter of many conditions can be interrupted within one document", () => {
  const budget = new Budget(0);
  const $or = Array.from({ length: 100 }, (_, i) => ({ a: { $lt: -i } }));
  expect(() => compile({ $or }, { budget })(bson({ a: new Array(10_000).fill(1) }))).toThrow("time limit");
});

test("a long $all matches exactly if each of its values does", () => {
  const terms = [...Array.from({ length: 40 }, (_, i) => i), "x", { b: 1 }];
  const holders = [
    terms,
    terms.map((term) => (typeof term === "number" ? double(term) : term)).reverse(),
    [...terms.slice(1), 1],
    [...terms.slice(1), [0]],
    [...terms, null, [1, 2]],
    0,
    MISSING,
  ];
  const candidates = holders.flatMap((a) => [{ a }, { a: [a].flat().map((c) => ({ c })) }]).map(bson);
  for (const path of ["a", "a.c"]) {
    for (const $all of [terms, [...terms, 7, null], [...terms, [1, 2]]]) {
      const each = $all.map((term) => compile({ [path]: term }));
      const expected = candidates.map((doc) => each.every((matches) => matches(doc)));
      expect(expected).toContain(true);
      expect(candidates.map(compile({ [path]: { $all } }))).toEqual(expected);
    }
  }
});

test("testing bytes agrees with testing decoded values", () => {
  const seed = 3;
  const encoded = fc.sample(documents, { seed, numRuns: 200 });
  const decoded = encoded.map(({ names, values }) => Doc.fromFields(names, values));
  const agree = (spec) => {
    const matches = compileFilter(parseFilter(spec), new Scope());
    const disputed = encoded.filter((doc, i) => matches(doc) !== matches(decoded[i]));
    expect(
      disputed.map((doc) => formatJson(doc)),
      formatJson(spec),
    ).toEqual([]);
  };
  fc.assert(fc.property(filters, agree), { seed, numRuns: 2000 });
});
