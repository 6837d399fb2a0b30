// Commands that work, and mutations of them that are still BSON. None of them names a host or changes the cluster.
import { Doc, parseJson, type Value } from "@sherd/document";
import {
  ACCUMULATOR_NAMES,
  EXPRESSION_OPERATORS,
  QUERY_OPERATORS,
  STAGE_NAMES,
  UPDATE_OPERATORS,
  WINDOW_OPERATOR_NAMES,
} from "@sherd/query";
import { SAMPLES } from "./documents.ts";
import type { Random } from "./target.ts";

const on = (...stages: object[]) => ({ aggregate: "a", pipeline: stages, cursor: {} });
const computing = (x: object) => on({ $limit: 5 }, { $project: { x } });
const updating = (u: object, rest = {}) => ({ update: "a", updates: [{ q: { n: { $gte: 1 } }, u, ...rest }] });
const SESSION = { lsid: { id: { $uuid: "00112233-4455-4677-8899-aabbccddeeff" } }, txnNumber: { $numberLong: "1" } };
const DATE = { $date: "2024-02-29T12:00:00Z" };
const WINDOW = { x: { $sum: "$n", window: { range: [-1, "current"] } }, y: { $shift: { output: "$s", by: 1 } } };

export const COMMANDS: Doc[] = [
  {
    insert: "a",
    documents: [
      { n: 1, s: "ab", list: [1, 2.5, { k: 3 }], d: DATE, o: { k: "v" } },
      { n: 2, list: [] },
    ],
  },
  { insert: "b", documents: [{ _id: 1, n: 1, list: ["x"] }], ordered: false, writeConcern: { w: 1 }, ...SESSION },
  { find: "a", filter: { $or: [{ n: { $in: [1, 2] } }, { s: { $regex: "^a", $options: "i" } }] }, sort: { n: -1 } },
  { find: "a", filter: { list: { $elemMatch: { k: { $gt: 1 } } } }, projection: { "list.$": 1 }, skip: 1, limit: 2 },
  { find: "a", filter: { $expr: { $lt: ["$n", "$$v"] } }, let: { v: 3 }, collation: { locale: "en", strength: 2 } },
  { find: "a", filter: { $jsonSchema: { required: ["n"], properties: { n: { minimum: 1 } } } }, hint: { _id: 1 } },
  {
    find: "b",
    projection: { list: { $slice: [0, 1] } },
    min: { _id: 0 },
    hint: "_id_",
    readConcern: { level: "local" },
  },
  { count: "a", query: { n: { $mod: [2, 1] } }, limit: 5 },
  { distinct: "a", key: "list.k", query: { list: { $size: 3 } } },
  updating({ $set: { "o.k": 1 }, $inc: { n: 1 }, $rename: { s: "t" } }, { multi: true }),
  updating({ $push: { list: { $each: [4], $position: 0, $slice: 3, $sort: 1 } } }, { upsert: true }),
  updating({ $mul: { "list.$[e]": 2 } }, { arrayFilters: [{ e: { $type: "number" } }] }),
  updating([{ $set: { n: { $add: ["$n", 1] } } }, { $unset: "o" }]),
  { findAndModify: "b", query: { n: 1 }, sort: { n: 1 }, update: { n: 1 }, upsert: true, new: true, fields: { n: 1 } },
  { delete: "a", deletes: [{ q: { n: { $ne: 1 } }, limit: 0 }] },
  { bulkWrite: 1, ops: [{ insert: 0, document: { n: 5 } }], nsInfo: [{ ns: "fuzz.b" }], $db: "admin" },
  on({ $unwind: { path: "$list", includeArrayIndex: "i" } }, { $group: { _id: "$list", n: { $avg: "$n" } } }),
  on({ $group: { _id: null, x: { $topN: { n: 2, sortBy: { n: 1 }, output: "$s" } } } }, { $sort: { x: 1 } }),
  on({ $limit: 5 }, { $lookup: { from: "b", localField: "n", foreignField: "n", pipeline: [{ $skip: 0 }], as: "j" } }),
  on({ $facet: { x: [{ $bucket: { groupBy: "$n", boundaries: [0, 2], default: "z" } }], y: [{ $count: "n" }] } }),
  on({ $match: { n: { $type: "int" } } }, { $setWindowFields: { sortBy: { n: 1 }, output: WINDOW } }),
  on({ $limit: 3 }, { $densify: { field: "n", range: { step: 1, bounds: [0, 4] } } }, { $merge: { into: "c" } }),
  on({ $limit: 9 }, { $bucketAuto: { groupBy: "$n", buckets: 2 } }, { $unionWith: "b" }, { $out: "c" }),
  computing({ $map: { input: { $range: [0, 3, 1] }, as: "i", in: { $pow: ["$$i", 2] } } }),
  computing({ $dateToString: { date: { $dateAdd: { startDate: DATE, unit: "day", amount: 1 } }, timezone: "+01" } }),
  computing({ $convert: { input: { $substrCP: ["12.5", 0, 3] }, to: "decimal", onError: null } }),
  computing({ $regexFindAll: { input: { $concat: ["$s", "b"] }, regex: "(a)|b" } }),
  computing({ $round: [{ $divide: ["$n", { $numberDecimal: "3" }] }, 2] }),
  computing({ $arrayToObject: { $zip: { inputs: [["k"], [{ $toString: "$n" }]] } } }),
  { explain: { find: "a", filter: { n: { $lt: 3 } } }, verbosity: "executionStats" },
  { createIndexes: "b", indexes: [{ key: { n: 1, list: -1 }, name: "i", partialFilterExpression: { n: { $gt: 0 } } }] },
  { dropIndexes: "b", index: "*" },
  { create: "d", validator: { n: { $type: "int" } }, validationLevel: "moderate", collation: { locale: "fr" } },
  { create: "d", viewOn: "a", pipeline: [{ $match: { n: 1 } }] },
  { drop: "d" },
  { listCollections: 1, filter: { name: "a" }, cursor: { batchSize: 100 } },
  { getMore: { $numberLong: "5" }, collection: "a", batchSize: 1 },
  { hello: 1, client: { application: { name: "x" } }, $readPreference: { mode: "nearest", tags: [{}] } },
].map((command) => parseJson(JSON.stringify({ ...command, $db: "$db" in command ? command.$db : "fuzz" })) as Doc);

