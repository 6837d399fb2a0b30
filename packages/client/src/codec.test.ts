import { deepStrictEqual } from "node:assert";
import * as bson from "bson";
import * as older from "bson6";
import fc from "fast-check";
import { expect, test } from "vitest";
import { decodeReply } from "./decode.ts";
import { encodeCommand } from "./encode.ts";

class Point {
  x = 1;
}

const text = fc.oneof(fc.string(), fc.string({ unit: "binary" }), fc.string({ minLength: 200, maxLength: 700 }));
const name = fc
  .oneof(fc.constantFrom("a", "b", "1", "0", "", "__proto__", "$ref", "$id", "é"), text)
  .filter((each) => !each.includes("\0"));
const rare = fc.constantFrom(
  ...[
    undefined,
    -0,
    2 ** 31,
    /a/i,
    Buffer.of(1),
    new Point(),
    new Map([["k", 1]]),
    { toBSON: () => 5 },
    new Date(Number.NaN),
  ],
  ...[new bson.ObjectId(), new bson.UUID(), new bson.MinKey(), new bson.Double(1), bson.Decimal128.fromString("1.5")],
  ...[
    new bson.Timestamp({ t: 1, i: 2 }),
    new bson.Code("x", { a: 1 }),
    { $ref: "c", $id: 1 },
    () => 1,
    2n ** 53n,
    -(2n ** 53n),
  ],
);
const scalar = fc.oneof(
  text,
  fc.integer(),
  fc.double({ noNaN: true }),
  fc.boolean(),
  fc.constant(null),
  fc.date(),
  fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
  rare,
);
const { document } = fc.letrec((tie) => ({
  value: fc.oneof({ maxDepth: 3 }, scalar, scalar, fc.array(tie("value"), { maxLength: 4 }), tie("document")),
  document: fc.array(fc.tuple(name, tie("value")), { maxLength: 6 }).map(Object.fromEntries),
}));

test("commands and replies come out exactly as the package bson makes them", () => {
  const property = fc.property(document, fc.constantFrom(undefined, { useBigInt64: true }), (value, options) => {
    const expected = Buffer.from(bson.serialize({ value }, { ignoreUndefined: false }));
    expect(encodeCommand({ value }).toString("hex")).toBe(expected.toString("hex"));
    const again = (decoded) => [
      bson.EJSON.stringify(decoded, { relaxed: false }),
      Object.getPrototypeOf(decoded.value),
    ];
    deepStrictEqual(again(decodeReply(expected, options)), again(bson.deserialize(expected, options)));
  });
  fc.assert(property, { seed: 1, numRuns: 1500, endOnFailure: true });
});

test("a command that is too large, contains itself or has a NUL in a name is refused", () => {
  const loop = {};
  loop.self = loop;
  expect(() => encodeCommand(loop)).toThrow("contains itself");
  expect(() => encodeCommand({ "a\0": 1 })).toThrow("NUL");
  for (const large of ["x".repeat(2e7), Buffer.alloc(2e7), new Array(20).fill("x".repeat(1e6))])
    expect(() => encodeCommand({ large })).toThrow("too large");
});

test("values from version 6 of bson are encoded as that version encodes them, at any depth", () => {
  const id = new older.ObjectId();
  const values = [
    id,
    older.Long.fromInt(1),
    new older.Double(1),
    new older.Int32(1),
    new older.UUID(),
    new older.MinKey(),
  ];
  values.push(
    older.Decimal128.fromString("0.10"),
    new older.Timestamp({ t: 1, i: 2 }),
    new older.Binary(Buffer.of(1), 9),
  );
  values.push(new older.BSONRegExp("a", "i"), new older.DBRef("c", id));
  const command = { values, map: new Map([["id", id]]), model: { toBSON: () => ({ id, at: new Date(0) }) } };
  expect(encodeCommand(command).toString("hex")).toBe(Buffer.from(older.serialize(command)).toString("hex"));
});
