// Ten indexes over the shop's orders, made by one command.
import { fill } from "./data.ts";
import { order } from "./shop/documents.ts";
import { INDEXES } from "./shop/suite.ts";
import type { Suite } from "./suite.ts";

export const INDEX_BUILDS: Suite = {
  async load({ db, size, shard }) {
    await shard("orders", { _id: "hashed" });
    await fill(db.collection("orders"), size, (n) => order(n, size));
  },
  calls: {
    "ten-indexes": {
      async run({ db }) {
        const names = await db.collection("orders").createIndexes(INDEXES.orders);
        await db.command({ dropIndexes: "orders", index: names });
        return names;
      },
    },
  },
};
