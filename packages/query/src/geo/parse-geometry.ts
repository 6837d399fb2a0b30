// Reads GeoJSON and legacy coordinate pairs, from documents and from queries.
import { Code, Doc, describe, isNumeric, SherdError, toNumber, type Value } from "@sherd/document";
import type { s2 } from "s2js";
import { edgesAlong, someEdgePair } from "./edges.ts";
import { loadS2 } from "./s2.ts";
import { Line, Point, Polygon, type Shape } from "./shapes.ts";
import { dot, isOnSphere, type Position, s2PointOf, sum, TOUCHING, type Vector, vectorOf } from "./vectors.ts";

const MAX_VERTICES = 100_000;
const MAX_LINES_AND_RINGS = 10_000;
const DEFAULT_CRS_NAMES = ["urn:ogc:def:crs:OGC:1.3:CRS84", "EPSG:4326"];
/** Under this, a polygon is what lies to the left of its ring, even if that is more than a hemisphere. */
const STRICT_WINDING_CRS = "urn:x-mongodb:crs:strictwinding:EPSG:4326";

export interface Geometry {
  /** Its GeoJSON type; none for a legacy pair, which need not lie on the sphere. */
  readonly type: string | undefined;
  readonly shapes: readonly Shape[];
}

export function badGeometry(message: string): SherdError {
  return new SherdError(Code.BadValue, message);
}

/** Coordinates may be given as an array, or as a document whose names are ignored. */
export function itemsOf(value: Value | undefined): readonly Value[] | undefined {
  if (Array.isArray(value)) return value;
  return value instanceof Doc ? value.values : undefined;
}

/** With `mayHaveMore`, whatever follows the first two numbers, such as an altitude, is left out. */
export function parsePosition(value: Value | undefined, mayHaveMore = false): Position {
  const items = itemsOf(value) ?? [];
  const [x, y] = items;
  if (isNumeric(x) && isNumeric(y) && (mayHaveMore || items.length === 2)) {
    const position: Position = [toNumber(x), toNumber(y)];
    if (Number.isFinite(position[0]) && Number.isFinite(position[1])) return position;
  }
  throw badGeometry(`A point is a pair of finite numbers, not ${value === undefined ? "nothing" : describe(value)}.`);
}

export function checkOnSphere(position: Position): Position {
  if (isOnSphere(position)) return position;
  throw badGeometry(
    `[${position}] is not on the earth: give longitude (-180 to 180) first, then latitude (-90 to 90).`,
  );
}

export function isLegacyPair(value: Value): boolean {
  return Array.isArray(value) || (value instanceof Doc && isNumeric(value.values[0]));
}

/** A document's value, as a legacy pair or as GeoJSON. */
export function parseStoredGeometry(value: Value): Geometry {
  if (isLegacyPair(value)) return { type: undefined, shapes: [new Point(parsePosition(value, true))] };
  return parseGeoJson(value, false);
}

/** Only a query's polygon may have strict winding. */
export function parseGeoJson(value: Value, isQuery: boolean): Geometry {
  if (!(value instanceof Doc)) throw badGeometry(`GeoJSON is a document, not ${describe(value)}.`);
  const type = value.get("type");
  const isStrict = hasStrictWinding(value);
  if (isStrict && !(isQuery && type === "Polygon"))
    throw badGeometry("Only a query's Polygon can have strict winding.");
  return { shapes: new ShapeReader(isStrict).shapes(value, true), type: type as string };
}

function hasStrictWinding(geometry: Doc): boolean {
  const crs = geometry.get("crs");
  if (crs === undefined) return false;
  const properties = crs instanceof Doc && crs.get("type") === "name" ? crs.get("properties") : undefined;
  const name = properties instanceof Doc ? properties.get("name") : undefined;
  if (name === STRICT_WINDING_CRS || DEFAULT_CRS_NAMES.includes(name as string)) return name === STRICT_WINDING_CRS;
  throw badGeometry(
    `A crs is {type: "name", properties: {name: "EPSG:4326"}} or names strict winding, not ${describe(crs)}.`,
  );
}

function listOf(value: Value | undefined, what: string): readonly Value[] {
  if (Array.isArray(value) && value.length > 0) return value;
  throw badGeometry(`${what} must be an array that is not empty.`);
}

function isSamePlace(a: Vector, b: Vector): boolean {
  return a.x === b.x && a.y === b.y && a.z === b.z;
}

/** Reads the shapes of one GeoJSON value. */
class ShapeReader {
  readonly #isStrict: boolean;
  #vertexCount = 0;
  #pathCount = 0;

  constructor(isStrict: boolean) {
    this.#isStrict = isStrict;
  }

