// Declared options. A command, a stage or a document within one says once which fields it takes, of which types, and
// what becomes of each. The declaration parses them, gives their TypeScript types, and fills the compatibility page.
import { compare } from "./compare.ts";
import { Decimal } from "./decimal.ts";
import { Doc } from "./doc.ts";
import { Code, notSupported, SherdError } from "./errors.ts";
import { describe } from "./json-format.ts";
import { Binary, Double, Timestamp, UNDEFINED } from "./scalars.ts";
import { isNumeric, type Numeric, toNumber, typeName, type Value } from "./value.ts";

interface Rules {
  /** As messages and the manual name it, such as "a string". */
  readonly type: string;
  readonly accepts: (value: Value) => boolean;
  /** Checks an accepted value further, and gives what the parser's caller gets. */
  readonly convert?: (value: never, label: string) => unknown;
  readonly mismatchCode?: number;
  /** Set if the field is required. */
  readonly missingCode?: number;
  readonly isStrict?: boolean;
  /** The declaration of the document, or of each document, that the field holds. */
  readonly inner?: FieldParser<Declaration>;
  readonly noEffectBecause?: string;
  readonly refusedFeature?: string;
}

/** One field. It is honoured and may be left out, and null counts as left out, unless its methods say otherwise. */
export class Field<T> {
  readonly rules: Rules;
  /** The rules that `read` needs, in one shape for all fields, which keeps it fast. */
  readonly #reading: Rules;

  constructor(rules: Rules) {
    const { type, accepts, convert, mismatchCode, isStrict } = rules;
    this.rules = rules;
    this.#reading = { type, accepts, convert, mismatchCode, isStrict };
  }

  required(missingCode: number = Code.IDLFailedToParse): Field<Exclude<T, undefined>> {
    return new Field({ ...this.rules, missingCode });
  }

  /** Null is checked like any other value. `mismatchCode` is for a value of the wrong type. */
  strict(mismatchCode = this.rules.mismatchCode): Field<T> {
    return new Field({ ...this.rules, isStrict: true, mismatchCode });
  }

  /** Checks or converts a given value. `label` names the field in messages, such as `find.limit`. */
  map<U>(next: (value: Exclude<T, undefined>, label: string) => U): Field<U | Extract<T, undefined>> {
    const { convert } = this.rules;
    const both = convert && ((value: never, label: string) => next(convert(value, label) as never, label));
    return new Field({ ...this.rules, convert: both ?? next });
  }

  /** For a field that cannot change a result here. Its type is still checked. */
  noEffect(noEffectBecause: string): Field<T> {
    return new Field({ ...this.rules, noEffectBecause });
  }

  /** For what is not built. A value that asks for nothing passes: by default false, or an empty array. */
  refused(
    refusedFeature: string,
    asks: (value: Exclude<T, undefined>) => unknown = asksForSomething,
  ): Field<undefined> {
    const refusing = this.map((value) => {
      if (asks(value)) throw notSupported(refusedFeature);
      return undefined;
    });
    return new Field({ ...refusing.rules, refusedFeature });
  }

  read(value: Value | undefined, label: string): T {
    const { type, accepts, convert, mismatchCode, isStrict } = this.#reading;
    if (value === undefined || (!isStrict && (value === null || value === UNDEFINED))) return undefined as T;
    if (accepts(value)) return (convert === undefined ? value : convert(value as never, label)) as T;
    throw new SherdError(mismatchCode ?? Code.TypeMismatch, `${label} must be ${type}, not ${typeName(value)}`);
  }
}

function asksForSomething(value: unknown): boolean {
  return value !== false && !(Array.isArray(value) && value.length === 0);
}

export type Declaration = Readonly<Record<string, Field<unknown>>>;

/** What parsing gives for a declaration, or for the `FieldParser` made of one. */
export type FieldValues<D> =
  D extends FieldParser<infer Inner> ? FieldValues<Inner> : { readonly [Name in keyof D]: ValueOf<D[Name]> };
type ValueOf<F> = F extends Field<infer T> ? T : never;

interface Codes {
  /** The code for a field that is not declared, or "ignored" if such fields are let through. */
  readonly unknown?: number | "ignored";
  readonly notDocument?: number;
}

/** A declared field, with its label under the owner that it was last parsed for. */
interface Entry {
  readonly name: string;
  readonly field: Field<unknown>;
  readonly isRequired: boolean;
  owner: string;
  label: string;
  /** The number of the last document that had it. */
  seenIn: number;
  /** The field that last came after it. A driver sends its fields in one order, so this mostly spares a look-up. */
  follower: Entry | undefined;
}

/** The parser of a declaration. Make it once, not for each document. */
export class FieldParser<D extends Declaration> {
  readonly declaration: D;
  readonly #codes: Codes;
  readonly #byName: ReadonlyMap<string, Entry>;
  readonly #required: readonly Entry[];
  /** With a class of their own, results have room for their fields, and few shapes for V8 to search among. */
  readonly #Values = class {};
  #documents = 0;
  /** Stands before the first field. */
  readonly #start: Pick<Entry, "follower"> = { follower: undefined };

  constructor(declaration: D, codes: Codes = {}) {
    this.declaration = declaration;
    this.#codes = codes;
    const entries = Object.entries(declaration).map(([name, field]) => ({
      name,
      field,
      isRequired: field.rules.missingCode !== undefined,
      owner: "",
      label: name,
      seenIn: 0,
      follower: undefined,
    }));
    this.#byName = new Map(entries.map((entry) => [entry.name, entry]));
    this.#required = entries.filter(({ isRequired }) => isRequired);
  }

