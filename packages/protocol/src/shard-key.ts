import {
  Code,
  Doc,
  encodeKey,
  HIGHEST_KEY,
  hashValue,
  type Key,
  LOWEST_KEY,
  MAX_KEY,
  MIN_KEY,
  SherdError,
  type Value,
} from "@sherd/document";

export interface ShardKeyField {
  readonly path: string;
  readonly parts: readonly string[];
  readonly hashed: boolean;
}

/** The key of an unsharded collection. */
export const ID_PATTERN = Doc.of({ _id: 1 }).detach();

function valueAt(document: Doc, { path, parts }: ShardKeyField): Value {
  let value: Value | undefined = document;
  for (let i = 0; i < parts.length; i++) {
    value = value instanceof Doc ? value.get(parts[i]) : undefined;
    if (Array.isArray(value)) {
      throw new SherdError(Code.ShardKeyNotFound, `the shard key field ${path} cannot be or lie in an array`);
    }
  }
  return value ?? null;
}

/** A valid shard key pattern, such as `{site: 1, _id: "hashed"}`. Its strings never follow a collation. */
export class ShardKey {
  readonly pattern: Doc;
  readonly fields: readonly ShardKeyField[];
  /** The pattern is exactly `{_id: 1}`. */
  readonly isId: boolean;

  constructor(pattern: Doc) {
    this.pattern = pattern;
    this.fields = pattern
      .entries()
      .map(([path, kind]) => ({ path, parts: path.split("."), hashed: kind === "hashed" }));
    this.isId = this.fields.length === 1 && this.fields[0].path === "_id" && !this.fields[0].hashed;
  }

  /** The document's place in each field: its value, null if missing, or the hash of that. */
  valuesOf(document: Doc): Value[] {
    return this.fields.map((field) => (field.hashed ? hashValue(valueAt(document, field)) : valueAt(document, field)));
  }

  keyOf(document: Doc): Key {
    return encodeKey(this.valuesOf(document));
  }

  /** The chunk bound at a document, as users see it. */
  boundOf(document: Doc): Doc {
    return Doc.fromFields(this.pattern.names, this.valuesOf(document));
  }

  /** The bound with `value` in every field, MinKey or MaxKey. */
  uniformBound(value: Value): Doc {
    return Doc.fromFields(
      this.pattern.names,
      this.fields.map(() => value),
    );
  }
}

/** The largest bound of a chunk or a zone range, as BSON. Documents may have longer keys; chunks do not end at them. */
export const MAX_BOUND_BYTES = 2048;

/** Encodes a bound. All MinKey and all MaxKey enclose every key, even those two. */
export function keyOfBound({ values }: Doc): Key {
  if (values.every((value) => value === MIN_KEY)) return LOWEST_KEY;
  return values.every((value) => value === MAX_KEY) ? HIGHEST_KEY : encodeKey(values);
}
