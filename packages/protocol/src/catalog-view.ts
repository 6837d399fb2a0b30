import type { Key } from "@sherd/document";
import {
  type CatalogChange,
  CHUNKS,
  type ChunkRecord,
  COLLECTIONS,
  type CollectionRecord,
  type Table,
} from "./catalog.ts";
import { decodeRecord } from "./codec.ts";
import { RoutingTable } from "./routing-table.ts";
import { ShardKey } from "./shard-key.ts";

/** All that is needed to route to a collection. `routing` follows later changes, so use it before the next `await`. */
export interface RoutedCollection extends CollectionRecord {
  readonly shardKey: ShardKey;
  readonly routing: RoutingTable;
}

const NO_ROWS: ReadonlyMap<string, never> = new Map<string, never>();

/** The catalog in memory, kept up by applying changes in order. */
export class CatalogView {
  revision = 0;
  readonly #tables = new Map<string, Map<string, unknown>>();
  readonly #routing = new Map<number, RoutingTable>();
  readonly #routed = new Map<string, RoutedCollection>();

  get<Row>(table: Table<Row>, id: string): Row | undefined {
    return this.rows(table).get(id);
  }

  /** A table's rows by id, in no fixed order. Chunks are in `routing` instead. */
  rows<Row>(table: Table<Row>): ReadonlyMap<string, Row> {
    return (this.#tables.get(table.name) as Map<string, Row> | undefined) ?? NO_ROWS;
  }

  routing(collectionId: number): RoutingTable | undefined {
    return this.#routing.get(collectionId);
  }

  /** The same object until the collection's record changes, so callers may key caches on it. */
  collection(namespace: string): RoutedCollection | undefined {
    const known = this.#routed.get(namespace);
    if (known !== undefined) return known;
    const record = this.get(COLLECTIONS, namespace);
    const routing = record && this.#routing.get(record.definition.id);
    if (record === undefined || routing === undefined) return undefined;
    const routed = { ...record, shardKey: new ShardKey(record.definition.shardKey), routing };
    this.#routed.set(namespace, routed);
    return routed;
  }

  apply(changes: readonly CatalogChange[], revision: number): void {
    const shrunk = new Set<number>();
    for (const { key, value } of changes) {
      const slash = key.indexOf("/");
      const [name, id] = [key.slice(0, slash), key.slice(slash + 1)];
      if (name !== CHUNKS.name) this.#applyRow(name, id, value);
      else if (value !== undefined) this.#putChunk(decodeRecord(value));
      else shrunk.add(this.#deleteChunk(id));
    }
    for (const collectionId of shrunk)
      if (this.#routing.get(collectionId)?.size === 0) this.#routing.delete(collectionId);
    this.revision = revision;
  }

  #applyRow(name: string, id: string, value: Buffer | undefined): void {
    const rows = this.#tables.get(name) ?? new Map<string, unknown>();
    this.#tables.set(name, rows);
    if (value === undefined) rows.delete(id);
    else rows.set(id, decodeRecord(value));
    if (name === COLLECTIONS.name) this.#routed.delete(id);
  }

  #putChunk(chunk: ChunkRecord): void {
    const routing = this.#routing.get(chunk.collectionId) ?? new RoutingTable();
    this.#routing.set(chunk.collectionId, routing);
    routing.put(chunk);
  }

  #deleteChunk(id: string): number {
    const [collectionId, min] = id.split("/");
    this.#routing.get(Number(collectionId))?.delete(Buffer.from(min, "hex") as Key);
    return Number(collectionId);
  }
}
