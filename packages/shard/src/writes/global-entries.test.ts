import { SimpleOutcome } from "@sherd/protocol";
import { expect, test } from "vitest";
import { doc, localShard, remove, update } from "../testing/local-shard.ts";

test("whatever its router knows, a write outside a transaction is refused if it would skip a global index's entries", async () => {
  const index = { key: { email: 1 }, unique: true, sparse: true, global: true, entries: { id: 99 } };
  const { write, stored } = await localShard([index]);
  expect(await write([doc({ _id: 1 }), update({ _id: 1 }, { $set: { n: 1 } })])).toEqual([
    SimpleOutcome.Written,
    SimpleOutcome.Written,
  ]);
  for (const statement of [
    doc({ _id: 2, email: "a" }),
    update({ _id: 1 }, { $set: { email: "a" } }),
    update({ n: 1 }, { email: "a" }),
    update({ email: "a" }, { $set: { n: 2 } }, { upsert: true }),
    update({}, { $set: { email: "a" } }, { multi: true }),
    remove({}, { multi: true }),
  ])
    expect(await write([statement])).toEqual([SimpleOutcome.Refused]);
  expect(stored().map(({ names }) => names)).toEqual([["_id", "n"]]);
});
