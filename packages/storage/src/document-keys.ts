import { type Doc, hashValue, type Key, KeyWriter, type Value } from "@sherd/document";
import type { ShardKey } from "@sherd/protocol";
import { documentKey } from "./keyspace.ts";
import { NO_BYTES } from "./records.ts";

const writer = new KeyWriter(1024);

/** Builds the keys of one collection's documents. Keep one for each definition. */
export class DocumentKeys {
  readonly #shardKey: ShardKey;
  readonly #prefix: Buffer;
  /** A shard key that holds `_id` itself, not its hash, tells documents apart already. */
  readonly #appendsId: boolean;

  constructor(collectionId: number, shardKey: ShardKey) {
    this.#shardKey = shardKey;
    this.#prefix = documentKey(collectionId, NO_BYTES);
    this.#appendsId = !shardKey.fields.some(({ path, hashed }) => path === "_id" && !hashed);
  }

  /** The key of a document that has its `_id`. Throws ShardKeyNotFound for an array in the shard key. */
  of(document: Doc): Buffer {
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

  #begin(): void {
    writer.length = 0;
    writer.raw(this.#prefix);
  }

  #end(id: Value): Buffer {
    if (this.#appendsId) writer.value(id);
    return writer.take();
  }
}
