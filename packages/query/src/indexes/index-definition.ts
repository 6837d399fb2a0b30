import {
  BsonSymbol,
  Code,
  compareKeys,
  Doc,
  isNumeric,
  type Key,
  keepsTypeInKey,
  SherdError,
  toNumber,
  type Value,
} from "@sherd/document";
import { type Collation, type IndexStringKeys, parseCollation, sameCollation } from "../collation/collation.ts";
import { compileFilter, type Predicate } from "../filters/compile-filter.ts";
import type { Filter } from "../filters/filter.ts";
import { parseFilter } from "../filters/parse-filter.ts";
import { positionOf, splitPath } from "../paths.ts";
import { valueAt } from "../pipeline/fields.ts";
import { Scope } from "../scope.ts";
import type { IndexBounds } from "./index-bounds.ts";
import { hasArrayOn, valueOrArrayOn } from "./key-tuples.ts";

export interface IndexDescription {
  /** Names its entries in a store. The clustered index has none. */
  readonly id?: number | undefined;
  readonly name: string;
  readonly key: Doc;
  readonly unique?: boolean | undefined;
  readonly sparse?: boolean | undefined;
  readonly hidden?: boolean | undefined;
  readonly partialFilter?: Doc | undefined;
  readonly collation?: Doc | undefined;
  /** The options that only its kind has, such as a text index's `weights`, with their defaults filled in. */
  readonly options?: Doc | undefined;
  /** The version that the stored keys were made under; if absent, the present one. */
  readonly keyVersion?: string | undefined;
  /** The order in which the documents themselves are stored. */
  readonly clustered?: boolean | undefined;
  /** The indexes that users see in place of a clustered one, if its own name and key are not shown. */
  readonly listedAs?: readonly { readonly name: string; readonly key: Doc }[] | undefined;
  readonly arrayFields?: number | undefined;
  readonly lossyFields?: number | undefined;
}

export interface IndexField {
  readonly path: string;
  readonly descending: boolean;
  readonly hashed: boolean;
  /** A part of the path could be an array position. */
  readonly positional: boolean;
  /** Its bit in `Index.arrayFields`. */
  readonly bit: number;
}

/** Each element of an array repeats the other fields, so a small document can have vast keys. */
const MAX_KEYS_BYTES = 64 * 1024 * 1024;

/** An index's definition, ready to give keys and to be planned with. Each kind of index has its subclass. */
export abstract class Index {
  /**
   * A key is the `storedForm` of each of `fields` in turn, so the planner may also use the index for its order, skip
   * through it and test its keys. Otherwise the keys are the kind's own affair, and `bounds` is the only way in.
   */
  abstract readonly isKeyedByFields: boolean;
  readonly description: IndexDescription;
  readonly name: string;
  readonly clustered: boolean;
  readonly fields: readonly IndexField[];
  readonly collation: Collation | undefined;
  readonly partialFilter: Filter | undefined;
  /** Its string keys were made under another ICU version, so it cannot be searched until it is rebuilt. */
  readonly isOutdated: boolean;
  /** Bit i is set if any document in the index has an array on path i. The owner of the entries keeps it true. */
  arrayFields: number;
  /** Bit i is set if field i may hold a value whose key reads back as another type. All are set if that is not known. */
  lossyFields: number;
  protected readonly paths: readonly string[][];
  readonly #includes: Predicate | undefined;
  readonly #stringKeys: IndexStringKeys | undefined;

  constructor(description: IndexDescription) {
    this.description = description;
    this.name = description.name;
    this.clustered = description.clustered === true;
    this.arrayFields = description.arrayFields ?? 0;
    this.lossyFields = description.lossyFields ?? -1;
    this.paths = description.key.names.map(splitPath);
    this.fields = description.key.entries().map(([path, kind], i) => ({
      path,
      descending: isNumeric(kind) && toNumber(kind) < 0,
      hashed: kind === "hashed",
      bit: 1 << i,
      positional: this.paths[i].some((name, depth) => depth > 0 && positionOf(name) >= 0),
    }));
    this.collation = parseCollation(description.collation);
    this.#stringKeys = this.collation?.indexKeys(description.keyVersion);
    this.isOutdated = this.#stringKeys?.isOutdated === true;
    this.partialFilter = description.partialFilter && parseFilter(description.partialFilter);
    this.#includes = this.partialFilter && compileFilter(this.partialFilter, new Scope({ collation: this.collation }));
  }

  /** The keys of a document that passes the partial filter, in any order and perhaps repeated. */
  protected abstract generateKeys(doc: Doc): Key[];

  /** The values behind one of the document's keys, by path. */
  abstract keyValues(doc: Doc, key: Key): Doc;

