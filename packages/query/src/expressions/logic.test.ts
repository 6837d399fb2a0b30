// biome-ignore-all lint/suspicious/noThenProperty: the name of an argument
import { describe } from "vitest";
import { cases, decimal, fails, MISSING } from "./testing/cases.ts";

const document = { zero: 0, size: 7, nothing: null };
const failing = { $divide: [1, "$zero"] };

describe("comparisons follow BSON's order across types", () => {
  cases(
    [
      [{ $eq: ["$size", decimal("7.00")] }, true],
      [{ $eq: ["$absent", null] }, false],
      [{ $ne: [[7], "$size"] }, true],
      [{ $lt: ["$absent", "$nothing"] }, true],
      [{ $lte: [Number.NaN, -Infinity] }, true],
      [{ $gt: [2n ** 53n + 1n, 2 ** 53] }, true],
      [{ $gte: ["$size", "6"] }, false],
      [{ $cmp: [{ a: 1 }, { a: 1, b: 0 }] }, -1],
    ],
    document,
  );
});

describe("truth and conditionals evaluate no more than they need", () => {
  const small = { case: { $lt: ["$size", 5] }, then: "small" };
  cases(
    [
      [{ $and: [] }, true],
      [{ $and: ["", [], Number.NaN, "$size"] }, true],
      [{ $and: ["$zero", failing] }, false],
      [{ $or: ["$nothing", "$absent", decimal("-0.0")] }, false],
      [{ $or: ["$size", failing] }, true],
      [{ $not: ["$absent"] }, true],
      [{ $cond: ["$zero", failing, "no"] }, "no"],
      [{ $cond: { if: "$size", then: "$$REMOVE", else: 1 } }, MISSING],
      [{ $cond: { if: 1, then: 2 } }, fails(17082)],
      [{ $ifNull: ["$absent", "$nothing", "$zero", failing] }, 0],
      [{ $ifNull: ["$nothing", "$absent"] }, MISSING],
      [{ $ifNull: [1] }, fails(1257300)],
      [{ $switch: { branches: [small, { case: "$size", then: "large" }], default: failing } }, "large"],
      [{ $switch: { branches: [small], default: "other" } }, "other"],
      [{ $switch: { branches: [small] } }, fails(40066)],
      [{ $switch: { branches: [{ case: true }] } }, fails(40065)],
      [{ $switch: { branches: [{ case: false, then: { $nope: 1 } }], default: 1 } }, fails(168)],
    ],
    document,
  );
});
