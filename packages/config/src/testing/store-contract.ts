import { Code } from "@sherd/document";
import { MEMBER_STATUS } from "@sherd/protocol";
import { LocalNetwork } from "@sherd/transport";
import { afterEach, expect, test, vi } from "vitest";
import { MAX_PAGE_RECORDS, MAX_TRANSACTION_BYTES, MAX_TRANSACTION_KEYS } from "../catalog/catalog-store.ts";
import { openCatalogStore } from "../open-catalog-store.ts";

const QUIET = { debug() {}, info() {}, warn() {}, error() {} };
export const put = (key, text) => ({ key, value: Buffer.from(text) });
const plain = (changes) => changes.map(({ key, value, revision }) => [key, value?.toString() ?? null, revision]);

/** Config nodes on one catalog, each of which keeps asking for the lease. `placeOf(name)` gives `dir` or `catalog`. */
export class CatalogNodes {
  network = new LocalNetwork();
  nodes = new Map();

  constructor(names, placeOf) {
    this.members = names.map((name) => ({ address: `local:${name}`, priority: 1, tags: {} }));
    this.placeOf = placeOf;
  }

  async open(name) {
    const network = this.network.join(name);
    const onFailure = (error) => expect.fail(error.message);
    const store = await openCatalogStore({
      network,
      members: this.members,
      log: QUIET,
      onFailure,
      ...this.placeOf(name),
    });
    const node = { name, store, network, lease: undefined };
    node.asking = (async () => {
      for (node.lease = await store.acquireLease(); node.lease; node.lease = await store.acquireLease()) {
        const { lost } = node.lease;
        if (!lost.aborted) await new Promise((resolve) => lost.addEventListener("abort", resolve));
      }
    })();
    this.nodes.set(name, node);
    return node;
  }

  holder() {
    const find = () => [...this.nodes.values()].find(({ lease }) => lease?.lost.aborted === false);
    return vi.waitUntil(find, { timeout: 30_000, interval: 10 });
  }

  async stop(name) {
    const { store, asking } = this.nodes.get(name);
    this.nodes.delete(name);
    await store.close();
    await asking;
    this.network.leave(name);
  }

  async close() {
    for (const name of [...this.nodes.keys()]) await this.stop(name);
  }
}

