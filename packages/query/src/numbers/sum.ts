import { Decimal, Double, fitsInt64, integer, type Numeric, type Value } from "@sherd/document";
import { decimalOfDouble, narrowed, toDecimal } from "./conversions.ts";
import { addDecimals, divideDecimals } from "./decimal.ts";

enum Width {
  Int32 = 0,
  Int64 = 1,
  Double = 2,
}

type SumState = [width: Width, count: Double, high: Double, low: Double, nonFinite: Double, decimal: Decimal | null];

const DECIMAL_ZERO = toDecimal(0);
const LOW_WORD = 2n ** 32n;

/**
 * A running total of numbers. Binary ones are kept as the unevaluated sum of two doubles, which is exact for
 * integers and loses next to nothing on doubles. Decimals are added apart.
 */
export class Sum {
  #width = Width.Int32;
  #count = 0;
  #high = 0;
  #low = 0;
  /** The plain total of infinities and NaNs, which the compensation would turn all into NaN. */
  #nonFinite = 0;
  #decimal: Decimal | undefined;

  /** Anything but a number is passed over. */
  add(value: Value | undefined): void {
    if (typeof value === "number") {
      this.#addDouble(value);
    } else if (value instanceof Double) {
      this.#width = Width.Double;
      this.#addDouble(value.value);
    } else if (typeof value === "bigint") {
      this.#width = Math.max(this.#width, Width.Int64);
      this.#addDouble(Number(value % LOW_WORD));
      this.#addDouble(Number(value - (value % LOW_WORD)));
    } else if (value instanceof Decimal) {
      this.#addDecimal(value);
    } else {
      return;
    }
    this.#count++;
  }

  /** The total in the widest type that was added, or in a wider one if it overflows that. */
  result(): Numeric {
    if (this.#decimal) return this.#withDecimals(this.#decimal);
    if (this.#width === Width.Double) return new Double(this.#nearest());
    if (this.#width === Width.Int32 && this.#low === 0 && Number.isSafeInteger(this.#high)) return integer(this.#high);
    const whole = BigInt(this.#high) + BigInt(this.#low);
    if (!fitsInt64(whole)) return new Double(this.#high);
    return this.#width === Width.Int32 ? narrowed(whole) : whole;
  }

  /** The mean of the numbers added; null if there were none. */
  mean(): Double | Decimal | null {
    if (this.#count === 0) return null;
    if (this.#decimal) return divideDecimals(this.#withDecimals(this.#decimal), toDecimal(integer(this.#count)));
    return new Double(this.#nearest() / this.#count);
  }

  /** The unrounded total, for `merge` on another node. */
  state(): Value {
    const [count, high, low, nonFinite] = [this.#count, this.#high, this.#low, this.#nonFinite].map(
      (part) => new Double(part),
    );
    return [this.#width, count, high, low, nonFinite, this.#decimal ?? null] satisfies SumState;
  }

  /** A shorter state for a total of int32s, which will do if the mean is not wanted. */
  protected plainState(): Double | undefined {
    const isPlain = this.#width === Width.Int32 && this.#low === 0 && this.#decimal === undefined;
    return isPlain ? new Double(this.#high) : undefined;
  }

  merge(state: Value): void {
    if (state instanceof Double) {
      this.#addDouble(state.value);
      return;
    }
    const [width, count, high, low, nonFinite, decimal] = state as SumState;
    this.#width = Math.max(this.#width, width);
    this.#count += count.value;
    this.#nonFinite += nonFinite.value;
    this.#addDouble(high.value);
    this.#addDouble(low.value);
    if (decimal) this.#addDecimal(decimal);
  }

  #addDecimal(value: Decimal): void {
    this.#decimal = addDecimals(this.#decimal ?? DECIMAL_ZERO, value);
  }

  /** Two error-free additions: the old error joins the value, and that joins the total. */
  #addDouble(value: number): void {
    const addend = value + this.#low;
    const high = this.#high + addend;
    if (!Number.isFinite(high)) {
      this.#nonFinite += Number.isFinite(value) && this.#nonFinite !== 0 ? 0 : high;
      return;
    }
    this.#low = roundingError(value, this.#low, addend) + roundingError(this.#high, addend, high);
    this.#high = high;
  }

  #nearest(): number {
    return this.#nonFinite === 0 ? this.#high : this.#nonFinite;
  }

  #withDecimals(decimal: Decimal): Decimal {
    return addDecimals(decimal, addDecimals(decimalOfDouble(this.#nearest()), decimalOfDouble(this.#low)));
  }
}

/** What `sum`, the double nearest to `a + b`, lacks of the true sum (Knuth's TwoSum). */
function roundingError(a: number, b: number, sum: number): number {
  const roundedB = sum - a;
  return a - (sum - roundedB) + (b - roundedB);
}