function partsOf(value: Value): Value[] {
  const children = value instanceof Doc ? value.values : Array.isArray(value) ? value : [];
  return [value, ...children.flatMap(partsOf)];
}

const EDGES =
  parseJson(String.raw`[null, [], {}, [[]], [null], "", "$", "$$ROOT", "$$REMOVE", "$none", "a..b", "a.0", "\u0000",
  0, -1, 0.5, 2147483647, -2147483648, 9223372036854775807, -9223372036854775808, 1e308, true,
  {"$numberDouble": "NaN"}, {"$numberDouble": "-Infinity"}, {"$numberDecimal": "NaN"}, {"$numberDecimal": "9E+6144"},
  {"$date": {"$numberLong": "9223372036854775807"}}, {"$date": {"$numberLong": "-9223372036854775808"}}]`) as Value[];
const VALUES = [EDGES, EDGES, SAMPLES.flatMap(partsOf), COMMANDS.flatMap(partsOf)];
const OPERATORS = [
  EXPRESSION_OPERATORS,
  QUERY_OPERATORS,
  STAGE_NAMES,
  UPDATE_OPERATORS,
  ACCUMULATOR_NAMES,
  WINDOW_OPERATOR_NAMES,
];
const NAMES = [
  "",
  "_id",
  "$",
  "a.b",
  "list.0",
  "list.$[]",
  "__proto__",
  ...VALUES[3].flatMap((part) => (part instanceof Doc ? part.names : [])),
];

function otherName(random: Random, name: string): string {
  const families = OPERATORS.filter((names) => names.includes(name));
  return random.pick(families.length > 0 ? random.pick(families) : NAMES);
}

function mutateValue(random: Random, value: Value, fixedFields = 0): Value {
  const isDocument = value instanceof Doc;
  const values = isDocument ? value.values : Array.isArray(value) ? value : [];
  if (values.length <= fixedFields || (fixedFields === 0 && random.chance(0.12)))
    return random.pick(random.pick(VALUES));
  const names = isDocument ? [...value.names] : values.map(() => "");
  const changed = [...values];
  // The larger a part is, the more often it is chosen.
  const at = random.pick(values.flatMap((part, i) => (i < fixedFields ? [] : partsOf(part).map(() => i))));
  const kind = random.below(20);
  if (kind === 0) for (const list of [names, changed]) list.splice(at, 1);
  else if (kind === 1) {
    names.push(random.pick([names[at], otherName(random, names[at])]));
    changed.push(random.pick([values[at], random.pick(EDGES)]));
  } else if (isDocument && kind < (names[at].startsWith("$") ? 7 : 3)) names[at] = otherName(random, names[at]);
  else changed[at] = mutateValue(random, values[at]);
  return isDocument ? Doc.fromFields(names, changed) : changed;
}

/** The first field stays, so it is still the same command. */
export function mutateCommand(random: Random): Doc {
  let command = random.pick(COMMANDS);
  do command = mutateValue(random, command, 1) as Doc;
  while (random.chance(0.4) && command.size > 1);
  return command;
}
