import { Code, Doc } from "@sherd/document";
import fc from "fast-check";
import { expect, test } from "vitest";
import { parseFilter, Scope } from "../index.ts";
import { bson, codeOf, spelled } from "../testing/documents.ts";
import { documents, paths } from "../testing/random-queries.ts";
import { compileExclusion, compileFindProjection, compileProjectStage, compileSetStage } from "./index.ts";

const doc = bson({ _id: 1, n: 5, list: [{ x: 1, y: 2 }, 7, [{ x: 3 }]], tags: ["a", "b", "c"] });
const find = (spec, filter = {}) =>
  compileFindProjection(bson(spec), parseFilter(bson(filter)), new Scope()).apply(doc);
const set = (spec) => compileSetStage(bson(spec), new Scope());

test.each([
  [
    { tags: 1, n: true },
    { _id: 1, n: 5, tags: ["a", "b", "c"] },
  ],
  [{ _id: 1 }, { _id: 1 }],
  [{ _id: 0, "list.x": 1, "n.x": 1 }, { list: [{ x: 1 }, [{ x: 3 }]] }],
  [
    { _id: 1, list: { x: 0 }, tags: 0 },
    { _id: 1, n: 5, list: [{ y: 2 }, 7, [{}]] },
  ],
  [
    { twice: { $multiply: ["$n", 2] }, gone: "$absent", text: "t", n: 1 },
    { _id: 1, n: 5, twice: 10, text: "t" },
  ],
  [{ _id: 0, "list.z": "$n" }, { list: [{ z: 5 }, { z: 5 }, [{ z: 5 }]] }],
  [
    { list: { $slice: 0 }, tags: { $slice: -2 } },
    { _id: 1, n: 5, list: [], tags: ["b", "c"] },
  ],
  [
    { n: 1, tags: { $slice: [-9, 2] } },
    { _id: 1, n: 5, tags: ["a", "b"] },
  ],
  [{ tags: { $slice: ["$tags", 1] } }, { _id: 1, tags: ["a"] }],
  [
    { tags: { $elemMatch: { $gt: "a" } }, list: { $elemMatch: { x: 9 } } },
    { _id: 1, tags: ["b"] },
  ],
])("the projection %j gives %j", (spec, expected) => {
  expect(spelled(find(spec))).toBe(spelled(expected));
});

test("a positional path keeps the matched element, and expressions still see the whole array", () => {
  expect(spelled(find({ "tags.$": 1, count: { $size: "$tags" } }, { tags: { $gt: "a" } }))).toBe(
    spelled({ _id: 1, tags: ["b"], count: 3 }),
  );
});

test.each([
  [{ n: 1, tags: 0 }, 31254],
  [{ n: 0, tags: 1 }, 31253],
  [{ n: 0, sum: { $add: [1] } }, 31252],
  [{ list: 1, "list.x": 1 }, 31249],
  [{ "list.x": 1, list: 1 }, 31250],
  [{ n: {} }, 51270],
  [{ n: { $bad: 1 } }, 31325],
  [{ "list.x": { $elemMatch: {} } }, 31275],
  [{ "list.$.x": 1 }, 31394],
  [{ "list.$": 1, "tags.$": 1 }, 31276],
  [{ "tags.$": 1 }, 51246],
])("the projection %j is refused with code %i", (spec, code) => {
  expect(codeOf(() => find(spec))).toBe(code);
});

test("$set replaces fields in place, appends new ones and reads only the input", () => {
  const result = set({ fresh: { a: "$n", b: {} }, n: 0, "list.y": "$$REMOVE", tags: "$absent" }).apply(doc);
  expect(spelled(result)).toBe(spelled({ _id: 1, n: 0, list: [{ x: 1 }, {}, [{ x: 3 }]], fresh: { a: 5, b: {} } }));
  expect(codeOf(() => set({ a: 1, "a.b": 1 }))).toBe(40176);
});

test("working on bytes gives what working on decoded fields does", () => {
  const seed = 5;
  const built = (value) => {
    if (Array.isArray(value)) return value.map(built);
    return value instanceof Doc ? Doc.fromFields(value.names, value.values.map(built)) : value;
  };
  const inputs = fc.sample(documents, { seed, numRuns: 100 }).map((each) => each.with("text", "x".repeat(128)).bson);
  const overlap = (a, b) => `${a}.`.startsWith(`${b}.`) || `${b}.`.startsWith(`${a}.`);
  const lists = fc.uniqueArray(fc.oneof(paths, fc.constantFrom("c", "c.d")), { minLength: 1, comparator: overlap });
  const kinds = fc.constantFrom(
    [compileProjectStage, 1],
    [compileProjectStage, 0],
    [compileSetStage, "$text"],
    [compileSetStage, "$a"],
  );
  const agree = (list, [compile, value]) => {
    const { apply } = compile(Doc.fromEntries(list.map((path) => [path, value])), new Scope());
    const results = (open) => inputs.map((bytes) => apply(open(Doc.fromBson(bytes))).bson.toString("hex"));
    expect(results((view) => view)).toEqual(results(built));
  };
  fc.assert(fc.property(lists, kinds, agree), { seed, numRuns: 200 });
});

test("a projection says what it keeps, removes and reads", () => {
  expect(compileProjectStage(bson({ a: 1, b: "$c.d" }), new Scope())).toMatchObject({
    kind: "inclusion",
    paths: ["a", "_id"],
    computedPaths: ["b"],
    expressions: [{ paths: ["c.d"] }],
  });
  expect(compileExclusion(["a.b"])).toMatchObject({ kind: "exclusion", paths: ["a.b"] });
});

test("stages that double a document again and again meet a limit", () => {
  const { apply } = set({ left: "$$ROOT", right: "$$ROOT" });
  const double = (times, input) => (times === 0 ? input : double(times - 1, apply(input)));
  expect(codeOf(() => double(40, bson({ text: "x".repeat(100_000) })))).toBe(Code.ExceededMemoryLimit);
});
