import { Doc, validateBson } from "@sherd/document";
import { values } from "@sherd/document/testing/values.ts";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { parseCollation } from "../collation/collation.ts";
import { Scope } from "../scope.ts";
import { compileExpression, EXPRESSION_OPERATORS, evaluateLet } from "./index.ts";
import { cases, date, evaluate, fails, MISSING, outcomeOf, toValue } from "./testing/cases.ts";

const document = { n: 3, list: [1, 2, 3, 4], shelf: [{ pot: { h: 1 } }, 7, { pot: [{ h: 2 }, {}] }, {}] };

describe("paths and literals", () => {
  cases(
    [
      ["$shelf.pot.h", [1, [2]]],
      ["$list.0", []],
      ["$n.x", MISSING],
      ["$$ROOT.n", 3],
      [
        ["$absent", "$n"],
        [null, 3],
      ],
      [{ a: "$absent", b: { c: "$n" } }, { b: { c: 3 } }],
      [{ $literal: { $add: "$n" } }, { $add: "$n" }],
      ["$", fails(16872)],
      ["$a..b", fails(15998)],
      [{ "a.b": 1 }, fails(16412)],
      [{ $abs: 1, other: 2 }, fails(15983)],
      [{ $nope: 1 }, fails(168)],
      [[{ $divide: [1, 0] }, { $nope: 1 }], fails(168)],
      [{ $function: { body: "", args: [], lang: "js" } }, fails(115)],
    ],
    document,
  );
});

describe("variables", () => {
  const bind = (vars, body) => ({ $let: { vars, in: body } });
  const rows = {
    $map: { input: [10, 20], as: "row", in: { $map: { input: [1, 2], in: { $add: ["$$row", "$$this"] } } } },
  };
  cases(
    [
      [bind({ x: 1 }, [bind({ x: 2, y: "$$x" }, ["$$x", "$$y"]), "$$x"]), [[2, 1], 1]],
      [bind({ CURRENT: { n: 9 } }, ["$n", "$$ROOT.n"]), [9, 3]],
      [bind({ unread: { $divide: ["$n", 0] } }, "$n"), 3],
      [bind({ Upper: 1 }, 1), fails(9)],
      [[bind({ x: 1 }, 1), "$$x"], fails(17276)],
      [
        rows,
        [
          [11, 12],
          [21, 22],
        ],
      ],
      [{ $map: { input: "$absent", in: 1 } }, null],
      [{ $filter: { input: "$list", cond: { $gt: ["$$this", 1] }, limit: 2 } }, [2, 3]],
      [{ $filter: { input: "$list", cond: true, limit: 0 } }, fails(327392)],
      [{ $reduce: { input: "$list", initialValue: "$n", in: { $multiply: ["$$value", "$$this"] } } }, 72],
      [{ $reduce: { input: "$n", initialValue: 0, in: 0 } }, fails(40080)],
      ["$$NOW", date("2031-05-04")],
    ],
    document,
    new Scope({ now: Date.parse("2031-05-04") }),
  );

  test("a command's let may use earlier variables, but no field", () => {
    const variables = evaluateLet(toValue({ a: 2, b: { $add: ["$$a", 1] } }), new Scope());
    expect(evaluate({ $multiply: ["$$b", "$n"] }, document, new Scope({ variables }))).toBe(9);
    expect(() => evaluateLet(toValue({ a: "$n" }), new Scope())).toThrow(expect.objectContaining({ code: 4890500 }));
  });
});

describe("comparisons and sets follow the collation; searches in text do not", () => {
  cases(
    [
      [{ $eq: [["Urn"], ["uRN"]] }, true],
      [{ $in: ["URN", ["jar", "urn"]] }, true],
      [
        {
          $setUnion: [
            ["b", "A"],
            ["a", "B"],
          ],
        },
        ["A", "b"],
      ],
      [{ $max: ["a", "B"] }, "B"],
      [{ $indexOfCP: ["URN", "u"] }, -1],
    ],
    {},
    new Scope({ collation: parseCollation(toValue({ locale: "en", strength: 2 })) }),
  );
});

test("an expression tells what it reads, and whether it is constant", () => {
  const compile = (spec) => compileExpression(toValue(spec), new Scope());
  expect(compile({ $add: ["$a.b", { $abs: "$c" }] })).toMatchObject({ paths: ["a.b", "c"], readsWholeDocument: false });
  expect(compile({ $type: "$$ROOT" }).readsWholeDocument).toBe(true);
  expect(compile({ $add: [1, { $abs: -2 }] }).constant).toEqual({ value: 3 });
  expect(compile({ $add: [1, { $rand: {} }] })).toMatchObject({ constant: undefined, isRandom: true });
});

test("a value with no operator or path in it is used as it is, without a copy", () => {
  const literal = toValue([{ name: "urn", sizes: [1, { h: 2 }] }]);
  expect(compileExpression(literal, new Scope()).constant.value).toBe(literal);
  expect(outcomeOf([Doc.fromFields(["a", "a"], [1, 2])])).toBe("error 16406");
});

test.each(EXPRESSION_OPERATORS)("%s answers any operands with valid BSON or a coded error", (name) => {
  const answers = (operands) => {
    const fields = Doc.fromEntries(operands.map((operand, at) => [`f${at}`, operand]));
    const spec = { result: { [name]: fields.names.map((field) => `$${field}`) } };
    if (!outcomeOf(spec, fields).startsWith("error")) {
      const { bson } = evaluate(spec, fields);
      expect(() => validateBson(bson, 0, bson.length)).not.toThrow();
    }
  };
  fc.assert(fc.property(fc.array(values, { minLength: 1, maxLength: 3 }), answers), { seed: 8, numRuns: 60 });
});
