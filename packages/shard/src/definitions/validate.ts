import { Code, type Doc, describe, parseBson, SherdError, toSherdError } from "@sherd/document";
import type { ValidationReport } from "@sherd/protocol";
import { Budget } from "@sherd/runtime";
import {
  DOCUMENT_PREFIX_BYTES,
  documentSpan,
  entryLocatorEnd,
  entryLocatorStart,
  indexEntryKey,
  indexSpan,
  locatorInRanges,
  type Snapshot,
} from "@sherd/storage";
import type { Collection, StoredIndex } from "../collections/collection.ts";
import { Collections } from "../collections/collections.ts";
import { RangeState } from "../collections/owned-ranges.ts";
import { mainThreadLimits } from "../member/main-thread-limits.ts";
import type { Shard } from "../member/shard.ts";

const MAX_ERRORS = 20;
const PAGES = { limit: 500, fillCache: false };

/** One check of a collection's documents against its index entries and counts, all as of one instant. */
class Validation {
  readonly #snapshot: Snapshot;
  readonly #collection: Collection;
  readonly #owned: Collection["ranges"]["owned"];
  readonly #budget: Budget;
  readonly #counted: number;
  /** With the number of entries that the documents call for. */
  readonly #indexes: { readonly stored: StoredIndex; keys: number }[];
  readonly #errors: string[] = [];
  #documents = 0;
  #invalid = 0;
  #nonCompliant = 0;

  constructor(snapshot: Snapshot, collection: Collection, budget: Budget) {
    this.#snapshot = snapshot;
    this.#collection = collection;
    this.#owned = collection.ranges.owned;
    this.#budget = budget;
    this.#counted = collection.ranges.all.reduce(
      (sum, { state, documents }) => (state === RangeState.Incoming ? sum : sum + documents),
      0,
    );
    const finished = collection.indexes.filter(({ definition }) => !definition.building);
    this.#indexes = finished.filter(({ index }) => !index.isOutdated).map((stored) => ({ stored, keys: 0 }));
  }

  async run(): Promise<ValidationReport> {
    for await (const page of this.#snapshot.pages(documentSpan(this.#collection.id), PAGES)) {
      this.#budget.check();
      for (const cursor = page.cursor(); cursor.next(); ) {
        this.#checkDocument(cursor.key(), cursor.value());
        if (this.#budget.due()) await this.#budget.pause();
      }
    }
    if (this.#documents !== this.#counted)
      this.#fail(`the shard counts ${this.#counted} documents but holds ${this.#documents}`);
    const indexes = [];
    for (const { stored, keys } of this.#indexes) {
      const { id, name } = stored.definition;
      const entries = await this.#countEntries(id);
      if (entries !== keys) this.#fail(`the index ${name} has ${entries} entries where its documents call for ${keys}`);
      indexes.push({ id, entries });
    }
    return {
      documents: this.#documents,
      invalid: this.#invalid,
      nonCompliant: this.#nonCompliant,
      indexes,
      errors: this.#errors,
    };
  }

  #checkDocument(key: Buffer, bytes: Buffer): void {
    if (!locatorInRanges(this.#owned, key, DOCUMENT_PREFIX_BYTES, key.length)) return;
    this.#documents++;
    try {
      const document = parseBson(bytes);
      const { keys } = this.#collection;
      if (!keys.of(document, keys.numberIn(key)).equals(key))
        throw new Error("it is stored under another document's key");
      this.#checkEntries(key, document);
      if (this.#collection.violationOf(document, this.#budget) !== undefined) this.#nonCompliant++;
    } catch (error) {
      this.#invalid++;
      this.#fail(`the document at ${key.toString("hex", 0, 64)} is invalid: ${toSherdError(error).message}`);
    }
  }

  #checkEntries(key: Buffer, document: Doc): void {
    for (const each of this.#indexes) {
      const { index, definition } = each.stored;
      const keys = index.keys(document);
      each.keys += keys.length;
      const isEntered = keys.every(
        (indexKey) => this.#snapshot.get(indexEntryKey(definition.id, indexKey, key)) !== undefined,
      );
      if (!isEntered)
        this.#fail(`the index ${definition.name} lacks the document with _id ${describe(document.get("_id"))}`);
      if (index.arrayFieldsWith(document) !== index.arrayFields)
        this.#fail(`the index ${definition.name} holds an array but is not marked multikey`);
    }
  }

  async #countEntries(indexId: number): Promise<number> {
    let entries = 0;
    for await (const page of this.#snapshot.pages(indexSpan(this.#collection.id, indexId), {
      keysOnly: true,
      fillCache: false,
    })) {
      this.#budget.check();
      for (const cursor = page.cursor(); cursor.next(); ) {
        const { bytes, keyEnd } = cursor;
        if (locatorInRanges(this.#owned, bytes, entryLocatorStart(bytes, keyEnd), entryLocatorEnd(bytes, keyEnd)))
          entries++;
      }
    }
    return entries;
  }

  #fail(message: string): void {
    if (this.#errors.length < MAX_ERRORS) this.#errors.push(message);
  }
}

export async function validateCollection(
  shard: Pick<Shard, "store" | "replica" | "clock">,
  collectionId: number,
  deadline: number,
): Promise<ValidationReport> {
  shard.replica.checkReadable();
  const snapshot = shard.store.snapshot();
  try {
    // The counts and ranges in memory can trail the store by one write, so they too are read from the snapshot.
    const collections = new Collections();
    collections.load(snapshot);
    const collection = collections.get(collectionId);
    if (collection === undefined) throw new SherdError(Code.NamespaceNotFound, "the collection has been dropped");
    return await new Validation(
      snapshot,
      collection,
      new Budget(deadline, mainThreadLimits(shard.replica), shard.clock),
    ).run();
  } finally {
    snapshot.release();
  }
}
