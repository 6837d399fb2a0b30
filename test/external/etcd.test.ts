import { Code } from "@sherd/document";
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from "vitest";
import { CatalogNodes, put, testStoreContract } from "../../packages/config/src/catalog/testing/store-contract.ts";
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
    await vi.waitFor(async () => expect((await store.list("")).revision).toBe(first), { timeout: 30_000 });
    const second = await store.commit({ writes: [put("a", "2")] });
    expect(await store.watch(first, 0)).toMatchObject({ changes: [put("a", "2")], revision: second });
  });
});
