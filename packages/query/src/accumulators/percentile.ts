import { Code, describe, isNumeric, SherdError, toNumber, type Value } from "@sherd/document";

/** Checks the `p` of `$percentile`. */
export function parsePercentiles(p: Value | undefined): number[] {
  if (!Array.isArray(p) || p.length === 0) {
    throw new SherdError(7750301, `$percentile needs 'p' to be a list of numbers from 0 to 1, not ${describe(p)}`);
  }
  return p.map((item) => {
    if (!isNumeric(item)) throw new SherdError(7750302, `$percentile needs numbers in 'p', not ${describe(item)}`);
    const fraction = toNumber(item);
    if (fraction >= 0 && fraction <= 1) return fraction;
    throw new SherdError(7750303, `$percentile needs each 'p' to lie from 0 to 1, not ${describe(item)}`);
  });
}

export function checkPercentileMethod(method: Value): void {
  if (method === "approximate") return;
  const code = typeof method === "string" ? Code.BadValue : Code.TypeMismatch;
  throw new SherdError(code, `the 'method' of a percentile must be "approximate", not ${describe(method)}`);
}

/** The nearest rank: the position of a percentile among `count` sorted values. */
export function percentileRank(count: number, fraction: number): number {
  return Math.max(0, Math.ceil(count * fraction) - 1);
}

/** Exact percentiles. NaN is left out, and each is null when nothing is left. */
export function percentilesOf(numbers: readonly number[], fractions: readonly number[]): (number | null)[] {
  const sorted = Float64Array.from(numbers).sort();
  let count = sorted.length;
  while (count > 0 && Number.isNaN(sorted[count - 1])) count--;
  return fractions.map((fraction) => (count === 0 ? null : sorted[percentileRank(count, fraction)]));
}
