// The operands of `$geoWithin`, `$geoIntersects`, `$near` and `$nearSphere`.
import { Doc, describe, isNumeric, SherdError, toNumber, type Value } from "@sherd/document";
import {
  badGeometry,
  checkOnSphere,
  type Geometry,
  isLegacyPair,
  itemsOf,
  parseGeoJson,
  parsePosition,
  parseStoredGeometry,
} from "./parse-geometry.ts";
import {
  boxRegion,
  capRegion,
  circleRegion,
  intersectingRegion,
  planePolygonRegion,
  type Region,
  withinRegion,
} from "./regions.ts";
import { type Point, Polygon } from "./shapes.ts";
import type { Position } from "./vectors.ts";

export const NEAR_OPERATORS: readonly string[] = ["$near", "$nearSphere", "$geoNear"];
/** The internal filter operator that stands for a `$geoNear` stage, which need not name a field. */
export const NEAR_OPERATOR = "$_near";

/** A search for documents in order of their distance from a point. */
export interface NearQuery {
  /** None lets the collection's only geospatial index decide. */
  readonly path: string | undefined;
  readonly center: Position;
  /** Distances are on the earth if the center is GeoJSON, on the unit sphere if it is a pair, or else in the plane. */
  readonly unit: "meters" | "radians" | "plane";
  readonly minDistance: number;
  readonly maxDistance: number;
}

/** One command parses its filter several times, and checking a polygon costs far more than the rest of that. */
let lastParsed: { readonly bson: Buffer; readonly region: Region } | undefined;
const MAX_KEPT_BYTES = 1024 * 1024;

function circleOf(name: string, operand: Value): [center: Position, radius: number] {
  const [center, radius, extra] = itemsOf(operand) ?? [];
  if (isNumeric(radius) && toNumber(radius) >= 0 && extra === undefined)
    return [parsePosition(center), toNumber(radius)];
  throw badGeometry(`${name} takes [[x, y], radius] with a radius of 0 or more, not ${describe(operand)}.`);
}

function parseQueryGeometry(operand: Value): Geometry {
  if (!isLegacyPair(operand)) return parseGeoJson(operand, true);
  const geometry = parseStoredGeometry(operand);
  if (!itemsOf(operand)?.every(isNumeric))
    throw badGeometry(`A point holds only numbers, unlike ${describe(operand)}.`);
  checkOnSphere((geometry.shapes[0] as Point).position);
  return geometry;
}

function parseWithinShape(name: string, operand: Value): Region {
  const items = itemsOf(operand) ?? [];
  switch (name) {
    case "$box":
      return boxRegion(parsePosition(items[0]), parsePosition(items[1]));
    case "$center":
      return circleRegion(...circleOf(name, operand));
    case "$centerSphere": {
      const [center, radius] = circleOf(name, operand);
      return capRegion(checkOnSphere(center), radius);
    }
    case "$polygon":
      if (items.length < 3) throw badGeometry("$polygon takes at least three points.");
      return planePolygonRegion(items.map((item) => parsePosition(item)));
    case "$geometry": {
      const polygons = parseQueryGeometry(operand).shapes.filter((shape) => shape instanceof Polygon);
      if (polygons.length === 0) throw badGeometry("$geoWithin needs a Polygon or a MultiPolygon.");
      return withinRegion(polygons);
    }
    default:
      throw badGeometry(`$geoWithin takes $geometry, $box, $center, $centerSphere or $polygon, not ${describe(name)}.`);
  }
}

/** `operators` are all that a filter says about one field. */
export function parseRegion(operator: string, operators: Doc): Region {
  const { bson } = operators;
  if (lastParsed?.bson.equals(bson)) return lastParsed.region;
  const region = readRegion(operator, operators);
  if (bson.length <= MAX_KEPT_BYTES) lastParsed = { bson: Buffer.from(bson), region };
  return region;
}

function readRegion(operator: string, operators: Doc): Region {
  const operand = operators.get(operator);
  if (operators.size > 1) throw badGeometry(`${operator} must be the only operator on its field; use $and for more.`);
  // Each document is given once in any case, which is all that `$uniqueDocs` ever asked for.
  const shapes = operand instanceof Doc ? operand.entries().filter(([name]) => name !== "$uniqueDocs") : [];
  if (shapes.length !== 1) throw badGeometry(`${operator} takes one shape, such as {$geometry: …}.`);
  const [[name, shape]] = shapes;
  if (operator !== "$geoIntersects") return parseWithinShape(name, shape);
  if (name !== "$geometry") throw badGeometry(`$geoIntersects takes $geometry, not ${describe(name)}.`);
  return intersectingRegion(parseQueryGeometry(shape).shapes);
}

