import { toNumber } from "@sherd/document";
import { describe, expect, test } from "vitest";
import { cases, decimal, double, evaluate, fails } from "./testing/cases.ts";

describe("powers and logarithms", () => {
  cases([
    [{ $pow: [3, 4] }, 81],
    [{ $pow: [3, 39] }, 4052555153018976267n],
    [{ $pow: [2, 64] }, double(2 ** 64)],
    [{ $pow: [4, -1] }, 0.25],
    [{ $pow: [-1, -7] }, -1],
    [{ $pow: [1, Number.NaN] }, double(1)],
    [{ $pow: [0, -2] }, fails(28764)],
    [{ $sqrt: 49 }, double(7)],
    [{ $sqrt: decimal("6.25") }, decimal("2.5")],
    [{ $sqrt: decimal("3") }, decimal("1.732050807568877293527446341505872")],
    [{ $sqrt: -0.5 }, fails(28714)],
    [{ $exp: decimal("2") }, decimal("7.389056098930650227230427460575008")],
    [{ $exp: decimal("1E+20") }, decimal("Infinity")],
    [{ $ln: 0 }, fails(28766)],
    [{ $log10: decimal("1E+5") }, decimal("5")],
    [{ $log: [1024, 2] }, double(10)],
    [{ $log: [5, 1] }, fails(28759)],
    [{ $sigmoid: 0 }, 0.5],
  ]);
});

describe("trigonometry", () => {
  cases([
    [{ $sin: decimal("1") }, decimal("0.8414709848078965066525023216302990")],
    [{ $atan2: [decimal("0"), -1] }, decimal("3.141592653589793238462643383279503")],
    [{ $atan2: [1, "x"] }, fails(51045)],
    [{ $atanh: 1 }, Infinity],
    [{ $acos: Number.NaN }, Number.NaN],
    [{ $asin: 1.25 }, fails(50989)],
    [{ $acosh: 0 }, fails(50989)],
    [{ $cos: Infinity }, fails(50989)],
    [{ $tan: null }, null],
    [{ $degreesToRadians: 90 }, Math.PI / 2],
    [{ $radiansToDegrees: Math.PI }, double(180)],
  ]);

  const names = ["sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"];
  test.each(names)("$%s of a decimal agrees with that of a double", (name) => {
    for (const input of name === "acosh" ? [1.25, 300] : [-0.75, 1e-9, 0.5]) {
      const [ofDouble, ofDecimal] = [input, decimal(`${input}`)].map((x) => toNumber(evaluate({ [`$${name}`]: x })));
      expect(ofDouble).toBe(Math[name](input));
      expect(ofDecimal / ofDouble).toBeCloseTo(1, 14);
    }
  });
});
