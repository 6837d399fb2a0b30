import { readdir, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { ENTRY_KIND_SINCE } from "@sherd/protocol";
import { afterEach, expect, test } from "vitest";
import { eventually, LocalSet, put } from "./testing/local-set.ts";

const NEXT_RELEASE = { versions: { oldest: 2, newest: 3 } };
const NEXT_KIND = 200;
let set: LocalSet;
afterEach(() => {
  delete ENTRY_KIND_SINCE[NEXT_KIND];
  return set.close();
});

test("a new kind of entry may be written once every member is upgraded, also if one is down afterwards", async () => {
  ENTRY_KIND_SINCE[NEXT_KIND] = 3;
  set = await LocalSet.start({ a: 1, b: 1, c: 1 });
  const upgraded = async () => (await set.primary()).replica.members.filter(({ protocol }) => protocol === 3).length;
  for (const [count, name] of ["a", "b", "c"].entries()) {
    await eventually(async () => expect(await upgraded()).toBe(count));
    expect((await set.primary()).replica.canWrite(NEXT_KIND)).toBe(false);
    await set.stop(name);
    await set.open(name, {}, NEXT_RELEASE);
  }
  await eventually(async () => expect(await upgraded()).toBe(3));
  await set.stop((await set.primary()).name);
  expect((await set.primary()).replica.canWrite(NEXT_KIND)).toBe(true);
});

test("a member stops at an entry of an unknown kind, and does not store it", async () => {
  set = await LocalSet.start({ a: 1, b: 0 });
  const { replica } = set.running.get("b");
  const { index, term, time } = await (await set.primary()).replica.propose(put("k", "1"));
  const entries = [{ index: index + 1, term, time: time + 1, kind: NEXT_KIND, data: Buffer.alloc(0) }];
  const message = { type: "append", previousIndex: index, previousTerm: term, entries, commitIndex: index + 1 };
  replica.receive({ from: "local:a", folderId: "", setId: null, term, message });
  expect(set.failures.get("b").message).toMatch(/kind 200.*Upgrade Sherd/);
  expect(replica.report().lastIndex).toBe(index);
  expect(await readdir(join(set.root, "b"))).not.toContain("DAMAGED");
});

test("a folder keeps format 1 until its member has reached its set", async () => {
  set = await LocalSet.start({ a: 1, b: 1, c: 1 });
  await (await set.primary()).replica.propose(put("k", "1"));
  for (const name of "abc") await set.stop(name);
  const file = join(set.root, "a", "store", "SHERD_FORMAT");
  await writeFile(file, "1\n");
  await set.open("a");
  await set.stop("a");
  expect(await readFile(file, "utf8")).toBe("1\n");
  for (const name of "ab") await set.open(name);
  await (await set.primary()).replica.propose(put("k", "2"));
  expect(await readFile(file, "utf8")).toBe("2\n");
});
