import { BsonDate, BsonType, Double, ObjectId, readDouble, readInt32, readValue, type Value } from "@sherd/document";
import type { Collation } from "../collation/collation.ts";
import type { Comparison, Leaf } from "./filter.ts";
import { ACCEPTED_ORDERS, accepts, type ValueTest } from "./value-tests.ts";

/** Tests the encoded value at `at`. It agrees with the leaf's `ValueTest`. */
export type ByteTest = (bytes: Buffer, type: BsonType, at: number) => boolean;

const TWO_TO_32 = 2 ** 32;

/** The common leaves answer from the bytes; the others decode the one value. */
export function byteTest(leaf: Leaf, test: ValueTest, collation: Collation | undefined): ByteTest {
  const decoding: ByteTest = (bytes, type, at) => test(readValue(bytes, type, at));
  if (leaf.kind === "exists") return () => true;
  if (leaf.kind === "type") return (_bytes, type) => leaf.types.has(type);
  return ("value" in leaf ? comparison(leaf.kind, leaf.value, collation, decoding) : undefined) ?? decoding;
}

function comparison(
  kind: Comparison,
  operand: Value,
  collation: Collation | undefined,
  decoding: ByteTest,
): ByteTest | undefined {
  const orders = ACCEPTED_ORDERS[kind];
  if (typeof operand === "number") return numberTest(orders, operand, decoding);
  if (operand instanceof Double)
    return Number.isNaN(operand.value) ? undefined : numberTest(orders, operand.value, decoding);
  if (typeof operand === "bigint") {
    return Number.isSafeInteger(Number(operand)) ? numberTest(orders, Number(operand), decoding) : undefined;
  }
  if (typeof operand === "string") return collation ? undefined : stringTest(orders, Buffer.from(operand));
  if (typeof operand === "boolean") {
    return (bytes, type, at) => type === BsonType.Boolean && accepts(orders, bytes[at] - Number(operand));
  }
  if (operand instanceof ObjectId) {
    return (bytes, type, at) => type === BsonType.ObjectId && accepts(orders, compareAt(bytes, at, 12, operand.bytes));
  }
  if (!(operand instanceof BsonDate) || !Number.isSafeInteger(Number(operand.ms))) return undefined;
  const ms = Number(operand.ms);
  return (bytes, type, at) => type === BsonType.Date && accepts(orders, Math.sign(roughInt64(bytes, at) - ms));
}

/** Exact up to 2^53, and beyond it still on the right side of every smaller number. */
function roughInt64(bytes: Buffer, at: number): number {
  return readInt32(bytes, at + 4) * TWO_TO_32 + (readInt32(bytes, at) >>> 0);
}

function numberTest(orders: number, operand: number, decoding: ByteTest): ByteTest {
  return (bytes, type, at) => {
    let value: number;
    if (type === BsonType.Int32) value = readInt32(bytes, at);
    else if (type === BsonType.Double) value = readDouble(bytes, at);
    else if (type === BsonType.Int64 && Number.isSafeInteger(roughInt64(bytes, at))) value = roughInt64(bytes, at);
    else return (type === BsonType.Int64 || type === BsonType.Decimal) && decoding(bytes, type, at);
    return (orders & (value < operand ? 1 : value > operand ? 4 : value === operand ? 2 : 0)) !== 0;
  };
}

function stringTest(orders: number, operand: Buffer): ByteTest {
  return (bytes, type, at) => {
    if (type !== BsonType.String && type !== BsonType.Symbol) return false;
    const length = readInt32(bytes, at) - 1;
    if (orders === ACCEPTED_ORDERS.$eq && length !== operand.length) return false;
    return accepts(orders, compareAt(bytes, at + 4, length, operand));
  };
}

function compareAt(bytes: Buffer, at: number, length: number, operand: Buffer): number {
  const shared = Math.min(length, operand.length);
  for (let i = 0; i < shared; i++) if (bytes[at + i] !== operand[i]) return bytes[at + i] < operand[i] ? -1 : 1;
  return Math.sign(length - operand.length);
}