  /**
   * The ways to read this index for a filter; none if it cannot serve. Each holds a key of every matching document that
   * passes the partial filter and, if `isKeyedByFields`, `sparse`. Unless it is `exact`, the filter rechecks what is found.
   */
  abstract bounds(filter: Filter, collation: Collation | undefined): IndexBounds[];

  /** Throws if a hint cannot make a query read all of this index. */
  refuseWholeScan?(): void;

  /** Its description with the flags that it has now. */
  get currentDescription(): IndexDescription {
    const { description, arrayFields, lossyFields } = this;
    const isSame = arrayFields === (description.arrayFields ?? 0) && lossyFields === (description.lossyFields ?? -1);
    return isSame ? description : { ...description, arrayFields, lossyFields };
  }

  /** Whether a field's value can be read from its key, unless that is null or a document. */
  restoresValues({ bit, hashed }: IndexField): boolean {
    return !hashed && this.collation === undefined && ((this.arrayFields | this.lossyFields) & bit) === 0;
  }

  /** The document's keys, distinct and ascending; none if the index leaves it out. */
  keys(doc: Doc): Key[] {
    if (this.#includes?.(doc) === false) return [];
    const keys = this.generateKeys(doc);
    if (keys.length < 2) return keys;
    keys.sort(compareKeys);
    return keys.filter((key, i) => i === 0 || compareKeys(key, keys[i - 1]) !== 0);
  }

  /** The document's value at each field's path, or the first array on the way there. */
  protected valuesOfFields(doc: Doc): Doc {
    return Doc.fromEntries(this.fields.map(({ path }, i) => [path, valueOrArrayOn(doc, this.paths[i]) ?? null]));
  }

  /** Encodes one document's entries, and stops as soon as they are too large together. */
  protected encodeEach<Entry>(entries: Iterable<Entry>, encode: (entry: Entry) => Key): Key[] {
    const keys: Key[] = [];
    let totalBytes = 0;
    for (const entry of entries) {
      const key = encode(entry);
      totalBytes += key.length;
      if (totalBytes > MAX_KEYS_BYTES) {
        throw new SherdError(
          Code.ExceededMemoryLimit,
          `One document's keys in the index ${this.name} cannot pass ${MAX_KEYS_BYTES} bytes.`,
        );
      }
      keys.push(key);
    }
    return keys;
  }

  /** Whether a change to the top-level fields that `update` names could change a document's keys. */
  isAffectedBy(update: { mayChange(name: string): boolean }): boolean {
    if (this.#includes !== undefined) return true;
    for (const path of this.paths) if (update.mayChange(path[0])) return true;
    return false;
  }

  /** Whether a document may have several keys. */
  get multikey(): boolean {
    return this.arrayFields !== 0;
  }

  holdsArrays(field: IndexField): boolean {
    return (this.arrayFields & field.bit) !== 0;
  }

  /** What `arrayFields` must be once this document is in the index. */
  arrayFieldsWith(doc: Doc): number {
    let bits = this.arrayFields;
    for (let i = 0; i < this.paths.length; i++) {
      if ((bits & (1 << i)) === 0 && hasArrayOn(doc, this.paths[i])) bits |= 1 << i;
    }
    return bits === this.arrayFields || this.#includes?.(doc) === false ? this.arrayFields : bits;
  }

  /** What `lossyFields` must be once this document is in the index. */
  lossyFieldsWith(doc: Doc): number {
    let bits = this.lossyFields;
    for (let i = 0; this.isKeyedByFields && i < this.paths.length; i++) {
      if (((bits | this.arrayFields) & (1 << i)) === 0 && !keepsTypeInKey(valueAt(doc, this.paths[i]))) bits |= 1 << i;
    }
    return bits;
  }

  /** A value as this index orders it: its strings replaced by the collation's keys, and hashed if the field is. */
  storedForm(_field: IndexField, value: Value): Value {
    return this.#stringKeys ? withStringKeys(value, this.#stringKeys) : value;
  }

  /** Sort keys change altogether from one version of ICU to the next, so an equal string may be stored under another key. */
  get missesDuplicates(): boolean {
    return this.isOutdated && this.#stringKeys?.isOrdered === true;
  }

  /** Whether the stored forms of strings are in the order of a query's collation. */
  ordersStrings(collation: Collation | undefined): boolean {
    return sameCollation(collation, this.collation) && this.#stringKeys?.isOrdered !== false;
  }
}

function withStringKeys(value: Value, strings: IndexStringKeys): Value {
  if (typeof value === "string") return strings.key(value);
  if (value instanceof BsonSymbol) return strings.key(value.text);
  if (Array.isArray(value)) return value.map((item) => withStringKeys(item, strings));
  return value instanceof Doc
    ? Doc.fromFields(
        value.names,
        value.values.map((item) => withStringKeys(item, strings)),
      )
    : value;
}
