import {
  type CharRange,
  type CharSet,
  complement,
  HORIZONTAL_SPACE,
  namedClass,
  propertyClass,
  union,
  VERTICAL_SPACE,
  withCaseVariants,
} from "./char-set.ts";
import { PatternFault } from "./syntax.ts";

const MAX_PROPERTY_ESCAPES = 64;
const CONTROL_ESCAPES = new Map([
  ["a", 7],
  ["b", 8],
  ["e", 27],
  ["f", 12],
  ["n", 10],
  ["r", 13],
  ["t", 9],
]);
const CLASS_ESCAPES = new Map([
  ["d", "digit"],
  ["s", "space"],
  ["w", "word"],
]);

/** The lexical level of a pattern: characters, escapes and bracketed classes. */
export class PatternReader {
  readonly #source: string;
  #at = 0;
  #propertyEscapes = 0;
  /** Set by `(*UCP)`: `\d`, `\w`, `\b` and POSIX classes reach beyond ASCII. */
  unicodeClasses = false;

  constructor(source: string) {
    this.#source = source;
  }

  get done(): boolean {
    return this.#at >= this.#source.length;
  }

  fail(problem: string): never {
    throw new PatternFault(`${problem} at offset ${this.#at}`);
  }

  sees(text: string): boolean {
    return this.#source.startsWith(text, this.#at);
  }

  take(text: string): boolean {
    if (!this.sees(text)) return false;
    this.#at += text.length;
    return true;
  }

  /** Consumes a match of a sticky expression, if there is one and `accept` agrees. */
  match(sticky: RegExp, accept?: (found: RegExpExecArray) => boolean): RegExpExecArray | undefined {
    sticky.lastIndex = this.#at;
    const found = sticky.exec(this.#source);
    if (!found || accept?.(found) === false) return undefined;
    this.#at = sticky.lastIndex;
    return found;
  }

  character(): number {
    const code = this.#source.codePointAt(this.#at) ?? this.fail("the pattern ends too early");
    this.#at += code > 0xffff ? 2 : 1;
    return code;
  }

  /** The characters of `\Q…\E`, if that comes next. */
  quoted(): number[] | undefined {
    const found = this.match(/\\Q(.*?)(?:\\E|$)/sy);
    return found && Array.from(found[1], (char) => char.codePointAt(0) ?? 0);
  }

  namedClass(name: string): CharSet {
    return namedClass(name, this.unicodeClasses) ?? this.fail(`[:${name}:] is no POSIX class`);
  }

  /** What follows a backslash, when it stands for one character or a class of them. */
  escape(): number | CharSet {
    const digits = this.match(/x\{([\da-f]+)\}|x(?!\{)([\da-f]{0,2})/iy, ([text]) => text[0] === "x");
    if (digits) return this.#codePoint(Number.parseInt(`0${digits[1] ?? digits[2]}`, 16));
    const octal = this.match(/o\{([0-7]+)\}|([0-7]{1,3})/y);
    if (octal) return this.#codePoint(Number.parseInt(octal[1] ?? octal[2], 8));
    const control = this.match(/c([ -~])/y);
    if (control) return control[1].toUpperCase().charCodeAt(0) ^ 0x40;
    const property = this.match(/([pP])(?:\{(\^?)([^}]*)\}|(\w))/y);
    if (property) {
      if (++this.#propertyEscapes > MAX_PROPERTY_ESCAPES) this.fail(`more than ${MAX_PROPERTY_ESCAPES} \\p escapes`);
      const name = property[3] ?? property[4];
      const set = propertyClass(name) ?? this.fail(`${name} is no Unicode property`);
      return (property[1] === "P") !== (property[2] === "^") ? complement(set) : set;
    }
    const letter = this.match(/[a-zA-Z]/y)?.[0];
    return letter === undefined ? this.character() : (CONTROL_ESCAPES.get(letter) ?? this.#classEscape(letter));
  }

  /** What follows an opening bracket. */
  bracketClass(ignoreCase: boolean): CharSet {
    const negated = this.take("^");
    const literals: CharRange[] = [];
    const classes: CharRange[] = [];
    do {
      if (this.done) this.fail("a character class is not closed");
      const quoted = this.quoted();
      const low = quoted ? [] : this.#classMember(ignoreCase);
      for (const code of quoted ?? []) literals.push([code, code]);
      const isRange = this.match(/-(?=[^\]])/y) !== undefined;
      if (typeof low !== "number") {
        if (isRange) this.fail("a range starts with a class");
        classes.push(...low);
        continue;
      }
      const high = isRange ? this.#classMember(ignoreCase) : low;
      if (typeof high !== "number" || high < low) this.fail("a range does not ascend");
      literals.push([low, high]);
    } while (!this.take("]"));
    const set = union([...(ignoreCase ? withCaseVariants(union(literals)) : literals), ...classes]);
    return negated ? complement(set) : set;
  }

  #classMember(ignoreCase: boolean): number | CharSet {
    const posix = this.match(/\[:(\^?)(\w+):\]/y);
    if (!posix) return this.take("\\") ? this.escape() : this.character();
    const set = this.namedClass(ignoreCase && (posix[2] === "lower" || posix[2] === "upper") ? "alpha" : posix[2]);
    return posix[1] ? complement(set) : set;
  }

  #classEscape(letter: string): CharSet {
    const lower = letter.toLowerCase();
    const name = CLASS_ESCAPES.get(lower);
    const set = name
      ? this.namedClass(name)
      : lower === "h"
        ? HORIZONTAL_SPACE
        : lower === "v"
          ? VERTICAL_SPACE
          : undefined;
    if (!set) this.fail(`the escape \\${letter} is not supported`);
    return letter === lower ? set : complement(set);
  }

  #codePoint(code: number): number {
    return code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff) ? this.fail("an escape names no character") : code;
  }
}
