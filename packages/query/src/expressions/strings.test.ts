import { Regex } from "@sherd/document";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { cases, date, fails } from "./testing/cases.ts";
import { searchFor, splitText } from "./text-search.ts";

describe("positions count bytes or code points", () => {
  cases([
    [{ $strLenBytes: "añ😀" }, 7],
    [{ $strLenCP: "añ😀" }, 3],
    [{ $strLenCP: null }, fails(34471)],
    [{ $substrBytes: ["añ😀z", 1, 6] }, "ñ😀"],
    [{ $substr: ["pottery", 3, -1] }, "tery"],
    [{ $substrBytes: ["añ", 2, 1] }, fails(28656)],
    [{ $substrBytes: ["añ", 0, 2] }, fails(28657)],
    [{ $substrCP: ["😀😁😂", 1, 9] }, "😁😂"],
    [{ $substrCP: ["abc", -1, 1] }, fails(34455)],
    [{ $indexOfBytes: ["😀añ", "ñ"] }, 5],
    [{ $indexOfBytes: ["kiln", "ln", 0, 3] }, -1],
    [{ $indexOfCP: ["😀a😀a", "a", 2] }, 3],
    [{ $indexOfCP: [null, 1] }, null],
    [{ $indexOfCP: ["a", "a", -1] }, fails(40097)],
  ]);
});

describe("building and changing text", () => {
  cases([
    [{ $concat: ["sh", "", "erd"] }, "sherd"],
    [{ $concat: ["sh", "$absent"] }, null],
    [{ $concat: ["sh", 1] }, fails(16702)],
    [{ $toUpper: "straße é" }, "STRAßE é"],
    [{ $toLower: null }, ""],
    [{ $toLower: 1234567.5 }, "1.23457e+06"],
    [{ $toLower: date("2031-05-04") }, "2031-05-04t00:00:00.000z"],
    [{ $toUpper: true }, fails(16007)],
    [{ $strcasecmp: ["Clay", "cLAY"] }, 0],
    [{ $trim: { input: "\t\u2003 clay\0\n" } }, "clay"],
    [{ $ltrim: { input: "😀x😁x😀", chars: "x😀" } }, "😁x😀"],
    [{ $rtrim: { input: "😀x😁x😀", chars: "x😀" } }, "😀x😁"],
    [{ $trim: { input: "a", chars: null } }, null],
    [{ $split: ["--a----b", "--"] }, ["", "a", "", "b"]],
    [{ $split: ["a", ""] }, fails(40087)],
    [{ $replaceOne: { input: "a.a.a", find: ".", replacement: "x$&" } }, "ax$&a.a"],
    [{ $replaceAll: { input: "aaaaa", find: "aa", replacement: "x$$" } }, "x$$x$$a"],
    [{ $replaceAll: { input: "a😀", find: "", replacement: "|" } }, "|a|😀|"],
    [{ $replaceAll: { input: null, find: 1, replacement: "" } }, fails(10503901)],
  ]);
});

describe("regular expressions", () => {
  const found = (match, idx, ...captures) => ({ match, idx, captures });
  cases(
    [
      [{ $regexMatch: { input: "Glaze", regex: "$pattern", options: "i" } }, true],
      [{ $regexMatch: { input: "Glaze", regex: "$pattern" } }, false],
      [{ $regexMatch: { input: "$absent", regex: "a" } }, false],
      [{ $regexFind: { input: "😀 b7", regex: new Regex("(a)?([a-z])\\d", "") } }, found("b7", 2, null, "b")],
      [{ $regexFind: { input: "x", regex: "y" } }, null],
      [{ $regexFindAll: { input: "1😀22", regex: "\\d+" } }, [found("1", 0), found("22", 2)]],
      [{ $regexFindAll: { input: "😀b", regex: "a*" } }, [found("", 0), found("", 1)]],
      [{ $regexMatch: { input: "a", regex: new Regex("a", "i"), options: "m" } }, fails(51107)],
      [{ $regexMatch: { input: "a", regex: "a", options: "g" } }, fails(51108)],
      [{ $regexMatch: { input: "a", regex: "[a" } }, fails(51111)],
    ],
    { pattern: "^gl" },
  );
});

test("a long pattern is found where the language's own search finds it", () => {
  const runs = (minLength, maxLength) =>
    fc
      .array(fc.constantFrom("a".repeat(130), `${"a".repeat(130)}b`), { minLength, maxLength })
      .map((all) => all.join(""));
  const agrees = (text, sought, from) => {
    expect(searchFor(sought)(text, from)).toBe(text.indexOf(sought, from));
    expect(splitText(text, sought, 4)).toEqual(text.split(sought, 4));
  };
  fc.assert(fc.property(runs(0, 12), runs(2, 3), fc.nat(300), agrees), { seed: 8 });
});
