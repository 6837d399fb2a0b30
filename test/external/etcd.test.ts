import { Code } from "@sherd/document";
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from "vitest";
import { CatalogNodes, put, testStoreContract } from "../../packages/config/src/testing/store-contract.ts";
import { clusterForTest } from "../testing/cluster.ts";
import { EtcdServer } from "./etcd-server.ts";

let etcd: EtcdServer;
let clusters = 0;
beforeAll(async () => {
  etcd = await EtcdServer.start();
});
afterAll(() => etcd.stop());

/** The first endpoint is down, so every test also passes over one. */
function newPlace() {
  const catalog = `etcd://${etcd.unusedAddress},${etcd.address}/cluster${++clusters}`;
  return () => ({ catalog });
}

describe("the contract", () => testStoreContract(newPlace));

describe("faults of etcd", () => {
  let group: CatalogNodes;
  async function start() {
    group = new CatalogNodes(["a"], newPlace());
    await group.open("a");
    return group.holder();
  }
  afterEach(() => group.close());

  test("a start without etcd says so", async () => {
    group = new CatalogNodes(["a"], () => ({ catalog: `etcd://${etcd.unusedAddress}` }));
    await expect(group.open("a")).rejects.toThrow(/^etcd at .* does not answer/);
  });

  test("a lease that etcd has ended commits nothing", async () => {
    const { store, lease } = await start();
    const { kvs } = await etcd.call("kv/range", { key: btoa(`/cluster${clusters}/lease`) });
    await etcd.call("lease/revoke", { ID: kvs[0].lease });
    await expect(store.commit({ writes: [put("a", "1")], lease })).rejects.toMatchObject({
      code: Code.NotWritablePrimary,
    });
    expect(lease.lost.aborted).toBe(true);
    expect(await store.get("a")).toBeUndefined();
  });

  test("a commit to a frozen etcd may still land, and ends the lease", async () => {
    const { store, lease } = await start();
    etcd.process.kill("SIGSTOP");
    const error = await store.commit({ writes: [put("a", "1")], lease }).catch((cause) => cause);
    etcd.process.kill("SIGCONT");
    expect(error.code).toBe(Code.InterruptedDueToReplStateChange);
    expect(lease.lost.aborted).toBe(true);
    expect((await group.holder()).lease.token).toBeGreaterThan(lease.token);
  });

  test("the watch goes on after other users' writes, a compaction and a restart", async () => {
    const { store } = await start();
    const first = await store.commit({ writes: [put("a", "1")] });
    await etcd.call("kv/put", { key: btoa("other") });
    const { header } = await etcd.call("kv/put", { key: btoa("other") });
    await etcd.call("kv/compaction", { revision: header.revision });
    await etcd.kill();
    await etcd.run();
    await vi.waitFor(async () => expect((await store.list()).revision).toBe(first), { timeout: 30_000 });
    const second = await store.commit({ writes: [put("a", "2")] });
    expect(await store.watch(first, 0)).toMatchObject({ changes: [put("a", "2")], revision: second });
  });
});

test("a cluster keeps its catalog in etcd, through the death of its coordinator and of etcd", async () => {
  const topology = { shards: [{}, {}], config: { members: [{}, {}] } };
  const cluster = await clusterForTest({ topology, catalog: `etcd://${etcd.address}/whole` });
  const db = cluster.client.db("shop");
  await cluster.admin({ shardCollection: "shop.items", key: { _id: "hashed" } });
  await db.collection("items").insertMany(Array.from({ length: 100 }, (_, _id) => ({ _id })));
  const coordinator = await cluster.primary("config");
  await coordinator.kill();
  await db.collection("items").createIndex({ name: 1 });
  expect((await cluster.primary("config")).name).not.toBe(coordinator.name);
  await expect(cluster.admin({ replSetGetStatus: 1, set: "config" })).rejects.toMatchObject({
    code: Code.NoReplicationEnabled,
  });

  await etcd.kill();
  await db.collection("items").insertOne({ _id: 100 });
  expect(await db.collection("items").countDocuments()).toBe(101);
  await etcd.run();
  await db.createCollection("orders");
  await cluster.node("router-0").kill();
  await cluster.node("router-0").start();
  expect((await db.listCollections().toArray()).map(({ name }) => name).sort()).toEqual(["items", "orders"]);
  expect(await db.collection("items").indexes()).toContainEqual(expect.objectContaining({ name: "name_1" }));
});
