// A grid divides the sphere or the plane into cells, each of four smaller ones, 24 levels deep. Cells are numbered as in
// S2: the ids of all cells within one lie around its own, so its entries are one run of an index.
import { type Box, Overlap, planeDistance, type Region } from "../../geo/regions.ts";
import { loadS2 } from "../../geo/s2.ts";
import {
  angleBetween,
  type Disc,
  type Position,
  RADIANS_PER_DEGREE,
  s2PointOf,
  TOUCHING,
  vectorOf,
} from "../../geo/vectors.ts";

const LEVELS = 24;
const ROOT_REACH = 4 ** LEVELS;
/** S2's ids have six more levels, which would not fit a double. On the earth, the smallest cell here is 60 cm wide. */
const S2_EXTRA_BITS = 12n;
/** The cells around a disc of this radius are larger than the smallest. */
const LEAST_RADIUS = 2e-7;
/** A covering that is not down to the smallest cells by then has cells enough. */
const MAX_SPLITS_PER_CELL = 8;
/** On the earth, such a cell is about 70 km wide. */
const LEAST_KEPT_REACH = ROOT_REACH / 4 ** 7;
const MAX_KEPT_CELLS = 4096;

export interface Cell {
  readonly id: number;
  /** The ids within the cell differ from its own by less than this. It is 1 for the smallest cells. */
  readonly reach: number;
}

export interface Grid {
  readonly roots: readonly Cell[];
  /** The id of the smallest cell that has this position. */
  leafOf(position: Position): number;
  /** How a region lies to cells; none if this grid cannot tell. */
  overlapWith(region: Region): ((cell: Cell) => Overlap) | undefined;
  /** Gives a distance from `center` that nothing in a cell is below: in radians, or else in the plane. */
  distanceFrom(center: Position, isOnSphere: boolean): (cell: Cell) => number;
}

export function childrenOf({ id, reach }: Cell): Cell[] {
  const quarter = reach / 4;
  return [-3, -1, 1, 3].map((step) => ({ id: id + step * quarter, reach: quarter }));
}

export function cellWithId(id: number): Cell {
  let reach = 1;
  while (id % (2 * reach) === 0) reach *= 4;
  return { id, reach };
}

/** The ids of the cells that hold this one. */
export function ancestorsOf({ id, reach }: Cell): number[] {
  const ids: number[] = [];
  for (let wider = 4 * reach; wider <= ROOT_REACH; wider *= 4) ids.push(id - (id % (2 * wider)) + wider);
  return ids;
}

/** Disjoint cells that together hold all of a region. */
export interface Covering {
  readonly inside: readonly Cell[];
  readonly onBorder: readonly Cell[];
}

/** It lies within `roots`, and has about `maxCells` at most. The largest cell on the region's border is split first. */
export function cover(roots: readonly Cell[], overlapOf: (cell: Cell) => Overlap, maxCells: number): Covering {
  const inside: Cell[] = [];
  const onBorder: Cell[] = [];
  const add = (cell: Cell): void => {
    const overlap = overlapOf(cell);
    if (overlap !== Overlap.None) (overlap === Overlap.All ? inside : onBorder).push(cell);
  };
  roots.forEach(add);
  for (
    let splits = 0;
    splits < MAX_SPLITS_PER_CELL * maxCells && inside.length + onBorder.length < maxCells;
    splits++
  ) {
    if (onBorder.length === 0 || onBorder[0].reach === 1) break;
    childrenOf(onBorder.shift() as Cell).forEach(add);
  }
  return { inside, onBorder };
}

export function holds({ id, reach }: Cell, otherId: number): boolean {
  return Math.abs(otherId - id) < reach;
}

/** Every search comes down through the same large cells, so what is worked out for those is kept. */
function keptForLargeCells<T>(make: (cell: Cell) => T): (cell: Cell) => T {
  const kept = new Map<number, T>();
  return (cell) => {
    if (cell.reach < LEAST_KEPT_REACH) return make(cell);
    const made = kept.get(cell.id) ?? make(cell);
    if (kept.size === MAX_KEPT_CELLS) kept.clear();
    kept.set(cell.id, made);
    return made;
  };
}

const s2CellOf = keptForLargeCells(({ id }) => loadS2().Cell.fromCellID(BigInt(id) << S2_EXTRA_BITS));

export const discOfCell: (cell: Cell) => Disc = keptForLargeCells((cell) => {
  const cap = s2CellOf(cell).capBound();
  return { center: cap.center.vector, radius: cap.radius() };
});

