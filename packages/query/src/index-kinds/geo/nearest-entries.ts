// Reads a geospatial index outwards from a point. One queue holds cells and entries by their least possible distance.
// An entry on top is nearer than all that is still unread, so it is given. A cell on top is read if it has few entries,
// and is otherwise replaced by its four parts. So the search reads little more than it gives, however dense the data.
import { Code, copyOf, type Key, SherdError } from "@sherd/document";
import type { Position } from "../../geo/vectors.ts";
import type { KeyInterval } from "../../indexes/index-bounds.ts";
import { type NodeHost, type PlanNode, type Row, Step } from "../../planner/plan.ts";
import { type GeoIndex, idsWithin, intervalOf } from "./geo-index.ts";
import { type Cell, cellWithId, childrenOf } from "./grids.ts";
import { MinHeap } from "./min-heap.ts";

/** Reading this many keys costs about as much as the seeks that splitting their cell would. */
const FEW_ENTRIES = 48;
const MAX_QUEUED = 2_000_000;

/** Distances are in the unit of the query. */
export interface Neighbourhood {
  readonly index: GeoIndex;
  /** What comes before the cell in the keys. Without it, all of `intervals` is read at the start. */
  readonly prefixes: readonly Key[] | undefined;
  readonly intervals: readonly KeyInterval[];
  /** Some entries are of cells that cover a line or a polygon. */
  readonly hasShapes: boolean;
  readonly maxDistance: number;
  distanceOfPoint(position: Position): number;
  distanceOfCell(cell: Cell): number;
}

/** With a `cell`, it is given up after a few entries. */
type Reading = {
  readonly distance: number;
  readonly intervals: readonly KeyInterval[];
  readonly cell?: Cell;
  readonly prefix?: number;
};
type Entry = { readonly distance: number; readonly key: Buffer };
type Queued = Entry | { readonly distance: number; readonly cell: Cell; readonly prefix: number } | Reading;

interface SavedSearch {
  readonly queue: readonly Queued[];
  readonly reading: { readonly item: Reading; readonly scan: unknown; readonly found: Entry[] } | undefined;
}

export class NearestEntries implements PlanNode {
  readonly row: Row = { bytes: Buffer.alloc(0), keyStart: 0, keyEnd: 0, document: undefined };
  /** Of the last row. For a cell of a line or a polygon, it is the least that the shape can have there. */
  distance = 0;
  readonly #host: NodeHost;
  readonly #near: Neighbourhood;
  readonly #queue: MinHeap<Queued>;
  #reading: { readonly item: Reading; readonly scan: PlanNode; readonly found: Entry[] } | undefined;

  constructor(host: NodeHost, near: Neighbourhood, position: unknown) {
    const saved = position as SavedSearch | undefined;
    this.#host = host;
    this.#near = near;
    this.#queue = new MinHeap(saved?.queue);
    if (saved?.reading) this.#startReading(saved.reading.item, saved.reading.scan, saved.reading.found);
    if (saved !== undefined) return;
    if (near.prefixes === undefined) this.#queue.push({ distance: 0, intervals: near.intervals });
    else for (const prefix of near.prefixes.keys()) this.#addCells(near.index.space.grid.roots, prefix);
  }

  next(): Step {
    for (;;) {
      if (this.#reading !== undefined && !this.#readOn()) return Step.Paused;
      if (this.#queue.top === undefined) return Step.Ended;
      if (this.#host.mustPause()) return Step.Paused;
      const item = this.#queue.pop() as Queued;
      if ("intervals" in item) this.#startReading(item);
      else if ("cell" in item)
        this.#startReading({ ...item, intervals: [this.#intervalOf(item.prefix, idsWithin(item.cell))] });
      else {
        const { row } = this;
        this.distance = item.distance;
        row.bytes = item.key;
        row.keyEnd = item.key.length;
        row.document = undefined;
        return Step.Row;
      }
    }
  }

  position(): SavedSearch {
    const reading = this.#reading && { ...this.#reading, scan: this.#reading.scan.position() };
    return { queue: this.#queue.items, reading };
  }

  #intervalOf(prefix: number, ids: readonly [number, number]): KeyInterval {
    return intervalOf((this.#near.prefixes as readonly Key[])[prefix], ids);
  }

  #addCells(cells: readonly Cell[], prefix: number): void {
    for (const cell of cells) {
      const distance = this.#near.distanceOfCell(cell);
      if (distance <= this.#near.maxDistance) this.#queue.push({ distance, cell, prefix });
    }
  }

  #startReading(item: Reading, position?: unknown, found: readonly Entry[] = []): void {
    const plan = {
      kind: "scan",
      index: this.#near.index,
      intervals: item.intervals,
      reverse: false,
      columns: [],
    } as const;
    this.#reading = { item, scan: this.#host.open(plan, position), found: [...found] };
  }

  /** Gives false if the scan has paused. */
  #readOn(): boolean {
    if (this.#reading === undefined) return true;
    const { item, scan, found } = this.#reading;
    const most = item.cell !== undefined && item.cell.reach > 1 ? FEW_ENTRIES : MAX_QUEUED - this.#queue.items.length;
    while (found.length <= most) {
      const step = scan.next(most + 1);
      if (step === Step.Paused) return false;
      if (step === Step.Ended) break;
      found.push(this.#entryOf(scan.row));
    }
    this.#reading = undefined;
    if (found.length > most) this.#split(item);
    else for (const entry of found) if (entry.distance <= this.#near.maxDistance) this.#queue.push(entry);
    return true;
  }

  #split({ cell, prefix, distance }: Reading): void {
    if (cell === undefined || prefix === undefined || cell.reach === 1) {
      const advice = "give the fields that come before the location in the index one value each";
      throw new SherdError(
        Code.ExceededMemoryLimit,
        `A search by distance can hold ${MAX_QUEUED} locations; ${advice}.`,
      );
    }
    this.#addCells(childrenOf(cell), prefix);
    if (this.#near.hasShapes)
      this.#queue.push({ distance, intervals: [this.#intervalOf(prefix, [cell.id, cell.id + 1])] });
  }

  #entryOf({ bytes, keyStart, keyEnd }: Row): Entry {
    const near = this.#near;
    const at = near.index.cellOffset(bytes, keyStart + this.#host.indexKeyOffset);
    const x = bytes.readDoubleBE(at + 8);
    const distance = Number.isNaN(x)
      ? near.distanceOfCell(cellWithId(bytes.readDoubleBE(at)))
      : near.distanceOfPoint([x, bytes.readDoubleBE(at + 16)]);
    return { distance, key: copyOf(bytes, keyStart, keyEnd) };
  }
}
