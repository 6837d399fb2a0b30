import { rankOf } from "./compare.ts";
import { Decimal } from "./decimal.ts";
import { Doc } from "./doc.ts";
import { exactOf } from "./exact-number.ts";
import { md5Prefix } from "./md5.ts";
import { isNumeric, type Numeric, toNumber, type Value } from "./value.ts";
import { BsonWriter } from "./write.ts";

const MAX_INT64 = 2n ** 63n - 1n;
const MIN_INT64 = -(2n ** 63n);

function truncate(value: Numeric): bigint {
  if (typeof value === "bigint") return value;
  const nearest = toNumber(value);
  if (Number.isNaN(nearest) || Math.abs(nearest) < 0.5) return 0n;
  if (Math.abs(nearest) > 2 ** 63) return nearest > 0 ? MAX_INT64 : MIN_INT64;
  let whole = BigInt(Math.trunc(nearest));
  if (value instanceof Decimal) {
    const { coefficient, exponent } = exactOf(value);
    whole = exponent < 0 ? coefficient / 10n ** BigInt(-exponent) : coefficient * 10n ** BigInt(exponent);
  }
  return whole > MAX_INT64 ? MAX_INT64 : whole < MIN_INT64 ? MIN_INT64 : whole;
}

const input = new BsonWriter(1024);

function writeChild(name: string, value: Value): void {
  input.int32(rankOf(value));
  input.text(name);
  input.byte(0);
  writePayload(value);
}

function writePayload(value: Value): void {
  if (isNumeric(value)) {
    input.int64(truncate(value));
  } else if (value instanceof Doc || Array.isArray(value)) {
    for (const [name, child] of value.entries()) writeChild(String(name), child);
    input.int32(0);
  } else {
    input.value(value);
  }
}

/** The hash of hashed keys and indexes, the same as MongoDB's. Equal values hash alike; missing hashes as null. */
export function hashValue(value: Value | undefined): bigint {
  input.reset();
  input.int32(0);
  input.int32(rankOf(value ?? null));
  writePayload(value ?? null);
  return md5Prefix(input.bytes, input.length);
}
