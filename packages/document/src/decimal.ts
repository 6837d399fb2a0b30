import { Decimal128 } from "bson";
import { BsonType } from "./bson-type.ts";

/** A finite value is `coefficient × 10^exponent`. Trailing zeros count: 1.0 and 1.00 have different parts. */
export interface DecimalParts {
  readonly kind: "finite" | "infinity" | "nan";
  readonly negative: boolean;
  readonly coefficient: bigint;
  readonly exponent: number;
}

const EXPONENT_BIAS = 6176;
const COEFFICIENT_LIMIT = 10n ** 34n;

/** An IEEE 754 decimal128, kept as its 16 little-endian bytes. */
export class Decimal {
  readonly bytes: Buffer;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
  }

  get type(): BsonType.Decimal {
    return BsonType.Decimal;
  }

  /** Throws if the text is no number, or needs rounding. */
  static parse(text: string): Decimal {
    return new Decimal(Buffer.from(Decimal128.fromString(text).bytes));
  }

  /** The coefficient must have at most 34 digits, and the exponent lie in -6176..6111. */
  static fromParts({ kind, negative, coefficient, exponent }: DecimalParts): Decimal {
    const bytes = Buffer.alloc(16);
    if (kind === "finite") {
      bytes.writeBigUInt64LE(BigInt.asUintN(64, coefficient), 0);
      bytes.writeBigUInt64LE((coefficient >> 64n) | (BigInt(exponent + EXPONENT_BIAS) << 49n), 8);
    } else {
      bytes[15] = kind === "nan" ? 0x7c : 0x78;
    }
    if (negative) bytes[15] |= 0x80;
    return new Decimal(bytes);
  }

  get parts(): DecimalParts {
    const top = this.bytes.readUInt16LE(14);
    const negative = top >= 0x8000;
    if ((top & 0x7800) === 0x7800) {
      return { kind: top & 0x0400 ? "nan" : "infinity", negative, coefficient: 0n, exponent: 0 };
    }
    // The standard reads a coefficient past 34 digits as zero; the second layout can only hold such.
    if ((top & 0x6000) === 0x6000) {
      const exponent = ((this.bytes.readUInt32LE(12) >>> 15) & 0x3fff) - EXPONENT_BIAS;
      return { kind: "finite", negative, coefficient: 0n, exponent };
    }
    const stored = (BigInt.asUintN(49, this.bytes.readBigUInt64LE(8)) << 64n) | this.bytes.readBigUInt64LE(0);
    const coefficient = stored < COEFFICIENT_LIMIT ? stored : 0n;
    return { kind: "finite", negative, coefficient, exponent: ((top >> 1) & 0x3fff) - EXPONENT_BIAS };
  }

  /** The nearest double. */
  toNumber(): number {
    const { kind, negative, coefficient, exponent } = this.parts;
    if (kind === "nan") return Number.NaN;
    const magnitude = kind === "infinity" ? Number.POSITIVE_INFINITY : Number(`${coefficient}e${exponent}`);
    return negative ? -magnitude : magnitude;
  }

  toString(): string {
    return new Decimal128(this.bytes).toString();
  }
}
