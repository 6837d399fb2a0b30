// Single writes, a job queue and bulk writes. Each is on a majority's disks before it is answered.
import type { Document, UpdateResult } from "mongodb";
import { range, skewed, uniform } from "../data.ts";
import type { Call } from "../suite.ts";
import { event, jobCount, order, PRODUCTS, shopOf } from "./documents.ts";
import { anyCustomer } from "./finds.ts";

/** The events from this `_id` on are inserted by a call; those below it are loaded. */
const NEW_EVENTS = 10_000_000;

const counts = ({ matchedCount, modifiedCount, upsertedCount }: Omit<UpdateResult, "acknowledged" | "upsertedId">) => [
  matchedCount,
  modifiedCount,
  upsertedCount,
];

export const WRITES: Record<string, Call> = {
  "place-order": { run: (target, n) => shopOf(target).orders.insertOne(order(target.size + n, target.size)) },
  "change-status": {
    run: (target, n) =>
      shopOf(target)
        .orders.updateOne({ _id: uniform(n, 1, target.size) }, { $set: { status: "returned" } })
        .then(counts),
  },
  "take-from-stock": {
    run: (target, n) =>
      shopOf(target).products.findOneAndUpdate(
        { _id: skewed(n, 1, PRODUCTS), stock: { $gte: 1 } },
        { $inc: { stock: -1 } },
        { returnDocument: "after" },
      ),
  },
  "push-recent": {
    run(target, n) {
      const update: Document = { $push: { recent: { $each: [n], $slice: -10 } }, $inc: { points: 1 } };
      return shopOf(target)
        .customers.updateOne({ _id: anyCustomer(n, target.size) }, update)
        .then(counts);
    },
  },
  "upsert-counter": {
    run: (target, n) =>
      shopOf(target)
        .counters.updateOne({ _id: skewed(n, 1, 1000) }, { $inc: { hits: 1 } }, { upsert: true })
        .then(counts),
  },
  "claim-job": {
    run: (target, n) =>
      shopOf(target).jobs.findOneAndUpdate(
        { state: "ready" },
        { $set: { state: "running", worker: n } },
        { sort: { priority: -1, runAt: 1 } },
      ),
    mostCalls: (size) => jobCount(size) / 2,
  },
  "delete-oldest-job": {
    run: (target) => shopOf(target).jobs.findOneAndDelete({ state: "done" }, { sort: { priority: -1, runAt: 1 } }),
    mostCalls: (size) => jobCount(size) / 4,
  },
  "update-a-customers-orders": {
    run: (target, n) =>
      shopOf(target)
        .orders.updateMany({ customer: anyCustomer(n, target.size) }, { $inc: { reminders: 1 } })
        .then(counts),
  },
  "bulk-100-updates": {
    run(target, n) {
      const updates = range(100, (at) => ({
        updateOne: { filter: { _id: uniform(n, at, target.size) }, update: { $inc: { views: 1 } } },
      }));
      return shopOf(target).orders.bulkWrite(updates, { ordered: false }).then(counts);
    },
  },
  "delete-100-events": {
    run: (target, n) => shopOf(target).events.deleteMany({ batch: n }),
    mostCalls: (size) => size / 4 / 100,
  },
  "insert-1000-events": {
    run: async (target, n) =>
      (
        await shopOf(target).events.insertMany(
          range(1000, (at) => event(NEW_EVENTS + 1000 * n + at)),
          { ordered: false },
        )
      ).insertedCount,
  },
};
