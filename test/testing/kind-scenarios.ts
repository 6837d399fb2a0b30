// Seeded work on each kind of collection. A scenario gives all that it saw, so that two runs can be compared.
import { SeededRandom } from "@sherd/runtime/testing/seeded-random.ts";

const START_MS = Date.UTC(2026, 0, 1);
const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));
const outcomeOf = (work) => work.catch((error) => `error ${error.code}`);
/** MongoDB gives the fields of a measurement in an order of its own. */
const sorted = (document) => Object.fromEntries(Object.entries(document).sort(([a], [b]) => a.localeCompare(b)));

export const SERIES_OPTIONS = { timeseries: { timeField: "at", metaField: "sensor" } };

/** `withArrays` also uses arrays as meta values, and `relabels` changes `sensor.site`. No shard key allows either. */
export async function seriesScenario(collection, seed, { withArrays = false, relabels = false } = {}) {
  const random = new SeededRandom(seed);
  const pick = (...choices) => choices[random.below(choices.length)];
  const at = () => new Date(START_MS + random.below(50) * 60_000);
  const labels = () => ({ kind: pick("heat", "wind"), site: random.below(6) });
  const sensor = (step) =>
    pick(labels(), labels(), labels(), "roof", 3, null, withArrays && step > 20 ? ["roof", 3] : "cellar");
  const onSeries = () =>
    pick(
      { sensor: labels() },
      { sensor: "roof" },
      { sensor: { $in: [3, null] } },
      { "sensor.site": random.below(6) },
      { "sensor.site": { $gte: 3 }, "sensor.kind": { $ne: "wind" } },
    );
  const filter = () => ({
    ...pick(onSeries(), onSeries(), {}),
    ...pick({ at: { $gte: at(), $lt: at() } }, { at: { $gt: at() } }, { at: at() }, {}),
    ...pick({ value: { $lt: random.below(100) } }, { _id: random.below(4) }, {}, {}),
  });
  const seen = [];
  let serial = 0;
  for (let step = 0; step < 40; step++) {
    const query = filter();
    if (step % 10 === 0) {
      const measure = () => ({ _id: random.below(4), at: at(), sensor: sensor(step), value: random.below(100) });
      await collection.insertMany(times(60, () => ({ ...measure(), serial: serial++ })));
    } else if (step % 10 === 5 && relabels) {
      const update = { $set: { "sensor.site": random.below(6) } };
      seen.push((await collection.updateMany({ "sensor.site": random.below(6) }, update)).matchedCount);
    } else if (step % 20 === 7) seen.push((await collection.deleteMany({ ...query, value: { $gt: 70 } })).deletedCount);
    else if (step === 13) await collection.createIndex({ value: 1 });
    const sort = pick({ at: 1, serial: 1 }, { at: -1, serial: 1 }, { serial: -1 });
    const found = await collection.find(query, { sort, limit: pick(0, 7) }).toArray();
    const group = { _id: { $max: "$sensor.site" }, count: { $sum: 1 }, last: { $max: "$at" } };
    const groups = await collection.aggregate([{ $match: query }, { $group: group }, { $sort: { _id: 1 } }]).toArray();
    const latest = await collection
      .find(query, { sort: { at: -1 }, limit: 3, projection: { _id: 0, at: 1 } })
      .toArray();
    seen.push({ query, found: found.map(sorted), groups, latest });
  }
  return seen;
}

export async function cappedScenario(db, name, seed) {
  const random = new SeededRandom(seed);
  const collection = await db.createCollection(name, { capped: true, size: 4096, max: 12 });
  await collection.createIndex({ tag: 1 });
  const seen = [];
  for (let step = 0; step < 60; step++) {
    const [_id, tag, text] = [random.below(90), random.below(5), "x".repeat(random.below(150))];
    const steps = [
      () => collection.updateOne({ _id }, { $set: { tag, text } }, { upsert: true }),
      () => collection.deleteMany({ tag, _id: { $lt: _id / 3 } }),
      () => collection.findOneAndDelete({}, { hint: { $natural: tag % 2 ? 1 : -1 } }),
      () => db.command({ collMod: name, cappedMax: 5 + (_id % 20), cappedSize: 2048 + 512 * tag }).then(() => null),
      ...times(5, () => () => collection.insertOne({ _id, tag, text })),
    ];
    seen.push(await outcomeOf(steps[random.below(steps.length)]()));
    seen.push(await collection.find({}, { sort: { $natural: step % 2 ? 1 : -1 } }).toArray());
    seen.push(await collection.find({ tag }, { sort: { _id: 1 } }).toArray(), await collection.findOne({ _id }));
  }
  return seen;
}

export const CLUSTERED_OPTIONS = { clusteredIndex: { key: { _id: 1 }, unique: true, name: "by id" } };

export async function clusteredScenario(collection, seed) {
  const random = new SeededRandom(seed);
  const seen = [];
  for (let step = 0; step < 30; step++) {
    const _id = [random.below(30), `k${random.below(30)}`][step % 2];
    seen.push(await outcomeOf(step % 5 ? collection.insertOne({ _id, step }) : collection.deleteOne({ _id })));
    seen.push(await collection.find({ _id: { $gte: _id } }, { sort: { _id: -1 }, limit: 4 }).toArray());
  }
  return seen;
}
