import { describe, expect, test } from "vitest";
import { aggregate } from "../pipeline/testing/run-pipeline.ts";

describe("$densify", () => {
  const input = [{ p: "b", x: 4 }, { p: "a", x: 0 }, { p: "a", x: 3 }, { p: "a" }];
  const densify = async (bounds) => {
    const output = await aggregate(
      input,
      [{ $densify: { field: "x", partitionByFields: ["p"], range: { step: 2, bounds } } }],
      { shards: 2 },
    );
    return output.map(({ p, x = "-" }) => p + x).join(" ");
  };

  test("covers each partition's own span", async () => expect(await densify("partition")).toBe("a- a0 a2 a3 b4"));
  test("covers the span of all partitions", async () => expect(await densify("full")).toBe("a- a0 a2 a3 a4 b0 b2 b4"));
  test("covers given bounds, without the upper", async () =>
    expect(await densify([1, 7])).toBe("a- a0 a1 a3 a5 b1 b3 b4 b5"));

  test("steps by calendar units, also through an empty input", async () => {
    const first = (month) => ({ $date: `2024-0${month}-01T00:00:00Z` });
    const output = await aggregate(
      [],
      [{ $densify: { field: "at.day", range: { step: 1, unit: "month", bounds: [first(1), first(4)] } } }],
    );
    expect(output.map(({ at }) => new Date(at.day.$date).getUTCMonth())).toEqual([0, 1, 2]);
  });

  test("refuses to make more than 500,000 documents", async () => {
    const stages = [{ $densify: { field: "x", range: { step: 1, bounds: [0, 500_001] } } }, { $count: "n" }];
    await expect(aggregate([], stages)).rejects.toMatchObject({ code: 5897900 });
  }, 60_000);
});

test("$fill carries values on, interpolates and sets constants, within each partition", async () => {
  const input = [
    { p: 1, t: 4, a: 9, b: 9 },
    { p: 1, t: 0, a: 1, b: 1, c: 1 },
    { p: 2, t: 2 },
    { p: 1, t: 1, a: null },
  ];
  const output = { a: { method: "locf" }, b: { method: "linear" }, c: { value: 0 } };
  expect(
    await aggregate(input, [{ $fill: { partitionByFields: ["p"], sortBy: { t: 1 }, output } }], { shards: 2 }),
  ).toEqual([
    { p: 1, t: 0, a: 1, b: 1, c: 1 },
    { p: 1, t: 1, a: 1, b: 3, c: 0 },
    { p: 1, t: 4, a: 9, b: 9, c: 0 },
    { p: 2, t: 2, a: null, b: null, c: 0 },
  ]);
});
