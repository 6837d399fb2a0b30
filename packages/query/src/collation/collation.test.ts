import { Code, compareStrings } from "@sherd/document";
import fc from "fast-check";
import { expect, test } from "vitest";
import { bson, codeOf } from "../testing/documents.ts";
import { parseCollation } from "./collation.ts";

const collation = (spec) => parseCollation(bson({ locale: "en", ...spec }));

test.each([
  [{ strength: 1 }, "resume = Résumé < rich"],
  [{ strength: 2 }, "resume = RESUME < résumé"],
  [{ strength: 1, caseLevel: true }, "resume = résumé < Resume"],
  [{}, "a < A < b"],
  [{ caseFirst: "upper" }, "A < a < B"],
  [{ numericOrdering: true }, "a2 = a02 < a10"],
  [{ alternate: "shifted" }, "a-b = ab < a-c"],
  [{ alternate: "shifted", maxVariable: "space" }, "a-b < a\tb = ab"],
  [{ backwards: true }, "cote < côte < coté"],
  [{ locale: "sv" }, "a < z < ä"],
  [{ locale: "de@collation=phonebook", strength: 1 }, "ad < ae = ä < af"],
  [{ locale: "tr", strength: 2 }, "I = ı < i = İ"],
])("under %j, %s", (spec, chain) => {
  const { compare, key } = collation(spec);
  const parts = chain.split(" ");
  for (let i = 1; i < parts.length; i += 2) {
    const [a, sign, b] = parts.slice(i - 1, i + 2);
    expect([Math.sign(compare(a, b)), Math.sign(compareStrings(key(a), key(b)))], `${a} ${sign} ${b}`).toEqual(
      sign === "=" ? [0, 0] : [-1, -1],
    );
  }
});

test("the key of a long string keeps its last letter", () => {
  const { compare, key } = collation({ strength: 5 });
  for (const length of [253, 254, 255, 256, 5000]) {
    const [a, b] = ["a", "b"].map((last) => "ﷺ".repeat(length) + last);
    expect([compare(a, b), Math.sign(compareStrings(key(a), key(b)))]).toEqual([-1, -1]);
  }
});

test("an index of format 1 keeps its keys, which are not in order", () => {
  const { key, isOrdered, isOutdated } = collation({ strength: 1 }).indexKeys(`1/icu-${process.versions.icu}`);
  expect([key("Résumé"), isOrdered, isOutdated]).toEqual(["resume", false, false]);
});

test("the simple collation is none", () => {
  expect(collation({ locale: "simple" })).toBeUndefined();
});

test.each([
  [{ locale: "nowhere" }, Code.BadValue],
  [{ strength: 6 }, Code.BadValue],
  [{ strength: "2" }, Code.TypeMismatch],
  [{ strength: 1, backwards: true }, Code.BadValue],
  [{ colour: 1 }, Code.IDLUnknownField],
  [{ version: "1" }, Code.IncompatibleCollationVersion],
])("%j is refused with code %i", (spec, code) => {
  expect(codeOf(() => collation(spec))).toBe(code);
});

const FAMILIES = [
  "a A á Á a\u0301 ä å",
  "ss SS ß ẞ Ss",
  "ae æ Æ ä AE",
  "i I İ ı í",
  "ch Ch CH cH",
  "σ Σ ς",
  "е Ё ё Е",
  "ﬁ fi FI",
  "1 １ ¹",
  "o ø ö Ø",
  "か カ が ｶ",
  "aa Aa AA å",
];
const pairs = fc
  .array(
    fc
      .constantFrom(...FAMILIES)
      .chain((family) => fc.array(fc.constantFrom(...family.split(" ")), { minLength: 2, maxLength: 2 })),
    { maxLength: 4 },
  )
  .map((columns) => [0, 1].map((side) => columns.map((column) => column[side]).join("")));

test.each(["en", "de", "fr", "es", "sv", "tr", "cs", "ru", "ja"])(
  "in %s, sort keys are in the order of Intl, and format 1 gives one key exactly to equal strings",
  (locale) => {
    for (const [i, sensitivity] of ["base", "accent", "variant"].entries()) {
      const [{ key, indexKeys }, icu] = [
        collation({ locale, strength: i + 1 }),
        new Intl.Collator(locale, { sensitivity }),
      ];
      const spelling = indexKeys("1/icu-1.0").key;
      const agree = ([a, b]) =>
        Math.sign(compareStrings(key(a), key(b))) === icu.compare(a, b) &&
        (spelling(a) === spelling(b)) === (icu.compare(a, b) === 0);
      fc.assert(fc.property(pairs, agree), { seed: 2, numRuns: 1000 });
    }
  },
);
