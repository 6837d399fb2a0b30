import {
  BsonType,
  Double,
  isNumeric,
  MAX_KEY,
  MIN_KEY,
  rankOf,
  rankOfType,
  UNDEFINED,
  type Value,
} from "@sherd/document";
import { type Collation, sameCollation } from "../collation/collation.ts";
import type { Comparison, Filter, RegexOperand } from "../filters/filter.ts";
import { isNotANumber } from "../numbers/index.ts";
import type { Index, IndexField } from "./index-definition.ts";
import {
  bracket,
  EVERYTHING,
  holdsString,
  intersect,
  invert,
  overlaps,
  type Ranges,
  range,
  unite,
  type ValueRange,
} from "./value-ranges.ts";

/** Where a field's keys lie for the documents that meet a condition: each has at least one key in `ranges`. */
export interface Bounds {
  readonly ranges: Ranges;
  /** Every document with a key in the ranges meets the condition. */
  readonly exact: boolean;
}

const UNBOUNDED: Bounds = { ranges: EVERYTHING, exact: false };
const STRINGS = bracket(rankOfType(BsonType.String));
const NUMBERS = range(new Double(-Infinity), new Double(Infinity));
const NULL_KEY: Ranges = [range(null, null)];

/** Turns conditions on the path of one index field into bounds on its stored values. */
export class FieldBounder {
  readonly #index: Index;
  readonly #field: IndexField;
  readonly #holdsArrays: boolean;
  readonly #collation: Collation | undefined;

  constructor(index: Index, field: IndexField, collation: Collation | undefined) {
    this.#index = index;
    this.#field = field;
    this.#holdsArrays = index.holdsArrays(field);
    this.#collation = collation;
  }

  /** `oneValue` says that all parts of the condition speak of the same value, as they do without arrays. */
  bounds(condition: Filter, oneValue = !this.#holdsArrays): Bounds {
    switch (condition.kind) {
      case "$eq":
        return this.#equalTo(condition.value);
      case "in": {
        const parts = condition.values.map((value) => this.#equalTo(value));
        for (const regex of condition.regexes) parts.push(this.#matching(regex));
        return either(parts);
      }
      case "or":
        return either(condition.children.map((child) => this.bounds(child, oneValue)));
      case "and": {
        const parts = condition.children.map((child) => this.bounds(child, oneValue));
        return oneValue ? parts.reduce(both, UNBOUNDED) : { ranges: (parts[0] ?? UNBOUNDED).ranges, exact: false };
      }
      case "not":
        return this.#negation(condition.child);
      case "elementValue":
        // Only one level of an array is indexed by its elements.
        if (this.#field.positional || (oneValue && this.#holdsArrays)) return UNBOUNDED;
        return { ranges: this.bounds(condition.filter, true).ranges, exact: false };
      case "regex":
        return this.#matching(condition);
      case "type":
        return this.#field.hashed || (this.#holdsArrays && condition.types.has(BsonType.Array))
          ? UNBOUNDED
          : inexact([...condition.types].map((type) => bracket(rankOfType(type))));
      case "mod":
        return this.#field.hashed ? UNBOUNDED : inexact([NUMBERS]);
      default:
        return "value" in condition ? this.#beyond(condition.kind, condition.value) : UNBOUNDED;
    }
  }

  #equalTo(value: Value): Bounds {
    if (!Array.isArray(value)) return this.#keyOf(value);
    // An array is indexed by its elements, unless it is itself an element.
    return inexact([...this.#keyOf(value.length > 0 ? value[0] : UNDEFINED).ranges, ...this.#keyOf(value).ranges]);
  }

  #keyOf(value: Value): Bounds {
    const { hashed } = this.#field;
    if (!sameCollation(this.#collation, this.#index.collation) && holdsString(value)) {
      return hashed ? UNBOUNDED : inexact([bracket(rankOf(value))]);
    }
    const stored = this.#index.storedForm(this.#field, value);
    // Scalars and empty arrays in the middle of a path are indexed as null, but do not equal it.
    return { ranges: [range(stored, stored)], exact: !hashed && !(value === null && this.#holdsArrays) };
  }

  #beyond(kind: Comparison, value: Value): Bounds {
    const isOpen = kind === "$gt" || kind === "$lt";
    if (value === null || isNotANumber(value)) return isOpen ? { ranges: [], exact: true } : this.#equalTo(value);
    const isExtreme = value === MIN_KEY || value === MAX_KEY;
    if (this.#field.hashed || Array.isArray(value) || (isExtreme && this.#holdsArrays)) return UNBOUNDED;
    const whole = isExtreme ? EVERYTHING[0] : isNumeric(value) ? NUMBERS : bracket(rankOf(value));
    if (!this.#index.ordersStrings(this.#collation) && holdsString(value)) return inexact([whole]);
    const limit = this.#index.storedForm(this.#field, value);
    const isAbove = kind === "$gt" || kind === "$gte";
    const part = isAbove ? range(limit, whole.high, isOpen, whole.highOpen) : range(whole.low, limit, false, isOpen);
    return { ranges: unite([part]), exact: true };
  }

  #matching({ regex, pattern }: RegexOperand): Bounds {
    if (this.#field.hashed) return UNBOUNDED;
    const end = this.#index.collation ? undefined : afterAllStartingWith(pattern.prefix);
    const strings = end === undefined ? STRINGS : range(pattern.prefix, end, false, true);
    return { ranges: [strings, range(regex, regex)], exact: end !== undefined && pattern.isOnlyPrefix };
  }

  #negation(child: Filter): Bounds {
    if (child.kind === "exists") return { ranges: this.#keyOf(null).ranges, exact: false };
    if (this.#holdsArrays) return UNBOUNDED;
    const { ranges, exact } = this.bounds(child);
    return exact ? { ranges: invert(ranges), exact } : UNBOUNDED;
  }
}

/** Whether bounds can be trusted although some documents lack the null key that a missing field usually gives. */
export function excludesNull({ ranges }: Bounds): boolean {
  return !overlaps(ranges, NULL_KEY);
}

function both(a: Bounds, b: Bounds): Bounds {
  return { ranges: intersect(a.ranges, b.ranges), exact: a.exact && b.exact };
}

function either(parts: readonly Bounds[]): Bounds {
  const all: ValueRange[] = [];
  for (const { ranges } of parts) for (const each of ranges) all.push(each);
  return { ranges: unite(all), exact: parts.every(({ exact }) => exact) };
}

function inexact(ranges: readonly ValueRange[]): Bounds {
  return { ranges: unite(ranges), exact: false };
}

function afterAllStartingWith(prefix: string): string | undefined {
  const characters = [...prefix];
  const last = characters.pop()?.codePointAt(0);
  if (last === undefined || last === 0x10ffff) return undefined;
  return characters.join("") + String.fromCodePoint(last === 0xd7ff ? 0xe000 : last + 1);
}
