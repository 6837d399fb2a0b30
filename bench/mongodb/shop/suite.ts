import type { IndexDescription } from "mongodb";
import { fill, totalOf } from "../data.ts";
import type { Suite } from "../suite.ts";
import { CASE_BLIND, customer, customerCount, event, job, jobCount, order, PRODUCTS, product } from "./documents.ts";
import { FINDS } from "./finds.ts";
import { REPORTS } from "./reports.ts";
import { WRITES } from "./writes.ts";

const DOCUMENTS_PER_WARM_UP = 200;

export const INDEXES: Record<string, IndexDescription[]> = {
  orders: [
    ...["status", "coupon", "placed", "total", "country", "reference", "tags", "items.product"].map((name) => ({
      key: { [name]: 1 },
    })),
    { key: { customer: 1, placed: -1 } },
    { key: { tenant: 1, placed: -1 } },
  ],
  customers: [{ key: { email: 1 } }, { key: { name: 1 }, collation: CASE_BLIND }],
  jobs: [{ key: { state: 1 } }, { key: { state: 1, priority: -1, runAt: 1 } }],
  events: [{ key: { batch: 1 } }],
};

/** The field of each collection that its writes change. */
const WRITTEN = {
  orders: { $add: [{ $strLenCP: "$status" }, { $ifNull: ["$views", 0] }, { $ifNull: ["$reminders", 0] }] },
  customers: { $sum: "$recent" },
  products: "$stock",
  jobs: "$worker",
  events: "$batch",
  counters: "$hits",
};

export const SHOP: Suite = {
  async load({ db, size, shard }) {
    // The small collections and the queue stay on one shard, as an operator would leave them.
    for (const name of ["orders", "customers", "events"]) await shard(name, { _id: "hashed" });
    await fill(db.collection("orders"), size, (n) => order(n, size));
    await fill(db.collection("customers"), customerCount(size), customer);
    await fill(db.collection("products"), PRODUCTS, product);
    await fill(db.collection("jobs"), jobCount(size), job);
    await fill(db.collection("events"), size / 4, event);
    for (const [name, indexes] of Object.entries(INDEXES)) await db.collection(name).createIndexes(indexes);
  },
  async warmUp(target) {
    const reads = [FINDS["by-id"], FINDS["by-email"], FINDS["customer-feed"], REPORTS["customer-totals"]];
    for (let n = 0; n < target.size / DOCUMENTS_PER_WARM_UP; n++) for (const read of reads) await read.run(target, -n);
  },
  calls: { ...FINDS, ...REPORTS, ...WRITES },
  summary: ({ db }) => Promise.all(Object.entries(WRITTEN).map(([name, value]) => totalOf(db.collection(name), value))),
};
