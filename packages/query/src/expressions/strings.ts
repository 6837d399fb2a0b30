import { compareStrings, type Value } from "@sherd/document";
import type { Call } from "./call.ts";
import { countCodePoints, skipCodePoints, unitsAt } from "./code-points.ts";
import { coerceToInt64, coerceToString } from "./coercion.ts";
import { boundedText, checkElementCount, checkTextLength, MAX_ELEMENTS } from "./limits.ts";
import { type Evaluate, isNullish, type Result } from "./result.ts";
import { binaryOrNull, type Family, named, type Operator, positional, unary, variadicOrNull } from "./signatures.ts";
import { searchFor, splitText } from "./text-search.ts";

const NON_ASCII = /[\u0080-\uffff]/;
const LETTERS = 26;
const CASE_BIT = 0x20;
const WHITESPACE = codePointsOf(
  "\0 \t\n\v\f\r\xa0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a",
);

/** Only ASCII letters change case. */
function changeCase(value: Result, method: "toUpperCase" | "toLowerCase", call: Call): string {
  const text = coerceToString(value, call);
  if (!NON_ASCII.test(text)) return text[method]();
  const first = (method === "toUpperCase" ? "a" : "A").charCodeAt(0);
  const bytes = Buffer.from(text);
  for (let at = 0; at < bytes.length; at++)
    if (bytes[at] >= first && bytes[at] < first + LETTERS) bytes[at] ^= CASE_BIT;
  return bytes.toString();
}

function concatenate(parts: string[]): string {
  checkTextLength(parts.reduce((length, part) => length + part.length, 0));
  return boundedText(parts.join(""));
}

function isContinuationByte(byte: number | undefined): boolean {
  return byte !== undefined && (byte & 0xc0) === 0x80;
}

/** A negative length takes the rest. */
function substringByBytes([input, from, count]: Evaluate[], call: Call): Evaluate {
  return (root) => {
    const text = coerceToString(input(root), call);
    const bounds = [call.number(from(root), 16034, "start"), call.number(count(root), 16035, "length")];
    const start = Number(call.atLeast(coerceToInt64(bounds[0], call, "start"), 0, 50752, "start"));
    const length = Number(coerceToInt64(bounds[1], call, "length"));
    const end = length < 0 ? Infinity : start + length;
    if (!NON_ASCII.test(text)) return text.slice(start, end);
    const bytes = Buffer.from(text);
    if (isContinuationByte(bytes[start])) throw call.error(28656, "cannot start inside a character: use $substrCP");
    if (isContinuationByte(bytes[end])) throw call.error(28657, "cannot end inside a character: use $substrCP");
    return bytes.subarray(start, end).toString();
  };
}

function substringByCodePoints([input, from, count]: Evaluate[], call: Call): Evaluate {
  return (root) => {
    const text = coerceToString(input(root), call);
    const skipped = call.int32(from(root), 34451, "start", 34450);
    const length = call.atLeast(call.int32(count(root), 34453, "length", 34452), 0, 34454, "length");
    const start = skipCodePoints(text, 0, call.atLeast(skipped, 0, 34455, "start"));
    return text.slice(start, skipCodePoints(text, start, length));
  };
}

type Search = (text: string, sought: string, start: number, end: number) => number;

function indexOf(inputCode: number, soughtCode: number, search: Search): Operator {
  return positional(2, 4, ([input, substring, start, end], call) => {
    const bound = (value: Result, role: string): number => call.atLeast(call.int32(value, 40096, role), 0, 40097, role);
    return (root) => {
      const text = input(root);
      if (isNullish(text)) return null;
      return search(
        call.string(text, inputCode),
        call.string(substring(root), soughtCode, "substring"),
        start ? bound(start(root), "start") : 0,
        end ? bound(end(root), "end") : Infinity,
      );
    };
  });
}

/** One character for each byte of the UTF-8 encoding. */
function bytesAsText(text: string): string {
  return NON_ASCII.test(text) ? Buffer.from(text).toString("latin1") : text;
}

/** The whole match must lie before `end`. */
function searchBytes(text: string, sought: string, start: number, end: number): number {
  const bytes = bytesAsText(text).slice(0, end);
  return start > bytes.length ? -1 : searchFor(bytesAsText(sought))(bytes, start);
}

/** The match must only begin before `end`. */
function searchCodePoints(text: string, sought: string, start: number, end: number): number {
  if (text === "" && sought === "" && start === 0) return 0;
  const at = searchFor(sought)(text, skipCodePoints(text, 0, start));
  const index = at < 0 || at === text.length ? -1 : countCodePoints(text.slice(0, at));
  return index < end ? index : -1;
}

