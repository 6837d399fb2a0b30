import { Code, Doc, describe, SherdError, typeName, type Value } from "@sherd/document";
import { exactInt64 } from "../numbers/index.ts";

/** The spec of a stage or operator that takes a document. */
export function documentSpec(spec: Value, owner: string, code: number): Doc {
  if (spec instanceof Doc) return spec;
  throw new SherdError(code, `${owner} takes a document, not a value of type ${typeName(spec)}`);
}

/** A number of documents. No stream is as long as the greatest safe integer, so larger counts are cut to that. */
export function countSpec(spec: Value, owner: string, code: number): number {
  const count = exactInt64(spec);
  if (count !== undefined && count >= 0n) return Math.min(Number(count), Number.MAX_SAFE_INTEGER);
  throw new SherdError(code, `${owner} takes a whole number that is not negative, not ${describe(spec)}`);
}

export function unknownOption(owner: string, name: string, known: readonly string[], code: number): SherdError {
  return new SherdError(code, `${owner} has no option ${describe(name)}: it takes ${known.join(", ") || "none"}`);
}

/** The named options of a stage or operator. The typed readers take null as absent. */
export class Options {
  readonly #spec: Doc;
  readonly #owner: string;

  constructor(spec: Doc, owner: string, known: readonly string[], unknownCode: number = Code.IDLUnknownField) {
    this.#spec = spec;
    this.#owner = owner;
    spec.names.forEach((name, at) => {
      if (!known.includes(name)) throw unknownOption(owner, name, known, unknownCode);
      if (spec.names.indexOf(name) < at) throw new SherdError(Code.IDLDuplicateField, `${owner} has '${name}' twice`);
    });
  }

  any(name: string): Value | undefined {
    return this.#spec.get(name);
  }

  required(name: string, code: number = Code.IDLFailedToParse): Value {
    const value = this.#spec.get(name);
    return value === undefined ? this.missing(name, code) : value;
  }

  missing(name: string, code: number = Code.IDLFailedToParse): never {
    throw new SherdError(code, `${this.#owner} needs the option '${name}'`);
  }

  /** Refuses the value that the option has. */
  refuse(name: string, expected: string, code: number = Code.TypeMismatch): never {
    const found = typeName(this.#spec.get(name));
    throw new SherdError(code, `'${name}' of ${this.#owner} must be ${expected}; this one is of type ${found}`);
  }

  string(name: string): string | undefined {
    return this.#typed(name, "a string", (value) => typeof value === "string");
  }

  boolean(name: string): boolean | undefined {
    return this.#typed(name, "true or false", (value) => typeof value === "boolean");
  }

  document(name: string): Doc | undefined {
    return this.#typed(name, "a document", (value) => value instanceof Doc);
  }

  array(name: string): Value[] | undefined {
    return this.#typed(name, "an array", (value) => Array.isArray(value));
  }

  strings(name: string): string[] | undefined {
    const isList = (value: Value): value is string[] =>
      Array.isArray(value) && value.every((item) => typeof item === "string");
    return this.#typed(name, "an array of strings", isList);
  }

  #typed<T extends Value>(name: string, expected: string, test: (value: Value) => value is T): T | undefined {
    const value = this.#spec.get(name);
    if (value === undefined || value === null) return undefined;
    return test(value) ? value : this.refuse(name, expected);
  }
}
