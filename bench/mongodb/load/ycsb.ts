// YCSB's workloads A to F: records of ten fields of 100 bytes, of which a few get most of the calls.
import { textAt } from "@sherd/tools/bench";
import type { Document } from "bson";
import { fill, fraction, range, skewed, totalOf, uniform } from "../data.ts";
import type { Call, Suite, Target } from "../suite.ts";
import { read, write } from "./connections.ts";

const NAME = "records";
const [FIELDS, FIELD_BYTES, MOST_SCANNED, CONNECTIONS] = [10, 100, 100, 64];
/** One call in so many inserts, in D and E. */
const CALLS_PER_INSERT = 20;
/** D's records start at this `_id`, and E's at twice that. */
const NEW_IDS = 1_000_000_000;

type Step = (target: Target, n: number) => Promise<unknown>;

function record(_id: number): Document {
  const fields = range(FIELDS, (at) => [`field${at}`, textAt((_id % 2 ** 27) * FIELDS + at, FIELD_BYTES)]);
  return { _id, version: 0, ...Object.fromEntries(fields) };
}

/** The popular records lie all over the keys. */
const popularId = ({ size }: Target, n: number): number => uniform(skewed(n, 1, size), 2, size);
const find = (target: Target, _id: number) =>
  read(target, { find: NAME, filter: { _id }, limit: 1, singleBatch: true });

// Calls overlap, so an answer holds only what no write changes.
const readOne: Step = async (target, n) => (await find(target, popularId(target, n)))[0].get("_id");

const update: Step = (target, n) => {
  const u = { $set: { [`field${n % FIELDS}`]: textAt(n, FIELD_BYTES) }, $inc: { version: 1 } };
  return write(target, { update: NAME, updates: [{ q: { _id: popularId(target, n) }, u }] });
};

/** The newest records are the most popular. The very newest may still be on their way, so it has no answer. */
const readLatest: Step = async (target, n) => {
  const inserted = Math.floor(n / CALLS_PER_INSERT);
  const age = skewed(n, 3, target.size + inserted);
  await find(target, age < inserted ? NEW_IDS + inserted - 1 - age : target.size + inserted - 1 - age);
};

const scan: Step = async (target, n) => {
  const filter = { _id: { $gte: popularId(target, n) % (target.size - MOST_SCANNED) } };
  const found = await read(target, { find: NAME, filter, sort: { _id: 1 }, limit: 1 + uniform(n, 4, MOST_SCANNED) });
  return found.map((each) => each.get("_id"));
};

function mix(share: number, rare: Step, usual: Step): Call {
  return { inFlight: CONNECTIONS, run: (target, n) => (fraction(n, 5) < share ? rare : usual)(target, n) };
}

function withInserts(firstId: number, usual: Step): Call {
  const insert: Step = (target, n) =>
    write(target, { insert: NAME, documents: [record(firstId + n / CALLS_PER_INSERT)] });
  return { inFlight: CONNECTIONS, run: (target, n) => (n % CALLS_PER_INSERT === 0 ? insert : usual)(target, n) };
}

export const YCSB: Suite = {
  throughputSeconds: 2,
  async load({ db, size, shard }) {
    await shard(NAME, { _id: "hashed" });
    await fill(db.collection(NAME), size, record);
  },
  calls: {
    "ycsb-a": mix(0.5, update, readOne),
    "ycsb-b": mix(0.05, update, readOne),
    "ycsb-c": { inFlight: CONNECTIONS, run: readOne },
    "ycsb-d": withInserts(NEW_IDS, readLatest),
    "ycsb-e": withInserts(2 * NEW_IDS, scan),
    "ycsb-f": mix(0.5, (target, n) => readOne(target, n).then(() => update(target, n)), readOne),
  },
  summary: ({ db }) => totalOf(db.collection(NAME), "$version"),
};
