import { describe, expect, test } from "vitest";
import { aggregate, Rig, toDocs } from "../pipeline/testing/run-pipeline.ts";

const shapes = [{ _id: 1, a: [1, [2]] }, { _id: 2, a: [] }, { _id: 3, a: null }, { _id: 4 }, { _id: 5, a: "x" }];

describe("$unwind", () => {
  test("gives one document an element, keeps scalars and drops what is empty", async () => {
    expect(await aggregate(shapes, [{ $unwind: "$a" }])).toEqual([
      { _id: 1, a: 1 },
      { _id: 1, a: [2] },
      { _id: 5, a: "x" },
    ]);
  });

  test("preserves empty values and numbers only real elements", async () => {
    const stage = { $unwind: { path: "$a", preserveNullAndEmptyArrays: true, includeArrayIndex: "i" } };
    const output = await new Rig().run(toDocs(shapes), toDocs([stage]));
    expect(output.map((document) => [document.get("a"), document.get("i")])).toEqual([
      [1, 0n],
      [[2], 1n],
      [undefined, null],
      [null, null],
      [undefined, null],
      ["x", null],
    ]);
  });

  test("follows a dotted path through documents, but not through arrays", async () => {
    const input = [{ a: { b: [1, 2], c: 0 } }, { a: [{ b: [3] }] }];
    expect(await aggregate(input, [{ $unwind: "$a.b" }])).toEqual([{ a: { b: 1, c: 0 } }, { a: { b: 2, c: 0 } }]);
  });

  test("feeds $group the same rows that it would give as documents", async () => {
    const stages = [
      { $unwind: { path: "$a", preserveNullAndEmptyArrays: true } },
      { $group: { _id: "$a", seen: { $push: { id: "$_id", a: "$a" } } } },
    ];
    expect(await aggregate(shapes, stages)).toEqual([
      { _id: 1, seen: [{ id: 1, a: 1 }] },
      { _id: [2], seen: [{ id: 1, a: [2] }] },
      { _id: null, seen: [{ id: 2 }, { id: 3, a: null }, { id: 4 }] },
      { _id: "x", seen: [{ id: 5, a: "x" }] },
    ]);
  });

  test("keeps the order of fields when later stages read only some", async () => {
    const [document] = await aggregate(
      [{ z: 1, skipped: 0, a: [1], m: 2 }],
      [{ $unwind: "$a" }, { $project: { m: 1, a: 1, z: 1 } }],
    );
    expect(Object.keys(document)).toEqual(["z", "a", "m"]);
  });
});
