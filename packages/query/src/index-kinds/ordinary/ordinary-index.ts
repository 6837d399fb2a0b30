import { Code, Doc, type Key, KeyWriter } from "@sherd/document";
import type { Collation } from "../../collation/collation.ts";
import type { Filter } from "../../filters/filter.ts";
import { type IndexBounds, waysToBound } from "../../indexes/index-bounds.ts";
import { Index } from "../../indexes/index-definition.ts";
import { checkKeyFields, type IndexKind } from "../../indexes/index-kind.ts";
import { KeyTuples, plainTuple, type Tuple } from "../../indexes/key-tuples.ts";

const writer = new KeyWriter(1024);

/** Orders documents by the values of its fields. An array gives a key for each element. */
export class OrdinaryIndex extends Index {
  readonly isKeyedByFields = true;

  protected generateKeys(doc: Doc): Key[] {
    const tuple = plainTuple(doc, this.paths);
    if (tuple) return this.#isIndexed(tuple) ? [this.#encode(tuple)] : [];
    return this.encodeEach(this.arrayTuples(doc), (each) => this.#encode(each));
  }

  keyValues(doc: Doc, key: Key): Doc {
    const tuple = plainTuple(doc, this.paths) ?? this.arrayTuples(doc).find((each) => this.#encode(each).equals(key));
    return Doc.fromEntries(this.fields.map(({ path }, i) => [path, tuple?.[i] ?? null]));
  }

  bounds(filter: Filter, collation: Collation | undefined): IndexBounds[] {
    return waysToBound(filter, this, collation);
  }

  /** The tuples of a document that has an array on one of the paths. */
  protected arrayTuples(doc: Doc): Tuple[] {
    const { tuples } = new KeyTuples(doc, this.paths, Code.CannotIndexParallelArrays);
    return tuples.filter((tuple) => this.#isIndexed(tuple));
  }

  #isIndexed(tuple: Tuple): boolean {
    return !this.description.sparse || tuple.some((value) => value !== undefined);
  }

  #encode(tuple: Tuple): Key {
    const { fields } = this;
    for (let i = 0; i < fields.length; i++)
      writer.value(this.storedForm(fields[i], tuple[i] ?? null), fields[i].descending);
    return writer.finish();
  }
}

/** The kind of every key that no other kind claims. */
export const ORDINARY: IndexKind = {
  name: "plain",
  optionNames: [],
  claims: () => false,
  define({ key }) {
    checkKeyFields(key);
    return { key };
  },
  prepare: (description) => new OrdinaryIndex(description),
};
