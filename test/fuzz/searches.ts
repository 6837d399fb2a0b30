// Geometry, text searches, `$meta` and the definitions of indexes. What is accepted must give keys, plans and answers.
import assert from "node:assert/strict";
import { compareKeys, Doc, Double, parseJson, type Value } from "@sherd/document";
import { compileFilter, defineIndex, parseFilter, parsePipeline, prepareIndex, Scope } from "@sherd/query";
import { type Random, type Target, unlessRefused } from "./target.ts";

const RING = "[[0,0],[4,0],[4,4],[0,4],[0,0]]";
const GEOMETRIES = [
  "[1,2]",
  '{"type":"Point","coordinates":[4,2]}',
  '{"type":"MultiLineString","coordinates":[[[179,1],[-179,2],[2,2]]]}',
  `{"type":"Polygon","coordinates":[${RING},[[1,1],[2,1],[2,2],[1,1]]]}`,
  `{"type":"GeometryCollection","geometries":[{"type":"MultiPolygon","coordinates":[[${RING}]]}]}`,
];
const parsed = (texts: readonly string[]): Doc[] => texts.map((text) => parseJson(text) as Doc);
const DOCUMENTS = parsed(
  GEOMETRIES.map((at) => `{"at":${at},"t":["Cafés running",{"language":"de"}],"language":"en"}`),
);
const FILTERS = parsed([
  ...GEOMETRIES.map((shape) => `{"at":{"$geoIntersects":{"$geometry":${shape}}}}`),
  ...GEOMETRIES.slice(3).map((shape) => `{"at":{"$geoWithin":{"$geometry":${shape}}}}`),
  ...['"$box":[[0,0],[4,4]]', '"$center":[[0,0],4]', '"$centerSphere":[[0,0],1]', `"$polygon":${RING}`].map(
    (shape) => `{"at":{"$geoWithin":{${shape}}}}`,
  ),
  '{"at":{"$near":[0,0],"$maxDistance":4}}',
  '{"$text":{"$search":"cafe -\\"run ning\\" -x","$language":"en","$caseSensitive":true}}',
  '{"at.coordinates":{"$gt":1}}',
]);
const INDEXES = parsed([
  '{"key":{"at":"2dsphere","t":1}}',
  '{"key":{"at":"2d"},"min":-180,"max":180,"bits":4}',
  '{"key":{"t":"text"},"weights":{"t":4,"$**":1},"default_language":"fr"}',
  '{"key":{"$**":1},"wildcardProjection":{"at":{"type":0}}}',
]);
const STAGES = parsed([
  '{"$geoNear":{"near":[0,0],"spherical":true,"distanceField":"d","maxDistance":4,"query":{"t":1}}}',
  '{"$match":{"$text":{"$search":"cafe"}}}',
  '{"$sort":{"s":{"$meta":"textScore"},"t":1}}',
  '{"$facet":{"a":[{"$project":{"r":"$$ROOT","s":{"$meta":"sortKey"},"d":{"$meta":"geoNearDistance"}}}]}}',
]);
const ODD_VALUES: Value[] = [
  ...[0, 1, 2, 4, 90, -90, 180, -180, 181, null, true, "", '"', "-", "Point", "text", "$**", "İ\u0301", [], Doc.EMPTY],
  ...[1e-300, -0, 1e-9, 1e308, Number.NaN, Infinity].map((number) => new Double(number)),
];

/** The value with one part replaced, dropped or repeated. */
function mutate(random: Random, value: Value): Value {
  const items = value instanceof Doc ? value.values : value;
  if (!Array.isArray(items) || items.length === 0 || random.chance(0.05)) return random.pick(ODD_VALUES);
  const at = random.below(items.length);
  if (value instanceof Doc)
    return value.with(value.names[at], random.chance(0.05) ? undefined : mutate(random, items[at]));
  if (random.chance(0.1))
    return items.toSpliced(at, random.below(2), ...(random.chance(0.5) ? [random.pick(items)] : []));
  return items.with(at, mutate(random, items[at]));
}

function variant(random: Random, samples: readonly Doc[]): Doc {
  let value: Value = random.pick(samples);
  while (random.chance(0.4)) value = mutate(random, value);
  return value instanceof Doc ? value : Doc.EMPTY;
}

/** An index has a key within its bounds for each document that matches. */
function checkIndex(random: Random): boolean {
  const [given, document] = [variant(random, INDEXES), variant(random, DOCUMENTS)];
  const key = given.get("key");
  if (!(key instanceof Doc) || key.isEmpty) return false;
  const index = prepareIndex({ name: "fuzzed", ...defineIndex({ key }, given) });
  const keys = index.keys(document);
  index.arrayFields = index.arrayFieldsWith(document);
  const filter = parseFilter(variant(random, FILTERS));
  const ways = index.bounds(filter, undefined);
  for (const { intervals } of compileFilter(filter, new Scope())(document) ? ways : [])
    assert.ok(
      keys.some((each) =>
        intervals.some(({ start, end }) => compareKeys(start, each) <= 0 && compareKeys(each, end) < 0),
      ),
    );
  return true;
}

export function searchesTarget(): Target {
  const parseStages = (random: Random): boolean => {
    const stages = Array.from({ length: 1 + random.below(3) }, () => variant(random, STAGES));
    return parsePipeline(stages, new Scope(), { db: "db", collection: "things" }).stages.length > 0;
  };
  return {
    attempt: (random) => unlessRefused(() => (random.chance(0.8) ? checkIndex(random) : parseStages(random))) === true,
  };
}
