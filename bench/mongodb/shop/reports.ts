// Joins and reports.
import type { Document } from "mongodb";
import { uniform } from "../data.ts";
import type { Call } from "../suite.ts";
import { customerCount, shopOf } from "./documents.ts";
import { anyCustomer, period } from "./finds.ts";

/** Each pipeline ends in an order that has no ties. */
function report(pipeline: (n: number, size: number) => Document[], collection = "orders"): Call {
  return { run: ({ db, size }, n) => db.collection(collection).aggregate(pipeline(n, size)).toArray() };
}

const during = (n: number, share: number): Document => ({ $match: { placed: period(n, share) } });
const join = (from: string, localField: string, foreignField: string, as: string): Document => ({
  $lookup: { from, localField, foreignField, as },
});
const BY_ID = { $sort: { _id: 1 } };
const REVENUE = { revenue: { $sum: "$total" }, orders: { $sum: 1 } };

export const REPORTS: Record<string, Call> = {
  "join-one-order": report((n, size) => [
    { $match: { _id: uniform(n, 1, size) } },
    join("customers", "customer", "_id", "buyer"),
    join("products", "items.product", "_id", "products"),
    { $set: { products: { $sortArray: { input: "$products", sortBy: { _id: 1 } } } } },
  ]),
  "join-a-page": report((n) => [
    during(n, 0.1),
    { $sort: { placed: -1 } },
    { $limit: 50 },
    join("customers", "customer", "_id", "buyer"),
    { $unwind: "$buyer" },
  ]),
  "join-then-page": report((n) => [
    { $match: { tenant: n % 20 } },
    join("customers", "customer", "_id", "buyer"),
    { $sort: { placed: -1 } },
    { $limit: 20 },
  ]),
  "join-and-group": report((n) => [
    during(n, 0.01),
    join("customers", "customer", "_id", "buyer"),
    { $unwind: "$buyer" },
    { $group: { _id: "$buyer.tier", ...REVENUE } },
    BY_ID,
  ]),
  "join-without-index": report((n) => [
    during(n, 0.003),
    { $project: { code: { $first: "$items.product" }, total: 1 } },
    join("products", "code", "code", "product"),
    { $group: { _id: { $first: "$product.category" }, ...REVENUE } },
    BY_ID,
  ]),
  "join-newest-three": report(
    (n, size) => [
      { $match: { _id: { $gte: anyCustomer(n, size) } } },
      BY_ID,
      { $limit: 20 },
      {
        $lookup: {
          from: "orders",
          let: { id: "$_id" },
          pipeline: [
            { $match: { $expr: { $eq: ["$customer", "$$id"] } } },
            { $sort: { placed: -1 } },
            { $limit: 3 },
            { $project: { total: 1 } },
          ],
          as: "newest",
        },
      },
    ],
    "customers",
  ),
  "chain-of-referrers": report(
    (n, size) => [
      { $match: { _id: uniform(n, 1, customerCount(size)) } },
      {
        $graphLookup: {
          from: "customers",
          startWith: "$referrer",
          connectFromField: "referrer",
          connectToField: "_id",
          as: "chain",
        },
      },
      { $project: { depth: { $size: "$chain" }, tiers: { $sum: "$chain.tier" } } },
    ],
    "customers",
  ),
  "newest-of-each-group": report(() => [
    { $sort: { tenant: 1, placed: -1 } },
    { $group: { _id: "$tenant", placed: { $first: "$placed" }, total: { $first: "$total" } } },
    BY_ID,
  ]),
  "customer-totals": report((n, size) => [
    { $match: { customer: anyCustomer(n, size) } },
    { $group: { _id: "$status", ...REVENUE } },
    BY_ID,
  ]),
  "revenue-by-country": report(() => [{ $group: { _id: "$country", ...REVENUE } }, BY_ID]),
  "revenue-by-day": report((n) => [
    during(n, 0.08),
    { $group: { _id: { $dateToString: { date: "$placed", format: "%Y-%m-%d" } }, ...REVENUE } },
    BY_ID,
  ]),
  "best-customers": report(() => [
    { $group: { _id: "$customer", ...REVENUE } },
    { $sort: { revenue: -1, _id: 1 } },
    { $limit: 10 },
  ]),
  "best-products": report((n) => [
    during(n, 0.08),
    { $unwind: "$items" },
    { $group: { _id: "$items.product", cents: { $sum: { $multiply: ["$items.quantity", "$items.cents"] } } } },
    { $sort: { cents: -1, _id: 1 } },
    { $limit: 10 },
  ]),
  "search-facets": report((n) => [
    { $match: { tenant: 10 + (n % 10) } },
    {
      $facet: {
        page: [{ $sort: { placed: -1 } }, { $limit: 10 }],
        statuses: [{ $group: { _id: "$status", count: { $sum: 1 } } }, BY_ID],
        sizes: [{ $bucket: { groupBy: "$total", boundaries: [0, 1e6, 5e6], default: "large" } }],
      },
    },
  ]),
  "running-total": report((n) => [
    { $match: { tenant: 50 + (n % 10) } },
    {
      $setWindowFields: {
        sortBy: { placed: 1 },
        output: { sum: { $sum: "$total", window: { documents: ["unbounded", "current"] } } },
      },
    },
    { $project: { sum: 1 } },
  ]),
  "small-sample": {
    run: async (target) =>
      (
        await shopOf(target)
          .orders.aggregate([{ $sample: { size: 10 } }])
          .toArray()
      ).length,
  },
};
