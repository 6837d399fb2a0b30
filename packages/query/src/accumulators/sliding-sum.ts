import { Decimal, Double, integer, isNumeric, type Numeric, toNumber } from "@sherd/document";
import type { Result } from "../expressions/index.ts";
import { divide, exactInt64, isFiniteNumber, narrowed, Sum, subtract, toDecimal } from "../numbers/index.ts";

/** A total that numbers can leave again. Its type, and whether it is finite, depend only on those still in it. */
export class SlidingSum {
  #sum = new Sum();
  #count = 0;
  #doubles = 0;
  #decimals = 0;
  #nans = 0;
  #positiveInfinities = 0;
  #negativeInfinities = 0;

  add(value: Result): void {
    if (isNumeric(value) && this.#tally(value, 1)) this.#sum.add(value);
  }

  remove(value: Result): void {
    if (!isNumeric(value)) return;
    if (this.#tally(value, -1)) this.#sum.add(subtract(0, value));
    if (this.#count === 0) this.#sum = new Sum();
  }

  result(): Numeric {
    const nonFinite =
      (this.#nans > 0 ? Number.NaN : 0) +
      (this.#positiveInfinities > 0 ? Number.POSITIVE_INFINITY : 0) +
      (this.#negativeInfinities > 0 ? Number.NEGATIVE_INFINITY : 0);
    const total = nonFinite === 0 ? this.#sum.result() : new Double(nonFinite);
    if (this.#decimals > 0) return toDecimal(total);
    if (this.#doubles > 0) return total instanceof Double ? total : new Double(toNumber(total));
    if (typeof total === "number") return total;
    const whole = exactInt64(total) ?? exactInt64(new Double(Math.round(toNumber(total))));
    if (whole === undefined) return new Double(toNumber(total));
    return narrowed(whole);
  }

  mean(): Double | Decimal | null {
    return this.#count === 0 ? null : divide(this.result(), integer(this.#count));
  }

  /** Tells whether the value is finite. */
  #tally(value: Numeric, change: number): boolean {
    this.#count += change;
    if (value instanceof Double) this.#doubles += change;
    else if (value instanceof Decimal) this.#decimals += change;
    if (isFiniteNumber(value)) return true;
    const number = toNumber(value);
    if (number > 0) this.#positiveInfinities += change;
    else if (number < 0) this.#negativeInfinities += change;
    else this.#nans += change;
    return false;
  }
}