  shapes(geometry: Value, mayBeCollection: boolean): Shape[] {
    const type = geometry instanceof Doc ? geometry.get("type") : undefined;
    const coordinates = geometry instanceof Doc ? geometry.get("coordinates") : undefined;
    const parts = (): readonly Value[] => listOf(coordinates, `The coordinates of a ${type}`);
    switch (type) {
      case "Point":
        return [new Point(this.#position(coordinates))];
      case "MultiPoint":
        return parts().map((part) => new Point(this.#position(part)));
      case "LineString":
        return [this.#line(coordinates)];
      case "MultiLineString":
        return parts().map((part) => this.#line(part));
      case "Polygon":
        return [this.#polygon(coordinates)];
      case "MultiPolygon":
        return parts().map((part) => this.#polygon(part));
      case "GeometryCollection": {
        if (!mayBeCollection) throw badGeometry("A GeometryCollection cannot hold another.");
        const members = listOf((geometry as Doc).get("geometries"), "The geometries of a GeometryCollection");
        return members.flatMap((member) => this.shapes(member, false));
      }
      default:
        throw badGeometry(`${describe(geometry)} has no GeoJSON type, such as "Point" or "Polygon".`);
    }
  }

  #position(value: Value | undefined): Position {
    if (++this.#vertexCount > MAX_VERTICES) throw badGeometry(`A geometry can have ${MAX_VERTICES} vertices.`);
    const position = checkOnSphere(parsePosition(value, true));
    if (!Array.isArray(value) || value.every(isNumeric)) return position;
    throw badGeometry(`A GeoJSON position holds only numbers, unlike ${describe(value as Value)}.`);
  }

  /** A vertex that repeats the one before it is left out. */
  #vertices(value: Value | undefined, what: string): Vector[] {
    if (++this.#pathCount > MAX_LINES_AND_RINGS)
      throw badGeometry(`A geometry can have ${MAX_LINES_AND_RINGS} lines and rings.`);
    const vertices = listOf(value, `The coordinates of ${what}`)
      .map((item) => vectorOf(this.#position(item)))
      .filter((vertex, at, all) => at === 0 || !isSamePlace(vertex, all[at - 1]));
    for (let at = 1; at < vertices.length; at++) {
      const middle = sum(vertices[at - 1], vertices[at]);
      if (dot(middle, middle) < TOUCHING ** 2)
        throw badGeometry(`An edge of ${what} joins opposite points of the earth; add a vertex between them.`);
    }
    return vertices;
  }

  #line(value: Value | undefined): Line {
    const vertices = this.#vertices(value, "a line");
    if (vertices.length < 2) throw badGeometry("A line needs at least two different vertices.");
    return new Line(edgesAlong(vertices));
  }

  #polygon(value: Value | undefined): Polygon {
    const rings = listOf(value, "The rings of a polygon").map((ring) => this.#ring(ring));
    if (this.#isStrict && rings.length > 1) throw badGeometry("A polygon with strict winding cannot have holes.");
    const edges = rings.flatMap(edgesAlong);
    if (someEdgePair(edges, undefined, (a, b) => a.crosses(b))) throw badGeometry("Two edges of the polygon cross.");
    const loops = rings.map((ring) => new (loadS2().Loop)(ring.slice(0, -1).map(s2PointOf)));
    if (!this.#isStrict) for (const loop of loops) loop.normalize();
    checkHoles(loops, rings);
    return new Polygon(edges, loops);
  }

  #ring(value: Value): Vector[] {
    const vertices = this.#vertices(value, "a ring");
    if (!isSamePlace(vertices[0], vertices[vertices.length - 1]))
      throw badGeometry("A ring must end at the vertex at which it starts.");
    if (vertices.length < 4) throw badGeometry("A ring needs at least three different vertices.");
    if (new Set(vertices.map(nameOf)).size < vertices.length - 1)
      throw badGeometry("A ring cannot pass through a vertex twice.");
    return vertices;
  }
}

function nameOf({ x, y, z }: Vector): string {
  return `${x},${y},${z}`;
}

/** No edges cross, so one vertex that a hole does not share with the shell tells on which side the hole lies. */
function checkHoles([shell]: readonly s2.Loop[], [outer, ...holes]: readonly Vector[][]): void {
  if (holes.length === 0) return;
  const shellVertices = new Set(outer.map(nameOf));
  for (const hole of holes) {
    const own = hole.slice(1).filter((vertex) => !shellVertices.has(nameOf(vertex)));
    if (own.length < hole.length - 2)
      throw badGeometry("A hole can share only one vertex with the polygon's first ring.");
    if (!shell.containsPoint(s2PointOf(own[0]))) throw badGeometry("A hole must lie inside the polygon's first ring.");
  }
}
