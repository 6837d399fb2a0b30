import { Code, Doc } from "@sherd/document";
import { Budget } from "@sherd/runtime";
import { describe, expect, test } from "vitest";
import { Scope } from "../scope.ts";
import { cases, evaluate, fails, MAX_INT, outcomeOf } from "./testing/cases.ts";

const TOO_LARGE = fails(Code.ExceededMemoryLimit);
const repeat = (times, initialValue, step) => ({ $reduce: { input: { $range: [0, times] }, initialValue, in: step } });

describe("a value cannot grow without bound", () => {
  cases([
    [{ $size: { $range: [0, 6_553_599] } }, 6_553_599],
    [{ $range: [0, 6_553_600] }, TOO_LARGE],
    [{ $range: [-MAX_INT, MAX_INT] }, TOO_LARGE],
    [repeat(60, [1], { $concatArrays: ["$$value", "$$value"] }), TOO_LARGE],
    [repeat(60, 1, ["$$value", "$$value"]), TOO_LARGE],
    [repeat(60, 1, { a: "$$value", b: "$$value" }), TOO_LARGE],
    [{ $strLenBytes: repeat(23, "x", { $concat: ["$$value", "$$value"] }) }, 2 ** 23],
    [repeat(24, "x", { $concat: ["$$value", "$$value"] }), fails(16493)],
    [repeat(9, "xx", { $replaceAll: { input: "$$value", find: "x", replacement: "$$value" } }), fails(16493)],
    [{ $size: repeat(200, 1, ["$$value"]) }, 1],
    [{ $toHashedIndexKey: { $range: [0, 2_100_000] } }, fails(Code.BSONObjectTooLarge)],
    [{ $strLenCP: { $dateToString: { date: "$$NOW", format: "%u".repeat(10_000) } } }, 10_000],
    [{ $dateToString: { date: "$$NOW", format: "%u".repeat(10_001) } }, fails(Code.BadValue)],
    [repeat(201, 1, ["$$value"]), fails(Code.Overflow)],
  ]);
});

describe("values that are needed at once count together", () => {
  const scope = new Scope({ variables: Doc.of({ constant: "x".repeat(10_000_000) }) });
  const withText = (body) => ({ $let: { vars: { text: "$$constant" }, in: body } });
  const copy = { $toString: "$$text" };
  cases(
    [
      [withText({ $type: { $max: Array(25).fill(copy) } }), "string"],
      [withText({ $type: { $max: Array(27).fill(copy) } }), TOO_LARGE],
      [{ $type: { $max: Array(27).fill({ $toString: "$$constant" }) } }, TOO_LARGE],
      [withText({ $max: Array(40).fill({ $type: copy }) }), "string"],
      [withText({ $type: repeat(40, "", copy) }), "string"],
    ],
    {},
    scope,
  );
});

describe("long work is stopped", () => {
  const endless = repeat(100_000, 0, repeat(100_000, 0, { $add: ["$$value", 1] }));

  test("by its own limit, and the next document starts afresh", () => {
    const scope = new Scope();
    expect(outcomeOf(endless, {}, scope)).toBe(`error ${Code.OperationFailed}`);
    expect(evaluate(repeat(1000, 0, { $add: ["$$value", 1] }), {}, scope)).toBe(1000);
  });

  test("by its own limit while constants are folded", () => {
    const sizes = Array(50_000).fill({ $size: { $range: [0, 6_000_000] } });
    expect(outcomeOf({ $max: sizes })).toBe(`error ${Code.OperationFailed}`);
  });

  test("by an interrupt", () => {
    const budget = new Budget();
    budget.kill();
    expect(outcomeOf(endless, {}, new Scope({ budget }))).toBe(`error ${Code.Interrupted}`);
  });
});

describe("searches that would backtrack for hours answer", () => {
  const run = "a".repeat(100_000);
  cases(
    [
      [{ $regexMatch: { input: `${"a".repeat(60)}!`, regex: "^(a+)+$", options: "i" } }, false],
      [{ $indexOfBytes: ["$text", "$sought"] }, -1],
      [{ $size: { $split: ["$text", "$sought"] } }, 1],
    ],
    { text: run.repeat(20), sought: `${run}b${run}` },
  );
});
