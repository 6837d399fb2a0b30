import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { MEMBER_TROUBLE } from "@sherd/protocol";
import { SYSTEM_CLOCK } from "@sherd/runtime";
import { ALL_KEYS } from "@sherd/storage";
import { SetClient } from "@sherd/transport";
import { afterEach, expect, onTestFinished, test } from "vitest";
import { recoverMember } from "./recover-member.ts";
import { eventually, LocalSet, soon } from "./testing/local-set.ts";
import { countWrites, SHORT_LOG, write } from "./testing/numbered-writes.ts";

let set: LocalSet;
afterEach(() => set.close());

async function fill(from, to) {
  const { replica } = await set.primary();
  const entries = await Promise.all(Array.from({ length: to - from }, (_, n) => replica.propose(write(from + n))));
  await replica.waitForMembers(entries.at(-1).index, set.running.size, soon());
}

async function stopAll() {
  for (const name of [...set.running.keys()].reverse()) await set.stop(name);
}

async function recover(name) {
  let seen: object;
  await recoverMember(join(set.root, name), async (outlook) => {
    seen = outlook;
  });
  return seen;
}

const troubleOf = (name) => set.network.join("asker").call(`local:${name}`, MEMBER_TROUBLE, null, soon());

test("a survivor says why it has no primary, is recovered, and gains members again", async () => {
  set = await LocalSet.start({ a: 1, b: 1, c: 0 });
  await fill(0, 50);
  await eventually(async () => expect(await troubleOf("c")).toBeNull());
  await stopAll();
  for (const name of "ab") rmSync(join(set.root, name), { recursive: true });
  for (const name of "ac") await set.open(name);
  expect(await troubleOf("c")).toMatch(/local:a has lost its data; local:b is not.*sherd recover/);
  await expect(recover("c")).rejects.toThrow(/in use/);
  await set.stop("c");
  expect(await recover("c")).toMatchObject({ lostEntries: 0, others: ["local:a", "local:b"] });
  await set.open("c");
  const { replica, store } = await set.primary();
  expect(countWrites(store)).toBe(50);
  expect(await troubleOf("a")).toMatch(/add it with addMember/);
  await replica.changeMembership({ action: "add", address: "local:a" }, soon());
  await eventually(async () => expect(await troubleOf("a")).toBeNull());
  expect(replica.voterCount).toBe(2);
  expect(countWrites(set.running.get("a").store)).toBe(50);
});

test("old members that return stop for good, and callers that know of the recovery pass them over", async () => {
  set = await LocalSet.start({ a: 1, b: 1, c: 0 });
  await fill(0, 10);
  await stopAll();
  await recover("c");
  await set.open("c");
  const client = new SetClient(set.network.join("router"), "set", ["local:a", "local:b", "local:c"], SYSTEM_CLOCK);
  onTestFinished(() => client.close());
  expect(await client.whenPrimary(soon())).toBe("local:c");
  await set.stop("c");
  await eventually(() => expect(client.hasPrimary).toBe(false));
  for (const name of "ab") await set.open(name);
  await set.primary();
  await expect(client.whenPrimary(Date.now() + 300)).rejects.toThrow("no primary");

  await set.open("c");
  await eventually(() => expect([...set.failures.keys()].sort()).toEqual(["a", "b"]));
  await set.stop("a");
  await expect(set.open("a")).rejects.toThrow(/local:c has recovered the set.*--join/);
  expect((await set.primary()).name).toBe("c");
});

test("entries that the survivor has logged and not applied are kept, also behind a damaged frame", async () => {
  set = await LocalSet.start({ a: 1 });
  const [store, segment] = ["store", "log/000000000001.log"].map((name) => join(set.root, "a", name));
  await fill(0, 20);
  cpSync(store, `${store}.old`, { recursive: true, filter: (file) => !file.endsWith("LOCK") });
  await fill(20, 40);
  await set.stop("a");
  rmSync(store, { recursive: true });
  cpSync(`${store}.old`, store, { recursive: true });
  writeFileSync(segment, readFileSync(segment).fill(0, 500, 600));
  await expect(set.open("a")).rejects.toThrow("sherd recover");
  expect(await recover("a")).toMatchObject({ lostEntries: 0, others: [] });
  await set.open("a");
  expect(countWrites((await set.primary()).store)).toBe(40);
});

test("recovery says how many entries are lost, and changes nothing unless it is confirmed", async () => {
  set = await LocalSet.start({ a: 1 }, SHORT_LOG);
  const dir = join(set.root, "a");
  await fill(0, 20);
  await set.running.get("a").store.compact(ALL_KEYS);
  for (let n = 20; n < 120; n += 20) await fill(n, n + 20);
  await eventually(() => expect(readdirSync(join(dir, "log"))).not.toContain("000000000002.log"));
  await set.stop("a");
  const storeLog = readdirSync(join(dir, "store")).findLast((name) => name.endsWith(".log"));
  writeFileSync(join(dir, "store", storeLog), "");
  const before = readdirSync(dir, { recursive: true });
  await expect(recoverMember(dir, () => Promise.reject(new Error("no")))).rejects.toThrow("no");
  expect(readdirSync(dir, { recursive: true })).toEqual(before);
  expect(await recover("a")).toMatchObject({ lostEntries: 100 });
  await set.open("a");
  expect(countWrites((await set.primary()).store)).toBe(20);
});
