import { Doc, MAX_KEY, MIN_KEY, Regex } from "@sherd/document";
import { ShardKey } from "@sherd/protocol";
import { expect, test } from "vitest";
import { fitZoneRanges, updateZoneRanges } from "./zone-ranges.ts";

const KEY = new ShardKey(Doc.of({ a: 1, b: 1 }));
const update = (ranges, min, max, zone, key = KEY) =>
  updateZoneRanges(ranges, { minBound: Doc.of({ a: min }), maxBound: Doc.of({ a: max }) }, zone, key ?? undefined);
const shown = (ranges) => ranges.map(({ minBound, maxBound, zone }) => [minBound.values, maxBound.values, zone]);
const withCode = (code) => expect.objectContaining({ code });
const EAST = update([], 10, 20, "east");

test("ranges may touch, are kept in order, and are padded with MinKey", () => {
  expect(shown(update(EAST, 0, 10, "west"))).toEqual([
    [[0, MIN_KEY], [10, MIN_KEY], "west"],
    [[10, MIN_KEY], [20, MIN_KEY], "east"],
  ]);
});

test("the same range again changes nothing, and any other overlap is refused", () => {
  expect(update(EAST, 10, 20, "east")).toBe(EAST);
  expect(() => update(EAST, 10, 20, "west")).toThrow(withCode(178));
  expect(() => update(EAST, 19, 30, "east")).toThrow(withCode(178));
  expect(() => update(EAST, MIN_KEY, MAX_KEY, "east")).toThrow(withCode(178));
});

test("null removes only the range with exactly these bounds", () => {
  expect(update(EAST, 10, 15, null)).toBe(EAST);
  expect(update(EAST, 10n, 20, null)).toEqual([]);
});

test("an empty range, an array, a regex and an overlong bound are refused", () => {
  for (const [min, max] of [
    [5, 5],
    [6, 5],
    [[1], MAX_KEY],
    [1, new Regex("a", "")],
    [1, "x".repeat(2048)],
  ])
    expect(() => update([], min, max, "east")).toThrow(withCode(2));
  expect(update([], 1, "x".repeat(2000), "east")).toHaveLength(1);
});

test("ranges set ahead of the collection must fit the key that it gets", () => {
  const early = update([], 1, 2, "east", null);
  expect(shown(fitZoneRanges(early, KEY))).toEqual([[[1, MIN_KEY], [2, MIN_KEY], "east"]]);
  expect(() => fitZoneRanges(early, new ShardKey(Doc.of({ b: 1, a: 1 })))).toThrow(withCode(61));
  expect(() => fitZoneRanges(early, new ShardKey(Doc.of({ a: "hashed" })))).toThrow(withCode(72));
});

test("a collection's ranges have a size limit", () => {
  const fill = (count) => {
    let ranges = [];
    for (let i = 0; i < count; i++) ranges = update(ranges, `${i}a`.padEnd(2000), `${i}b`.padEnd(2000), "east");
    return ranges;
  };
  expect(fill(128)).toHaveLength(128);
  expect(() => fill(130)).toThrow("at most 524288 bytes");
});
