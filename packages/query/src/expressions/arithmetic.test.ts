import { describe } from "vitest";
import { cases, date, decimal, double, fails, MAX_INT, MAX_LONG } from "./testing/cases.ts";

describe("a result takes the widest type, and widens when it overflows", () => {
  cases([
    [{ $add: [] }, 0],
    [{ $add: [MAX_INT, 1] }, 2147483648n],
    [{ $add: [MAX_INT, 7, -8] }, MAX_INT - 1],
    [{ $add: [2n, 3] }, 5n],
    [{ $add: [MAX_LONG, 1] }, double(2 ** 63)],
    [{ $add: [1, double(2)] }, double(3)],
    [{ $subtract: [-MAX_INT, 2] }, -2147483649n],
    [{ $multiply: [MAX_INT, MAX_INT] }, 4611686014132420609n],
    [{ $multiply: [2n ** 62n, 4] }, double(2 ** 64)],
    [{ $multiply: [0, -3] }, 0],
    [{ $multiply: [0, -3, double(2.5)] }, double(-0)],
    [{ $divide: [12, 4] }, double(3)],
    [{ $mod: [-17, 5] }, -2],
    [{ $mod: [-MAX_LONG - 1n, -1] }, 0n],
    [{ $mod: [7.5, 2] }, 1.5],
    [{ $abs: -MAX_INT - 1 }, 2147483648n],
    [{ $abs: -MAX_LONG - 1n }, fails(28680)],
  ]);
});

describe("decimals keep their trailing zeros and round half to even", () => {
  cases([
    [{ $add: [decimal("0.10"), decimal("0.2")] }, decimal("0.30")],
    [{ $add: [decimal("1"), 0.1] }, decimal("1.100000000000000")],
    [{ $add: [decimal("1E+34"), 5] }, decimal("1.000000000000000000000000000000000E+34")],
    [{ $add: [decimal("1E+34"), 15] }, decimal("1.000000000000000000000000000000002E+34")],
    [{ $subtract: [decimal("Infinity"), decimal("Infinity")] }, decimal("NaN")],
    [{ $multiply: [decimal("19.90"), 3] }, decimal("59.70")],
    [{ $multiply: [decimal("9E+6144"), 10] }, decimal("Infinity")],
    [{ $divide: [decimal("2"), 3] }, decimal("0.6666666666666666666666666666666667")],
    [{ $divide: [decimal("7.50"), 3] }, decimal("2.50")],
    [{ $mod: [decimal("-10.5"), 4] }, decimal("-2.5")],
  ]);
});

describe("null spreads, and other types are refused", () => {
  cases([
    [{ $add: [4, "$absent"] }, null],
    [{ $divide: [null, 0] }, null],
    [{ $add: [4, "4"] }, fails(14)],
    [{ $multiply: [4, true] }, fails(14)],
    [{ $divide: [4, double(-0)] }, fails(2)],
    [{ $mod: [4, 0] }, fails(16610)],
    [{ $mod: [4, decimal("0")] }, fails(5733415)],
    [{ $floor: "4" }, fails(28765)],
    [{ $subtract: [4] }, fails(16020)],
  ]);
});

describe("dates move by milliseconds", () => {
  const noon = date("2031-05-04T12:00:00Z");
  cases([
    [{ $add: [500, noon, 1.5] }, date("2031-05-04T12:00:00.502Z")],
    [{ $subtract: [noon, 60_000] }, date("2031-05-04T11:59:00Z")],
    [{ $subtract: [noon, date("2031-05-04T11:00:00Z")] }, 3_600_000n],
    [{ $subtract: [5, noon] }, fails(14)],
    [{ $add: [noon, noon] }, fails(16612)],
    [{ $add: [noon, MAX_LONG] }, fails(15)],
  ]);
});

describe("rounding", () => {
  cases([
    [{ $round: 6.5 }, double(6)],
    [{ $round: -7.5 }, double(-8)],
    [{ $round: [2.675, 2] }, 2.67],
    [{ $round: [decimal("2.675"), 2] }, decimal("2.68")],
    [{ $round: [4250, -2] }, 4200],
    [{ $round: [MAX_INT, -1] }, 2147483650n],
    [{ $round: [MAX_LONG, -1] }, fails(51080)],
    [{ $round: [1, 0.5] }, fails(51082)],
    [{ $round: [1, 101] }, fails(51083)],
    [{ $trunc: [-8.79, 1] }, -8.7],
    [{ $trunc: [987n, -2] }, 900n],
    [{ $trunc: decimal("1E+40") }, decimal("1.000000000000000000000000000000000E+40")],
    [{ $ceil: -0.25 }, double(-0)],
    [{ $floor: decimal("-3.01") }, decimal("-4")],
  ]);
});

describe("bits", () => {
  cases([
    [{ $bitAnd: [0b1100, 0b1010] }, 0b1000],
    [{ $bitOr: [1, 2n ** 40n] }, 2n ** 40n + 1n],
    [{ $bitXor: [-1, 5, 1] }, -5],
    [{ $bitAnd: [] }, -1],
    [{ $bitNot: 9n }, -10n],
    [{ $bitOr: [1, null] }, null],
    [{ $bitAnd: [1, double(1)] }, fails(14)],
  ]);
});
