import { BsonDate, type Doc, hashValue, type Key, KeyWriter, type Value } from "@sherd/document";
import { RECORD_NUMBER, type ShardKey } from "@sherd/protocol";
import { documentKey } from "./keyspace.ts";
import { NO_BYTES } from "./records.ts";

const writer = new KeyWriter(1024);
/** A record number is encoded as a date, which has a fixed size: a tag, and 8 bytes with the top bit inverted. */
const NUMBER_BYTES = 8;
const TOP_BIT = 1n << 63n;

/** Builds the keys of one collection's documents. Keep one for each definition. */
export class DocumentKeys {
  /** A key holds a record number, so a document does not tell its own key. */
  readonly isNumbered: boolean;
  /** The fields of a numbered key, and how many of them are the shard key's. */
  readonly #order: readonly string[];
  readonly #leadingFields: number;
  readonly #shardKey: ShardKey;
  readonly #prefix: Buffer;
  /** A shard key that holds `_id` itself, not its hash, tells documents apart already. */
  readonly #appendsId: boolean;

  /** `order` is the definition's `storedOrder`. */
  constructor(collectionId: number, shardKey: ShardKey, order?: Doc) {
    this.isNumbered = order !== undefined;
    this.#order = order?.names ?? [];
    this.#leadingFields = shardKey.isId ? 0 : shardKey.fields.length;
    this.#shardKey = shardKey;
    this.#prefix = documentKey(collectionId, NO_BYTES);
    this.#appendsId = !shardKey.fields.some(({ path, hashed }) => path === "_id" && !hashed);
  }

  /** The key of a document that has its `_id`. Throws ShardKeyNotFound for an array in the shard key. */
  of(document: Doc, recordNumber = 0): Buffer {
    if (this.isNumbered) return this.#numbered(document, recordNumber);
    const id = document.get("_id");
    if (id === undefined) throw new TypeError("A document needs its _id before it can have a key");
    const values = this.#shardKey.isId && !Array.isArray(id) ? [id] : this.#shardKey.valuesOf(document);
    this.#begin();
    for (let i = 0; i < values.length; i++) writer.value(values[i]);
    return this.#end(id);
  }

  /** The key of the document with these values in the shard key's fields, not yet hashed, and this `_id`. */
  ofValues(values: readonly Value[], id: Value): Buffer {
    const { fields } = this.#shardKey;
    this.#begin();
    for (let i = 0; i < values.length; i++) writer.value(fields[i].hashed ? hashValue(values[i]) : values[i]);
    return this.#end(id);
  }

  /** The key of the document with this encoded shard key and `_id`. */
  at(shardKey: Key, id: Value): Buffer {
    this.#begin();
    writer.raw(shardKey);
    return this.#end(id);
  }

  /** The record number in a key, or 0 if keys have none. */
  numberIn(key: Buffer): number {
    return this.isNumbered ? Number(key.readBigUInt64BE(this.#numberAt(key)) ^ TOP_BIT) : 0;
  }

  withNumber(key: Buffer, recordNumber: number): Buffer {
    if (recordNumber === this.numberIn(key)) return key;
    const numbered = Buffer.from(key);
    numbered.writeBigUInt64BE(BigInt(recordNumber) ^ TOP_BIT, this.#numberAt(key));
    return numbered;
  }

  /** A bit for each field of a numbered key in which the document has an array. The key holds that as one value. */
  arrayFieldsOf(document: Doc): number {
    return this.#order.reduce((bits, path, at) => (Array.isArray(document.get(path)) ? bits | (1 << at) : bits), 0);
  }

  #numberAt(key: Buffer): number {
    return this.#order[0] === RECORD_NUMBER ? this.#prefix.length + 1 : key.length - NUMBER_BYTES;
  }

  #numbered(document: Doc, recordNumber: number): Buffer {
    const leading = this.#leadingFields > 0 ? this.#shardKey.valuesOf(document) : [];
    this.#begin();
    for (const [at, path] of this.#order.entries()) {
      if (at < leading.length) writer.value(leading[at]);
      else writer.value(path === RECORD_NUMBER ? BsonDate.of(recordNumber) : (document.get(path) ?? null));
    }
    return writer.take();
  }

  #begin(): void {
    writer.length = 0;
    writer.raw(this.#prefix);
  }

  #end(id: Value): Buffer {
    if (this.#appendsId) writer.value(id);
    return writer.take();
  }
}