  /** Reports the first wrong field in the document's order, and then the first missing one. */
  parse(document: Value | undefined, owner: string): FieldValues<D> {
    const { unknown = Code.IDLUnknownField, notDocument = Code.TypeMismatch } = this.#codes;
    if (!(document instanceof Doc))
      throw new SherdError(notDocument, `${owner} must be a document, not ${typeName(document)}`);
    const { names, values } = document;
    const parsed = new this.#Values() as Record<string, unknown>;
    const number = ++this.#documents;
    let requiredCount = 0;
    for (let i = 0, previous = this.#start; i < names.length; i++) {
      if (previous.follower?.name !== names[i]) previous.follower = this.#byName.get(names[i]);
      const entry = previous.follower;
      if (entry !== undefined) {
        previous = entry;
        if (entry.owner !== owner) Object.assign(entry, { owner, label: `${owner}.${entry.name}` });
        if (entry.seenIn === number) throw new SherdError(Code.IDLDuplicateField, `${entry.label} is given twice`);
        entry.seenIn = number;
        const value = entry.field.read(values[i], entry.label);
        parsed[entry.name] = value;
        if (entry.isRequired && value !== undefined) requiredCount++;
      } else if (unknown !== "ignored") {
        const known = [...this.#byName.keys()].join(", ") || "none";
        throw new SherdError(unknown, `${describe(names[i])} is an unknown field of ${owner}, which takes ${known}`);
      }
    }
    if (requiredCount < this.#required.length)
      for (const { name, field } of this.#required)
        if (parsed[name] === undefined) missingField(`${owner}.${name}`, field.rules.missingCode);
    return parsed as FieldValues<D>;
  }
}

/** For a field that only some uses need. It throws, so it can follow `??`. */
export function missingField(label: string, code: number = Code.IDLFailedToParse): never {
  throw new SherdError(code, `${label} is required`);
}

/** A double is truncated and a decimal rounded half to even. NaN is 0, and the result is clamped to int64's range. */
export function wholeNumber(value: Numeric): number {
  if (typeof value === "number") return value;
  const nearest = toNumber(value);
  const rounded = Math.abs(nearest % 1) === 0.5 ? 2 * Math.round(nearest / 2) : Math.round(nearest);
  return Math.max(-(2 ** 63), Math.min(2 ** 63, value instanceof Decimal ? rounded : Math.trunc(nearest))) || 0;
}

function ofType<T extends Value>(type: string, accepts: (value: Value) => value is T): Field<T | undefined> {
  return new Field({ type, accepts });
}

/** `checkLength` runs before any item is read. */
function arrayOf<T>(
  item: Field<T | undefined>,
  checkLength?: (length: number, label: string) => void,
): Field<T[] | undefined> {
  const each = item.strict();
  const convert = (items: Value[], label: string): unknown[] => {
    checkLength?.(items.length, label);
    return items.length === 1 ? [each.read(items[0], label)] : items.map((value) => each.read(value, label));
  };
  return new Field({ type: "an array", accepts: Array.isArray, convert, inner: item.rules.inner });
}

function nested<D extends Declaration>(declaration: D, codes?: Codes): Field<FieldValues<D> | undefined> {
  const inner = new FieldParser(declaration, codes);
  return new Field({ ...document.rules, inner, convert: (value, label) => inner.parse(value, label) });
}

const value = ofType("any value", (_): _ is Value => true);
const string = ofType("a string", (given) => typeof given === "string");
const number = ofType("a number", isNumeric);
const document = ofType("a document", (given) => given instanceof Doc);

/** The types of fields, by MongoDB's rules. */
export const field = {
  ofType,
  arrayOf,
  nested,
  string,
  number,
  document,
  /** Anything but null. */
  value,
  /** Anything, null included, such as an expression. */
  any: value.strict(),
  array: ofType("an array", (given) => Array.isArray(given)),
  documents: ofType("an array of documents", (given): given is Doc[] => {
    return Array.isArray(given) && given.every((item) => item instanceof Doc);
  }),
  boolean: ofType("a boolean", (given) => typeof given === "boolean"),
  long: ofType("a long", (given) => typeof given === "bigint"),
  timestamp: ofType("a timestamp", (given) => given instanceof Timestamp),
  uuid: ofType("a UUID", (given): given is Binary => given instanceof Binary && given.isUuid).map(({ bytes }) => bytes),
  /** A boolean, or a number that is true unless it is zero. */
  flag: ofType("a boolean", (given) => typeof given === "boolean" || isNumeric(given)).map((given) =>
    typeof given === "boolean" ? given : compare(given, 0) !== 0,
  ),
  /** A number that must be whole and fit an int64. */
  integer: number.map((given, label) => {
    if (!(given instanceof Double || given instanceof Decimal)) return Number(given);
    const nearest = toNumber(given);
    if (Number.isInteger(nearest) && Math.abs(nearest) < 2 ** 63 && compare(given, BigInt(nearest)) === 0)
      return nearest + 0;
    throw new SherdError(Code.FailedToParse, `${label} must be a whole number`);
  }),
  /** Any number made whole, as `wholeNumber` does. Below `least` it is refused. */
  count: (least = Number.NEGATIVE_INFINITY) =>
    number.map((given, label) => {
      if (wholeNumber(given) >= least) return wholeNumber(given);
      throw new SherdError(Code.BadValue, `${label} must be at least ${least}`);
    }),
  choice: <const T extends string>(choices: readonly T[]) =>
    string.map((given, label) => {
      if (choices.includes(given as T)) return given as T;
      throw new SherdError(Code.BadValue, `${label} must be one of ${choices.join(", ")}, not ${describe(given)}`);
    }),
};
