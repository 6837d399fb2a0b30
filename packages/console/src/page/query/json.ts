// `JSON.parse` puts fields named like numbers first and turns 1.0 into 1, and both change what a document means.
import { type Argument, isShellType, shellValue } from "./shell-values.ts";

export interface JsonObject {
  readonly fields: readonly (readonly [name: string, value: Json])[];
}
/** A string is a scalar's own JSON text. */
export type Json = string | Json[] | JsonObject;

const STRING = /"[^"\\]*(?:\\.[^"\\]*)*"|'[^'\\]*(?:\\.[^'\\]*)*'/;
const PATTERN = /\/(?:[^/\\\n]|\\.)+\/[a-z]*/;
const TOKEN = new RegExp(`${STRING.source}|${PATTERN.source}|[\\p{L}\\d_$.+-]+|\\S`, "gu");
const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;

export const quote: (text: string) => string = JSON.stringify;

/** Leaves out the fields without a value. */
export function object(fields: Readonly<Record<string, Json | undefined>>): JsonObject {
  return {
    fields: Object.entries(fields).flatMap(([name, value]) => (value === undefined ? [] : [[name, value] as const])),
  };
}

export function isObject(json: Json | undefined): json is JsonObject {
  return typeof json === "object" && !Array.isArray(json);
}

export function fieldOf(json: Json | undefined, name: string): Json | undefined {
  return isObject(json) ? json.fields.find(([each]) => each === name)?.[1] : undefined;
}

export function toText(json: Json): string {
  if (typeof json === "string") return json;
  if (Array.isArray(json)) return `[${json.map(toText).join(",")}]`;
  return `{${json.fields.map(([name, value]) => `${quote(name)}:${toText(value)}`).join(",")}}`;
}

class Parser {
  readonly #text: string;
  readonly #tokens: Iterator<RegExpExecArray, undefined>;
  #next: RegExpExecArray | undefined;

  constructor(text: string) {
    this.#text = text;
    this.#tokens = text.matchAll(TOKEN);
    this.#next = this.#tokens.next().value;
  }

  whole(): Json {
    const value = this.#value();
    return this.#next === undefined ? value : this.#fail("the end");
  }

  get #token(): string {
    return this.#next?.[0] ?? "";
  }

  #take(): string {
    const token = this.#token;
    this.#next = this.#tokens.next().value;
    return token;
  }

  #skip(token: string): boolean {
    return this.#token === token && this.#take() === token;
  }

  #fail(wanted: string): never {
    const lines = this.#text.slice(0, this.#next?.index).split("\n");
    const place = `line ${lines.length}, column ${lines[lines.length - 1].length + 1}`;
    throw new SyntaxError(`expected ${wanted} at ${place}, but found ${this.#token.slice(0, 40) || "the end"}`);
  }

  #list<T>(closer: string, item: () => T): T[] {
    const items: T[] = [];
    while (!this.#skip(closer)) {
      items.push(item());
      if (!this.#skip(",") && this.#token !== closer) this.#fail(`a comma or ${closer}`);
    }
    return items;
  }

  #string(wanted: string): string {
    const token = this.#token;
    if (!/^["']./s.test(token)) this.#fail(wanted);
    const inner = token.slice(1, -1).replace(/\\.|"/g, (part) => (part === "\\'" ? "'" : part === '"' ? '\\"' : part));
    try {
      const text = JSON.parse(`"${inner}"`) as string;
      this.#take();
      return text;
    } catch {
      return this.#fail("a string with JSON's escapes");
    }
  }

  #field(): [string, Json] {
    const name = /^[\p{L}\d_$]/u.test(this.#token) ? this.#take() : this.#string("a field's name");
    if (!this.#skip(":")) this.#fail("a colon");
    return [name, this.#value()];
  }

  /** A call such as `ObjectId("…")`, whose arguments are strings and numbers. `MinKey` and `MaxKey` need no brackets. */
  #call(): Json {
    const name = this.#take();
    const argument = (): Argument =>
      NUMBER.test(this.#token) ? { number: this.#take() } : this.#string("a string or a number");
    const hasBrackets = this.#skip("(");
    if (!hasBrackets && !name.endsWith("Key")) this.#fail("(");
    return parse(JSON.stringify(shellValue(name, hasBrackets ? this.#list(")", argument) : [])));
  }

  #value(): Json {
    if (this.#skip("{")) return { fields: this.#list("}", () => this.#field()) };
    if (this.#skip("[")) return this.#list("]", () => this.#value());
    if (NUMBER.test(this.#token) || /^(true|false|null)$/.test(this.#token)) return this.#take();
    const isNew = this.#skip("new");
    if (isShellType(this.#token)) return this.#call();
    if (isNew) this.#fail("a type such as Date or ObjectId");
    if (!/^\/./.test(this.#token)) return quote(this.#string("a value"));
    const [, pattern, options] = /^\/(.*)\/(\w*)$/s.exec(this.#take()) as RegExpExecArray;
    return object({ $regularExpression: object({ pattern: quote(pattern), options: quote(options) }) });
  }
}

/** Also takes what people type in a shell: bare names, single quotes, a last comma, `/pattern/i`, `ObjectId("…")`. */
export function parse(text: string): Json {
  return new Parser(text).whole();
}
