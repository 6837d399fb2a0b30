// The series of preferred numbers that $bucketAuto rounds its boundaries to (ISO 3 and IEC 60063).

import { Decimal, Double, describe, isNumeric, type Numeric, SherdError, toNumber, type Value } from "@sherd/document";
import { firstPassing } from "../binary-search.ts";
import { isInteger, narrowed, toDecimal } from "../numbers/index.ts";

/** Both give the nearest number of the series strictly beyond a value. Zero and infinity stay as they are. */
export interface Granularity {
  above(value: Numeric): Numeric;
  below(value: Numeric): Numeric;
}

const R80 = [
  100, 103, 106, 109, 112, 115, 118, 122, 125, 128, 132, 136, 140, 145, 150, 155, 160, 165, 170, 175, 180, 185, 190,
  195, 200, 206, 212, 218, 224, 230, 236, 243, 250, 258, 265, 272, 280, 290, 300, 307, 315, 325, 335, 345, 355, 365,
  375, 387, 400, 412, 425, 437, 450, 462, 475, 487, 500, 515, 530, 545, 560, 580, 600, 615, 630, 650, 670, 690, 710,
  730, 750, 775, 800, 825, 850, 875, 900, 925, 950, 975,
];
const E24 = [
  100, 110, 120, 130, 150, 160, 180, 200, 220, 240, 270, 300, 330, 360, 390, 430, 470, 510, 560, 620, 680, 750, 820,
  910,
];
/** The standard departs from the geometric series in one place. */
const E192 = Array.from({ length: 192 }, (_, at) => Math.round(100 * 10 ** (at / 192))).map((n) =>
  n === 919 ? 920 : n,
);

/** `nth` lists an ascending series, whose item at `estimate(x)` lies within `slack` places of `x`. */
function series(
  nth: (at: number) => number,
  estimate: (value: number) => number,
  slack: number,
  keepsIntegers: boolean,
): Granularity {
  const round = (value: Numeric, up: boolean): Numeric => {
    const number = toNumber(value);
    if (number === 0 || !Number.isFinite(number)) return value;
    const near = Math.floor(estimate(number));
    const next = firstPassing(near - slack, near + slack, (at) => (up ? nth(at) > number : nth(at) >= number));
    const rounded = nth(up ? next : next - 1);
    if (value instanceof Decimal) return toDecimal(new Double(rounded));
    const isWhole = keepsIntegers && isInteger(value) && rounded >= 1 && rounded < 2 ** 63;
    return isWhole ? narrowed(BigInt(rounded)) : new Double(rounded);
  };
  return { above: (value) => round(value, true), below: (value) => round(value, false) };
}

/** Every `step`th of the hundredths of one decade, repeated in all decades. */
function decades(all: readonly number[], step = 1): Granularity {
  const hundredths = all.filter((_, at) => at % step === 0);
  const { length } = hundredths;
  const nth = (at: number): number => {
    const decade = Math.floor(at / length);
    return Number(`${hundredths[at - decade * length]}e${decade - 2}`);
  };
  return series(nth, (value) => Math.log10(value) * length, length, false);
}

export const GRANULARITIES: ReadonlyMap<string, Granularity> = new Map([
  ["R5", decades(R80, 16)],
  ["R10", decades(R80, 8)],
  ["R20", decades(R80, 4)],
  ["R40", decades(R80, 2)],
  ["R80", decades(R80)],
  ["1-2-5", decades([100, 200, 500])],
  ["E6", decades(E24, 4)],
  ["E12", decades(E24, 2)],
  ["E24", decades(E24)],
  ["E48", decades(E192, 4)],
  ["E96", decades(E192, 2)],
  ["E192", decades(E192)],
  ["POWERSOF2", series((at) => 2 ** at, Math.log2, 2, true)],
]);

export function checkRoundable(value: Value): void {
  const refusal = (code: number): SherdError =>
    new SherdError(code, `$bucketAuto with a granularity takes only numbers from zero up, not ${describe(value)}`);
  if (!isNumeric(value)) throw refusal(40258);
  if (Number.isNaN(toNumber(value))) throw refusal(40259);
  if (toNumber(value) < 0) throw refusal(40260);
}
