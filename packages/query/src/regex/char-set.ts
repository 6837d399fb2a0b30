export type CharRange = readonly [low: number, high: number];

/** Code point ranges, ascending and disjoint. */
export type CharSet = readonly CharRange[];

const LAST_CODE_POINT = 0x10ffff;
export const ANY: CharSet = [[0, LAST_CODE_POINT]];

export function union(ranges: readonly CharRange[]): CharSet {
  const merged: [number, number][] = [];
  for (const [low, high] of ranges.toSorted((a, b) => a[0] - b[0])) {
    const last = merged.at(-1);
    if (last && low <= last[1] + 1) last[1] = Math.max(last[1], high);
    else merged.push([low, high]);
  }
  return merged;
}

export function complement(set: CharSet): CharSet {
  const gaps: CharRange[] = [];
  let next = 0;
  for (const [low, high] of set) {
    if (low > next) gaps.push([next, low - 1]);
    next = high + 1;
  }
  if (next <= LAST_CODE_POINT) gaps.push([next, LAST_CODE_POINT]);
  return gaps;
}

export function contains(set: CharSet, code: number): boolean {
  let low = 0;
  let high = set.length - 1;
  while (low <= high) {
    const middle = (low + high) >> 1;
    if (code < set[middle][0]) high = middle - 1;
    else if (code > set[middle][1]) low = middle + 1;
    else return true;
  }
  return false;
}

/** Reads pairs of characters as ranges: "az09". */
function pairs(bounds: string): CharSet {
  const codes = Array.from(bounds, (char) => char.charCodeAt(0));
  return union(Array.from({ length: codes.length / 2 }, (_, i) => [codes[2 * i], codes[2 * i + 1]]));
}

export const HORIZONTAL_SPACE = pairs(
  "\t\t  \xa0\xa0\u1680\u1680\u180e\u180e\u2000\u200a\u202f\u202f\u205f\u205f\u3000\u3000",
);
export const VERTICAL_SPACE = pairs("\n\r\x85\x85\u2028\u2029");
export const NOT_NEWLINE = complement(pairs("\n\n"));
export const WORD = pairs("azAZ09__");

/** Each POSIX class in ASCII, and as a JavaScript class for patterns that start with `(*UCP)`. */
const NAMED_CLASSES = new Map<string, [CharSet, string?]>([
  ["alnum", [pairs("azAZ09"), "[\\p{L}\\p{N}]"]],
  ["alpha", [pairs("azAZ"), "\\p{L}"]],
  ["ascii", [pairs("\0\x7f")]],
  ["blank", [pairs("\t\t  "), "[\\t\\p{Zs}]"]],
  ["cntrl", [pairs("\0\x1f\x7f\x7f"), "\\p{Cc}"]],
  ["digit", [pairs("09"), "\\p{Nd}"]],
  ["graph", [pairs("!~"), "[^\\p{Z}\\p{C}]"]],
  ["lower", [pairs("az"), "\\p{Ll}"]],
  ["print", [pairs(" ~"), "[^\\p{Zl}\\p{Zp}\\p{C}]"]],
  ["punct", [pairs("!/:@[`{~"), "[\\p{P}$+<=>^`|~]"]],
  ["space", [pairs("\t\r  "), "[\\t-\\r\\x85\\p{Z}]"]],
  ["upper", [pairs("AZ"), "\\p{Lu}"]],
  ["word", [WORD, "[\\p{L}\\p{N}_]"]],
  ["xdigit", [pairs("09afAF")]],
]);

export function namedClass(name: string, unicode: boolean): CharSet | undefined {
  const [ascii, source] = NAMED_CLASSES.get(name) ?? [];
  return unicode && source ? scan(source) : ascii;
}

/** A general category, a binary property or a script. */
export function propertyClass(name: string): CharSet | undefined {
  if (name === "L&") return scan("\\p{LC}");
  if (!/^\w+(=\w+)?$/.test(name)) return undefined;
  const source = [`\\p{${name}}`, `\\p{Script=${name}}`].find(isValidClass);
  return source === undefined ? undefined : scan(source);
}

function isValidClass(source: string): boolean {
  try {
    return new RegExp(source, "u").unicode;
  } catch (error) {
    if (error instanceof SyntaxError) return false;
    throw error;
  }
}

const scanned = new Map<string, CharSet>();

/** Asks V8's Unicode tables for the members of a class. */
function scan(source: string): CharSet {
  let set = scanned.get(source);
  if (set) return set;
  const ranges: CharRange[] = [];
  for (const run of everyCharacter().matchAll(new RegExp(`${source}+`, "gu"))) {
    ranges.push([run[0].codePointAt(0) ?? 0, [...run[0].slice(-2)].at(-1)?.codePointAt(0) ?? 0]);
  }
  set = union(ranges);
  scanned.set(source, set);
  return set;
}

let repertoire: string | undefined;

/** The planes in which Unicode has assigned characters. */
function everyCharacter(): string {
  if (repertoire !== undefined) return repertoire;
  const blocks: string[] = [];
  for (const [first, end] of [
    [0, 0xd800],
    [0xe000, 0x34000],
    [0xe0000, 0xe0800],
  ]) {
    for (let base = first; base < end; base += 0x800) {
      blocks.push(String.fromCodePoint(...Array.from({ length: 0x800 }, (_, i) => base + i)));
    }
  }
  repertoire = blocks.join("");
  return repertoire;
}

/** One code point for all the case variants of a character. */
export function foldCase(code: number): number {
  if (code < 0x80) return code >= 0x41 && code <= 0x5a ? code + 0x20 : code;
  const DOTLESS_I = 0x131;
  if (code === DOTLESS_I) return code;
  const char = String.fromCodePoint(code);
  const folded = [char.toUpperCase().toLowerCase(), char.toLowerCase()].find((text) => [...text].length === 1);
  return folded?.codePointAt(0) ?? code;
}

type CaseGroups = Map<number, number[]>;

function groupByCase(set: CharSet): CaseGroups {
  const groups: CaseGroups = new Map();
  for (const [low, high] of set) {
    for (let code = low; code <= high; code++)
      groups.set(foldCase(code), [...(groups.get(foldCase(code)) ?? []), code]);
  }
  return groups;
}

// The long s and the Kelvin sign are the only variants of ASCII letters outside ASCII.
const ASCII_CASES = groupByCase(pairs("azAZ\u017f\u017f\u212a\u212a"));
let unicodeCases: CaseGroups | undefined;

export function withCaseVariants(set: CharSet): CharSet {
  let groups = ASCII_CASES;
  if (set.some(([, high]) => high > 0x7f)) groups = unicodeCases ??= groupByCase(scan("\\p{Changes_When_Casemapped}"));
  const isSingle = set.length === 1 && set[0][0] === set[0][1];
  const touched = isSingle
    ? [groups.get(foldCase(set[0][0])) ?? []]
    : [...groups.values()].filter((group) => group.some((code) => contains(set, code)));
  return union([...set, ...touched.flat().map((code): CharRange => [code, code])]);
}
