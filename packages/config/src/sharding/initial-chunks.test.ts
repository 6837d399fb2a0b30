import { Doc, MAX_KEY, MIN_KEY } from "@sherd/document";
import { FULL_RANGE, ShardKey } from "@sherd/protocol";
import { expect, test } from "vitest";
import { initialChunks } from "./initial-chunks.ts";

const [MIN, MAX] = [MIN_KEY, MAX_KEY];

/** Each chunk as its lower bound's values and its shard, once it is clear that they cover all keys. */
function layout(pattern, shards, ranges = [], presplitHashedZones = false) {
  const shardKey = new ShardKey(Doc.of(pattern));
  const bound = (values) => Doc.fromFields(Object.keys(pattern), values);
  const chunks = initialChunks({
    shardKey,
    shards: Object.entries(shards).map(([name, zones]) => ({ name, zones })),
    primary: "b",
    zoneRanges: ranges.map(([min, max, zone]) => ({ minBound: bound(min), maxBound: bound(max), zone })),
    presplitHashedZones,
  });
  expect([...chunks.map(({ min }) => min), FULL_RANGE.max]).toEqual([FULL_RANGE.min, ...chunks.map(({ max }) => max)]);
  for (const { min, max } of chunks) expect(min.compare(max)).toBe(-1);
  return chunks.map(({ minBound, shard }) => [...minBound.values, shard]);
}

test("without zones, only a hashed first field gives more than one chunk", () => {
  expect(layout({ x: 1, y: "hashed" }, { a: [], b: [] })).toEqual([[MIN, MIN, "b"]]);
  const step = ((2n ** 63n - 1n) / 6n) * 2n;
  expect(layout({ y: "hashed", x: 1 }, { a: [], b: [], c: [] })).toEqual([
    [MIN, MIN, "a"],
    [-2n * step, MIN, "a"],
    [-step, MIN, "b"],
    [0n, MIN, "b"],
    [step, MIN, "c"],
    [2n * step, MIN, "c"],
  ]);
});

test("a zone's ranges go round its shards, and gaps round all shards", () => {
  const ranges = [
    [[MIN], [1], "z"],
    [[1], [2], "z"],
    [[3], [4], "z"],
  ];
  expect(layout({ x: 1 }, { a: [], b: ["z"], c: ["z"] }, ranges)).toEqual([
    [MIN, "b"],
    [1, "c"],
    [2, "a"],
    [3, "b"],
    [4, "b"],
  ]);
});

test("presplitting gives a shard two chunks in all, or one for each of its ranges, and cuts an odd number around 0", () => {
  const half = (2n ** 63n - 1n) / 3n;
  const ranges = [
    [[1, MIN], [2, MIN], "p"],
    [[2, MIN], [3, MIN], "q"],
  ];
  expect(layout({ x: 1, y: "hashed" }, { a: ["p"], b: ["p", "q"] }, ranges, true)).toEqual([
    [MIN, MIN, "a"],
    [1, MIN, "a"],
    [1, -half, "a"],
    [1, half, "b"],
    [2, MIN, "b"],
    [3, MIN, "b"],
  ]);
});

test("presplitting a hashed first field uses the shards of its one zone", () => {
  expect(layout({ y: "hashed" }, { a: [], b: ["z"] }, [[[MIN], [MAX], "z"]], true)).toEqual([
    [MIN, "b"],
    [0n, "b"],
  ]);
});

test.each([
  [31387, { x: 1 }, [[[1], [2], "z"]]],
  [31387, { x: "hashed" }, []],
  [31412, { x: "hashed" }, [[[MIN], [0n], "z"]]],
  [31388, { x: 1, y: "hashed" }, [[[MIN, MIN], [2, MIN], "z"]]],
  [31389, { x: 1, y: "hashed" }, [[[1, 0n], [2, MIN], "z"]]],
  [31391, { x: 1, y: "hashed", w: 1 }, [[[1, MIN, 5], [2, MIN, MIN], "z"]]],
  [31390, { x: 1, y: "hashed" }, [[[1, MIN], [1, MAX], "z"]]],
])("presplitting refuses with %i", (code, pattern, ranges) => {
  expect(() => layout(pattern, { a: ["z"] }, ranges, true)).toThrow(expect.objectContaining({ code }));
});
