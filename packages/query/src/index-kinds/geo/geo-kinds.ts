// The two geospatial kinds: `2dsphere` for GeoJSON on the earth, and `2d` for points in a plane.
import { Code, Doc, describe, isNumeric, SherdError, toNumber, UNDEFINED, type Value } from "@sherd/document";
import { checkOnSphere, isLegacyPair, itemsOf, parseStoredGeometry } from "../../geo/parse-geometry.ts";
import { Point } from "../../geo/shapes.ts";
import type { Position } from "../../geo/vectors.ts";
import { cannotCreateIndex, checkKeyFields, type IndexKind } from "../../indexes/index-kind.ts";
import { GeoIndex, type Location, type Space } from "./geo-index.ts";
import { Plane, SPHERE } from "./grids.ts";

const SPHERE_VERSIONS = [1, 2, 3, 4];
const DEFAULT_SPHERE_VERSION = 3;
const DEFAULT_BOUND = 180;
const MAX_BITS = 32;

function numberOption(given: Doc, name: string): number | undefined {
  const value = given.get(name);
  if (value === undefined || isNumeric(value)) return value === undefined ? undefined : toNumber(value);
  throw new SherdError(Code.TypeMismatch, `a geospatial index's ${name} must be a number`);
}

function isAbsent(value: Value): boolean {
  return value === null || value === UNDEFINED || itemsOf(value)?.length === 0;
}

const EARTH: Space = {
  grid: SPHERE,
  isOnePoint: (value) => !(value instanceof Doc) || isLegacyPair(value) || value.get("type") === "Point",
  locationsOf(value, path) {
    if (isAbsent(value)) return [];
    try {
      const { type, shapes } = parseStoredGeometry(value);
      if (type === undefined) checkOnSphere((shapes[0] as Point).position);
      return [{ value, shapes }];
    } catch (error) {
      if (!(error instanceof SherdError)) throw error;
      // Applications look for the words that this message starts with.
      throw new SherdError(16755, `Can't extract geo keys from ${path}: ${error.message}`);
    }
  },
};

export const SPHERICAL: IndexKind = {
  name: "2dsphere",
  optionNames: ["2dsphereIndexVersion", "coarsestIndexedLevel", "finestIndexedLevel"],
  claims: (_path, type) => type === "2dsphere",
  define({ key, unique, prepareUnique }, given) {
    checkKeyFields(key, "2dsphere");
    if ((unique || prepareUnique) && key.values.filter((type) => type === "2dsphere").length > 1)
      throw cannotCreateIndex("an index with several 2dsphere fields cannot be unique");
    const [version = DEFAULT_SPHERE_VERSION] = this.optionNames.map((name) => numberOption(given, name));
    if (!SPHERE_VERSIONS.includes(version))
      throw cannotCreateIndex(`2dsphereIndexVersion is one of ${SPHERE_VERSIONS}`);
    return { key, options: Doc.of({ "2dsphereIndexVersion": version }) };
  },
  prepare: (description) => new GeoIndex(description, EARTH),
};

function planeOf(options: Doc = Doc.EMPTY): Plane {
  return new Plane(numberOption(options, "min") ?? -DEFAULT_BOUND, numberOption(options, "max") ?? DEFAULT_BOUND);
}

function flatSpace(grid: Plane): Space {
  const isOnePoint = (value: Value): boolean => {
    const [first] = itemsOf(value) ?? [];
    return first === undefined || isNumeric(first);
  };
  const locationOf = (value: Value, path: string): Location[] => {
    const refusal = (code: number, expected: string): SherdError =>
      new SherdError(code, `The 2d index on ${path} needs ${expected}, not ${describe(value)}.`);
    const items = itemsOf(value);
    if (items === undefined) throw refusal(16804, "a pair [x, y] or an array of pairs; GeoJSON takes a 2dsphere index");
    if (items.length === 0) return [];
    const [x, y] = items;
    if (!isNumeric(x) || !isNumeric(y)) throw refusal(y === undefined ? 13068 : 13026, "a pair of numbers");
    const position: Position = [toNumber(x), toNumber(y)];
    if (!grid.has(position)) throw refusal(13027, `coordinates from ${grid.min} to ${grid.max}`);
    return [{ value, shapes: [new Point(position)] }];
  };
  return {
    grid,
    isOnePoint,
    locationsOf(value, path) {
      const items = itemsOf(value);
      return items && isOnePoint(value)
        ? locationOf(value, path)
        : (items ?? []).flatMap((item) => locationOf(item, path));
    },
  };
}

export const PLANAR: IndexKind = {
  name: "2d",
  optionNames: ["bits", "min", "max"],
  refusesCollation: true,
  claims: (_path, type) => type === "2d",
  define({ key }, given) {
    checkKeyFields(key, "2d");
    if (key.values.lastIndexOf("2d") > 0) {
      const code = key.values[0] === "2d" ? 16800 : 16801;
      throw new SherdError(code, "an index can have one 2d field, which comes first");
    }
    const bits = numberOption(given, "bits");
    if (bits !== undefined && !(bits >= 1 && bits < MAX_BITS + 1))
      throw new SherdError(Code.InvalidOptions, `a 2d index has 1 to ${MAX_BITS} bits`);
    const plane = planeOf(given);
    if (!(plane.min < plane.max && Number.isFinite(plane.max - plane.min)))
      throw new SherdError(Code.InvalidOptions, "a 2d index needs a finite min below a finite max");
    return { key, options: Doc.of({ bits: bits && Math.trunc(bits), min: given.get("min"), max: given.get("max") }) };
  },
  prepare: (description) => new GeoIndex(description, flatSpace(planeOf(description.options))),
};
