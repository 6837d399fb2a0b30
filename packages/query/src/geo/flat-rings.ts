// Seen from the center of the sphere, great circles are straight. So on the plane that touches the sphere in the middle
// of a small polygon, a point is tested with a few multiplications for each edge, a tenth of the work of the S2 library.
import type { Edge } from "./edges.ts";
import { cross, dot, unit, type Vector } from "./vectors.ts";

/** The rings are within 60° of the center. A point much further away is outside, and might not reach the plane. */
const LEAST_COSINE = 0.4;

export class FlatRings {
  readonly #center: Vector;
  readonly #across: Vector;
  readonly #up: Vector;
  /** The x and y of each edge's start and end. */
  readonly #ends: number[] = [];

  constructor(edges: readonly Edge[], center: Vector) {
    this.#center = center;
    this.#across = unit(cross(center, Math.abs(center.z) < 0.5 ? { x: 0, y: 0, z: 1 } : { x: 1, y: 0, z: 0 }));
    this.#up = cross(center, this.#across);
    for (const { from, to } of edges) {
      for (const end of [from, to])
        this.#ends.push(dot(end, this.#across) / dot(end, center), dot(end, this.#up) / dot(end, center));
    }
  }

  /** Whether a ray from the point meets an odd number of edges. */
  encloses(point: Vector): boolean {
    const cosine = dot(point, this.#center);
    if (cosine < LEAST_COSINE) return false;
    const x = dot(point, this.#across) / cosine;
    const y = dot(point, this.#up) / cosine;
    const ends = this.#ends;
    let isInside = false;
    for (let at = 0; at < ends.length; at += 4) {
      if (ends[at + 1] > y === ends[at + 3] > y) continue;
      const share = (y - ends[at + 1]) / (ends[at + 3] - ends[at + 1]);
      if (x < ends[at] + share * (ends[at + 2] - ends[at])) isInside = !isInside;
    }
    return isInside;
  }
}
