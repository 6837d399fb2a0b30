import {
  BsonSymbol,
  compareNumbers,
  Double,
  identityOf,
  isNumeric,
  ObjectId,
  type StringKey,
  toNumber,
  type Value,
} from "@sherd/document";

/** Made in one piece, it is quicker to hash than an encoded key. No such key has a second unit above 255. */
function keyOfId({ bytes }: ObjectId): string {
  const unit = (at: number): number => bytes[at] | (bytes[at + 1] << 8);
  return String.fromCharCode(0, 256, unit(0), unit(2), unit(4), unit(6), unit(8), unit(10));
}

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

  /** As `values`. It empties the map, and lets go of each as it is given. */
  *drain(): Generator<T> {
    const entries: (T | undefined)[] = [...this.#entries.values()];
    this.#entries.clear();
    for (let at = 0; at < entries.length; at++) {
      const entry = entries[at] as T;
      entries[at] = undefined;
      yield entry;
    }
  }

  /** An encoded key gets a leading NUL, so a string that has one is encoded too. */
  #keyOf(value: Value): string | number | null {
    if (typeof value === "string") {
      if (this.#strings === undefined && value.charCodeAt(0) !== 0) return value;
    } else if (typeof value === "number" || value === null) return value;
    else if (value instanceof ObjectId) return keyOfId(value);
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
