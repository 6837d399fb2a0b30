// The edges of lines and rings: how far a point is from them, and which of them meet. The S2 library checks no ring for
// crossings and keeps its tests of single edges to itself, so these are written here.
import { Code, SherdError } from "@sherd/document";
import { angleBetween, cross, type Disc, dot, squaredChord, sum, TOUCHING, unit, type Vector } from "./vectors.ts";

/** The most pairs of edges that one search for crossings looks at. Real borders need a few for each edge. */
const MAX_EDGE_PAIRS = 20_000_000;
/** A vertex this close to an edge's great circle is on neither side of it. */
const ON_CIRCLE = 1e-14;

export const WHOLE_SPHERE: Disc = { center: { x: 0, y: 0, z: 1 }, radius: Math.PI };

/** The shorter arc of the great circle between two different points. */
export class Edge {
  readonly from: Vector;
  readonly to: Vector;
  readonly middle: Vector;
  /** All of the edge is within this straight distance of `middle`. */
  readonly reach: number;
  readonly #normal: Vector;
  /** The directions along the edge at each end, towards the other. */
  readonly #ahead: Vector;
  readonly #behind: Vector;

  constructor(from: Vector, to: Vector) {
    this.from = from;
    this.to = to;
    this.middle = unit(sum(from, to));
    this.reach = Math.sqrt(squaredChord(from, this.middle)) + TOUCHING;
    // The plain cross product of two close points loses most of its digits.
    this.#normal = unit(cross(sum(from, to), sum(to, from, -1)));
    this.#ahead = cross(this.#normal, from);
    this.#behind = cross(to, this.#normal);
  }

  /** The square of the straight distance to the edge's nearest point. */
  squaredChordTo(point: Vector): number {
    if (!this.#isBeside(point)) return Math.min(squaredChord(point, this.from), squaredChord(point, this.to));
    const sineSquared = Math.min(1, dot(point, this.#normal) ** 2);
    return (2 * sineSquared) / (1 + Math.sqrt(1 - sineSquared));
  }

  distanceTo(point: Vector): number {
    if (!this.#isBeside(point)) return Math.min(angleBetween(point, this.from), angleBetween(point, this.to));
    return Math.asin(Math.min(1, Math.abs(dot(point, this.#normal))));
  }

  /** The point at a small distance to the left of the edge's middle. */
  beside(distance: number): Vector {
    return sum(this.middle, this.#normal, distance);
  }

  /** Whether each edge goes from one side of the other to its other side. Edges that only touch do not cross. */
  crosses(other: Edge): boolean {
    const side = this.#sideOf(other.from);
    return (
      side !== 0 &&
      this.#sideOf(other.to) === -side &&
      other.#sideOf(this.from) === -side &&
      other.#sideOf(this.to) === side
    );
  }

  meets(other: Edge): boolean {
    const touches = (edge: Edge, { from, to }: Edge): boolean =>
      Math.min(edge.squaredChordTo(from), edge.squaredChordTo(to)) <= TOUCHING ** 2;
    return this.crosses(other) || touches(this, other) || touches(other, this);
  }

  #isBeside(point: Vector): boolean {
    return dot(point, this.#ahead) > 0 && dot(point, this.#behind) > 0;
  }

  #sideOf(point: Vector): number {
    const height = dot(point, this.#normal);
    return Math.abs(height) <= ON_CIRCLE ? 0 : Math.sign(height);
  }
}

/** A disc that holds the edges and the smaller side of their rings. For a shape that spans much of the earth, it is all of it. */
export function boundOf(edges: readonly Edge[]): Disc {
  const center = unit(edges.reduce((total, { middle, reach }) => sum(total, middle, reach), { x: 0, y: 0, z: 0 }));
  const chord = edges.reduce(
    (most, { from, to }) => Math.max(most, squaredChord(center, from), squaredChord(center, to)),
    0,
  );
  return chord < 1 ? { center, radius: 2 * Math.asin(Math.sqrt(chord) / 2) + TOUCHING } : WHOLE_SPHERE;
}

export function edgesAlong(vertices: readonly Vector[]): Edge[] {
  return vertices.slice(1).map((to, at) => new Edge(vertices[at], to));
}

export function distanceToEdges(edges: readonly Edge[], point: Vector): number {
  let nearest = edges[0];
  let least = Infinity;
  for (const edge of edges) {
    const chord = edge.squaredChordTo(point);
    if (chord >= least) continue;
    least = chord;
    nearest = edge;
  }
  return nearest.distanceTo(point);
}

/** No side of a shape that follows meridians or parallels is at right angles to this. */
const SWEEP_AXIS = unit({ x: 0.31, y: 0.53, z: 0.79 });

/**
 * Whether an edge of `edges` and one of `others` pass a test that only edges which meet can pass. Without `others`, it
 * pairs `edges` among themselves. It sweeps along an axis, and tests only edges that overlap on it.
 */
export function someEdgePair(
  edges: readonly Edge[],
  others: readonly Edge[] | undefined,
  test: (a: Edge, b: Edge) => boolean,
): boolean {
  const spansOf = (list: readonly Edge[], side: number) =>
    list.map((edge) => {
      const at = dot(edge.middle, SWEEP_AXIS);
      return { edge, side, start: at - edge.reach, end: at + edge.reach };
    });
  const spans = [...spansOf(edges, 0), ...spansOf(others ?? [], 1)].sort((a, b) => a.start - b.start);
  const open: (typeof spans)[] = [[], []];
  let pairs = 0;
  for (const span of spans) {
    const rivals = open[others ? 1 - span.side : 0];
    pairs += rivals.length;
    if (pairs > MAX_EDGE_PAIRS)
      throw new SherdError(Code.BadValue, "The shape has too many long edges that lie close together; simplify it.");
    let kept = 0;
    for (const rival of rivals) {
      if (rival.end < span.start) continue;
      if (test(rival.edge, span.edge)) return true;
      rivals[kept++] = rival;
    }
    rivals.length = kept;
    open[span.side].push(span);
  }
  return false;
}
