import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Code } from "@sherd/document";
import { afterAll, describe, expect, test } from "vitest";
import { CatalogNodes, put, testStoreContract } from "./testing/store-contract.ts";

const root = mkdtempSync(join(tmpdir(), "sherd-catalog-"));
afterAll(() => rmSync(root, { recursive: true }));

function newPlace() {
  const dir = mkdtempSync(join(root, "set-"));
  return (name) => ({ dir: join(dir, name), timing: { tickMs: 10, heartbeatTicks: 2, electionTicks: 60 } });
}

describe("the contract", () => testStoreContract(newPlace));

test("a member without a majority loses the lease, refuses commits and still gives its copy", async () => {
  const group = new CatalogNodes(["a", "b", "c"], newPlace());
  for (const name of "abc") await group.open(name);
  const { name, store, lease } = await group.holder();
  await store.commit({ writes: [put("a", "1")] });
  for (const other of "abc".replace(name, "")) await group.stop(other);
  await expect(store.get("a")).rejects.toMatchObject({ code: Code.NotWritablePrimary });
  expect(lease.lost.aborted).toBe(true);
  await expect(store.commit({ writes: [put("a", "2")] })).rejects.toMatchObject({ code: Code.NotWritablePrimary });
  expect((await store.list({ stale: true })).records).toMatchObject([put("a", "1")]);
  await group.close();
});
