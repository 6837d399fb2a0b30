// Seeded documents and queries for each kind of index. Two collections that hold a scenario's documents must answer alike.
import { SeededRandom } from "@sherd/runtime/testing/seeded-random.ts";
import { SEED } from "./random-queries.ts";

const DOCUMENTS = 400;
const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));
const rounded = (number) => Number(number.toPrecision(9));

/** Each query is `{shown, run(collection, options)}`. One with `scans` can also run with the hint of a collection scan. */
const ids = (filter, scans = true) => ({
  shown: JSON.stringify(filter),
  scans,
  run: async (collection, options) =>
    (await collection.find(filter, { projection: { _id: 1 }, batchSize: 30, ...options }).toArray())
      .map(({ _id }) => _id)
      .sort((a, b) => a - b),
});

const counted = (filter) => ({
  shown: `count ${JSON.stringify(filter)}`,
  run: (collection) => collection.countDocuments(filter),
});

/** Documents of equal rank may come in any order, so a limited ranking is compared by its values alone. */
function ranked(shown, open, limit) {
  return {
    shown: `${shown} limit ${limit}`,
    async run(collection) {
      const rows = await (limit ? open(collection).limit(limit) : open(collection)).batchSize(17).toArray();
      const ranks = rows.map(({ rank }) => rounded(rank));
      return limit ? ranks : [ranks, Object.fromEntries(rows.map(({ _id, rank }) => [_id, rounded(rank)]))];
    },
  };
}

const WORDS = `cake cakes baking baked Baker coffee Café cafe tea green Green running runs runner the and of shop shops
  résumé resume naïve dog's dogs 42 3.14 e-mail über Straße häuser haus`.split(/\s+/);

function text(random) {
  const phrase = (most) => times(1 + random.below(most), () => random.pick(WORDS)).join(random.pick([" ", " ", ", "]));
  const document = () => ({
    title: phrase(3),
    body: random.pick([phrase(12), phrase(12), [phrase(3), phrase(3), 5], null]),
    notes: times(random.below(3), () => ({ text: phrase(4), ...(random.chance(0.3) && { language: "none" }) })),
    ...(random.chance(0.2) && { language: "german" }),
  });
  const part = () => random.pick(["", "", "", "-"]) + (random.chance(0.15) ? `"${phrase(2)}"` : random.pick(WORDS));
  function query() {
    const $text = {
      $search: times(1 + random.below(3), part).join(" "),
      ...random.pick([{}, {}, {}, { $caseSensitive: true }, { $diacriticSensitive: true }, { $language: "de" }]),
    };
    const filter = { $text, ...(random.chance(0.3) && { k: { $lt: 50 } }) };
    const rank = { $meta: "textScore" };
    const limit = random.pick([0, 5]);
    const stages = [{ $match: filter }, { $project: { k: 1 } }, { $sort: { rank } }, { $set: { rank } }];
    return random.pick([
      ids(filter, false),
      ids({ $or: [{ $text }, { _id: { $lt: 9 } }] }, false),
      counted(filter),
      ranked(JSON.stringify(filter), (each) => each.find(filter, { projection: { rank }, sort: { rank } }), limit),
      ranked(JSON.stringify(stages), (each) => each.aggregate([...stages]), limit),
    ]);
  }
  const index = { key: { title: "text", body: "text", "notes.text": "text" }, weights: { title: 7 } };
  return { indexes: [index], document, query };
}

/** The poles, the date line, and a corner of three faces of S2's cube. */
const PLACES = [
  [0, 89],
  [100, -88.5],
  [179.5, 10],
  [-179.8, -40],
  [45, 35.26],
  [0, 0],
];

/** The position at an angle in degrees from a place, in a direction in radians. */
function offset([longitude, latitude], degrees, direction) {
  const [phi, angle] = [latitude, degrees].map((each) => (each * Math.PI) / 180);
  const sine = Math.sin(phi) * Math.cos(angle) + Math.cos(phi) * Math.sin(angle) * Math.cos(direction);
  const turn = Math.atan2(
    Math.sin(direction) * Math.sin(angle) * Math.cos(phi),
    Math.cos(angle) - Math.sin(phi) * sine,
  );
  return [((longitude + (turn * 180) / Math.PI + 540) % 360) - 180, (Math.asin(sine) * 180) / Math.PI];
}

function nearQuery(random, near, spherical, reach) {
  const bounds = {
    ...(random.chance(0.5) && { maxDistance: reach * (0.5 + random.fraction()) }),
    ...(random.chance(0.3) && { minDistance: reach * 0.4 * random.fraction() }),
  };
  const query = random.pick([{}, { kind: 1 }, { kind: { $in: [0, 2] } }, { k: { $gt: 70 } }]);
  const limit = random.pick([0, 20]);
  const stage = { $geoNear: { near, key: "at", spherical, query, distanceField: "rank", ...bounds } };
  const options = Object.fromEntries(Object.entries(bounds).map(([name, value]) => [`$${name}`, value]));
  const at = near.type
    ? { $near: { $geometry: near, ...options } }
    : { [spherical ? "$nearSphere" : "$near"]: near, ...options };
  const projection = { rank: { $meta: "geoNearDistance" } };
  return random.pick([
    ranked(JSON.stringify(stage), (each) => each.aggregate([stage]), limit),
    ranked(JSON.stringify({ at, ...query }), (each) => each.find({ at, ...query }, { projection }), limit),
  ]);
}

