/** Numbers to and from text. Each parser gives nothing for text that is no number, or out of its type's range. */
import { type Decimal, fitsInt64 } from "@sherd/document";
import { decimalOfDouble } from "./conversions.ts";
import { DECIMAL_NAN, decimalInfinity, MIN_EXPONENT, nearestDecimal, PRECISION } from "./decimal.ts";

const INTEGER = /^([+-]?)0*(\d{1,19})$/;
const FRACTION = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i;
const HEX_FRACTION = /^([+-]?)0x(?=\.?[\da-f])([\da-f]{0,256})(?:\.([\da-f]{0,256}))?(?:p([+-]?\d+))?$/i;
const NON_FINITE = /^([+-]?)(?:(nan)|inf|infinity)$/i;

export function parseInt64(text: string): bigint | undefined {
  const match = INTEGER.exec(text);
  const whole = match ? BigInt(match[1] + match[2]) : undefined;
  return whole !== undefined && fitsInt64(whole) ? whole : undefined;
}

export function parseDouble(text: string): number | undefined {
  const special = NON_FINITE.exec(text);
  if (special) return special[2] ? Number.NaN : Number(`${special[1]}Infinity`);
  // MongoDB refuses hexadecimal only where the text starts with exactly these two characters.
  const hex = text.startsWith("0x") ? null : HEX_FRACTION.exec(text);
  const match = hex ?? FRACTION.exec(text);
  if (!match) return undefined;
  const [, sign, whole, fraction = "", exponent = "0"] = match;
  const value = hex
    ? Number(`${sign}1`) * Number.parseInt(whole + fraction, 16) * 2 ** (Number(exponent) - 4 * fraction.length)
    : Number(text);
  const hasUnderflowed = value === 0 && /[^0]/.test(whole + fraction);
  return Number.isFinite(value) && !hasUnderflowed ? value : undefined;
}

/** Digits past the 34th are cut off. */
export function parseDecimal(text: string): Decimal | undefined {
  const special = NON_FINITE.exec(text);
  if (special) return special[2] ? DECIMAL_NAN : decimalInfinity(special[1] === "-");
  const match = FRACTION.exec(text);
  if (!match) return undefined;
  const [, sign, whole, fraction = "", power = "0"] = match;
  const digits = (whole + fraction).replace(/^0+/, "");
  const kept = digits.slice(0, PRECISION);
  const exponent = Math.max(-1e9, Math.min(1e9, Number(power))) - fraction.length + digits.length - kept.length;
  const hasUnderflowed = exponent < MIN_EXPONENT && /[^0]/.test(kept.slice(exponent - MIN_EXPONENT));
  const value = nearestDecimal(sign === "-", BigInt(kept), exponent);
  return value.parts.kind === "finite" && !hasUnderflowed ? value : undefined;
}

/** The shortest digits that give the double back, with an exponent below 0.0001 and from 10^`plainDigits` on. */
function finiteText(value: number, plainDigits: number): string {
  if (Object.is(value, -0)) return "-0";
  const [digits, power] = value.toExponential().split("e");
  return Number(power) >= -4 && Number(power) < plainDigits ? String(value) : withExponent(digits, Number(power));
}

function withExponent(digits: string, power: number): string {
  return `${digits}e${power < 0 ? "-" : "+"}${String(Math.abs(power)).padStart(2, "0")}`;
}

/** A double in full, as `$toString` writes it. */
export function doubleText(value: number): string {
  return Number.isFinite(value) ? finiteText(value, 16) : String(value);
}

const SHORT_DIGITS = 6;

/** A double as C's `%g` writes it, which is how string operators read one. */
export function shortDoubleText(value: number): string {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "nan" : value < 0 ? "-inf" : "inf";
  const rounded = decimalOfDouble(value, SHORT_DIGITS);
  const { negative, coefficient, exponent } = rounded.parts;
  // A subnormal double has fewer than six digits of its own, so the rounded value may be no double.
  if (exponent > -300) return finiteText(rounded.toNumber(), SHORT_DIGITS);
  return withExponent(String(Number(`${negative ? "-" : ""}${coefficient}e-5`)), exponent + SHORT_DIGITS - 1);
}
