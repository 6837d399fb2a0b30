import fc from "fast-check";
import {
  Binary,
  BsonDate,
  BsonSymbol,
  DbPointer,
  Decimal,
  Doc,
  Double,
  JavaScript,
  JavaScriptWithScope,
  MAX_KEY,
  MIN_KEY,
  ObjectId,
  Regex,
  Timestamp,
  UNDEFINED,
} from "../index.ts";

const int64 = fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n);
const decimal = (coefficient, exponent) =>
  Decimal.fromParts({
    kind: "finite",
    negative: coefficient < 0n,
    coefficient: coefficient < 0n ? -coefficient : coefficient,
    exponent,
  });

/** Numbers of all four types, crowded where the types' precisions part. */
export const numbers = fc.oneof(
  fc.integer(),
  int64,
  fc.double().map((value) => new Double(value)),
  fc
    .tuple(fc.bigInt(1n - 10n ** 34n, 10n ** 34n - 1n), fc.integer({ min: -6176, max: 6111 }))
    .map(([c, e]) => decimal(c, e)),
  fc
    .constantFrom("NaN", "Infinity", "-Infinity", "-0", "0.1", "1E+400", "-1E+400", "1E-400", "-1E-400")
    .map(Decimal.parse),
  fc.constantFrom(Number.NaN, 1 / 0, -1 / 0, -0, 0.1).map((value) => new Double(value)),
  {
    weight: 8,
    arbitrary: fc
      .tuple(
        fc.constantFrom(0n, 2n ** 53n, -(2n ** 53n), 2n ** 63n - 3n),
        fc.bigInt(-2n, 2n),
        fc.nat(3),
        fc.bigInt(-1n, 1n),
      )
      .map(([base, step, form, hundredths]) => {
        const whole = base + step;
        return [whole, new Double(Number(whole)), decimal(whole, 0), decimal(whole * 100n + hundredths, -2)][form];
      }),
  },
);

const text = fc.string({ unit: fc.constantFrom("\0", "\x01", "\x02", "a", "b", "é", "\uffff", "😀"), maxLength: 3 });
const name = fc.constantFrom("", "a", "b", "1", "2", "é", "__proto__");
const objectId = fc
  .uint8Array({ minLength: 12, maxLength: 12, max: 1 })
  .map((bytes) => new ObjectId(Buffer.from(bytes)));

export const { value: values, document: documents } = fc.letrec((tie) => ({
  document: fc.array(fc.tuple(name, tie("value")), { maxLength: 3 }).map(Doc.fromEntries),
  value: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(
      numbers,
      text,
      objectId,
      fc.boolean(),
      fc.constantFrom(null, MIN_KEY, MAX_KEY, UNDEFINED),
      int64.map((ms) => new BsonDate(ms)),
      text.map((spelling) => new BsonSymbol(spelling)),
      text.map((code) => new JavaScript(code)),
      fc.tuple(text, name).map(([code, field]) => new JavaScriptWithScope(code, Doc.fromEntries([[field, 1]]))),
      fc.tuple(text, objectId).map(([namespace, id]) => new DbPointer(namespace, id)),
      fc.tuple(name, fc.constantFrom("", "i", "im")).map(([pattern, flags]) => new Regex(pattern, flags)),
      fc
        .tuple(fc.constantFrom(0, 1, 2 ** 32 - 1), fc.nat(2))
        .map(([seconds, increment]) => new Timestamp(seconds, increment)),
      fc
        .tuple(fc.constantFrom(0, 5, 128), fc.uint8Array({ maxLength: 2 }))
        .map(([subtype, bytes]) => new Binary(subtype, Buffer.from(bytes))),
    ),
    fc.array(tie("value"), { maxLength: 3 }),
    tie("document"),
  ),
}));
