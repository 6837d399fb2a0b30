import type BTree from "sorted-btree";
import { EmptyBTree, simpleComparator } from "sorted-btree";
import type { KeySpan } from "./key-span.ts";
import { isDocumentKey, isIndexEntryKey } from "./keyspace.ts";
import { RecordTable } from "./record-table.ts";
import { type Batch, NO_BYTES, RecordCursor } from "./records.ts";

/** Values by their keys as Latin-1, which sorts as the bytes do. Null stands for a deletion. */
type Tree = BTree<string, Buffer | null>;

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
    const tree = this.treeOf(kindOf(key));
    return tree.isEmpty ? undefined : tree.get(key.toString("latin1"));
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
    return !this.treeOf(Kind.Document).isEmpty;
  }

  protected abstract treeOf(kind: Kind): Tree;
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

/** How far the records of one kind have been taken from the batches into `held`. */
interface Lookup<Held> {
  readonly held: Held;
  batchAt: number;
  byteAt: number;
}

function addToTree(tree: Tree, record: RecordCursor): void {
  const value = record.deleted ? null : isIndexEntryKey(record.bytes, record.keyStart) ? NO_BYTES : record.value();
  tree.set(record.bytes.toString("latin1", record.keyStart, record.keyEnd), value);
}

function addToTable(table: RecordTable, record: RecordCursor): void {
  table.add(record);
}

/**
 * Uncommitted writes: batches, oldest first, of which the last may still grow. Writing costs no more than the batch does.
 * Records are hashed only when a reader asks for a key, and sorted only when one asks for a span.
 */
export class WriteSet extends Writes {
  #batches: Batch[] = [];
  #sorted: Lookup<Tree>[] = [];
  #hashed: Lookup<RecordTable>[] = [];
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

  override find(key: Buffer): Buffer | null | undefined {
    const kind = kindOf(key);
    if (this.#batches.length === 0 || this.#sorted[kind] !== undefined) return super.find(key);
    return this.#tableOf(kind).find(key);
  }

  override get hasDocuments(): boolean {
    if (this.#batches.length === 0 || this.#sorted[Kind.Document] !== undefined) return super.hasDocuments;
    return !this.#tableOf(Kind.Document).isEmpty;
  }

  protected treeOf(kind: Kind): Tree {
    if (this.#batches.length === 0) return EmptyBTree;
    this.#sorted[kind] ??= { held: newTree(), batchAt: 0, byteAt: 0 };
    return this.#caughtUp(this.#sorted[kind], kind, addToTree);
  }

  #tableOf(kind: Kind): RecordTable {
    this.#hashed[kind] ??= { held: new RecordTable(), batchAt: 0, byteAt: 0 };
    return this.#caughtUp(this.#hashed[kind], kind, addToTable);
  }

  #caughtUp<Held>(lookup: Lookup<Held>, kind: Kind, add: (held: Held, record: RecordCursor) => void): Held {
    const batches = this.#batches;
    for (; ; lookup.batchAt++, lookup.byteAt = 0) {
      const { memory, sizeBytes } = batches[lookup.batchAt];
      for (const cursor = new RecordCursor(memory, lookup.byteAt, sizeBytes); cursor.next(); )
        if (kindOf(memory, cursor.keyStart) === kind) add(lookup.held, cursor);
      lookup.byteAt = sizeBytes;
      if (lookup.batchAt === batches.length - 1) return lookup.held;
    }
  }

  #keep(batches: Batch[]): void {
    this.#batches = batches;
    this.#sorted = [];
    this.#hashed = [];
    this.#stored = 0;
  }
}
