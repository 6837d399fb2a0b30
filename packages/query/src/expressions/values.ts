/** Operators that state, inspect or generate a value. */
import { randomUUID } from "node:crypto";
import {
  Binary,
  BsonDate,
  Double,
  hashValue,
  isNumeric,
  notSupported,
  Timestamp,
  typeName,
  type Value,
} from "@sherd/document";
import type { Call } from "./call.ts";
import { encodable } from "./limits.ts";
import { constant, type Evaluate } from "./result.ts";
import { bare, type Family, generator, type Operator, unary, unaryOrNull } from "./signatures.ts";

function timestampPart(part: "seconds" | "increment", code: number): Operator {
  return unaryOrNull((value, call) => {
    if (value instanceof Timestamp) return BigInt(value[part]);
    throw call.mismatch(value, code, "a timestamp", "input");
  });
}

function binarySize(value: Value, call: Call): number {
  if (value instanceof Binary) return value.bytes.length;
  if (typeof value === "string") return Buffer.byteLength(value);
  throw call.mismatch(value, 51276, "a string or binary data", "input");
}

const INDEXED_SEARCH_METADATA = /^(textScore|geoNear(Distance|Point)|score(Details)?)$/;
const SEARCH_STAGE_METADATA = /^(search(Score(Details)?|Highlights|SequenceToken)|vectorSearchScore)$/;
const ENGINE_METADATA = /^(indexKey|recordId|sortKey|randVal)$/;

/**
 * Metadata that a query has is resolved before it is compiled (see `metadata/`), so this sees only the rest. What `$search`
 * and `$vectorSearch` attach is missing, as it is in MongoDB without those stages.
 */
function metadata(operand: Value, call: Call): Evaluate {
  const name = call.string(operand, 17307, "argument");
  if (SEARCH_STAGE_METADATA.test(name)) return constant(undefined);
  if (ENGINE_METADATA.test(name)) throw notSupported(`{$meta: "${name}"} in this place`);
  if (!INDEXED_SEARCH_METADATA.test(name)) throw call.error(17308, `knows no metadata "${name}"`);
  throw call.error(40218, `has no ${name}: only a find or a pipeline that starts with such a search has one`);
}

export const VALUES: Family = {
  $literal: constant,
  $const: constant,
  $type: unary(typeName),
  $isNumber: unary(isNumeric),
  $binarySize: unaryOrNull(binarySize),
  $bsonSize: unaryOrNull((value, call) => encodable(call.document(value, 31393)).sizeBytes),
  $tsSecond: timestampPart("seconds", 5687301),
  $tsIncrement: timestampPart("increment", 5687302),
  $toHashedIndexKey: bare((value) => hashValue(encodable(value))),
  $rand: generator(() => new Double(Math.random())),
  $currentDate: generator(({ scope }) => BsonDate.of(scope.budget.clock.now())),
  $createUUID: generator(() => Binary.fromUuid(randomUUID()) as Binary),
  $meta: metadata,
};
