import fc from "fast-check";
import { expect, test } from "vitest";
import {
  afterPrefix,
  BsonDate,
  compare,
  compareKeys,
  Decimal,
  Doc,
  Double,
  encodeKey,
  hashValue,
  KeyWriter,
  keepsTypeInKey,
  readKeyValue,
  skipKeyValue,
} from "./index.ts";
import { numbers, values } from "./testing/values.ts";

const runs = { seed: 1, numRuns: 5000 };

test.each([
  ["numbers of mixed types", numbers],
  ["values of every type", values],
])("key bytes order as compare does: %s", (_, arbitrary) => {
  fc.assert(
    fc.property(arbitrary, arbitrary, (a, b) => compareKeys(encodeKey([a]), encodeKey([b])) === compare(a, b)),
    runs,
  );
});

test("a value is read back from the middle of a key as an equal one, and as itself if it keeps its type", () => {
  const check = (value, descending) => {
    const writer = new KeyWriter();
    writer.value(value, descending);
    const end = writer.length;
    writer.value("next");
    const [key, flip] = [writer.finish(), descending ? 0xff : 0];
    expect(skipKeyValue(key, 0, flip)).toBe(end);
    const read = readKeyValue(key, 0, end, flip);
    expect(compare(read, value)).toBe(0);
    if (keepsTypeInKey(value) && !(value instanceof Doc || Array.isArray(value)))
      expect(Doc.of({ value: read }).bson).toEqual(Doc.of({ value }).bson);
  };
  fc.assert(fc.property(fc.oneof(values, numbers), fc.boolean(), check), { ...runs, numRuns: 2000 });
});

test("a compound key orders field by field, with a descending field reversed", () => {
  const encode = (first, second) => {
    const writer = new KeyWriter();
    writer.value(first, true);
    writer.value(second);
    return writer.finish();
  };
  fc.assert(
    fc.property(
      values,
      values,
      values,
      values,
      (a, b, c, d) => compareKeys(encode(a, b), encode(c, d)) === (compare(c, a) || compare(b, d)),
    ),
    runs,
  );
});

test("a prefix and its afterPrefix enclose exactly the keys that start with it", () => {
  fc.assert(
    fc.property(values, values, values, (prefix, first, second) => {
      const [low, key] = [encodeKey([prefix]), encodeKey([first, second])];
      return (compareKeys(low, key) <= 0 && compareKeys(key, afterPrefix(low)) < 0) === (compare(prefix, first) === 0);
    }),
    runs,
  );
});

test("equal numbers of any type are one key, and neighbours past 2^53 are two", () => {
  for (const one of [1n, new Double(1), Decimal.parse("1.00")]) expect(encodeKey([one])).toEqual(encodeKey([1]));
  expect(compareKeys(encodeKey([2n ** 53n + 1n]), encodeKey([new Double(2 ** 53)]))).toBe(1);
  expect(compare(Decimal.parse("0.1"), new Double(0.1))).toBe(-1);
});

test("stored key bytes stay as they are", () => {
  expect(encodeKey([1, "a\0", null]).toString("hex")).toBe("1abff0000000000000001f6101010015");
});

test.each([
  [[0, new Double(0.456), new Double(Number.NaN)], 4854801880128277513n],
  [[42, 42n, new Double(42.123), Decimal.parse("42.9")], -944302157085130861n],
  [[-1, new Double(-1.789)], 1140205862565771219n],
  [[null, undefined], 2338878944348059895n],
  [["abc"], 8478485326885698097n],
  [[true], 6405873908747105701n],
  [[BsonDate.of(0)], -1178696894582842035n],
  [[Doc.of({ a: "abc", b: 123 })], 4771603801758380216n],
])("the hash is MongoDB's: %#", (inputs, hash) => {
  for (const input of inputs) expect(hashValue(input)).toBe(hash);
});

test("equal numbers hash alike", () => {
  fc.assert(
    fc.property(numbers, numbers, (a, b) => compare(a, b) !== 0 || hashValue(a) === hashValue(b)),
    runs,
  );
});
