// The areas that `$geoWithin` and `$geoIntersects` ask about.
import { distanceToEdges } from "./edges.ts";
import type { Geometry } from "./parse-geometry.ts";
import { intersects, Point, Polygon, type Shape } from "./shapes.ts";
import { angleBetween, areApart, type Disc, isOnSphere, type Position, scaled, TOUCHING, vectorOf } from "./vectors.ts";

export interface Box {
  readonly low: Position;
  readonly high: Position;
}

/** How much of an index's cell a region takes. `Some` is never wrong. */
export enum Overlap {
  None = 0,
  Some = 1,
  All = 2,
}

export interface Region {
  matches(geometry: Geometry): boolean;
  /** Only a region on the sphere has this. A geometry that matches has a point in a disc that overlaps. */
  overlapOfDisc?(disc: Disc): Overlap;
  /** Only a region in the plane has this. */
  readonly flat?: { readonly bounds: Box; readonly isConvex: boolean; has(position: Position): boolean };
}

function inPlane(bounds: Box, isConvex: boolean, has: (position: Position) => boolean): Region {
  return {
    flat: { bounds, isConvex, has },
    matches: ({ type, shapes }) => (type === undefined || type === "Point") && has((shapes[0] as Point).position),
  };
}

function boundsOf(positions: readonly Position[]): Box {
  const corner = (pick: (a: number, b: number) => number): Position =>
    positions.reduce((a, b) => [pick(a[0], b[0]), pick(a[1], b[1])]);
  return { low: corner(Math.min), high: corner(Math.max) };
}

export function planeDistance(a: Position, b: Position): number {
  return Math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2);
}

export function boxRegion(corner: Position, opposite: Position): Region {
  const { low, high } = boundsOf([corner, opposite]);
  return inPlane({ low, high }, true, ([x, y]) => low[0] <= x && x <= high[0] && low[1] <= y && y <= high[1]);
}

export function circleRegion(center: Position, radius: number): Region {
  const [x, y] = center;
  const bounds: Box = { low: [x - radius, y - radius], high: [x + radius, y + radius] };
  return inPlane(bounds, true, (position) => planeDistance(center, position) <= radius);
}

/**
 * A point is inside if a ray from it to the right meets an odd number of edges. As in MongoDB, so is a vertex and a point
 * on a level or upright edge, but not one on a slanted edge at the polygon's left.
 */
export function planePolygonRegion(vertices: readonly Position[]): Region {
  return inPlane(boundsOf(vertices), false, ([x, y]) => {
    let isInside = false;
    for (let at = 0, before = vertices.length - 1; at < vertices.length; before = at++) {
      const [[x1, y1], [x2, y2]] = [vertices[before], vertices[at]];
      const side = (x2 - x1) * (y - y1) - (y2 - y1) * (x - x1);
      const isOnEdge = side === 0 && (x - x1) * (x - x2) <= 0 && (y - y1) * (y - y2) <= 0;
      if (isOnEdge && (x === x2 || y === y2 || y === y1)) return true;
      if (y1 >= y !== y2 >= y && (side === 0 || side > 0 === y2 > y1)) isInside = !isInside;
    }
    return isInside;
  });
}

function liesOnSphere({ type, shapes }: Geometry): boolean {
  return type !== undefined || isOnSphere((shapes[0] as Point).position);
}

export function capRegion(position: Position, radius: number): Region {
  const center = vectorOf(position);
  const opposite = scaled(center, -1);
  const isInside = (shape: Shape): boolean =>
    shape instanceof Point ? shape.distanceTo(center) <= radius : shape.distanceTo(opposite) >= Math.PI - radius;
  return {
    matches: (geometry) => liesOnSphere(geometry) && geometry.shapes.every(isInside),
    overlapOfDisc(disc) {
      const distance = angleBetween(center, disc.center);
      if (distance > radius + disc.radius + TOUCHING) return Overlap.None;
      return distance + disc.radius < radius ? Overlap.All : Overlap.Some;
    },
  };
}

export function overlapOfShapes(shapes: readonly Shape[], { center, radius }: Disc): Overlap {
  let overlap = Overlap.None;
  for (const shape of shapes) {
    if (areApart(shape.bound, { center, radius })) continue;
    const distance = shape instanceof Point ? shape.distanceTo(center) : distanceToEdges(shape.edges, center);
    if (distance <= radius + 2 * TOUCHING) overlap = Overlap.Some;
    else if (shape instanceof Polygon && shape.encloses(center)) return Overlap.All;
  }
  return overlap;
}

/** Each shape of a geometry must lie within one of the polygons. */
export function withinRegion(polygons: readonly Polygon[]): Region {
  const isInside = (shape: Shape): boolean => polygons.some((polygon) => polygon.contains(shape));
  return {
    matches: (geometry) => liesOnSphere(geometry) && geometry.shapes.every(isInside),
    overlapOfDisc: (disc) => overlapOfShapes(polygons, disc),
  };
}

export function intersectingRegion(shapes: readonly Shape[]): Region {
  const isMet = (shape: Shape): boolean => shapes.some((other) => intersects(shape, other));
  return {
    matches: (geometry) => liesOnSphere(geometry) && geometry.shapes.some(isMet),
    overlapOfDisc: (disc) => overlapOfShapes(shapes, disc),
  };
}