function sphere(random, key, hasShapes) {
  const position = (place = random.pick(PLACES), spread = 4) =>
    offset(place, spread * random.fraction(), 7 * random.fraction());
  function ring(center, degrees) {
    const corners = 5 + random.below(4);
    const vertices = times(corners, (at) =>
      offset(center, degrees * (0.6 + 0.4 * random.fraction()), (2 * Math.PI * at) / corners),
    );
    return [...vertices, vertices[0]];
  }
  function polygon(degrees) {
    const center = position();
    return [ring(center, degrees), ...(random.chance(0.3) ? [ring(center, degrees / 3)] : [])];
  }
  const point = () => ({ type: "Point", coordinates: position() });
  function shape(degrees) {
    const center = position();
    const path = () => times(2 + random.below(3), () => position(center, degrees));
    return random.pick([
      () => ({ type: "LineString", coordinates: path() }),
      () => ({ type: "MultiPoint", coordinates: path() }),
      () => ({ type: "MultiLineString", coordinates: [path(), path()] }),
      () => ({ type: "Polygon", coordinates: polygon(degrees) }),
      () => ({ type: "GeometryCollection", geometries: [point(), { type: "Polygon", coordinates: polygon(degrees) }] }),
    ])();
  }
  const document = () => ({
    kind: random.below(3),
    at:
      hasShapes && random.chance(0.6)
        ? shape(random.pick([0.01, 1, 2]))
        : random.pick([point(), point(), position(), null]),
  });
  const crs = { type: "name", properties: { name: "urn:x-mongodb:crs:strictwinding:EPSG:4326" } };
  function query() {
    const kind = random.pick([{}, { kind: 1 }]);
    const within = ($geometry) => ids({ ...kind, at: { $geoWithin: { $geometry } } });
    return random.pick([
      () => within({ type: "Polygon", coordinates: polygon(4) }),
      () => within({ type: "MultiPolygon", coordinates: [polygon(3), polygon(3)] }),
      () => within({ type: "Polygon", coordinates: [ring(position(), 3)], crs }),
      () => ids({ ...kind, at: { $geoWithin: { $centerSphere: [position(), random.pick([0.02, 0.06, 2])] } } }),
      () => ids({ ...kind, at: { $geoIntersects: { $geometry: random.chance(0.2) ? point() : shape(3) } } }),
      () => nearQuery(random, point(), true, 300_000),
      () => nearQuery(random, position(), true, 0.05),
    ])();
  }
  return { indexes: [{ key }], document, query };
}

function plane(random) {
  // Whole numbers put points on the edges of shapes.
  const position = () => times(2, () => (random.chance(0.5) ? random.below(21) - 10 : 20 * random.fraction() - 10));
  const document = () => ({ kind: random.below(3), at: random.chance(0.1) ? times(2, position) : position() });
  const within = (shape) => ids({ at: { $geoWithin: shape } });
  const query = () =>
    random.pick([
      () => within({ $box: times(2, position) }),
      () => within({ $center: [position(), random.below(6)] }),
      () => within({ $centerSphere: [position(), 0.1 * random.fraction()] }),
      () => within({ $polygon: times(3 + random.below(3), () => times(2, () => 20 * random.fraction() - 10)) }),
      () => nearQuery(random, position(), false, 6),
    ])();
  return { indexes: [{ key: { at: "2d", kind: 1 } }], document, query };
}

function wildcard(random, index) {
  const scalar = () => random.pick([0, 1, 2, 3, 4.5, "a", "ab", "b", null, true]);
  const value = (depth) =>
    depth > 0 && random.chance(0.5)
      ? random.pick([() => times(random.below(3), () => value(depth - 1)), () => fields(depth - 1)])()
      : scalar();
  const fields = (depth) =>
    Object.fromEntries(["a", "b"].filter(() => random.chance(0.7)).map((name) => [name, value(depth)]));
  const condition = () =>
    random.pick([
      scalar(),
      value(2),
      { $gt: random.below(3), $lte: 3 },
      { $in: [scalar(), value(1)] },
      { $ne: scalar() },
      { $exists: random.chance(0.8) },
      { $regex: "^a" },
      { $type: random.pick(["number", "object", "array"]) },
      { $elemMatch: random.pick([{ $gt: 1 }, { a: scalar() }]) },
    ]);
  const clause = () => ({ [random.pick(["a", "b", "c", "a.a", "a.b", "b.a", "a.0", "a.1.b", "a.a.b"])]: condition() });
  function query() {
    const filter = random.pick([clause(), clause(), { $and: [clause(), clause()] }, { $or: [clause(), clause()] }]);
    return ids({ ...filter, ...(random.chance(0.5) && { kind: random.below(3) }) });
  }
  return { indexes: [index], document: () => ({ kind: random.below(3), c: scalar(), ...fields(3) }), query };
}

const MAKERS = {
  text,
  points: (random) => sphere(random, { at: "2dsphere" }, false),
  shapes: (random) => sphere(random, { at: "2dsphere", kind: 1 }, true),
  prefixed: (random) => sphere(random, { kind: -1, at: "2dsphere" }, true),
  plane,
  wildcard: (random) => wildcard(random, { key: { "$**": 1 } }),
  subtree: (random) => wildcard(random, { key: { kind: 1, "a.$**": -1, k: 1 } }),
  projected: (random) => wildcard(random, { key: { "$**": 1 }, wildcardProjection: { "a.b": 0, c: 0 } }),
};

export const SCENARIO_NAMES = Object.keys(MAKERS);

/** Every document has a number below 100 in `k`, to shard by. */
export function scenario(name, queryCount) {
  const random = new SeededRandom(SEED + name.length);
  const { indexes, document, query } = MAKERS[name](random);
  const documents = times(DOCUMENTS, (_id) => ({ _id, k: random.below(100), ...document() }));
  return { indexes, documents, queries: times(queryCount, query), replacements: times(20, document) };
}
