import { Binary, Doc, hashValue, Timestamp } from "@sherd/document";
import { describe, expect, test } from "vitest";
import { cases, evaluate, fails, MISSING } from "./testing/cases.ts";

const document = { pot: { h: 2, w: 3 }, "a.b": 1, $cost: 4, name: "w" };

describe("documents", () => {
  const ordered = Doc.fromFields(["2", "__proto__", "1"], [3, 1, 2]);
  cases(
    [
      [
        { $objectToArray: "$pot" },
        [
          { k: "h", v: 2 },
          { k: "w", v: 3 },
        ],
      ],
      [{ $arrayToObject: { $objectToArray: "$pot" } }, { h: 2, w: 3 }],
      [
        {
          $arrayToObject: [
            [
              ["2", 0],
              ["__proto__", 1],
              ["1", 2],
              ["2", 3],
            ],
          ],
        },
        ordered,
      ],
      [{ $arrayToObject: [[["a", 1], { k: "b", v: 2 }]] }, fails(40396)],
      [{ $arrayToObject: [[["a\0", 1]]] }, fails(4940400)],
      [{ $mergeObjects: ["$pot", null, { d: 1, h: null }] }, { h: null, w: 3, d: 1 }],
      [{ $mergeObjects: ["$pot", 1] }, fails(40400)],
      [{ $getField: "a.b" }, 1],
      [{ $getField: { $literal: "$cost" } }, 4],
      [{ $getField: { field: "$name", input: "$pot" } }, 3],
      [{ $getField: { field: "h", input: "$name" } }, MISSING],
      [{ $setField: { field: "x.y", input: "$pot", value: "$name" } }, { h: 2, w: 3, "x.y": "w" }],
      [{ $setField: { field: "h", input: "$pot", value: "$$REMOVE" } }, { w: 3 }],
      [{ $setField: { field: "$name", input: "$pot", value: 1 } }, fails(4161108)],
      [{ $setField: { field: {}, input: "$pot", value: 1 } }, fails(4161107)],
      [{ $unsetField: { field: "w", input: "$pot" } }, { h: 2 }],
      [{ $unsetField: { field: "w", input: "$absent" } }, null],
    ],
    document,
  );
});

describe("inspecting values", () => {
  cases(
    [
      [{ $type: "$absent" }, "missing"],
      [{ $type: 1n }, "long"],
      [{ $isNumber: "7" }, false],
      [{ $bsonSize: "$pot" }, 19],
      [{ $binarySize: new Binary(0, Buffer.alloc(3)) }, 3],
      [{ $tsSecond: new Timestamp(2 ** 32 - 1, 6) }, 2n ** 32n - 1n],
      [{ $tsIncrement: new Timestamp(1, 6) }, 6n],
      [{ $toHashedIndexKey: "$name" }, hashValue("w")],
      [{ $toHashedIndexKey: [1] }, hashValue([1])],
      [{ $type: { $currentDate: {} } }, "date"],
      [{ $meta: "textScore" }, fails(40218)],
      [{ $meta: "indexKey" }, fails(115)],
    ],
    document,
  );

  test.each(["$rand", "$createUUID"])("%s gives a new value each time", (name) => {
    const values = { $map: { input: { $range: [0, 50] }, in: { [name]: {} } } };
    expect(evaluate({ $size: { $setUnion: values } })).toBe(50);
  });
});