/** A few cells, of about its size, that hold a disc. */
export function cellsAround({ center, radius }: Disc): Cell[] {
  const cap = loadS2().Cap.fromCenterAngle(s2PointOf(center), Math.max(radius + 2 * TOUCHING, LEAST_RADIUS));
  return cap.cellUnionBound().map((id) => cellWithId(Number(id >> S2_EXTRA_BITS)));
}

export const SPHERE: Grid = {
  roots: [0, 1, 2, 3, 4, 5].map((face) => ({ id: (2 * face + 1) * ROOT_REACH, reach: ROOT_REACH })),
  leafOf: (position) => Number((loadS2().cellid.fromPoint(s2PointOf(vectorOf(position))) >> S2_EXTRA_BITS) | 1n),
  overlapWith: ({ overlapOfDisc }) => overlapOfDisc && ((cell) => overlapOfDisc(discOfCell(cell))),
  distanceFrom(center) {
    const point = s2PointOf(vectorOf(center));
    return (cell) => {
      // S2 gives the square of the chord, which has few good digits for a point on the far side of the earth.
      const chord = Math.sqrt(s2CellOf(cell).distance(point)) - TOUCHING;
      return 2 * Math.asin(Math.min(Math.max(chord / 2, 0), 1));
    };
  },
};

/** A square with the same bounds on both axes. Its cells are in Z order. */
export class Plane implements Grid {
  readonly roots = [{ id: ROOT_REACH, reach: ROOT_REACH }];
  readonly min: number;
  readonly max: number;
  readonly #leafWidth: number;

  constructor(min: number, max: number) {
    this.min = min;
    this.max = max;
    this.#leafWidth = (max - min) / 2 ** LEVELS;
  }

  has(position: Position): boolean {
    return position.every((coordinate) => coordinate >= this.min && coordinate <= this.max);
  }

  leafOf(position: Position): number {
    const [column, row] = position.map((at) =>
      Math.min(Math.floor((at - this.min) / this.#leafWidth), 2 ** LEVELS - 1),
    );
    let place = 0;
    for (let bit = LEVELS - 1; bit >= 0; bit--) place = 4 * place + 2 * ((column >> bit) & 1) + ((row >> bit) & 1);
    return 2 * place + 1;
  }

  overlapWith({ flat, overlapOfDisc }: Region): ((cell: Cell) => Overlap) | undefined {
    // A cell may reach past the earth's coordinates, so it is never wholly inside a region on the sphere.
    if (flat === undefined)
      return overlapOfDisc && ((cell) => Math.min(overlapOfDisc(this.#discOf(cell)), Overlap.Some));
    const { bounds, isConvex, has } = flat;
    return (cell) => {
      const { low, high } = this.#boxOf(cell);
      if ([0, 1].some((axis) => high[axis] < bounds.low[axis] || low[axis] > bounds.high[axis])) return Overlap.None;
      const corners: Position[] = [low, high, [low[0], high[1]], [high[0], low[1]]];
      return isConvex && corners.every(has) ? Overlap.All : Overlap.Some;
    };
  }

  distanceFrom(center: Position, isOnSphere: boolean): (cell: Cell) => number {
    const vector = vectorOf(center);
    return (cell) => {
      if (isOnSphere) {
        const disc = this.#discOf(cell);
        return Math.max(angleBetween(vector, disc.center) - disc.radius, 0);
      }
      const { low, high } = this.#boxOf(cell);
      const nearest = (axis: number): number => Math.min(Math.max(center[axis], low[axis]), high[axis]);
      return planeDistance(center, [nearest(0), nearest(1)]);
    };
  }

  /** A little larger than the cell, since `leafOf` rounds. */
  #boxOf({ id, reach }: Cell): Box {
    const corner = [0, 0];
    for (let place = (id - reach) / 2, bit = 0; place > 0; place = Math.floor(place / 4), bit++) {
      corner[0] |= ((place % 4) >> 1) << bit;
      corner[1] |= (place % 2) << bit;
    }
    const at = (axis: number, leaves: number): number => this.min + (corner[axis] + leaves) * this.#leafWidth;
    const [before, after] = [-0.01, Math.sqrt(reach) + 0.01];
    return { low: [at(0, before), at(1, before)], high: [at(0, after), at(1, after)] };
  }

  /** With the cell's coordinates taken as degrees. Any of its points is half a width and half a height from the middle. */
  #discOf(cell: Cell): Disc {
    const { low, high } = this.#boxOf(cell);
    const center = vectorOf([(low[0] + high[0]) / 2, (low[1] + high[1]) / 2]);
    return { center, radius: (high[0] - low[0]) * RADIANS_PER_DEGREE };
  }
}
