import { Doc, Regex } from "@sherd/document";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Scope } from "../index.ts";
import { compileFilter } from "./compile-filter.ts";
import { parseFilter } from "./parse-filter.ts";
import { requiredText } from "./required-bytes.ts";

test.each([
  ["smith", "", "smith"],
  ["^ab.*hello world$", "m", "hello world"],
  ["colou?r", "", "colo"],
  ["abcd{0,1}", "", "abc"],
  ["@example\\.com", "", "@exampl"],
  ["smith", "i", ""],
  ["smith|jones", "", ""],
  ["(?i)smith", "", ""],
])("/%s/%s requires the text '%s'", (pattern, flags, text) => {
  expect(String(requiredText(new Regex(pattern, flags)))).toBe(text);
});

test("every string that a regular expression matches holds its required text", () => {
  const parts = [
    "a",
    "b",
    "ab",
    "é",
    "😀",
    " ",
    ".",
    "*",
    "?",
    "+",
    "{0}",
    "|",
    "(b)",
    "[ab]",
    "\\b",
    "\\Q\\E",
    "^",
    "$",
  ];
  const joined = (pieces, maxLength) => fc.array(fc.constantFrom(...pieces), { maxLength }).map((all) => all.join(""));
  const texts = fc.sample(joined(["a", "b", "A", "é", "😀", " "], 5), { seed: 1, numRuns: 200 });
  let checked = 0;
  for (const [pattern, flags] of fc.sample(fc.tuple(joined(parts, 5), fc.constantFrom("", "", "i", "x", "s")), {
    seed: 2,
    numRuns: 6000,
  })) {
    const regex = new Regex(pattern, flags);
    const required = String(requiredText(regex));
    if (required === "") continue;
    let matches: (document: Doc) => boolean;
    try {
      matches = compileFilter(parseFilter(Doc.of({ a: regex })), new Scope());
    } catch {
      continue;
    }
    const matching = texts.filter((a) => matches(Doc.of({ a })));
    expect(
      matching.filter((text) => !text.includes(required)),
      `/${pattern}/${flags}`,
    ).toEqual([]);
    checked += matching.length;
  }
  expect(checked).toBeGreaterThan(5000);
});
