// A time series of the earthquakes in `vega-datasets`, a week's worth, with one series for each seismic network.
import { readFileSync } from "node:fs";
import type { Document } from "mongodb";
import { fill, fraction, uniform } from "./data.ts";
import type { Suite } from "./suite.ts";

const HOUR_MS = 3600_000;

let loaded: Document[] | undefined;

/** Oldest first, as measurements arrive. */
function earthquakes(): Document[] {
  loaded ??= (
    JSON.parse(readFileSync("node_modules/vega-datasets/data/earthquakes.json", "utf8")).features as Document[]
  )
    .map(({ properties: { time, net, mag, place }, geometry }) => ({
      time,
      net,
      mag,
      place,
      depth: geometry.coordinates[2],
    }))
    .sort((a, b) => a.time - b.time);
  return loaded;
}

/** The hour after one of the earthquakes, in its network. */
function hourOfSeries(n: number): Document {
  const { net, time } = earthquakes()[uniform(n, 1, earthquakes().length)];
  return { net, time: { $gte: new Date(time), $lt: new Date(time + HOUR_MS) } };
}

export const SERIES: Suite = {
  async load({ db, size, shard }) {
    const all = earthquakes();
    const series = await db.createCollection("tremors", { timeseries: { timeField: "time", metaField: "net" } });
    await shard("tremors", { net: "hashed" });
    // The copies of an earthquake are spread over the hour after it.
    await fill(series, size, (n) => {
      const quake = all[Math.floor((n * all.length) / size)];
      return { _id: n, ...quake, time: new Date(quake.time + Math.floor(fraction(n, 2) * HOUR_MS)) };
    });
  },
  calls: {
    "series-hour": {
      inAnyOrder: true,
      async run({ db }, n) {
        const found = await db.collection("tremors").find(hourOfSeries(n)).toArray();
        // MongoDB gives the fields of a measurement in an order of its own.
        return found.map(({ _id, time, mag }) => [_id, time, mag]);
      },
    },
    "series-hour-summary": {
      run: ({ db }, n) =>
        db
          .collection("tremors")
          .aggregate([
            { $match: hourOfSeries(n) },
            { $group: { _id: null, count: { $sum: 1 }, strongest: { $max: "$mag" } } },
          ])
          .toArray(),
    },
  },
};