/** Whether a document's value lies in the region. One that is no geometry does not. */
export function isInRegion(region: Region, value: Value | undefined): boolean {
  if (!(value instanceof Doc || (Array.isArray(value) && isNumeric(value[0])))) return false;
  let geometry: Geometry;
  try {
    geometry = parseStoredGeometry(value);
  } catch (error) {
    if (error instanceof SherdError) return false;
    throw error;
  }
  return region.matches(geometry);
}

/** The point that a search starts from, as GeoJSON or as a pair. */
function parseCenter(value: Value, isSpherical: boolean): Pick<NearQuery, "center" | "unit"> {
  if (isLegacyPair(value)) {
    const center = parsePosition(value);
    return isSpherical ? { center: checkOnSphere(center), unit: "radians" } : { center, unit: "plane" };
  }
  if (!(value instanceof Doc) || (value.get("type") ?? "Point") !== "Point")
    throw badGeometry(`A search by distance starts from a point, not from ${describe(value)}.`);
  return { center: (parseGeoJson(value.with("type", "Point"), true).shapes[0] as Point).position, unit: "meters" };
}

function distanceOf(options: Doc, name: string, typeCode: number, rangeCode: number): number | undefined {
  const value = options.get(name);
  if (value === undefined) return undefined;
  if (!isNumeric(value)) throw new SherdError(typeCode, `${name} must be a number, not ${describe(value)}.`);
  if (toNumber(value) >= 0) return toNumber(value);
  throw new SherdError(rangeCode, `${name} must be 0 or more.`);
}

/** `{$near: {$geometry: point, $maxDistance: meters}}` */
function parseGeoJsonNear(path: string, options: Doc): NearQuery {
  const stray = options.names.find((name) => !["$geometry", "$minDistance", "$maxDistance"].includes(name));
  if (stray !== undefined) throw badGeometry(`A search by distance has no option ${describe(stray)}.`);
  const geometry = options.get("$geometry");
  if (geometry === undefined || isLegacyPair(geometry)) throw badGeometry("$geometry must be a GeoJSON Point.");
  const [min, max] = ["$minDistance", "$maxDistance"].map((name) => distanceOf(options, name, 2, 2));
  if (min === Infinity || max === Infinity) throw badGeometry("$minDistance and $maxDistance must be finite.");
  return { path, ...parseCenter(geometry, true), minDistance: min ?? 0, maxDistance: max ?? Infinity };
}

/** `operators` are all that a filter says about one field. */
export function parseNear(path: string, operators: Doc): NearQuery {
  const operator = operators.names.find((name) => NEAR_OPERATORS.includes(name)) as string;
  const operand = operators.get(operator) as Value;
  const others = operators.names.filter((name) => name !== operator);
  const stray = others.find((name) => !["$minDistance", "$maxDistance", "$uniqueDocs"].includes(name));
  if (stray !== undefined) {
    const code = NEAR_OPERATORS.includes(stray) || operators.names[0] !== operator ? 2 : 34413;
    throw new SherdError(code, `${operator} cannot stand beside ${describe(stray)} on one field; use $and.`);
  }
  if (operand instanceof Doc && operand.names.some((name) => name.startsWith("$"))) {
    if (others.length > 0) throw badGeometry(`With $geometry, ${others[0]} goes inside ${operator}.`);
    return parseGeoJsonNear(path, operand);
  }
  // The oldest form gives the greatest distance after the coordinates.
  const items = isLegacyPair(operand) ? itemsOf(operand) : undefined;
  const third = items?.length === 3 && isNumeric(items[2]) ? toNumber(items[2]) : undefined;
  return {
    path,
    ...parseCenter(items && third !== undefined ? items.slice(0, 2) : operand, operator === "$nearSphere"),
    minDistance: distanceOf(operators, "$minDistance", 16893, 16894) ?? 0,
    maxDistance: distanceOf(operators, "$maxDistance", 16895, 16896) ?? third ?? Infinity,
  };
}

/** The operand of `NEAR_OPERATOR` has the options of `$geoNear`, with constants for its expressions. */
export function nearQueryOf(operand: Value): NearQuery {
  const options = operand instanceof Doc ? operand : Doc.EMPTY;
  const key = options.get("key");
  return {
    path: typeof key === "string" ? key : undefined,
    ...parseCenter(options.get("near") ?? null, options.get("spherical") === true),
    minDistance: distanceOf(options, "minDistance", 14, 2) ?? 0,
    maxDistance: distanceOf(options, "maxDistance", 14, 2) ?? Infinity,
  };
}
