// A shop with many tenants. A few tenants, customers and products have most of the orders, and most orders are delivered.
import type { Collection, Document } from "mongodb";
import { fraction, range, skewed, uniform } from "../data.ts";
import type { Target } from "../suite.ts";

export const TENANTS = 200;
export const PRODUCTS = 2000;
export const COUPONS = 2000;
export const COUNTRIES = "US DE GB FR JP BR IN CA IT ES NL AU SE PL MX CH KR NO PT NZ".split(" ");
export const CASE_BLIND = { locale: "en", strength: 2 };
const SURNAMES = "Álvarez baker Chen dubois Eze fischer García hansen Ito jones Kowalski lópez Müller nair".split(" ");
/** Each with the share of orders that have it or an earlier one. */
const STATUSES = { delivered: 0.8, shipped: 0.9, paid: 0.95, cancelled: 0.99, pending: 0.999, disputed: 1 };
const START_MS = Date.UTC(2024, 0, 1);
const YEAR_MS = 365 * 86_400_000;

export const customerCount = (size: number): number => Math.floor(size / 10);
export const jobCount = (size: number): number => Math.floor(size / 4);

/** The time at which this share of the orders had been placed. */
export const timeAt = (share: number): Date => new Date(START_MS + Math.floor(share * YEAR_MS));
export const emailOf = (customer: number): string => `user${customer}@example.com`;
export const referenceOf = (order: number): string => `R${uniform(order, 20, 36 ** 5).toString(36)}-${order}`;

type Shop = Record<
  "orders" | "customers" | "products" | "jobs" | "events" | "counters",
  Collection<Document & { _id: number }>
>;

export function shopOf({ db }: Target): Shop {
  const names = ["orders", "customers", "products", "jobs", "events", "counters"];
  return Object.fromEntries(names.map((name) => [name, db.collection(name)])) as unknown as Shop;
}

/** No two orders share `placed`, `total` or `reference`, so a sort by any of them has one answer. */
export function order(n: number, size: number): Document & { _id: number } {
  const statusDraw = fraction(n, 3);
  const items = range(1 + skewed(n, 4, 4), (at) => ({
    product: skewed(n, 30 + at, PRODUCTS, 10),
    quantity: 1 + skewed(n, 40 + at, 5),
    cents: 199 + uniform(n, 50 + at, 9000),
  }));
  return {
    _id: n,
    tenant: skewed(n, 1, TENANTS),
    customer: skewed(n, 2, customerCount(size), 100),
    status: Object.entries(STATUSES).find(([, share]) => statusDraw < share)?.[0],
    country: COUNTRIES[skewed(n, 5, COUNTRIES.length)],
    placed: timeAt((n + fraction(n, 6) / 2) / size),
    total: (n * 7919) % 10_000_019,
    reference: referenceOf(n),
    ...(fraction(n, 7) < 0.1 && { coupon: `SAVE${uniform(n, 8, COUPONS)}` }),
    tags: range(uniform(n, 9, 3), (at) => `tag${skewed(n, 10 + at, 300)}`),
    items,
    shipping: { method: fraction(n, 15) < 0.9 ? "post" : "courier", postcode: String(10_000 + uniform(n, 16, 9000)) },
    note: `Leave it at door ${uniform(n, 17, 500)} and ring twice`,
  };
}

export function customer(n: number): Document {
  return {
    _id: n,
    name: `${SURNAMES[uniform(n, 1, SURNAMES.length)]} ${n}`,
    email: emailOf(n),
    country: COUNTRIES[skewed(n, 2, COUNTRIES.length)],
    tier: skewed(n, 3, 4),
    ...(n > 0 && { referrer: Math.floor(n / (2 + uniform(n, 4, 3))) }),
    points: 0,
    recent: [],
  };
}

/** `code` has no index. */
export function product(n: number): Document {
  return { _id: n, code: n, title: `Product ${n}`, category: `category${skewed(n, 1, 40)}`, stock: 1_000_000 };
}

export function job(n: number): Document {
  const state = fraction(n, 1) < 0.7 ? "ready" : "done";
  return { _id: n, state, priority: skewed(n, 2, 5), runAt: new Date(START_MS + n * 1000), payload: { order: n } };
}

export function event(n: number): Document & { _id: number } {
  return {
    _id: n,
    batch: Math.floor(n / 100),
    kind: `kind${skewed(n, 1, 20)}`,
    at: new Date(START_MS + n),
    detail: "x".repeat(150),
  };
}
