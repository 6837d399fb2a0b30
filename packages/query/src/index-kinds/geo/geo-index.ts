// A geospatial index has an entry for each point of a document, and one for each cell that covers a line or a polygon.
// Its key is which of the index's geospatial fields it is of (a byte), the fields before the first of those, the cell's
// id, the point's coordinates (NaN for a covering cell), and the other fields. Numbers are big-endian doubles.
import { Doc, type Key, KeyWriter, LOWEST_KEY, type Value } from "@sherd/document";
import type { Collation } from "../../collation/collation.ts";
import { conjunctsOf, type Filter } from "../../filters/filter.ts";
import { overlapOfShapes, type Region } from "../../geo/regions.ts";
import { Point, type Shape } from "../../geo/shapes.ts";
import type { Position } from "../../geo/vectors.ts";
import { type IndexBounds, type KeyInterval, WHOLE_INDEX } from "../../indexes/index-bounds.ts";
import { Index, type IndexDescription, type IndexField } from "../../indexes/index-definition.ts";
import { splitPath } from "../../paths.ts";
import { FieldGroup } from "../ordinary/field-group.ts";
import { ancestorsOf, type Cell, type Covering, cellsAround, cover, discOfCell, type Grid, holds } from "./grids.ts";

/** More cells fit a shape better, and cost an entry or a seek each. */
const STORED_CELLS = 8;
const SEARCHED_CELLS = 40;
const MAX_FITTED_SHAPES = 64;
const MAX_INTERVALS = 4096;
const NO_POSITION: Position = [Number.NaN, Number.NaN];

/** The ids from the first up to but not including the second. */
export type IdRange = readonly [start: number, end: number];

/** What a document has at a geospatial field's path. */
export interface Location {
  readonly value: Value;
  readonly shapes: readonly Shape[];
}

/** What differs between `2d` and `2dsphere`. */
export interface Space {
  readonly grid: Grid;
  /** It throws for a value that cannot be indexed. */
  locationsOf(value: Value, path: string): Location[];
  /** Whether the value is at most one point, judging by its form. */
  isOnePoint(value: Value): boolean;
}

const writer = new KeyWriter(256);
const NUMBER = Buffer.alloc(8);

function writeNumber(number: number): void {
  NUMBER.writeDoubleBE(number);
  writer.raw(NUMBER);
}

export function idsWithin({ id, reach }: Cell): IdRange {
  return [id - reach + 1, id + reach];
}

export function intervalOf(prefix: Key, ids: IdRange): KeyInterval {
  const [start, end] = ids.map((id) => {
    writer.raw(prefix);
    writeNumber(id);
    return writer.finish();
  });
  return { start, end };
}

/** The coordinates in a key whose cell starts at `cellOffset`. */
export function positionAt(bytes: Buffer, cellOffset: number): Position {
  return [bytes.readDoubleBE(cellOffset + 8), bytes.readDoubleBE(cellOffset + 16)];
}

/** The cells around each of a great many shapes are taken as they are. */
function storedCovering(shape: Shape, shapeCount: number): number[] {
  const around = cellsAround(shape.bound);
  if (shapeCount > MAX_FITTED_SHAPES) return around.map(({ id }) => id);
  const { inside, onBorder } = cover(around, (cell) => overlapOfShapes([shape], discOfCell(cell)), STORED_CELLS);
  return [...inside, ...onBorder].map(({ id }) => id);
}

/** A query may be planned more than once. */
const lastCoverings = new WeakMap<Region, { readonly grid: Grid; readonly covering: Covering | undefined }>();

function searchCovering(grid: Grid, region: Region): Covering | undefined {
  const last = lastCoverings.get(region);
  if (last?.grid === grid) return last.covering;
  const overlapOf = grid.overlapWith(region);
  const covering = overlapOf && cover(grid.roots, overlapOf, SEARCHED_CELLS);
  lastCoverings.set(region, { grid, covering });
  return covering;
}

/** An array at the end of the path is one value, since it may be a pair of coordinates. */
function addValuesOn(found: Value[], value: Value | undefined, steps: readonly string[], depth: number): Value[] {
  if (value === undefined) return found;
  if (depth === steps.length) found.push(value);
  else if (value instanceof Doc) addValuesOn(found, value.get(steps[depth]), steps, depth + 1);
  else if (Array.isArray(value)) {
    for (const item of value) if (item instanceof Doc) addValuesOn(found, item, steps, depth);
    if (/^\d+$/.test(steps[depth])) addValuesOn(found, value[Number(steps[depth])], steps, depth + 1);
  }
  return found;
}

/** The conditions that hold for a document if `filter` does, with those inside `$elemMatch` under their whole paths. */
function regionsOn(filter: Filter, path: string): Region[] {
  return conjunctsOf(filter).flatMap((node) => {
    if (node.kind === "geo") return node.path === path ? node.region : [];
    const isAbove = node.kind === "elementFields" && path.startsWith(`${node.path}.`);
    return isAbove ? regionsOn(node.filter, path.slice(node.path.length + 1)) : [];
  });
}

export class GeoIndex extends Index {
  readonly isKeyedByFields = false;
  readonly space: Space;
  /** A field's bit in `arrayFields` says that some document has more there than one point. */
  readonly geoFields: readonly IndexField[];
  readonly #leading: FieldGroup;
  readonly #others: FieldGroup;

