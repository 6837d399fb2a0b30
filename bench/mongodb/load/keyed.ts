// Reads, updates and inserts of one document of 300 bytes, over 1 and over 64 connections.
import { documentAt } from "@sherd/tools/bench";
import { fill, totalOf, uniform } from "../data.ts";
import type { Call, Suite } from "../suite.ts";
import { read, write } from "./connections.ts";

const NAME = "documents";
/** Each call's inserts have `_id`s of their own, from a multiple of this. */
const ID_SPACING = 20_000_000;

function callsAt(inFlight: number): Record<string, Call> {
  return {
    [`read-${inFlight}`]: {
      inFlight,
      run: async (target, n) => {
        const filter = { _id: uniform(n, inFlight, target.size) };
        return (await read(target, { find: NAME, filter, limit: 1, singleBatch: true }))[0].get("email");
      },
    },
    [`update-${inFlight}`]: {
      inFlight,
      run: (target, n) =>
        write(target, {
          update: NAME,
          updates: [{ q: { _id: uniform(n, inFlight, target.size) }, u: { $inc: { visits: 1 } } }],
        }),
    },
    [`insert-${inFlight}`]: {
      inFlight,
      run: (target, n) =>
        write(target, { insert: NAME, documents: [documentAt(inFlight * ID_SPACING + n, target.size)] }),
    },
  };
}

export const KEYED: Suite = {
  throughputSeconds: 2,
  hasIdleLimit: true,
  async load({ db, size, shard }) {
    await shard(NAME, { _id: "hashed" });
    await fill(db.collection(NAME), size, (n) => documentAt(n, size));
  },
  // A lone connection would take minutes to bring V8 to the state of a server that has been running.
  calls: { ...callsAt(64), ...callsAt(1) },
  summary: ({ db }) => totalOf(db.collection(NAME), "$visits"),
};
