import {
  BsonSymbol,
  compareNumbers,
  Double,
  identityOf,
  isNumeric,
  type StringKey,
  toNumber,
  type Value,
} from "@sherd/document";

/** A map in which values that compare as equal are one key. Strings and numbers are hashed as they are. */
export class ValueMap<T> {
  readonly #entries = new Map<string | number | null, T>();
  readonly #strings: StringKey | undefined;

  constructor(strings: StringKey | undefined) {
    this.#strings = strings;
  }

  get size(): number {
    return this.#entries.size;
  }

  get(value: Value): T | undefined {
    return this.#entries.get(this.#keyOf(value));
  }

  set(value: Value, entry: T): void {
    this.#entries.set(this.#keyOf(value), entry);
  }

  delete(value: Value): void {
    this.#entries.delete(this.#keyOf(value));
  }

  /** In the order in which their keys were first set. */
  values(): IterableIterator<T> {
    return this.#entries.values();
  }

  /** As `values`, removing each as it is given. */
  *drain(): Generator<T> {
    for (const [key, entry] of this.#entries) {
      this.#entries.delete(key);
      yield entry;
    }
  }

  /** An encoded key gets a leading NUL, so a string that has one is encoded too. */
  #keyOf(value: Value): string | number | null {
    if (typeof value === "string") {
      if (this.#strings === undefined && value.charCodeAt(0) !== 0) return value;
    } else if (typeof value === "number" || value === null) return value;
    else if (value instanceof Double) return value.value;
    else if (value instanceof BsonSymbol) return this.#keyOf(value.text);
    else if (isNumeric(value)) {
      const nearest = toNumber(value);
      if (Number.isSafeInteger(nearest) && typeof value === "bigint") return nearest;
      if (compareNumbers(value, new Double(nearest)) === 0) return nearest;
    }
    return `\0${identityOf(value, this.#strings)}`;
  }
}
