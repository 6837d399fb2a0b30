// Random documents, filters, sorts and pipelines over a few crowded fields, so that most queries match something.
import fc from "fast-check";
import { Decimal128, Double, Long, MaxKey, MinKey } from "mongodb";

export const SEED = Number(process.env.SHERD_SEED ?? 20_261_221);
/** Multiplies the number of random cases, for a longer search. */
const EFFORT = Number(process.env.SHERD_EFFORT ?? 1);

const small = fc.integer({ min: -3, max: 6 });
const number = fc.oneof(
  small,
  small.map((n) => new Double(n)),
  small.map((n) => n + 0.5),
  small.map((n) => Long.fromInt(n)),
);
const text = fc.constantFrom("", "a", "A", "á", "ab", "Ab", "b", "B", "ba", "10", "9");
const scalar = fc.oneof(
  { weight: 5, arbitrary: number },
  { weight: 3, arbitrary: text },
  fc.constant(null),
  fc.constantFrom(true, false, new Date(0), new Date(86_400_000), Number.NaN, Decimal128.fromString("2.25")),
);
const record = (fields, requiredKeys = []) => fc.record(fields, { requiredKeys, noNullPrototype: true });
const nested = record({ x: scalar, y: small });
const anything = fc.oneof(
  { weight: 4, arbitrary: scalar },
  fc.array(scalar, { maxLength: 3 }),
  fc.array(fc.oneof(scalar, nested, fc.array(small, { maxLength: 2 })), { maxLength: 3 }),
  nested,
);

/** `k`, `n` and `t` always have one plain type; `a`, `b` and `s` are scalars; `m` and `o` may hold arrays. */
const fields = record(
  {
    k: fc.integer({ min: 0, max: 29 }),
    n: small,
    t: fc.array(fc.constantFrom("red", "green", "blue", "grey"), { maxLength: 3 }),
    a: scalar,
    b: scalar,
    s: text,
    m: anything,
    o: fc.oneof(nested, fc.array(nested, { maxLength: 3 })),
  },
  ["k", "n", "t"],
);

export function randomDocuments(count) {
  return fc.sample(fields, { seed: SEED, numRuns: count, unbiased: true }).map((each, _id) => ({ _id, ...each }));
}

const operand = fc.oneof({ weight: 12, arbitrary: scalar }, anything, fc.constantFrom(new MinKey(), new MaxKey()));
const comparison = fc
  .tuple(fc.constantFrom("$eq", "$eq", "$ne", "$gt", "$gte", "$lt", "$lte"), operand)
  .map(([operator, value]) => ({ [operator]: value }));
const between = record({ $gte: number, $lt: number }, ["$gte", "$lt"]);
const condition = fc.oneof(
  { weight: 6, arbitrary: comparison },
  { weight: 2, arbitrary: between },
  { weight: 2, arbitrary: fc.array(operand, { maxLength: 4 }).map(($in) => ({ $in })) },
  fc.array(operand, { maxLength: 3 }).map(($nin) => ({ $nin })),
  fc.array(scalar, { minLength: 1, maxLength: 2 }).map(($all) => ({ $all })),
  fc.oneof(comparison, between).map(($not) => ({ $not })),
  fc.oneof(between, record({ x: comparison, y: comparison }, ["x"])).map(($elemMatch) => ({ $elemMatch })),
  fc.constantFrom(
    { $exists: true },
    { $exists: false },
    { $type: "string" },
    { $type: "number" },
    { $type: "array" },
    { $type: "null" },
    { $size: 0 },
    { $size: 2 },
    { $mod: [2, 0] },
    { $regex: "^a" },
    { $regex: "^A", $options: "i" },
    { $regex: "b$" },
  ),
);

/** Filters that mostly ask about `paths`. */
export function filtersOn(paths) {
  const path = fc.oneof({ weight: 5, arbitrary: fc.constantFrom(...paths) }, fc.constantFrom("a", "n", "m", "_id"));
  const simple = fc.array(fc.tuple(path, condition), { minLength: 1, maxLength: 2 }).map(Object.fromEntries);
  const joined = fc
    .tuple(fc.constantFrom("$or", "$or", "$and", "$nor"), fc.array(simple, { minLength: 1, maxLength: 3 }))
    .map(([operator, children]) => ({ [operator]: children }));
  return fc.oneof({ weight: 6, arbitrary: simple }, { weight: 2, arbitrary: joined }, fc.constant({}));
}

/** Total orders: each ends with `_id`. */
export function sortsOn(paths) {
  const direction = fc.constantFrom(1, -1);
  return fc
    .tuple(
      fc.uniqueArray(fc.constantFrom(...paths), { maxLength: 2 }),
      fc.array(direction, { minLength: 3, maxLength: 3 }),
    )
    .map(([chosen, directions]) => Object.fromEntries([...chosen, "_id"].map((path, at) => [path, directions[at]])));
}

