import { existsSync } from "node:fs";
import { readdir, readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { Code } from "@sherd/document";
import { afterEach, expect, test } from "vitest";
import { eventually, LocalSet, put, soon } from "./testing/local-set.ts";

const SMALL_LOG = { limits: { segmentBytes: 4096, retainedBytes: 0, cachedBytes: 0 } };
let set: LocalSet;
afterEach(() => set.close());

const read = (member, key) => member.store.get(Buffer.from(key))?.toString();

async function fill(count) {
  const { replica } = await set.primary();
  for (let i = 0; i < count; i += 10) {
    await Promise.all(
      Array.from({ length: 10 }, (_, j) => replica.propose(put(`k${i + j}`, `value ${i + j} `.repeat(20)))),
    );
  }
}

async function flipByte(name, folder, suffix) {
  const dir = join(set.root, name, folder);
  const file = join(
    dir,
    (await readdir(dir))
      .filter((each) => each.endsWith(suffix))
      .sort()
      .at(-1),
  );
  const bytes = await readFile(file);
  bytes[bytes.length >> 1] ^= 1;
  await writeFile(file, bytes);
}

const regainsVote = (member) =>
  eventually(async () => {
    const { replica } = await set.primary();
    expect(member.replica.appliedIndex).toBe(replica.report().lastIndex);
    expect(replica.voterCount).toBe(set.running.size);
  });

test("a lone member elects itself and keeps its writes over a restart", async () => {
  set = await LocalSet.start({ a: 1 });
  const first = await (await set.primary()).replica.propose(put("k", "1"));
  await set.stop("a");
  const member = await set.open("a");
  expect(read(member, "k")).toBe("1");
  await eventually(() => expect(member.replica.isPrimary).toBe(true));
  const second = await member.replica.propose(put("k", "2"));
  expect(second.time).toBeGreaterThan(first.time);
  expect(read(member, "k")).toBe("2");
});

test("the log restores what the store has lost", async () => {
  set = await LocalSet.start({ a: 1 });
  await fill(20);
  await set.stop("a");
  await rm(join(set.root, "a", "store"), { recursive: true });
  await set.open("a");
  expect(read(await set.primary(), "k19")).toContain("value 19");
});

test("a secondary refuses a write, and says that nothing was written", async () => {
  set = await LocalSet.start({ a: 1, b: 0, c: 0 });
  await set.primary();
  const propose = () => set.running.get("b").replica.propose(put("k", "1"));
  expect(propose).toThrow(expect.objectContaining({ code: Code.NotWritablePrimary }));
});

test("a stopping primary hands over before it goes", async () => {
  set = await LocalSet.start({ a: 1, b: 1, c: 1 });
  await fill(10);
  const old = await set.primary();
  await eventually(() => old.replica.waitForMembers(old.replica.appliedIndex, 3, soon()));
  const { term } = old.replica;
  await set.stop(old.name);
  expect(Math.max(...[...set.running.values()].map(({ replica }) => replica.term))).toBeGreaterThan(term);
  expect(read(await set.primary(), "k9")).toContain("value 9");
});

test("a set comes to a primary when only a member of priority 0 has the newest entries", async () => {
  set = await LocalSet.start({ a: 2, b: 1, c: 0 });
  await eventually(() => expect(set.running.get("a").replica.isPrimary).toBe(true));
  await set.stop("b");
  await fill(10);
  await set.stop("a");
  const behind = await set.open("b");
  await eventually(() => expect(behind.replica.isPrimary).toBe(true));
  expect(read(behind, "k9")).toContain("value 9");
});

test("a wiped member gets a snapshot, the same hash and its vote back", async () => {
  set = await LocalSet.start({ a: 1, b: 1, c: 0 }, SMALL_LOG);
  await fill(200);
  await eventually(async () => {
    for (const name of "ab") expect(await readdir(join(set.root, name, "log"))).not.toContain("000000000001.log");
  });
  await set.stop("c");
  await rm(join(set.root, "c"), { recursive: true });
  const wiped = await set.open("c");
  await fill(50);
  await regainsVote(wiped);
  expect(read(wiped, "k199")).toContain("value 199");
  expect(new Set(await set.hashes()).size).toBe(1);
});

test("the hash tells a member whose data differs", async () => {
  set = await LocalSet.start({ a: 1, b: 1, c: 0 });
  await fill(10);
  await set.running.get("c").store.write(put("stray", "1"));
  const [a, b, c] = await set.hashes();
  expect(a).toBe(b);
  expect(c).not.toBe(a);
});

test("a member is added, gets a vote once it has caught up, and replaces the primary", async () => {
  set = await LocalSet.start({ a: 1 }, SMALL_LOG);
  await fill(100);
  const [first, second] = [await set.primary(), await set.open("b")];
  expect(second.replica.isReadable).toBe(false);
  await first.replica.changeMembership({ action: "add", address: "local:b" }, soon());
  await regainsVote(second);
  const removal = { action: "remove", address: "local:a" };
  await expect(first.replica.changeMembership(removal, soon())).rejects.toMatchObject({
    code: Code.NotWritablePrimary,
  });
  await eventually(() => expect(second.replica.isPrimary).toBe(true));
  expect(await second.replica.changeMembership(removal, soon())).toMatchObject([{ address: "local:b" }]);
  await set.stop("a");
  await second.replica.propose(put("k", "alone"));
  expect(read(second, "k99")).toContain("value 99");
});

test("a member that finds its log corrupt at the start is rebuilt by the set", async () => {
  set = await LocalSet.start({ a: 1, b: 1, c: 0 });
  await fill(100);
  await regainsVote(set.running.get("c"));
  await set.stop("c");
  await flipByte("c", "log", ".log");
  await regainsVote(await set.open("c"));
  expect(await readFile(join(set.root, "c", "damaged", "DAMAGED"), "utf8")).toMatch(/corrupt at byte/);
  expect(new Set(await set.hashes()).size).toBe(1);
});

test("a member that meets a corrupt table stops, says why, and is rebuilt at its next start", async () => {
  set = await LocalSet.start({ a: 1, b: 1, c: 0 });
  await fill(200);
  const member = set.running.get("c");
  await regainsVote(member);
  await set.stop("c");
  await set.open("c");
  await set.stop("c");
  await flipByte("c", "store", ".ldb");
  const damaged = await set.open("c");
  expect(() => Array.from({ length: 200 }, (_, i) => read(damaged, `k${i}`))).toThrow(/damaged/);
  await eventually(() => expect(set.failures.get("c").message).toMatch(/checksum/));
  expect(damaged.replica.report().state).toBe("recovering");
  await set.stop("c");
  await regainsVote(await set.open("c"));
  expect(new Set(await set.hashes()).size).toBe(1);
});

test("a lone member with a corrupt log refuses to start and keeps its files", async () => {
  set = await LocalSet.start({ a: 1 });
  await fill(100);
  await set.stop("a");
  await flipByte("a", "log", ".log");
  await expect(set.open("a")).rejects.toThrow(/000000000001.log is corrupt at byte/);
  expect(existsSync(join(set.root, "a", "damaged"))).toBe(false);
});

test("damage to the store's last writes is mended from the log", async () => {
  set = await LocalSet.start({ a: 1 });
  await fill(500);
  const hashes = await set.hashes();
  await set.stop("a");
  await flipByte("a", "store", ".log");
  const member = await set.open("a");
  expect(read(member, "k100")).toContain("value 100");
  expect(read(member, "k499")).toBeUndefined();
  expect(await set.hashes()).toEqual(hashes);
});

test("damage that the log no longer reaches back to is refused", async () => {
  set = await LocalSet.start({ a: 1 }, SMALL_LOG);
  await fill(500);
  const segments = async () => (await readdir(join(set.root, "a", "log"))).filter((name) => name.endsWith(".log"));
  await eventually(async () => expect(await segments()).toHaveLength(1));
  await set.stop("a");
  await flipByte("a", "store", ".log");
  await expect(set.open("a")).rejects.toThrow(/the data ends at entry \d+, but the log .* starts later/);
});

test("a new member serves no read while it goes through the set's past", async () => {
  set = await LocalSet.start({ a: 1 });
  const { replica } = await set.primary();
  for (let i = 0; i < 12; i++) await replica.propose(put("k", Buffer.alloc(1024 * 1024)));
  const readable = [];
  const newcomer = await set.open("b", { applied: () => readable.push(newcomer.replica.isReadable) });
  await replica.changeMembership({ action: "add", address: "local:b" }, soon());
  await regainsVote(newcomer);
  expect(readable.length).toBeGreaterThan(1);
  expect(readable).not.toContain(true);
  expect(newcomer.replica.isReadable).toBe(true);
});
