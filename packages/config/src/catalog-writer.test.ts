import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Code } from "@sherd/document";
import { defineTable, putRow } from "@sherd/protocol";
import { SYSTEM_RUNTIME } from "@sherd/runtime";
import { LocalNetwork } from "@sherd/transport";
import { expect, onTestFinished, test } from "vitest";
import { Coordinator } from "./coordinator/coordinator.ts";
import { openCatalogStore } from "./open-catalog-store.ts";

const ROWS = defineTable("row");
const log = { debug() {}, info() {}, warn() {}, error() {} };

async function openStore() {
  const dir = mkdtempSync(join(tmpdir(), "sherd-catalog-"));
  const network = new LocalNetwork().join("config");
  const members = [{ address: network.address, priority: 1, tags: {} }];
  const store = await openCatalogStore({
    dir,
    network,
    members,
    log,
    onFailure: (error) => expect.unreachable(error.message),
  });
  onTestFinished(async () => {
    await store.close();
    rmSync(dir, { recursive: true });
  });
  const lease = await store.acquireLease();
  return { store, coordinate: () => Coordinator.open(store, lease, { ...SYSTEM_RUNTIME, network, log: log }) };
}

test("a commit whose reply is lost lands once, and a late copy of it changes nothing", async () => {
  const { store, coordinate } = await openStore();
  const coordinator = await coordinate();
  const commit = store.commit.bind(store);
  let lost: unknown;
  store.commit = async (transaction) => {
    const revision = await commit(transaction);
    if (lost !== undefined) return revision;
    lost = transaction;
    throw new Error("the reply was lost");
  };
  await coordinator.commit([putRow(ROWS, "a", 1)]);
  expect(coordinator.view.get(ROWS, "a")).toBe(1);
  await coordinator.commit([putRow(ROWS, "a", 2)]);
  expect(await commit(lost)).toBeUndefined();
  expect((await coordinate()).view.get(ROWS, "a")).toBe(2);
});

test("commits made together take effect in the order of the calls, however many there are", async () => {
  const { coordinate } = await openStore();
  const coordinator = await coordinate();
  const numbers = [...Array(500).keys()];
  await Promise.all(numbers.map((n) => coordinator.commit([putRow(ROWS, "last", n), putRow(ROWS, `n${n}`, n)])));
  await coordinator.commitInParts(numbers.map((n) => putRow(ROWS, `large${n}`, Buffer.alloc(20_000))));
  const { view } = await coordinate();
  expect([view.get(ROWS, "last"), view.rows(ROWS).size]).toEqual([499, 1001]);
});

test("a commit that is too large is refused, and the next one is made", async () => {
  const coordinator = await (await openStore()).coordinate();
  await expect(coordinator.commit([putRow(ROWS, "a", Buffer.alloc(2 ** 20))])).rejects.toMatchObject({
    code: Code.BSONObjectTooLarge,
  });
  await coordinator.commit([putRow(ROWS, "b", 1)]);
  expect([...coordinator.view.rows(ROWS).keys()]).toEqual(["b"]);
});

test("no collection id is given twice, also by a later coordinator", async () => {
  const { coordinate } = await openStore();
  const take = (coordinator) => Promise.all(Array.from({ length: 600 }, () => coordinator.newCollectionId()));
  const ids = [...(await take(await coordinate())), ...(await take(await coordinate()))];
  expect(new Set(ids).size).toBe(1200);
});
