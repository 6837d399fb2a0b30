import { describe } from "vitest";
import { cases, decimal, double, fails, MAX_INT, MISSING } from "./testing/cases.ts";

const document = { list: [5, 6, 7, 8], pots: [{ h: 2, w: 1 }, { w: 9 }, { h: 2, w: 4 }], word: "jar" };
const many = Array.from({ length: 40 }, (_, at) => at);

describe("reading arrays", () => {
  cases(
    [
      [{ $size: "$list" }, 4],
      [{ $size: "$absent" }, fails(17124)],
      [{ $isArray: [[]] }, true],
      [{ $arrayElemAt: ["$list", -2] }, 7],
      [{ $arrayElemAt: ["$list", 4] }, MISSING],
      [{ $arrayElemAt: ["$list", 0.5] }, fails(28691)],
      [{ $first: "$list" }, 5],
      [{ $last: [[]] }, MISSING],
      [{ $in: [double(6), "$list"] }, true],
      [{ $in: [{ $toDecimal: { $size: "$list" } }, many] }, true],
      [{ $in: ["$absent", [...many, null]] }, false],
      [{ $in: [1, null] }, fails(40081)],
      [{ $indexOfArray: ["$list", 7n] }, 2],
      [{ $indexOfArray: ["$list", 7, 0, 2] }, -1],
      [{ $slice: ["$list", -3] }, [6, 7, 8]],
      [{ $slice: ["$list", -9, 2] }, [5, 6]],
      [{ $slice: ["$list", 1, 0] }, fails(28729)],
    ],
    document,
  );
});

describe("building arrays", () => {
  cases(
    [
      [{ $concatArrays: [[[1]], [], ["$word"]] }, [[1], "jar"]],
      [{ $concatArrays: ["$list", "$absent"] }, null],
      [{ $concatArrays: ["$list", "$word"] }, fails(28664)],
      [{ $reverseArray: "$list" }, [8, 7, 6, 5]],
      [{ $range: [9, 0, -4] }, [9, 5, 1]],
      [{ $range: [MAX_INT - 1, MAX_INT, MAX_INT] }, [MAX_INT - 1]],
      [{ $range: [0, 3, 0] }, fails(34449)],
      [{ $zip: { inputs: ["$list", ["a"]] } }, [[5, "a"]]],
      [{ $zip: { inputs: [[1], []], useLongestLength: true, defaults: [0, "$word"] } }, [[1, "jar"]]],
      [{ $zip: { inputs: [[1]], defaults: [0] } }, fails(34466)],
      [{ $sortArray: { input: ["b", 2.5, null, [0], 1n], sortBy: 1 } }, [null, 1n, 2.5, "b", [0]]],
      [{ $sortArray: { input: "$pots", sortBy: { h: 1, w: -1 } } }, [{ w: 9 }, { h: 2, w: 4 }, { h: 2, w: 1 }]],
      [{ $sortArray: { input: "$list", sortBy: 2 } }, fails(2942506)],
    ],
    document,
  );
});

describe("sets take equal numbers of any type as one element", () => {
  cases(
    [
      [
        {
          $setUnion: [
            [3, 1],
            [3n, 2, decimal("1.0")],
          ],
        },
        [1, 2, 3],
      ],
      [{ $setIntersection: ["$list", [8n, 1, 5n, 5n]] }, [5, 8]],
      [{ $setDifference: [[9, 5, 9, [5]], "$list"] }, [9, [5]]],
      [{ $setUnion: ["$list", "$absent"] }, null],
      [{ $setEquals: ["$list", [8, 8, 7, 6, double(5)]] }, true],
      [{ $setEquals: ["$list", [5]] }, false],
      [{ $setEquals: ["$list", "$absent"] }, fails(17044)],
      [{ $setIsSubset: [[6, 6], "$list"] }, true],
      [{ $setIsSubset: ["$list", [6]] }, false],
      [{ $allElementsTrue: [[1, [false], ""]] }, true],
      [{ $anyElementTrue: [[0, null, false]] }, false],
    ],
    document,
  );
});

describe("accumulators work on their operands or on one array", () => {
  cases(
    [
      [{ $sum: "$list" }, 26],
      [{ $sum: ["$list", "$word", 1] }, 1],
      [{ $sum: Array(10).fill(0.1) }, double(1)],
      [{ $sum: [2n ** 62n, 1, 1n] }, 2n ** 62n + 2n],
      [{ $avg: "$list" }, 6.5],
      [{ $avg: [decimal("1.0"), 2] }, decimal("1.5")],
      [{ $avg: "$word" }, null],
      [{ $min: [null, "$word", 3] }, 3],
      [{ $max: "$pots.w" }, 9],
      [{ $stdDevPop: [1, 5] }, double(2)],
      [{ $stdDevSamp: [1, 4, 7] }, double(3)],
      [{ $firstN: { input: "$list", n: 2 } }, [5, 6]],
      [{ $lastN: { input: "$list", n: 9 } }, [5, 6, 7, 8]],
      [{ $minN: { input: [4, null, 2, 3], n: 2 } }, [2, 3]],
      [{ $maxN: { input: "$list", n: 0 } }, fails(5787908)],
      [{ $median: { input: "$list", method: "approximate" } }, double(6)],
      [{ $percentile: { input: "$list", p: [0, 0.75], method: "approximate" } }, [double(5), double(7)]],
    ],
    document,
  );
});
