import { Doc } from "@sherd/document";
import { Binary, serialize, UUID } from "bson";
import fc from "fast-check";
import { expect, test } from "vitest";
import { WriteEnvelope } from "./write-envelope.ts";

/** At an offset, as a command lies in its chunk. */
const encoded = (command) => Doc.fromBson(Buffer.concat([Buffer.alloc(3), serialize(command)]), 3);
const numbered = (fields, id = new UUID(), txnNumber = 1n) => ({ ...fields, lsid: { id }, txnNumber });

test("an envelope holds exactly the commands that differ in their statement and their session", () => {
  const statement = fc.dictionary(fc.string({ maxLength: 2 }), fc.oneof(fc.integer(), fc.string()), { maxKeys: 3 });
  const shape = fc.record({
    name: fc.constantFrom("a", "b", "ab"),
    count: fc.constantFrom(1, 1, 1, 0, 2),
    options: fc.constantFrom({ $db: "x" }, { $db: "y" }, { $db: "x", ordered: true }, { $db: "x", ordered: false }),
  });
  const command = fc.tuple(shape, statement, fc.uint8Array({ minLength: 16, maxLength: 16 }), fc.bigInt(0n, 2n ** 62n));
  const bodyOf = ([{ name, count, options }, document, id, txnNumber]) =>
    encoded(
      numbered({ insert: name, documents: new Array(count).fill(document), ...options }, new UUID(id), txnNumber),
    );
  let held = 0;
  const property = fc.property(command, command, (first, second) => {
    const [envelope, body] = [WriteEnvelope.of(bodyOf(first)), bodyOf(second)];
    expect(envelope !== undefined).toBe(first[0].count === 1);
    if (envelope === undefined) return;
    expect(envelope.holds(body)).toBe(JSON.stringify(first[0]) === JSON.stringify(second[0]));
    if (!envelope.holds(body)) return;
    held++;
    expect([envelope.statementOf(body).bson, envelope.sessionOf(body), envelope.txnNumberOf(body)]).toEqual([
      Buffer.from(serialize(second[1])),
      Buffer.from(second[2]),
      second[3],
    ]);
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
  expect(held).toBeGreaterThan(50);
});

test("bytes that only look like a session, or another command's list, make no envelope", () => {
  const insert = { insert: "a", documents: [{}], $db: "x" };
  const lookalike = new Binary(serialize(numbered({})).subarray(4, -1));
  expect(WriteEnvelope.of(encoded({ ...insert, comment: lookalike }))).toBeUndefined();
  expect(WriteEnvelope.of(encoded(numbered({ update: "a", documents: [{}], $db: "x" })))).toBeUndefined();
  expect(WriteEnvelope.of(encoded(numbered({ ...insert, documents: [[]] })))).toBeUndefined();
  expect(WriteEnvelope.of(encoded(numbered(insert)))?.holds(encoded(numbered({ ...insert, documents: [[]] })))).toBe(
    false,
  );
});
