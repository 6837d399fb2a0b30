import { randomBytes } from "node:crypto";
import { Code } from "@sherd/document";
import { expect, test } from "vitest";
import { clusterForFile } from "./testing/cluster.ts";

const cluster = await clusterForFile({ topology: { shards: [{ members: [{}, {}] }] } });
const db = (await cluster.connect()).db("space");

test("compact estimates and frees, on every member, what is too little to be freed unasked", async () => {
  const files = db.collection("files");
  await files.insertMany(Array.from({ length: 100 }, (_, _id) => ({ _id, content: randomBytes(10_000) })));
  await db.command({ compact: "files" });
  await files.deleteMany({ _id: { $gte: 50 } }, { writeConcern: { w: 2 } });
  await cluster.admin({ dbHash: 1 });
  const halfOnBoth = expect.closeTo(1_000_000, -5);
  expect(await db.command({ compact: "files", dryRun: true })).toMatchObject({ estimatedBytesFreed: halfOnBoth });
  expect(await db.command({ compact: "files", freeSpaceTargetMB: 1 })).toMatchObject({ bytesFreed: 0 });
  const reply = await db.command({ compact: "files", force: true });
  expect([reply.bytesFreed, Object.keys(reply.raw).length]).toEqual([halfOnBoth, 2]);
  expect(await files.countDocuments()).toBe(50);
  await expect(db.command({ compact: "none" })).rejects.toMatchObject({ code: Code.NamespaceNotFound });
});