function codePointsOf(text: string): Set<number | undefined> {
  const codePoints = new Set<number | undefined>();
  for (let at = 0; at < text.length; at += unitsAt(text, at)) codePoints.add(text.codePointAt(at));
  return codePoints;
}

function trimmed(text: string, unwanted: ReadonlySet<number | undefined>, side: "start" | "end" | "both"): string {
  let [start, end] = [0, text.length];
  while (side !== "end" && start < end && unwanted.has(text.codePointAt(start))) start += unitsAt(text, start);
  while (side !== "start" && start < end && unwanted.has(text.codePointAt(end - unitsAt(text, end - 2)))) {
    end -= unitsAt(text, end - 2);
  }
  return text.slice(start, end);
}

function trim(side: "start" | "end" | "both"): Operator {
  return named(
    { notDocument: 50696, unknown: 50694, required: { input: 50695 }, optional: ["chars"] },
    ({ input, chars }, call) =>
      (root) => {
        const value = input(root);
        if (isNullish(value)) return null;
        const text = call.string(value, 50699);
        if (!chars) return trimmed(text, WHITESPACE, side);
        const characters = chars(root);
        return isNullish(characters)
          ? null
          : trimmed(text, codePointsOf(call.string(characters, 50700, "chars")), side);
      },
  );
}

function split(input: Value, delimiter: Value, call: Call): string[] {
  const text = call.string(input, 40085);
  const separator = call.string(delimiter, 10503900, "separator");
  if (separator === "") throw call.error(40087, "needs a separator that is not empty");
  const pieces = splitText(text, separator, MAX_ELEMENTS + 1);
  checkElementCount(pieces.length);
  return pieces;
}

function replaceOne(text: string, sought: string, replacement: string): string {
  const at = searchFor(sought)(text, 0);
  return at < 0 ? text : text.slice(0, at) + replacement + text.slice(at + sought.length);
}

/** Empty text is found before and after each code point. */
function replaceAll(text: string, sought: string, replacement: string): string {
  if (sought === "") checkTextLength(text.length + countCodePoints(text) * replacement.length);
  const pieces = sought === "" ? ["", ...text, ""] : splitText(text, sought, text.length + 1);
  checkTextLength(text.length + (pieces.length - 1) * (replacement.length - sought.length));
  return pieces.join(replacement);
}

function replacing(replace: (text: string, sought: string, replacement: string) => string): Operator {
  return named(
    { notDocument: 51751, unknown: 51750, required: { input: 51749, find: 51748, replacement: 51747 } },
    ({ input, find, replacement }, call) => {
      const optional = (value: Result, code: number, role: string): string | null =>
        isNullish(value) ? null : call.string(value, code, role);
      return (root) => {
        const text = optional(input(root), 10503904, "input");
        const sought = optional(find(root), 10503901, "find");
        const substitute = optional(replacement(root), 10503902, "replacement");
        return text === null || sought === null || substitute === null
          ? null
          : boundedText(replace(text, sought, substitute));
      };
    },
  );
}

export const STRINGS: Family = {
  $concat: variadicOrNull((value, call) => call.string(value, 16702), concatenate),
  $toLower: unary((value, call) => changeCase(value, "toLowerCase", call)),
  $toUpper: unary((value, call) => changeCase(value, "toUpperCase", call)),
  $strcasecmp: positional(
    2,
    2,
    ([a, b], call) =>
      (root) =>
        compareStrings(changeCase(a(root), "toUpperCase", call), changeCase(b(root), "toUpperCase", call)),
  ),
  $strLenBytes: unary((value, call) => Buffer.byteLength(call.string(value, 34473))),
  $strLenCP: unary((value, call) => countCodePoints(call.string(value, 34471))),
  $substr: positional(3, 3, substringByBytes),
  $substrBytes: positional(3, 3, substringByBytes),
  $substrCP: positional(3, 3, substringByCodePoints),
  $indexOfBytes: indexOf(40091, 40092, searchBytes),
  $indexOfCP: indexOf(40093, 40094, searchCodePoints),
  $trim: trim("both"),
  $ltrim: trim("start"),
  $rtrim: trim("end"),
  $split: binaryOrNull(split),
  $replaceOne: replacing(replaceOne),
  $replaceAll: replacing(replaceAll),
};