/** What every catalog store must do. `newPlace()` gives the `placeOf` of a catalog that is still empty. */
export function testStoreContract(newPlace) {
  let group: CatalogNodes;
  async function start(names = ["a"]) {
    group = new CatalogNodes(names, await newPlace());
    for (const name of names) await group.open(name);
    return group.holder();
  }
  afterEach(() => group.close());

  test("a commit is read back with its revision, and a deletion removes the key", async () => {
    const { store } = await start();
    const first = await store.commit({ writes: [put("a", "1"), put("empty", "")] });
    expect(await store.get("a")).toEqual({ ...put("a", "1"), revision: first });
    expect(await store.get("empty")).toEqual({ ...put("empty", ""), revision: first });
    expect(await store.commit({ writes: [{ key: "a", value: null }] })).toBeGreaterThan(first);
    expect(await store.get("a")).toBeUndefined();
  });

  test("a commit whose expectation fails writes nothing", async () => {
    const { store, lease } = await start();
    const revision = await store.commit({ expect: [{ key: "a", revision: 0 }], writes: [put("a", "1")], lease });
    for (const wrong of [0, revision + 1]) {
      const writes = [put("a", "2"), put("b", "2")];
      expect(await store.commit({ expect: [{ key: "a", revision: wrong }], writes, lease })).toBeUndefined();
    }
    expect(await store.list()).toEqual({ records: [{ ...put("a", "1"), revision }], more: false, revision });
  });

  test("of commits that race on one revision, exactly one wins", async () => {
    const { store } = await start();
    const race = (_, i) => store.commit({ expect: [{ key: "a", revision: 0 }], writes: [put("a", String(i))] });
    const outcomes = await Promise.all(Array.from({ length: 20 }, race));
    expect(outcomes.filter(Boolean)).toHaveLength(1);
    expect((await store.get("a")).value.toString()).toBe(String(outcomes.findIndex(Boolean)));
  });

  test("the catalog is listed in pages, in the order of the keys' bytes", async () => {
    const { store } = await start();
    const numbered = Array.from({ length: MAX_PAGE_RECORDS - 2 }, (_, i) => String(i).padStart(4));
    const keys = [...numbered, "t/", "t/a", "t/a\0", "t/b", "t/é", "t/\uffff", "t/😀"];
    for (const rest = keys.toReversed(); rest.length > 0; )
      await store.commit({ writes: rest.splice(0, MAX_TRANSACTION_KEYS).map((key) => put(key, key)) });
    const first = await store.list();
    const second = await store.list({ after: first.records.at(-1).key });
    expect([first.more, second.more]).toEqual([true, false]);
    expect([...first.records, ...second.records].map(({ key }) => key)).toEqual(keys);
  });

  test("the largest commit is taken", async () => {
    const { store, lease } = await start();
    const keys = Array.from({ length: MAX_TRANSACTION_KEYS }, (_, i) => String(i).padStart(4));
    const value = Buffer.alloc(Math.floor(MAX_TRANSACTION_BYTES / keys.length) - 8, 1);
    const writes = keys.map((key) => ({ key, value }));
    const revision = await store.commit({ expect: keys.map((key) => ({ key, revision: 0 })), writes, lease });
    expect((await store.watch(0, 0)).changes).toHaveLength(keys.length);
    expect((await store.list()).revision).toBe(revision);
  });

  test("every node sees each change once, in order", async () => {
    const { store, name } = await start(["a", "b", "c"]);
    const other = group.nodes.get(name === "a" ? "b" : "a").store;
    const waiting = other.watch(0, 30_000);
    const first = await store.commit({ writes: [put("a", "1"), put("b", "1")] });
    expect(plain((await waiting).changes)).toEqual([
      ["a", "1", first],
      ["b", "1", first],
    ]);
    const second = await store.commit({ writes: [{ key: "a", value: null }] });
    expect(plain((await store.watch(first, 0)).changes)).toEqual([["a", null, second]]);
    expect(await other.watch(first, 30_000)).toMatchObject({ changes: [{ key: "a", value: null }], revision: second });
    expect(await other.watch(second, 20)).toEqual({ kind: "changes", changes: [], revision: second });
  });

  test("the lease passes on with a greater token, and the old one commits nothing", async () => {
    const { name, lease, network, store } = await start(["a", "b", "c"]);
    await store.commit({ writes: [put("a", "1")], lease });
    for (const { address } of group.members) {
      const { state } = await network.call(address, MEMBER_STATUS, null, Date.now() + 5000);
      expect(state === "primary").toBe(address === network.address);
    }
    await group.stop(name);
    expect(lease.lost.aborted).toBe(true);
    const next = await group.holder();
    expect(next.lease.token).toBeGreaterThan(lease.token);
    const unaware = { token: lease.token, lost: new AbortController().signal };
    await expect(next.store.commit({ writes: [put("a", "2")], lease: unaware })).rejects.toMatchObject({
      code: Code.NotWritablePrimary,
    });
    expect((await next.store.get("a")).value.toString()).toBe("1");
    expect(next.lease.lost.aborted).toBe(false);
  });

  test("a restarted node has the catalog, and says when its history does not reach back", async () => {
    const revision = await (await start()).store.commit({ writes: [put("a", "1")] });
    await group.stop("a");
    const { store } = await group.open("a");
    expect((await store.list({ stale: true })).records).toMatchObject([{ key: "a", revision }]);
    expect(await store.watch(0, 0)).toEqual({ kind: "tooOld" });
    await group.holder();
    expect(await store.commit({ writes: [put("a", "2")] })).toBeGreaterThan(revision);
  });
}
