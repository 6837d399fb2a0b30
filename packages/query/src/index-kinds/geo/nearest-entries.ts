// Reads a geospatial index outwards from a point. One queue holds cells and entries by their least possible distance.
// An entry on top is nearer than all that is still unread, so it is given. A cell on top is read if it has few entries,
// and is otherwise replaced by its four parts. So the search reads little more than it gives, however dense the data.
// Cells that are known to be crowded are split unread. A first look at the entries after the point itself tells that of
// the large cells around it.
import { Code, copyOf, type Key, SherdError } from "@sherd/document";
import type { Position } from "../../geo/vectors.ts";
import type { KeyInterval } from "../../indexes/index-bounds.ts";
import { type NodeHost, type PlanNode, type Row, Step } from "../../planner/plan.ts";
import { type GeoIndex, type IdRange, idsWithin, intervalOf, positionAt } from "./geo-index.ts";
import { type Cell, cellWithId, childrenOf, holds } from "./grids.ts";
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
  /** The id of the smallest cell around the point. */
  readonly centerId: number;
  distanceOfPoint(position: Position): number;
  distanceOfCell(cell: Cell): number;
}

interface Entry {
  readonly distance: number;
  readonly key: Buffer;
}

/** A part of the index that is still unread. */
interface Part {
  readonly distance: number;
  /** Its place among the `prefixes`. */
  readonly prefix: number;
  /** The part is all of a cell, the entries listed under that cell itself, the first look, or all of `intervals`. */
  readonly kind: "cell" | "own" | "look" | "all";
  readonly cell: Cell;
  /** The first and last id of more than a few entries in a row. */
  readonly crowd?: IdRange | undefined;
}

interface Reading<Scan> {
  readonly part: Part;
  readonly scan: Scan;
  readonly found: Row[];
}

interface SavedSearch {
  readonly queue: readonly (Entry | Part)[];
  readonly reading: Reading<unknown> | undefined;
}

export class NearestEntries implements PlanNode {
  readonly row: Row = { bytes: Buffer.alloc(0), keyStart: 0, keyEnd: 0, document: undefined };
  /** Of the last row. For a cell of a line or a polygon, it is the least that the shape can have there. */
  distance = 0;
  readonly #host: NodeHost;
  readonly #near: Neighbourhood;
  readonly #queue: MinHeap<Entry | Part>;
  #reading: Reading<PlanNode> | undefined;

  constructor(host: NodeHost, near: Neighbourhood, position: unknown) {
    const saved = position as SavedSearch | undefined;
    this.#host = host;
    this.#near = near;
    this.#queue = new MinHeap(saved?.queue);
    if (saved?.reading) this.#startReading(saved.reading.part, saved.reading.scan, saved.reading.found);
    if (saved !== undefined) return;
    const start = { distance: 0, cell: { id: near.centerId, reach: 1 } };
    if (near.prefixes === undefined) this.#queue.push({ ...start, kind: "all", prefix: 0 });
    else for (const prefix of near.prefixes.keys()) this.#queue.push({ ...start, kind: "look", prefix });
  }

  next(): Step {
    for (;;) {
      if (this.#reading !== undefined && !this.#readOn(this.#reading)) return Step.Paused;
      if (this.#queue.top === undefined) return Step.Ended;
      if (this.#host.mustPause()) return Step.Paused;
      const item = this.#queue.pop() as Entry | Part;
      if ("key" in item) {
        const { row } = this;
        this.distance = item.distance;
        row.bytes = item.key;
        row.keyEnd = item.key.length;
        row.document = undefined;
        return Step.Row;
      }
      if (item.cell.reach > 1 && item.crowd?.every((id) => holds(item.cell, id))) this.#split(item, item.crowd, 0);
      else this.#startReading(item);
    }
  }

  position(): SavedSearch {
    const reading = this.#reading && { ...this.#reading, scan: this.#reading.scan.position() };
    return { queue: this.#queue.items, reading };
  }

  #intervalsOf({ kind, cell, prefix }: Part): readonly KeyInterval[] {
    const { prefixes, intervals } = this.#near;
    if (prefixes === undefined) return intervals;
    const ids: IdRange = kind === "cell" ? idsWithin(cell) : [cell.id, kind === "own" ? cell.id + 1 : Infinity];
    return [intervalOf(prefixes[prefix], ids)];
  }

  #startReading(part: Part, position?: unknown, found: readonly Row[] = []): void {
    const plan = {
      kind: "scan",
      index: this.#near.index,
      intervals: this.#intervalsOf(part),
      reverse: false,
      columns: [],
    } as const;
    this.#reading = { part, scan: this.#host.open(plan, position), found: [...found] };
  }

  /** Gives false if the scan has paused. */
  #readOn({ part, scan, found }: Reading<PlanNode>): boolean {
    const mayStop = part.kind === "look" || (part.kind === "cell" && part.cell.reach > 1);
    const most = mayStop ? FEW_ENTRIES : MAX_QUEUED - this.#queue.items.length;
    while (found.length <= most) {
      const step = scan.next(most + 1);
      if (step === Step.Paused) return false;
      if (step === Step.Ended) break;
      const { bytes, keyStart, keyEnd } = scan.row;
      found.push({ bytes, keyStart, keyEnd, document: undefined });
    }
    this.#reading = undefined;
    if (found.length > most && !mayStop) {
      const advice = "give each field that comes before the location in the index one value";
      throw new SherdError(
        Code.ExceededMemoryLimit,
        `A search by distance can hold ${MAX_QUEUED} locations; ${advice}.`,
      );
    }
    const crowd: IdRange | undefined =
      found.length > most ? [this.#idOf(found[0]), this.#idOf(found[most])] : undefined;
    if (part.kind === "look") this.#addCells(this.#near.index.space.grid.roots, part.prefix, crowd);
    else if (crowd !== undefined) this.#split(part, crowd, crowd[0]);
    else for (const row of found) this.#addEntry(row);
    return true;
  }

  /** The cell has no entry below `firstId`. */
  #split(part: Part, crowd: IdRange, firstId: number): void {
    const { cell, prefix } = part;
    this.#addCells(
      childrenOf(cell).filter(({ id, reach }) => id + reach > firstId),
      prefix,
      crowd,
    );
    if (this.#near.hasShapes) this.#queue.push({ ...part, kind: "own", crowd: undefined });
  }

  #addCells(cells: readonly Cell[], prefix: number, crowd: IdRange | undefined): void {
    const near = this.#near;
    for (const cell of cells) {
      const distance = holds(cell, near.centerId) ? 0 : near.distanceOfCell(cell);
      if (distance <= near.maxDistance) this.#queue.push({ distance, prefix, kind: "cell", cell, crowd });
    }
  }

  #cellOffset({ bytes, keyStart }: Row): number {
    return this.#near.index.cellOffset(bytes, keyStart + this.#host.indexKeyOffset);
  }

  #idOf(row: Row): number {
    return row.bytes.readDoubleBE(this.#cellOffset(row));
  }

  #addEntry(row: Row): void {
    const near = this.#near;
    const position = positionAt(row.bytes, this.#cellOffset(row));
    const distance = Number.isNaN(position[0])
      ? near.distanceOfCell(cellWithId(this.#idOf(row)))
      : near.distanceOfPoint(position);
    if (distance <= near.maxDistance) this.#queue.push({ distance, key: copyOf(row.bytes, row.keyStart, row.keyEnd) });
  }
}
