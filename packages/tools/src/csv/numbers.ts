// Numbers as people and spreadsheets write them.
import { Decimal, Double, fitsInt64, type Value } from "@sherd/document";
import type { DecimalMark } from "./settings.ts";

/** From the narrowest. */
export const NUMBER_TYPES = ["int", "long", "double", "decimal"] as const;
export type NumberType = (typeof NUMBER_TYPES)[number];

/** Digits that a double always keeps. */
const SAFE_DIGITS = 15;
const DECIMAL_DIGITS = 34;
const PLAIN_INTEGER = /^-?(?:0|[1-9]\d*)$/;
const PLAIN_FRACTION = /^-?(?:0|[1-9]\d*)\.\d+$/;
const NOT_FINITE = /^(?:nan|[+-]?(?:inf|infinity|∞))$/i;

function spelling(decimal: string, thousands: string): RegExp {
  const indian = `[1-9]\\d?(?:${thousands}\\d\\d)+${thousands}\\d{3}`;
  const whole = `0|[1-9]\\d*|[1-9]\\d{0,2}(?:(?:${thousands}|[ '’])\\d{3})+|${indian}`;
  return new RegExp(`^([+-]?)(?=${decimal}?\\d)(${whole})?(?:${decimal}(\\d+))?([eE][+-]?\\d{1,4})?$`);
}

const SPELLINGS = { point: spelling("\\.", ","), comma: spelling(",", "\\.") };

/** The number as a program would write it, or nothing if the text is none. Leading zeros mark a code, not a number. */
export function plainNumber(text: string, mark: DecimalMark): string | undefined {
  if (PLAIN_INTEGER.test(text) || (mark === "point" && PLAIN_FRACTION.test(text))) return text;
  if (NOT_FINITE.test(text)) return /nan/i.test(text) ? "NaN" : text[0] === "-" ? "-Infinity" : "Infinity";
  const signed = text
    .replace(/[\uff08-\uff19\u00a0\u2009\u202f]/g, (wide) => wide.normalize("NFKC"))
    .replace("−", "-")
    .replace(/^\((.+)\)$|^(.+)-$/, "-$1$2");
  const match = SPELLINGS[mark].exec(signed);
  if (match === null) return undefined;
  const [, sign, whole = "0", fraction, exponent = ""] = match;
  return `${sign === "-" ? "-" : ""}${whole.replace(/\D/g, "")}${fraction ? `.${fraction}` : ""}${exponent}`;
}

function significantDigits(plain: string): string {
  const digits = plain.replace(/[eE].*|\D/g, "");
  let end = digits.length;
  while (digits[end - 1] === "0") end--;
  return digits.slice(0, end).replace(/^0+/, "");
}

/** Whether the nearest double gives the same digits back. */
export function fitsDouble(plain: string): boolean {
  if ((plain.length <= SAFE_DIGITS && !/e/i.test(plain)) || NOT_FINITE.test(plain)) return true;
  const [digits, nearest] = [significantDigits(plain), Number(plain)];
  if (PLAIN_INTEGER.test(plain)) return Number.isSafeInteger(nearest);
  if (digits.length > DECIMAL_DIGITS) return false;
  return [String(nearest), nearest.toPrecision(digits.length || 1)].some((text) => significantDigits(text) === digits);
}

/** The narrowest type that keeps every digit. An integer past 64 bits has none: it is an identifier. */
export function narrowestType(plain: string): NumberType | undefined {
  if (!PLAIN_INTEGER.test(plain)) {
    if (fitsDouble(plain)) return "double";
    return toNumeric(plain, "decimal") === undefined ? undefined : "decimal";
  }
  const nearest = Number(plain);
  if ((nearest | 0) === nearest) return "int";
  return toNumeric(plain, "long") === undefined ? undefined : "long";
}

/** Nothing if the type would change the number. */
export function toNumeric(plain: string, type: NumberType): Value | undefined {
  if (type === "double") return fitsDouble(plain) ? new Double(Number(plain)) : undefined;
  if (type === "decimal") {
    try {
      return Decimal.parse(plain);
    } catch {
      return undefined;
    }
  }
  const whole = plain.includes(".") ? plain.replace(/\.0+$/, "") : plain;
  if (!PLAIN_INTEGER.test(whole) || whole.length > 20) return undefined;
  if (type === "long") return fitsInt64(BigInt(whole)) ? BigInt(whole) : undefined;
  const nearest = Number(whole);
  return (nearest | 0) === nearest ? nearest | 0 : undefined;
}