  constructor(description: IndexDescription, space: Space) {
    // A document without a location has no entries in any case.
    super({ ...description, sparse: undefined });
    const entries = description.key.entries();
    const isGeo = entries.map(([, type]) => typeof type === "string");
    const first = isGeo.indexOf(true);
    this.space = space;
    this.geoFields = this.fields.filter((_, at) => isGeo[at]);
    this.#leading = new FieldGroup(this, entries.slice(0, first));
    this.#others = new FieldGroup(
      this,
      entries.filter((_, at) => at > first && !isGeo[at]),
    );
  }

  locationsOf(doc: Doc, { path }: IndexField): Location[] {
    return addValuesOn([], doc, splitPath(path), 0).flatMap((value) => this.space.locationsOf(value, path));
  }

  override arrayFieldsWith(doc: Doc): number {
    let bits = super.arrayFieldsWith(doc);
    for (const { path, bit } of this.geoFields) {
      if ((this.arrayFields & bit) !== 0) continue;
      const values = addValuesOn([], doc, splitPath(path), 0);
      bits = values.length <= 1 && values.every(this.space.isOnePoint) ? bits & ~bit : bits | bit;
    }
    return bits;
  }

  override get multikey(): boolean {
    return this.arrayFields !== 0 || this.geoFields.length > 1;
  }

  protected generateKeys(doc: Doc): Key[] {
    return this.encodeEach(this.#entriesOf(doc), ([slot, before, id, [x, y], after]) => {
      writer.byte(slot);
      writer.raw(before);
      // Adding zero turns -0 into 0, so that one place has one key.
      for (const number of [id, x + 0, y + 0]) writeNumber(number);
      writer.raw(after);
      return writer.finish();
    });
  }

  keyValues(doc: Doc): Doc {
    return this.valuesOfFields(doc);
  }

  bounds(filter: Filter, collation: Collation | undefined): IndexBounds[] {
    return this.geoFields.flatMap((field) => {
      for (const region of regionsOn(filter, field.path)) {
        const covering = searchCovering(this.space.grid, region);
        if (covering !== undefined) return this.#boundsOf(field, region, covering, filter, collation);
      }
      return [];
    });
  }

  #boundsOf(
    field: IndexField,
    region: Region,
    covering: Covering,
    filter: Filter,
    collation: Collation | undefined,
  ): IndexBounds {
    const prefixes = this.prefixesOf(field, filter, collation);
    const ranges = idRanges([...covering.inside, ...covering.onBorder], this.holdsArrays(field));
    const intervals =
      prefixes && prefixes.length * ranges.length <= MAX_INTERVALS
        ? prefixes.flatMap((prefix) => ranges.map((ids) => intervalOf(prefix, ids)))
        : this.intervalsOfAllCells(field, filter, collation);
    if (this.holdsArrays(field)) return { ...WHOLE_INDEX, intervals };
    // Every document has one point, which its key gives exactly.
    const acceptsKey = (bytes: Buffer, start: number): boolean => {
      const at = this.cellOffset(bytes, start);
      const id = bytes.readDoubleBE(at);
      for (const cell of covering.inside) if (holds(cell, id)) return true;
      return region.matches({ type: undefined, shapes: [new Point(positionAt(bytes, at))] });
    };
    const residual = conjunctsOf(filter).filter(
      (node) => !(node.kind === "geo" && node.path === field.path && node.region === region),
    );
    return { ...WHOLE_INDEX, intervals, acceptsKey, residual };
  }

  /** What comes before the cell in the keys of all matches; none unless the filter fixes each field that does. */
  prefixesOf(field: IndexField, filter: Filter, collation: Collation | undefined): Key[] | undefined {
    return this.#leading.prefixes(filter, collation)?.map((prefix) => this.#inSlot(field, prefix));
  }

  /** All entries of a field, as far as the fields before the cell allow them. */
  intervalsOfAllCells(field: IndexField, filter: Filter, collation: Collation | undefined): KeyInterval[] {
    const { intervals } = this.#leading.size > 0 ? this.#leading.bounds(filter, collation) : WHOLE_INDEX;
    return intervals.map(({ start, end }) => ({ start: this.#inSlot(field, start), end: this.#inSlot(field, end) }));
  }

  /** Where the cell's id starts in the index key at `start`. */
  cellOffset(bytes: Buffer, start: number): number {
    return this.#leading.skip(bytes, start + 1);
  }

  #inSlot(field: IndexField, key: Key = LOWEST_KEY): Key {
    writer.byte(this.geoFields.indexOf(field));
    writer.raw(key);
    return writer.finish();
  }

  *#entriesOf(doc: Doc): Generator<[slot: number, before: Key, id: number, position: Position, after: Key]> {
    const { grid } = this.space;
    for (const [slot, field] of this.geoFields.entries()) {
      const shapes = this.locationsOf(doc, field).flatMap((location) => location.shapes);
      if (shapes.length === 0) continue;
      const [leading, others] = [this.#leading.keys(doc), this.#others.keys(doc)];
      for (const shape of shapes) {
        const isPoint = shape instanceof Point;
        const ids = isPoint ? [grid.leafOf(shape.position)] : storedCovering(shape, shapes.length);
        for (const before of leading)
          for (const id of ids)
            for (const after of others) yield [slot, before, id, isPoint ? shape.position : NO_POSITION, after];
      }
    }
  }
}

/** Where the entries are of whatever meets these cells. A line or a polygon may be listed under a cell that holds one. */
function idRanges(cells: readonly Cell[], hasShapes: boolean): IdRange[] {
  const ancestors = new Set(hasShapes ? cells.flatMap(ancestorsOf) : []);
  const ranges = [...cells.map(idsWithin), ...[...ancestors].map((id): IdRange => [id, id + 1])];
  const merged: [number, number][] = [];
  for (const [start, end] of ranges.sort((a, b) => a[0] - b[0])) {
    const last = merged.at(-1);
    // Between two neighbouring cells lies only the id of a larger one.
    if (last !== undefined && start <= last[1] + 1) last[1] = Math.max(last[1], end);
    else merged.push([start, end]);
  }
  return merged;
}