const matches = filtersOn(["k", "a", "s", "m"]).map(($match) => [{ $match }]);
const ordered = sortsOn(["k", "a", "s", "m"]).map(($sort) => [{ $sort }]);
const key = fc.constantFrom("$k", "$n", "$s", "$t", null, { k: { $mod: ["$k", 3] }, s: "$s" });

/** They keep `_id` unique and the fields as they are, so any stage may follow. */
const keeping = fc.oneof(
  { weight: 3, arbitrary: matches },
  fc
    .tuple(ordered, fc.nat(40), fc.integer({ min: 1, max: 150 }))
    .map(([sort, $skip, $limit]) => [...sort, { $skip }, { $limit }]),
  fc.constantFrom(
    [{ $set: { sum: { $add: ["$k", "$n"] } } }],
    [{ $unset: "b" }],
    [{ $redact: { $cond: [{ $eq: ["$y", 1] }, "$$PRUNE", "$$DESCEND"] } }],
    [{ $sample: { size: 100_000 } }],
    [{ $fill: { sortBy: { _id: 1 }, partitionBy: "$k", output: { s: { method: "locf" } } } }],
    [
      {
        $setWindowFields: {
          partitionBy: "$n",
          sortBy: { _id: 1 },
          output: { run: { $sum: "$k", window: { documents: [-2, 0] } } },
        },
      },
    ],
    [{ $setWindowFields: { sortBy: { k: -1 }, output: { rank: { $denseRank: {} } } } }],
  ),
);

const totals = { count: { $sum: 1 }, sum: { $sum: "$n" }, mean: { $avg: "$k" }, most: { $max: "$_id" } };

/** Their results do not depend on the order of their input. `self` is the collection's own name. */
function endings(self) {
  return fc.oneof(
    {
      weight: 2,
      arbitrary: key.map((_id) => [
        { $group: { _id, ...totals, top: { $topN: { n: 2, sortBy: { _id: -1 }, output: "$n" } } } },
      ]),
    },
    fc.tuple(ordered, key).map(([sort, _id]) => [...sort, { $group: { _id, first: { $first: "$_id" } } }]),
    fc
      .tuple(ordered, key)
      .map(([sort, _id]) => [...sort, { $group: { _id, all: { $push: "$_id" }, last: { $last: "$n" } } }]),
    fc
      .constantFrom("$t", "$m", "$o")
      .map((path) => [{ $unwind: { path, preserveNullAndEmptyArrays: true, includeArrayIndex: "at" } }]),
    {
      weight: 10,
      arbitrary: fc.constantFrom(
        [],
        [{ $count: "count" }],
        [{ $project: { _id: 0, k: 1, "o.x": 1 } }],
        [{ $replaceWith: { id: "$_id", tags: { $size: "$t" } } }],
        [{ $unwind: "$t" }, { $group: { _id: "$t", ...totals } }],
        [{ $unwind: "$t" }, { $sortByCount: "$t" }],
        [
          { $group: { _id: "$k", set: { $addToSet: "$n" } } },
          { $set: { set: { $sortArray: { input: "$set", sortBy: 1 } } } },
        ],
        [{ $bucket: { groupBy: "$k", boundaries: [0, 7, 20], default: "rest", output: totals } }],
        [{ $bucketAuto: { groupBy: "$k", buckets: 4, output: totals } }],
        [{ $facet: { count: [{ $count: "n" }], top: [{ $sort: { n: -1, _id: 1 } }, { $limit: 3 }] } }],
        [
          { $group: { _id: "$k" } },
          { $project: { _id: 0, k: "$_id" } },
          { $densify: { field: "k", range: { step: 1, bounds: "full" } } },
        ],
        [{ $unionWith: { coll: self, pipeline: [{ $match: { k: { $gte: 25 } } }] } }],
        [
          { $lookup: { from: self, localField: "n", foreignField: "k", as: "same" } },
          { $project: { ids: { $sum: "$same._id" } } },
        ],
        [
          { $match: { k: { $lt: 2 } } },
          {
            $lookup: {
              from: self,
              let: { n: "$n" },
              pipeline: [{ $match: { $expr: { $eq: ["$k", "$$n"] } } }, { $count: "c" }],
              as: "same",
            },
          },
        ],
        [
          { $match: { k: 3 } },
          {
            $graphLookup: {
              from: self,
              startWith: "$k",
              connectFromField: "k",
              connectToField: "_id",
              as: "path",
              depthField: "d",
            },
          },
          { $project: { ids: { $sum: "$path._id" }, depth: { $max: "$path.d" } } },
        ],
      ),
    },
  );
}

export function pipelinesOn(self) {
  return fc
    .tuple(fc.array(keeping, { maxLength: 3 }), endings(self))
    .map(([body, ending]) => [...body.flat(), ...ending]);
}

/** Runs a property under the seed, and shrinks a failure. */
export function forAll(arbitrary, runs, check) {
  return fc.assert(fc.asyncProperty(arbitrary, check), { seed: SEED, numRuns: runs * EFFORT, unbiased: true });
}
