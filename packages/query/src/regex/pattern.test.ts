import { Budget } from "@sherd/runtime";
import fc from "fast-check";
import { RE2JS } from "re2js";
import { expect, test } from "vitest";
import { Scope } from "../scope.ts";
import { codeOf } from "../testing/documents.ts";
import { Backtracker } from "./backtracker.ts";
import { parsePattern } from "./parse-pattern.ts";
import { compilePattern } from "./pattern.ts";
import { printPattern, RE2, V8 } from "./print-pattern.ts";
import { assemble } from "./program.ts";

const scope = new Scope();
const TOO_COSTLY = 51156;

test.each([
  ["a$", "", "a\n", "a"],
  ["a\\z", "", "a\n", undefined],
  ["^b", "m", "a\nb", "b"],
  ["a.b", "", "a\nb", undefined],
  ["a.b", "s", "a\nb", "a\nb"],
  ["a b # comment", "x", "ab", "ab"],
  ["É", "i", "café", "é"],
  ["(?i)a(?-i)b", "", "AB Ab", "Ab"],
  ["^.$", "", "😀", "😀"],
  ["\\p{Lu}[[:digit:]]\\x{41}", "", "éÉ1A", "É1A"],
  ["\\Qa.b\\E", "", "axb a.b", "a.b"],
  ["(?<n>a|b)\\k<n>", "", "abb", "bb"],
  ["a++a", "", "aaa", undefined],
  ["(?<=a)b\\Kc", "", "abc", "c"],
  ["(<)?a(?(1)>|!)", "", "<a!", "a!"],
])("/%s/%s in %j finds %j", (source, flags, text, expected) => {
  const pattern = compilePattern(source, flags);
  const match = pattern.exec(text, 0, scope);
  expect(match && text.slice(match.start, match.end)).toBe(expected);
  expect(pattern.test(text, scope)).toBe(expected !== undefined);
});

test.each(["(", "a)", "[b-a]", "*a", "a{2,1}", "\\2", "(?R)", "(?<=a+)b", "((a{999}){999}){999}", "a".repeat(16_385)])(
  "an invalid or oversized pattern is refused (%#)",
  (source) => expect(codeOf(() => compilePattern(source, ""))).toBe(51091),
);

test.each(["", "i"])("nested repeats with the flags %j are answered, not tried one by one", (flags) => {
  const text = `${"a".repeat(5000)}!`;
  for (const source of ["^(a+)+$", "^(a|aa)*b", "a*a*a*a*a*a*b"])
    expect(compilePattern(source, flags).test(text, scope)).toBe(false);
});

test("a pattern that only backtracking can run gives up with an error", () => {
  expect(codeOf(() => compilePattern("^(a+)+\\1$", "i").test(`${"a".repeat(60)}!`, scope))).toBe(TOO_COSTLY);
});

test("a costly match can be interrupted before it starts, and a cheap one is not", () => {
  const budget = new Budget(0);
  const run = (source) => compilePattern(source, "").test(`${"a".repeat(5000)}!`, new Scope({ budget }));
  expect(run("^aa")).toBe(true);
  expect(() => run("^(a+)+$")).toThrow("time limit");
  expect(() => run("^(a+)+\\1$")).toThrow("time limit");
});

const { pattern: patterns } = fc.letrec((tie) => ({
  pattern: fc
    .array(fc.array(tie("piece"), { minLength: 1, maxLength: 3 }), { minLength: 1, maxLength: 2 })
    .map((branches) => branches.map((pieces) => pieces.join("")).join("|")),
  piece: fc.oneof(fc.constantFrom("^", "$", "\\b", "\\B"), {
    weight: 6,
    arbitrary: fc
      .tuple(tie("atom"), fc.constantFrom("", "", "*", "+", "?", "*?", "+?", "{1,2}"))
      .map((parts) => parts.join("")),
  }),
  atom: fc.oneof(
    { maxDepth: 2 },
    { weight: 4, arbitrary: fc.constantFrom("a", "b", "É", ".", "\\w", "[^a]", "\\n") },
    fc.tuple(fc.constantFrom("(", "(", "(?:", "(?=", "(?!"), tie("pattern")).map(([open, body]) => `${open}${body})`),
  ),
}));
const subjects = fc.string({ unit: fc.constantFrom("a", "a", "b", "A", "é", " ", "\n", "😀"), maxLength: 6 });

test("the three engines agree wherever more than one may run", () => {
  const compared = { native: 0, linear: 0 };
  const agree = (source, flags, text) => {
    const { syntax, groupCount } = parsePattern(source, flags);
    const groups = (read) => Array.from({ length: groupCount + 1 }, (_, i) => read(i) ?? undefined);
    const spans = new Backtracker(assemble(syntax, groupCount), text, scope).search(0, text.length);
    const expected = spans && [
      spans[0],
      groups((i) => (spans[2 * i] < 0 ? undefined : text.slice(spans[2 * i], spans[2 * i + 1]))),
    ];
    const [native, linear] = [printPattern(syntax, V8), printPattern(syntax, RE2)];
    if (native !== undefined) {
      const found = new RegExp(native, "u").exec(text);
      expect(found ? [found.index, [...found]] : undefined, "V8").toEqual(expected);
      compared.native++;
    }
    if (linear !== undefined && !text.endsWith("\n")) {
      const matcher = RE2JS.compile(linear).matcher(text);
      expect(matcher.find() ? [matcher.start(), groups((i) => matcher.group(i))] : undefined, "RE2").toEqual(expected);
      compared.linear++;
    }
  };
  fc.assert(fc.property(patterns, fc.constantFrom("", "i", "m", "s"), subjects, agree), { seed: 5, numRuns: 3000 });
  expect(Math.min(compared.native, compared.linear)).toBeGreaterThan(500);
});
