// Text and geospatial search on real data from `vega-datasets`, each file repeated up to the suite's size.
import { readFileSync } from "node:fs";
import { parse } from "csv-parse/sync";
import type { Document } from "mongodb";
import { fill, fraction, range, uniform } from "./data.ts";
import type { Call, Suite } from "./suite.ts";

const PAGE = 20;
const score = { $meta: "textScore" };

const read = (name: string): string => readFileSync(`node_modules/vega-datasets/data/${name}`, "utf8");
const point = (...coordinates: number[]) => ({ type: "Point", coordinates });

function readData() {
  const movies = (JSON.parse(read("movies.json")) as Document[]).map(
    (movie): Document => ({ ...movie, Title: String(movie.Title) }),
  );
  const rows = parse(read("zipcodes.csv"), { columns: true }) as Document[];
  const zipcodes = rows.map(({ longitude, latitude, ...rest }) => ({
    ...rest,
    at: point(Number(longitude), Number(latitude)),
  }));
  const earthquakes = (JSON.parse(read("earthquakes.json")).features as Document[]).map(({ properties, geometry }) => ({
    mag: properties.mag,
    place: properties.place,
    time: new Date(properties.time),
    at: geometry,
  }));
  return { movies, zipcodes, earthquakes };
}

let loaded: ReturnType<typeof readData> | undefined;

function data(): ReturnType<typeof readData> {
  loaded ??= readData();
  return loaded;
}

/** Words of titles, so each comes up as often as it does in the data. */
function words(n: number, count: number): string {
  const { movies } = data();
  return range(count, (at) => {
    const title = movies[uniform(n, at, movies.length)].Title.match(/[A-Za-z]{4,}/g) ?? ["love"];
    return title[uniform(n, 10 + at, title.length)];
  }).join(" ");
}

/** Within a few kilometers of one of the collection's places. */
function placeIn(name: "zipcodes" | "earthquakes", n: number): number[] {
  const places = data()[name];
  const { coordinates } = places[uniform(n, 1, places.length)].at;
  return [0, 1].map((axis) => coordinates[axis] * 0.9999 + 0.01 * fraction(n, 2 + axis));
}

/** Copies of a document tie, so answers are compared by their scores or places. */
function bestTitles(search: (n: number) => string): Call {
  return {
    async run({ db }, n) {
      const options = { projection: { Title: 1, score }, sort: { score }, limit: PAGE };
      const found = await db
        .collection("movies")
        .find({ $text: { $search: search(n) } }, options)
        .toArray();
      return found.map((movie) => movie.score.toFixed(9));
    },
  };
}

function nearest(name: "zipcodes" | "earthquakes"): Call {
  return {
    async run({ db }, n) {
      const filter = { at: { $near: { $geometry: point(...placeIn(name, n)) } } };
      return (await db.collection(name).find(filter, { limit: PAGE }).toArray()).map(({ at }) =>
        at.coordinates.slice(0, 2),
      );
    },
  };
}

function inPolygon(n: number, degrees: number): Document {
  const [x, y] = placeIn("zipcodes", n);
  const ring = range(8, (at) => [
    x + degrees * Math.cos((at * Math.PI) / 4),
    y + degrees * Math.sin((at * Math.PI) / 4),
  ]);
  return { at: { $geoWithin: { $geometry: { type: "Polygon", coordinates: [[...ring, ring[0]]] } } } };
}

export const SEARCH: Suite = {
  async load({ db, size, shard }) {
    for (const [name, rows] of Object.entries<Document[]>(data())) {
      await shard(name, { _id: "hashed" });
      await fill(db.collection(name), size, (n) => ({ _id: n, ...rows[n % rows.length] }));
      await db
        .collection(name)
        .createIndex(name === "movies" ? { Title: "text", Director: "text" } : { at: "2dsphere" });
    }
  },
  async warmUp(target) {
    for (let n = 1; n <= 100; n++)
      for (const name of ["text-one-word", "nearest-20", "within-polygon"]) await SEARCH.calls[name].run(target, -n);
  },
  calls: {
    "text-one-word": bestTitles((n) => words(n, 1)),
    "text-three-words": bestTitles((n) => words(n, 3)),
    "text-phrase": bestTitles(
      (n) => `"${data().movies[uniform(n, 0, data().movies.length)].Title.replaceAll('"', "")}"`,
    ),
    "text-all-matches": {
      inAnyOrder: true,
      run: ({ db }, n) =>
        db
          .collection("movies")
          .find({ $text: { $search: words(n, 2) } }, { projection: { Title: 1 } })
          .toArray(),
    },
    "nearest-20": nearest("zipcodes"),
    "nearest-20-quakes": nearest("earthquakes"),
    "within-polygon": {
      inAnyOrder: true,
      run: ({ db }, n) => db.collection("zipcodes").find(inPolygon(n, 0.2)).toArray(),
    },
    "count-in-polygon": { run: ({ db }, n) => db.collection("zipcodes").countDocuments(inPolygon(n, 1)) },
  },
};
