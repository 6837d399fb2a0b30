import { expect, test } from "vitest";
import { compileFilter } from "../filters/compile-filter.ts";
import { parseFilter } from "../filters/parse-filter.ts";
import { prepareIndex } from "../index-kinds/table.ts";
import { Scope } from "../scope.ts";
import { bson } from "../testing/documents.ts";
import { edgesAlong } from "./edges.ts";
import { FlatRings } from "./flat-rings.ts";
import { loadS2 } from "./s2.ts";
import { cross, s2PointOf, scaled, sum, unit, vectorOf } from "./vectors.ts";

const square = (low, high) => [
  [low, low],
  [high, low],
  [high, high],
  [low, high],
  [low, low],
];
const polygon = (...coordinates) => ({ type: "Polygon", coordinates });
const line = (...coordinates) => ({ type: "LineString", coordinates });
const predicate = (operator, $geometry) =>
  compileFilter(parseFilter(bson({ at: { [operator]: { $geometry } } })), new Scope());
const FRAME = polygon(square(0, 10), square(4, 6));

test.each([
  ["a point on an edge", [5, 0], true, true],
  ["a point in the hole", [5, 5], false, false],
  ["a line along an edge", line([1, 0], [9, 0]), true, true],
  ["a line across the hole", line([1, 5], [8, 5]), false, true],
  ["a polygon in a corner", polygon(square(0, 2)), true, true],
  [
    "a polygon that shares only a border",
    polygon([
      [0, 0],
      [0, -5],
      [10, -5],
      [10, 0],
      [0, 0],
    ]),
    false,
    false,
  ],
  ["the hole itself", polygon(square(4, 6)), false, false],
  ["a polygon around the hole", polygon(square(2, 8)), false, true],
  ["a polygon around all of it", polygon(square(-5, 15)), false, true],
  ["the same polygon", FRAME, true, true],
])("%s: within a polygon with a hole, and intersecting it", (_, at, isWithin, intersects) => {
  const answers = ["$geoWithin", "$geoIntersects"].map((operator) => predicate(operator, FRAME)(bson({ at })));
  expect(answers).toEqual([isWithin, intersects]);
});

test.each([
  [0, 0],
  [179.9, 40],
  [-70, 89.5],
])("a small polygon at [%d, %d] holds the points that the S2 library finds in it", (longitude, latitude) => {
  const { Loop } = loadS2();
  const center = vectorOf([longitude, latitude]);
  const east = unit(cross({ x: 0, y: 0, z: 1 }, center));
  const north = cross(center, east);
  const around = (angle, radius) =>
    unit(sum(sum(center, east, radius * Math.cos(angle)), north, radius * Math.sin(angle)));
  const star = Array.from({ length: 10 }, (_, at) => around((at * Math.PI) / 5, at % 2 ? 0.02 : 0.05));
  const loop = new Loop(star.map(s2PointOf));
  const rings = new FlatRings(edgesAlong([...star, star[0]]), center);
  const points = [scaled(center, -1), ...Array.from({ length: 500 }, (_, at) => around(at, at / 8000))];
  const expected = points.map((point) => loop.bruteForceContainsPoint(s2PointOf(point)));
  expect(new Set(expected).size).toBe(2);
  expect(points.map((point) => rings.encloses(point))).toEqual(expected);
});

test("a ring of many vertices around the pole holds the points above its latitude", () => {
  const ring = Array.from({ length: 721 }, (_, at) => [(at % 720) / 2 - 180, 80]);
  const isWithin = predicate("$geoWithin", polygon(ring));
  for (let at = 0; at < 500; at++) {
    const position = [((at * 37.1) % 360) - 180, 79.0005 + at / 250];
    expect(isWithin(bson({ at: position })), `${position}`).toBe(position[1] > 80);
  }
});

test("an archipelago is indexed under cells that a search for any of its islands reads", () => {
  const corners = Array.from({ length: 200 }, (_, at) => [at * 1.7 - 170, ((at * 37) % 170) - 85]);
  const island = ([x, y], size) => [
    [
      [x, y],
      [x + size, y],
      [x, y + size],
      [x, y],
    ],
  ];
  const at = { type: "MultiPolygon", coordinates: corners.map((corner, n) => island(corner, 10 ** -(n % 7))) };
  const index = prepareIndex({ name: "at", key: bson({ at: "2dsphere" }), arrayFields: 1 });
  const keys = index.keys(bson({ at }));
  for (const [[, coordinates]] of at.coordinates) {
    const [{ intervals }] = index.bounds(
      parseFilter(bson({ at: { $geoIntersects: { $geometry: { type: "Point", coordinates } } } })),
    );
    const isRead = (key) => intervals.some(({ start, end }) => key.compare(start) >= 0 && key.compare(end) < 0);
    expect(keys.some(isRead), `${coordinates}`).toBe(true);
  }
});
