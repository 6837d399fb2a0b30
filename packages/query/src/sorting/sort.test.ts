import { Code, compareKeys } from "@sherd/document";
import fc from "fast-check";
import { expect, test } from "vitest";
import { compileSort, parseCollation, parseSort } from "../index.ts";
import { bson, codeOf } from "../testing/documents.ts";
import { flatDocuments } from "../testing/random-queries.ts";

test.each([
  [{ a: 1 }, [{ a: [] }, {}, { a: [9, 1] }, { a: 2 }, { a: "a" }, { a: {} }, { a: false }]],
  [{ a: -1 }, [{ a: [1, 9] }, { a: 2 }, { a: null }]],
  [
    { a: 1, b: -1 },
    [
      { a: 1, b: 2 },
      { a: 1, b: 1 },
      { a: 2, b: 3 },
    ],
  ],
  [
    { "a.x": 1, "a.y": 1 },
    [
      { a: [{ x: 1, y: 2 }] },
      {
        a: [
          { x: 1, y: 3 },
          { x: 2, y: 0 },
        ],
      },
    ],
  ],
  [{ a: 1 }, [{ a: "a" }, { a: "B" }], { locale: "en" }],
])("%j orders %j", (spec, ordered, collation) => {
  const sort = compileSort(parseSort(bson(spec)), parseCollation(collation && bson(collation)));
  expect(ordered.toReversed().sort((a, b) => sort.compare(sort.values(bson(a)), sort.values(bson(b))))).toEqual(
    ordered,
  );
});

test.each([
  [{ a: 0 }, 15975],
  [{ a: "asc" }, 15974],
  [{ "a..b": 1 }, 15998],
  [Object.fromEntries(Array.from({ length: 33 }, (_, i) => [`f${i}`, 1])), 13103],
])("a bad sort is refused (%#)", (spec, code) => {
  expect(codeOf(() => parseSort(bson(spec)))).toBe(code);
});

test("two different arrays cannot be sorted by together", () => {
  const sort = compileSort(parseSort(bson({ a: 1, b: 1 })), undefined);
  expect(codeOf(() => sort.values(bson({ a: [1], b: [2] })))).toBe(Code.BadValue);
});

test("sort keys are in the order of the values", () => {
  const { key, values, compare } = compileSort(parseSort(bson({ "a.b": -1, b: 1 })), undefined);
  const agree = (a, b) => compareKeys(key(a), key(b)) === compare(values(a), values(b));
  fc.assert(fc.property(flatDocuments, flatDocuments, agree), { seed: 4, numRuns: 1000 });
});
