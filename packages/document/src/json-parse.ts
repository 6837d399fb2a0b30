// JSON.parse would reorder fields named like integers, round large integers and lose 1.0 against 1.
import { Doc } from "./doc.ts";
import { Code, SherdError } from "./errors.ts";
import { unwrap } from "./json-wrappers.ts";
import { MAX_MESSAGE_DEPTH } from "./limits.ts";
import { Double } from "./scalars.ts";
import { fitsInt64, type Value } from "./value.ts";

const NUMBER = /-?(?:0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?/y;
const WORDS: readonly (readonly [string, Value])[] = [
  ["true", true],
  ["false", false],
  ["null", null],
];

/** Malformed JSON. `position` counts characters from the start of the text. */
export class JsonError extends SherdError {
  readonly position: number;

  constructor(reason: string, position: number) {
    super(Code.FailedToParse, `malformed JSON at character ${position + 1}: ${reason}`);
    this.position = position;
  }
}

class JsonParser {
  readonly #text: string;
  #at = 0;

  constructor(text: string) {
    this.#text = text;
  }

  whole(): Value {
    const value = this.#value(1);
    if (this.#peek() !== undefined) throw this.#expected("the end");
    return value;
  }

  #expected(what: string): JsonError {
    const found = this.#at < this.#text.length ? JSON.stringify(this.#text[this.#at]) : "the end";
    return new JsonError(`expected ${what}, found ${found}`, this.#at);
  }

  /** The next character after white space. */
  #peek(): string | undefined {
    let next = this.#text[this.#at];
    while (next === " " || next === "\n" || next === "\r" || next === "\t") next = this.#text[++this.#at];
    return next;
  }

  #accept(character: string): boolean {
    if (this.#peek() !== character) return false;
    this.#at++;
    return true;
  }

  #value(depth: number): Value {
    const next = this.#peek();
    if (next === '"') return this.#string();
    if (next !== "{" && next !== "[") return this.#scalar();
    if (depth > MAX_MESSAGE_DEPTH)
      throw new SherdError(Code.Overflow, `JSON is nested past ${MAX_MESSAGE_DEPTH} levels`);
    this.#at++;
    return next === "{" ? this.#object(depth) : this.#array(depth);
  }

  #object(depth: number): Value {
    if (this.#accept("}")) return Doc.EMPTY;
    const names: string[] = [];
    const values: Value[] = [];
    do {
      if (this.#peek() !== '"') throw this.#expected("a field name in double quotes");
      const name = this.#string();
      if (name.includes("\0")) throw new JsonError("a field name cannot contain NUL", this.#at);
      if (!this.#accept(":")) throw this.#expected('":"');
      names.push(name);
      values.push(this.#value(depth + 1));
    } while (this.#accept(","));
    if (!this.#accept("}")) throw this.#expected('"," or "}"');
    return unwrap(Doc.fromFields(names, values));
  }

  #array(depth: number): Value {
    const items: Value[] = [];
    if (this.#accept("]")) return items;
    do items.push(this.#value(depth + 1));
    while (this.#accept(","));
    if (!this.#accept("]")) throw this.#expected('"," or "]"');
    return items;
  }

  #string(): string {
    const text = this.#text;
    const start = this.#at;
    let escaped = false;
    for (let unit = text.charCodeAt(++this.#at); unit !== 0x22; unit = text.charCodeAt(++this.#at)) {
      if (!(unit >= 0x20)) throw this.#expected("a closing quote");
      if (unit === 0x5c) {
        escaped = true;
        this.#at++;
      }
    }
    this.#at++;
    if (!escaped) return text.slice(start + 1, this.#at - 1);
    let decoded: string;
    try {
      decoded = JSON.parse(text.slice(start, this.#at));
    } catch {
      throw new JsonError("a string has an invalid escape", start);
    }
    if (!decoded.isWellFormed()) throw new JsonError("a string has half of a surrogate pair", start);
    return decoded;
  }

  #scalar(): Value {
    NUMBER.lastIndex = this.#at;
    const match = NUMBER.exec(this.#text);
    if (match === null) {
      const word = WORDS.find(([spelling]) => this.#text.startsWith(spelling, this.#at));
      if (word === undefined) throw this.#expected("a value");
      this.#at += word[0].length;
      return word[1];
    }
    const [spelling, fraction, exponent] = match;
    const nearest = Number(spelling);
    if (!Number.isFinite(nearest)) throw new JsonError("a number is too large for a double", this.#at);
    this.#at += spelling.length;
    if (fraction !== undefined || exponent !== undefined || spelling === "-0") return new Double(nearest);
    if ((nearest | 0) === nearest) return nearest | 0;
    const whole = BigInt(spelling);
    return fitsInt64(whole) ? whole : new Double(nearest);
  }
}

/** Reads Extended JSON. An integer is an int32 or int64 where it fits; any other number is a double. */
export function parseJson(text: string): Value {
  return new JsonParser(text).whole();
}
