import {
  Binary,
  Code,
  compare,
  Decimal,
  Doc,
  Double,
  isNumeric,
  type Numeric,
  SherdError,
  Timestamp,
  toNumber,
  typeName,
  UNDEFINED,
  type Value,
} from "@sherd/document";

/** Reads the fields of a command, or of a document within it, with MongoDB's type rules. Null counts as left out. */
export class Arguments {
  readonly document: Doc;
  /** The document's name in messages, such as `find` or `update.updates`. */
  readonly label: string;

  constructor(document: Doc, label: string) {
    this.document = document;
    this.label = label;
  }

  /** Refuses unknown and repeated fields. */
  allowOnly(known: readonly string[]): this {
    const { names } = this.document;
    for (let i = 0; i < names.length; i++) {
      if (!known.includes(names[i])) throw this.unknown(names[i]);
      if (names.indexOf(names[i]) < i)
        throw new SherdError(Code.IDLDuplicateField, `${this.label}.${names[i]} is given twice`);
    }
    return this;
  }

  value(name: string): Value | undefined {
    const value = this.document.get(name);
    return value === null || value === UNDEFINED ? undefined : value;
  }

  string(name: string): string | undefined {
    const value = this.value(name);
    if (value === undefined || typeof value === "string") return value;
    throw this.mismatch(name, "a string");
  }

  /** One of a few strings. */
  choice<T extends string>(name: string, choices: readonly T[]): T | undefined {
    const value = this.string(name) as T | undefined;
    if (value === undefined || choices.includes(value)) return value;
    throw new SherdError(Code.BadValue, `${this.label}.${name} must be one of ${choices.join(", ")}`);
  }

  boolean(name: string): boolean | undefined {
    const value = this.value(name);
    if (value === undefined || typeof value === "boolean") return value;
    throw this.mismatch(name, "a boolean");
  }

  /** A boolean, or a number that is true unless it is zero. */
  flag(name: string): boolean | undefined {
    const value = this.value(name);
    return isNumeric(value) ? compare(value, 0) !== 0 : this.boolean(name);
  }

  numeric(name: string): Numeric | undefined {
    const value = this.value(name);
    if (value === undefined || isNumeric(value)) return value;
    throw this.mismatch(name, "a number");
  }

  /** Any number made whole, as `wholeNumber` does. Below `least` it is refused. */
  count(name: string, least = Number.NEGATIVE_INFINITY): number | undefined {
    const value = this.numeric(name);
    if (value === undefined) return undefined;
    const whole = wholeNumber(value);
    if (whole < least) throw new SherdError(Code.BadValue, `${this.label}.${name} must be at least ${least}`);
    return whole;
  }

  /** A number that must be whole and fit an int64. */
  integer(name: string): number | undefined {
    const value = this.numeric(name);
    if (!(value instanceof Double || value instanceof Decimal)) return value === undefined ? undefined : Number(value);
    const nearest = toNumber(value);
    if (Number.isInteger(nearest) && Math.abs(nearest) < 2 ** 63 && compare(value, BigInt(nearest)) === 0)
      return nearest + 0;
    throw new SherdError(Code.FailedToParse, `${this.label}.${name} must be a whole number`);
  }

  long(name: string): bigint | undefined {
    const value = this.value(name);
    if (value === undefined || typeof value === "bigint") return value;
    throw this.mismatch(name, "a long");
  }

  object(name: string): Doc | undefined {
    const value = this.value(name);
    if (value === undefined || value instanceof Doc) return value;
    throw this.mismatch(name, "a document");
  }

  nested(name: string): Arguments | undefined {
    const document = this.object(name);
    return document && new Arguments(document, `${this.label}.${name}`);
  }

  array(name: string): Value[] | undefined {
    const value = this.value(name);
    if (value === undefined || Array.isArray(value)) return value;
    throw this.mismatch(name, "an array");
  }

  objects(name: string): Doc[] | undefined {
    const items = this.array(name);
    if (items === undefined || items.every((item) => item instanceof Doc)) return items;
    throw new SherdError(Code.TypeMismatch, `${this.label}.${name} must hold only documents`);
  }

  timestamp(name: string): Timestamp | undefined {
    const value = this.value(name);
    if (value === undefined || value instanceof Timestamp) return value;
    throw this.mismatch(name, "a timestamp");
  }

  uuid(name: string): Buffer | undefined {
    const value = this.value(name);
    if (value === undefined) return undefined;
    if (value instanceof Binary && value.isUuid) return value.bytes;
    throw this.mismatch(name, "a UUID");
  }

  /** Throws, for use after `??`. */
  missing(name: string): never {
    throw new SherdError(Code.IDLFailedToParse, `${this.label}.${name} is required`);
  }

  unknown(name: string): SherdError {
    return new SherdError(Code.IDLUnknownField, `${this.label}.${name} is not a known field`);
  }

  mismatch(name: string, wanted: string): SherdError {
    return new SherdError(
      Code.TypeMismatch,
      `${this.label}.${name} must be ${wanted}, not ${typeName(this.document.get(name))}`,
    );
  }
}

/** A double is truncated and a decimal rounded half to even. NaN is 0, and the result is clamped to int64's range. */
export function wholeNumber(value: Numeric): number {
  if (typeof value === "number") return value;
  const nearest = toNumber(value);
  const rounded = Math.abs(nearest % 1) === 0.5 ? 2 * Math.round(nearest / 2) : Math.round(nearest);
  return Math.max(-(2 ** 63), Math.min(2 ** 63, value instanceof Decimal ? rounded : Math.trunc(nearest))) || 0;
}
