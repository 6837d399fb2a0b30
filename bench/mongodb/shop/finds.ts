// Look-ups, feeds, pages and counts.
import type { Document, FindOptions } from "mongodb";
import { fraction, range, skewed, uniform } from "../data.ts";
import type { Call, Target } from "../suite.ts";
import {
  CASE_BLIND,
  COUNTRIES,
  COUPONS,
  customerCount,
  emailOf,
  PRODUCTS,
  referenceOf,
  shopOf,
  TENANTS,
  timeAt,
} from "./documents.ts";

type Query = (n: number, size: number) => [filter: Document, options?: FindOptions];

function find(query: Query, collection = "orders"): Call {
  return {
    run: ({ db, size }, n) =>
      db
        .collection(collection)
        .find(...query(n, size))
        .toArray(),
    inAnyOrder: query(0, 2000)[1]?.sort === undefined,
  };
}

function count(filter: (n: number) => Document): Call {
  return { run: (target, n) => shopOf(target).orders.countDocuments(filter(n)) };
}

export const anyCustomer = (n: number, size: number): number => skewed(n, 100, customerCount(size), 100);
const anyTenant = (n: number): number => skewed(n, 101, TENANTS);
const anyCoupon = (n: number): string => `SAVE${uniform(n, 102, COUPONS)}`;
const NEWEST: FindOptions = { sort: { placed: -1 }, limit: 20 };

/** A span of time that holds this share of the orders. */
export function period(n: number, share: number): Document {
  const start = fraction(n, 103) * (1 - share);
  return { $gte: timeAt(start), $lt: timeAt(start + share) };
}

const byId = (target: Target, n: number) => shopOf(target).orders.findOne({ _id: uniform(n, 104, target.size) });

export const FINDS: Record<string, Call> = {
  "by-id": { run: byId },
  "by-id-8-at-once": { run: byId, inFlight: 8 },
  "by-email": find((n, size) => [{ email: emailOf(anyCustomer(n, size)) }, { limit: 1 }], "customers"),
  "by-100-ids": find((n, size) => [{ _id: { $in: range(100, (at) => uniform(n, at, size)) } }]),
  "by-2000-references": find((n, size) => [
    { reference: { $in: range(2000, (at) => referenceOf(uniform(n, at, size))) } },
    { projection: { status: 1 } },
  ]),
  "by-expr": find((n) => [
    { $expr: { $and: [{ $eq: ["$coupon", { $literal: anyCoupon(n) }] }, { $ne: ["$coupon", "$$REMOVE"] }] } },
  ]),
  "rare-and-common": find((n) => [{ status: "delivered", coupon: anyCoupon(n) }]),
  "common-and-narrow-range": find((n) => [{ status: "delivered", placed: period(n, 0.0002) }]),
  "or-of-two-indexes": find((n, size) => [
    { $or: [{ coupon: anyCoupon(n) }, { reference: referenceOf(uniform(n, 1, size)) }] },
  ]),
  "array-element": find((n) => [
    { items: { $elemMatch: { product: PRODUCTS / 2 + uniform(n, 1, PRODUCTS / 2), quantity: { $gte: 3 } } } },
  ]),
  "prefix-regex": find((n, size) => [
    { reference: new RegExp(`^${referenceOf(uniform(n, 1, size)).slice(0, 3)}`) },
    { sort: { reference: 1 }, limit: 10 },
  ]),
  "unanchored-regex": find((n) => [{ reference: new RegExp(`zz${n % 10}`) }]),
  "unindexed-filter": find((n) => [{ "shipping.postcode": String(10_000 + uniform(n, 1, 9000)) }]),
  "customer-feed": find((n, size) => [{ customer: anyCustomer(n, size) }, NEWEST]),
  "tenant-feed": find((n) => [{ tenant: anyTenant(n), status: "delivered" }, NEWEST]),
  "tag-feed": find((n) => [{ tags: `tag${skewed(n, 1, 300)}` }, NEWEST]),
  "filter-one-sort-another": find((n) => [{ country: COUNTRIES[n % 3] }, { sort: { total: -1 }, limit: 20 }]),
  "in-prefix-sort-limit": find((n, size) => [
    { customer: { $in: range(20, (at) => anyCustomer(20 * n + at, size)) } },
    NEWEST,
  ]),
  "page-after-key": find((n) => [{ placed: { $lt: timeAt(0.1 + 0.9 * fraction(n, 1)) } }, { ...NEWEST, limit: 50 }]),
  "page-by-skip": find((n, size) => [{}, { sort: { total: 1 }, skip: size / 10 + (n % 100), limit: 20 }]),
  "page-under-collation": find(() => [{}, { sort: { name: 1 }, limit: 20, collation: CASE_BLIND }], "customers"),
  "covered-range": find((n) => [
    { placed: period(n, 0.005) },
    { sort: { placed: 1 }, projection: { _id: 0, placed: 1 } },
  ]),
  "top-without-index": find((n) => [{ tenant: n % 3 }, { sort: { "shipping.postcode": 1, _id: 1 }, limit: 10 }]),
  "export-a-period": find((n) => [{ placed: period(n, 0.01) }, { sort: { placed: 1 } }]),
  "count-rare": count(() => ({ status: "disputed" })),
  "count-tenant": count((n) => ({ tenant: anyTenant(n), status: "delivered" })),
  "count-period": count((n) => ({ placed: period(n, 0.1) })),
  "count-unindexed": count(() => ({ "shipping.method": "courier" })),
  "distinct-indexed": { run: (target) => shopOf(target).orders.distinct("country"), inAnyOrder: true },
  "distinct-of-tenant": {
    run: (target, n) => shopOf(target).orders.distinct("tags", { tenant: 20 + (n % 20), status: "paid" }),
    inAnyOrder: true,
  },
};
