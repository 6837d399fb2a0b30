// The points, lines and polygons that GeoJSON is made of, and how they relate on the sphere.
import type { s2 } from "s2js";
import { boundOf, distanceToEdges, type Edge, someEdgePair, WHOLE_SPHERE } from "./edges.ts";
import { FlatRings } from "./flat-rings.ts";
import {
  angleBetween,
  areApart,
  type Disc,
  type Position,
  s2PointOf,
  TOUCHING,
  type Vector,
  vectorOf,
} from "./vectors.ts";

export type Shape = Point | Line | Polygon;

/** A polygon that is asked about more points than this lets the S2 library index its edges. */
const UNINDEXED_POINT_TESTS = 32;
/** For more edges than these, that index is quicker than a look at each. */
const MAX_FLAT_EDGES = 256;

export class Point {
  readonly position: Position;
  #vector: Vector | undefined;

  constructor(position: Position) {
    this.position = position;
  }

  get vector(): Vector {
    this.#vector ??= vectorOf(this.position);
    return this.#vector;
  }

  get bound(): Disc {
    return { center: this.vector, radius: 0 };
  }

  distanceTo(point: Vector): number {
    return angleBetween(this.vector, point);
  }
}

export class Line {
  readonly edges: readonly Edge[];
  readonly bound: Disc;

  constructor(edges: readonly Edge[]) {
    this.edges = edges;
    this.bound = boundOf(edges);
  }

  distanceTo(point: Vector): number {
    return distanceToEdges(this.edges, point);
  }
}

export class Polygon {
  /** Of all its rings. */
  readonly edges: readonly Edge[];
  readonly bound: Disc;
  readonly #shell: s2.Loop;
  readonly #holes: readonly s2.Loop[];
  #pointTests = 0;
  #flat: FlatRings | undefined;

  constructor(edges: readonly Edge[], [shell, ...holes]: readonly s2.Loop[]) {
    this.edges = edges;
    this.bound = shell.isNormalized() ? boundOf(edges) : WHOLE_SPHERE;
    this.#shell = shell;
    this.#holes = holes;
  }

  /** A point on the boundary may count as inside or outside. */
  encloses(vector: Vector): boolean {
    if (this.bound !== WHOLE_SPHERE && this.edges.length <= MAX_FLAT_EDGES) {
      this.#flat ??= new FlatRings(this.edges, this.bound.center);
      return this.#flat.encloses(vector);
    }
    const point = s2PointOf(vector);
    const isIndexed = ++this.#pointTests > UNINDEXED_POINT_TESTS;
    const isIn = (loop: s2.Loop): boolean =>
      isIndexed ? loop.containsPoint(point) : loop.bruteForceContainsPoint(point);
    return isIn(this.#shell) && !this.#holes.some(isIn);
  }

  /** Zero for a point inside. */
  distanceTo(point: Vector): number {
    return this.encloses(point) ? 0 : distanceToEdges(this.edges, point);
  }

  contains(shape: Shape): boolean {
    if (areApart(this.bound, shape.bound)) return false;
    const holds = (point: Vector): boolean => this.distanceTo(point) <= TOUCHING;
    if (shape instanceof Point) return holds(shape.vector);
    const samples = holds(shape.edges[0].from) ? samplesOf(this, shape) : undefined;
    if (samples === undefined || !samples[1].every(holds)) return false;
    if (shape instanceof Line) return true;
    return !samples[0].some((point) => shape.#surrounds(point)) && this.encloses(shape.#innerPoint());
  }

  /** Polygons that only share a border do not overlap. */
  overlaps(other: Polygon): boolean {
    const samples = samplesOf(this, other);
    return (
      samples === undefined ||
      samples[0].some((point) => other.#surrounds(point)) ||
      samples[1].some((point) => this.#surrounds(point)) ||
      this.encloses(other.#innerPoint())
    );
  }

  /** Whether a point is inside and off the boundary. */
  #surrounds(point: Vector): boolean {
    return this.encloses(point) && distanceToEdges(this.edges, point) > TOUCHING;
  }

  #innerPoint(): Vector {
    const [left, right] = [2, -2].map((side) => this.edges[0].beside(side * TOUCHING));
    return this.encloses(left) ? left : right;
  }
}

/**
 * None if two edges cross. Otherwise a ring or a line can pass from one side of the other shape to its other side only
 * where they touch. So these points of each shape, its rings' first and those of touching edges, tell where all of it lies.
 * The S2 library has such tests, but its `contains` fails some polygons that lie in one larger than a hemisphere.
 */
function samplesOf(a: Line | Polygon, b: Line | Polygon): Vector[][] | undefined {
  const touching = new Set<Edge>();
  const crosses = (one: Edge, other: Edge): boolean => {
    if (!one.meets(other)) return false;
    touching.add(one).add(other);
    return one.crosses(other);
  };
  if (someEdgePair(a.edges, b.edges, crosses)) return undefined;
  return [a, b].map(({ edges }) =>
    edges.flatMap((edge, at) => {
      if (touching.has(edge)) return [edge.from, edge.middle, edge.to];
      return edges[at - 1]?.to === edge.from ? [] : edge.from;
    }),
  );
}

export function intersects(a: Shape, b: Shape): boolean {
  if (areApart(a.bound, b.bound)) return false;
  if (a instanceof Point) return b.distanceTo(a.vector) <= TOUCHING;
  if (b instanceof Point) return intersects(b, a);
  if (a instanceof Polygon && b instanceof Polygon) return a.overlaps(b);
  const startsIn = (outer: Shape, { edges }: Line | Polygon): boolean =>
    outer instanceof Polygon && outer.encloses(edges[0].from);
  return startsIn(a, b) || startsIn(b, a) || someEdgePair(a.edges, b.edges, (one, other) => one.meets(other));
}
