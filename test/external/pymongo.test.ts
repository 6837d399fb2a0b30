import { join } from "node:path";
import { expect, test } from "vitest";
import { clusterForTest } from "../testing/cluster.ts";
import { mongodbProgram } from "../testing/mongodb-server.ts";
import { runSherd } from "../testing/program.ts";

test("PyMongo's main calls work on two shards, under a login", async () => {
  const cluster = await clusterForTest({ shards: 2, auth: { user: "root", password: "secret" } });
  const program = [mongodbProgram("python"), join(import.meta.dirname, "pymongo-calls.py")];
  const { status, stderr } = await runSherd([cluster.uri.replace("//", "//root:secret@")], { program });
  expect(stderr).toMatch(/Ran 7 tests.*\n\nOK/s);
  expect(status).toBe(0);
});
