import type BTree from "sorted-btree";
import { EmptyBTree, simpleComparator } from "sorted-btree";
import type { KeySpan } from "./key-span.ts";
import { isDocumentKey, isIndexEntryKey } from "./keyspace.ts";
import { type Batch, NO_BYTES, RecordCursor } from "./records.ts";

/** Values by their keys as Latin-1, which sorts as the bytes do. Null stands for a deletion. */
type Tree = BTree<string, Buffer | null>;

/** The same in any order. */
type Values = Tree | Map<string, Buffer | null>;
// The package is CommonJS, and bundlers disagree with Node on what its default export is.
const TreeClass = EmptyBTree.constructor as typeof BTree;
const newTree = (): Tree => new TreeClass<string, Buffer | null>(undefined, simpleComparator);

/** Each kind of record has a tree of its own, since most writes read only one kind. */
enum Kind {
  Document,
  IndexEntry,
  State,
}

function kindOf(bytes: Buffer, keyStart = 0): Kind {
  return isDocumentKey(bytes, keyStart)
    ? Kind.Document
    : isIndexEntryKey(bytes, keyStart)
      ? Kind.IndexEntry
      : Kind.State;
}

/** Writes that the store does not have yet, in key order. */
export abstract class Writes {
  /** A key's latest value: null if it is deleted, undefined if it has not been written. */
  find(key: Buffer): Buffer | null | undefined {
    const values = this.valuesOf(kindOf(key));
    return values.size === 0 ? undefined : values.get(key.toString("latin1"));
  }

  /** The writes within a span of one kind of record. Stop walking before the next write. */
  *within({ start, end }: KeySpan, reverse = false): Generator<[key: string, value: Buffer | null], void> {
    const tree = this.treeOf(kindOf(start));
    if (tree.isEmpty) return;
    const [low, high] = [start.toString("latin1"), end.toString("latin1")];
    for (const entry of reverse ? tree.entriesReversed(high, undefined, true) : tree.entries(low)) {
      if (entry[0] < low || entry[0] >= high) return;
      yield entry;
    }
  }

  get hasDocuments(): boolean {
    return this.valuesOf(Kind.Document).size > 0;
  }

  protected abstract treeOf(kind: Kind): Tree;

  protected valuesOf(kind: Kind): Values {
    return this.treeOf(kind);
  }
}

class FrozenWrites extends Writes {
  readonly #trees: readonly Tree[];

  constructor(trees: readonly Tree[]) {
    super();
    this.#trees = trees;
  }

  protected treeOf(kind: Kind): Tree {
    return this.#trees[kind];
  }
}

/** One kind's values, and the place in the batches up to which they have been taken in. */
interface Lookup<Held extends Values> {
  readonly values: Held;
  batchAt: number;
  byteAt: number;
}

/**
 * Uncommitted writes: batches, oldest first, of which the last may still grow. Writing costs no more than the batch does.
 * Records are hashed only when a reader asks for a key, and sorted only when one asks for a span.
 */
export class WriteSet extends Writes {
  #batches: Batch[] = [];
  #sorted: Lookup<Tree>[] = [];
  #hashed: Lookup<Values>[] = [];
  /** So many of the first batches are in the store. They do no harm here, since the store says the same. */
  #stored = 0;

  add(batch: Batch): void {
    this.#batches.push(batch);
  }

  /** Says that the store has the oldest batch of those not reported yet. */
  markStored(): void {
    // Sorting the rest again then costs no more than sorting what is dropped did.
    if (2 * ++this.#stored >= this.#batches.length) this.#keep(this.#batches.slice(this.#stored));
  }

  clear(): void {
    this.#keep([]);
  }

  /** The documents and index entries as they are now, whatever is written later. */
  freeze(): Writes {
    return new FrozenWrites([this.treeOf(Kind.Document).clone(), this.treeOf(Kind.IndexEntry).clone(), EmptyBTree]);
  }

  protected treeOf(kind: Kind): Tree {
    if (this.#batches.length === 0) return EmptyBTree;
    this.#sorted[kind] ??= { values: newTree(), batchAt: 0, byteAt: 0 };
    return this.#caughtUp(this.#sorted[kind], kind);
  }

  protected override valuesOf(kind: Kind): Values {
    if (this.#batches.length === 0 || this.#sorted[kind] !== undefined) return this.treeOf(kind);
    this.#hashed[kind] ??= { values: new Map(), batchAt: 0, byteAt: 0 };
    return this.#caughtUp(this.#hashed[kind], kind);
  }

  #caughtUp<Held extends Values>(lookup: Lookup<Held>, kind: Kind): Held {
    const batches = this.#batches;
    for (; ; lookup.batchAt++, lookup.byteAt = 0) {
      const { memory, sizeBytes } = batches[lookup.batchAt];
      for (const cursor = new RecordCursor(memory, lookup.byteAt, sizeBytes); cursor.next(); ) {
        if (kindOf(memory, cursor.keyStart) !== kind) continue;
        const value = cursor.deleted ? null : kind === Kind.IndexEntry ? NO_BYTES : cursor.value();
        lookup.values.set(memory.toString("latin1", cursor.keyStart, cursor.keyEnd), value);
      }
      lookup.byteAt = sizeBytes;
      if (lookup.batchAt === batches.length - 1) return lookup.values;
    }
  }

  #keep(batches: Batch[]): void {
    this.#batches = batches;
    this.#sorted = [];
    this.#hashed = [];
    this.#stored = 0;
  }
}
