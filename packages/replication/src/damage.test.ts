// After any damage to any file a member serves all its data, is rebuilt by its set, or refuses and says what to do.
// SHERD_DAMAGE_ROUNDS repeats the sweep with other places of damage, and SHERD_SEED picks them.
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { SeededRandom } from "@sherd/runtime/testing/seeded-random.ts";
import { ALL_KEYS } from "@sherd/storage";
import { afterEach, expect, test } from "vitest";
import { eventually, LocalSet, soon } from "./testing/local-set.ts";
import { countWrites, SHORT_LOG, write } from "./testing/numbered-writes.ts";

const ROUNDS = Number(process.env.SHERD_DAMAGE_ROUNDS ?? 1);
const SEED = Number(process.env.SHERD_SEED ?? 1);
const WRITES = 200;
const PAGE_BYTES = 4096;
const ADVICE = /restore a backup/i;
let set: LocalSet;
afterEach(() => set.close());

/** The end of a file is where most of its state is, so half of the damage goes there. */
const placeIn = (bytes, random) =>
  bytes.length - 1 - random.below(Math.min(bytes.length, random.pick([200, Infinity])));

const DAMAGES = {
  inverted(bytes, random) {
    bytes[placeIn(bytes, random)] ^= 0xff;
    return bytes;
  },
  zeroed(bytes, random) {
    const from = Math.max(0, placeIn(bytes, random));
    return bytes.fill(0, from, Math.min(bytes.length, from + PAGE_BYTES));
  },
  cut: (bytes, random) => bytes.subarray(0, placeIn(bytes, random)),
  emptied: () => Buffer.alloc(0),
  deleted: () => undefined,
  lengthened: (bytes, random) => Buffer.concat([bytes, Buffer.alloc(1 + random.below(40), random.below(256))]),
};

const filesIn = (dir) =>
  readdirSync(dir, { recursive: true })
    .filter((name) => statSync(join(dir, name)).isFile() && !/LOCK|LOG/.test(name))
    .sort();
const contentOf = (dir, pattern = /./) =>
  filesIn(dir)
    .filter((name) => pattern.test(name))
    .map((name) => `${name} ${readFileSync(join(dir, name), "latin1")}`);
const fileEndingIn = (dir, pattern) =>
  join(
    dir,
    filesIn(dir).findLast((name) => pattern.test(name)),
  );

function damage(file, kind, random) {
  const bytes = DAMAGES[kind](readFileSync(file), random);
  if (bytes) writeFileSync(file, bytes);
  else rmSync(file);
}

function* sweep(dir) {
  for (let round = 0; round < ROUNDS; round++)
    for (const name of filesIn(dir)) for (const kind of Object.keys(DAMAGES)) yield [name, kind];
}

function replaceFolder(dir, source) {
  rmSync(dir, { recursive: true, force: true });
  cpSync(source, dir, { recursive: true });
}

/** Leaves a member with several tables, a manifest of several records, a trimmed log and writes that are in no table. */
async function fill(name) {
  const { replica } = await set.primary();
  const { store } = set.running.get(name);
  for (let n = 0; n < WRITES; n += 5) {
    const entries = await Promise.all([0, 1, 2, 3, 4].map((offset) => replica.propose(write(n + offset))));
    await replica.waitForMembers(entries[4].index, set.running.size, soon());
    if (n === 40 || n === 80) await store.compact(ALL_KEYS);
    if (n === 120) await store.compact({ start: ALL_KEYS.end, end: ALL_KEYS.end });
  }
  const dir = join(set.root, name);
  await eventually(() => expect(filesIn(dir).filter((file) => /^log.*\.log$/.test(file))).toHaveLength(1));
  await set.stop(name);
  cpSync(dir, `${dir}.intact`, { recursive: true });
  return [dir, `${dir}.intact`];
}

/** "served", or the error with which the lone member refuses. */
async function openAlone(dir, kept = /./) {
  const before = contentOf(dir, kept);
  const member = await set.open("a").catch((error) => error);
  if (member instanceof Error) {
    expect(contentOf(dir, kept).join() === before.join(), "the files are unchanged").toBe(true);
    return member.message;
  }
  try {
    await eventually(() => expect(member.replica.isPrimary || set.failures.has("a")).toBe(true));
    expect(countWrites(member.store)).toBe(WRITES);
    return "served";
  } catch (error) {
    if (error.kind !== "corrupt") throw error;
    return error.message;
  } finally {
    await set.stop("a");
    set.failures.clear();
  }
}

test("a lone member serves all its data or refuses, whatever is damaged", { timeout: 3_600_000 }, async () => {
  set = await LocalSet.start({ a: 1 }, SHORT_LOG);
  const [dir, intact] = await fill("a");
  const random = new SeededRandom(SEED);
  const outcomes = { served: 0, refused: 0 };
  for (const [name, kind] of sweep(intact)) {
    replaceFolder(dir, intact);
    damage(join(dir, name), kind, random);
    const what = `seed ${SEED}: ${name} ${kind}`;
    // Damage within a table shows only when LevelDB, which is open by then, reads that block.
    const kept = name.endsWith(".ldb") && /inverted|zeroed/.test(kind) ? new RegExp(name) : undefined;
    const outcome = await openAlone(dir, kept).catch((error) => expect.fail(`${what}: ${error.message}`));
    if (outcome !== "served") expect(outcome, what).toMatch(ADVICE);
    outcomes[outcome === "served" ? "served" : "refused"]++;
  }
  expect(Math.min(outcomes.served, outcomes.refused)).toBeGreaterThan(15 * ROUNDS);
});

test("a member of a set gets all its data back, whatever is damaged", { timeout: 3_600_000 }, async () => {
  set = await LocalSet.start({ a: 1, b: 0, c: 0 }, SHORT_LOG);
  const [dir, intact] = await fill("c");
  const random = new SeededRandom(SEED);
  let rebuilt = 0;
  for (const [name, kind] of sweep(intact)) {
    if (ROUNDS === 1 && random.chance(0.75)) continue;
    replaceFolder(dir, intact);
    damage(join(dir, name), kind, random);
    let member = await set.open("c");
    await eventually(async () => {
      // A damaged table shows only when it is read. The member then stops, and its next start has it rebuilt.
      if (set.failures.delete("c")) member = await set.stop("c").then(() => set.open("c"));
      expect(member.replica.isReadable && countWrites(member.store), `seed ${SEED}: ${name} ${kind}`).toBe(WRITES);
    });
    if (existsSync(join(dir, "damaged"))) rebuilt++;
    await set.stop("c");
  }
  expect(rebuilt).toBeGreaterThan(2);
});

test("damage that loses nothing does not stop a lone member", async () => {
  set = await LocalSet.start({ a: 1 }, SHORT_LOG);
  const [dir, intact] = await fill("a");
  const harmless = [
    [/MANIFEST/, "lengthened"],
    [/CURRENT/, "deleted"],
    [/^store.*\.log$/, "lengthened"],
    [/^log.*\.log$/, "lengthened"],
    [/end$/, "inverted"],
    [/PEERS/, "inverted"],
  ];
  for (const [pattern, kind] of harmless) {
    replaceFolder(dir, intact);
    damage(fileEndingIn(dir, pattern), kind, new SeededRandom(SEED));
    expect(await openAlone(dir), `${pattern} ${kind}`).toBe("served");
  }
});

test.each(["log", "store", "log and store"])("a lone member refuses to start without its %s", async (names) => {
  set = await LocalSet.start({ a: 1 }, SHORT_LOG);
  const [dir] = await fill("a");
  for (const name of names.split(" and ")) rmSync(join(dir, name), { recursive: true });
  expect(await openAlone(dir)).toMatch(ADVICE);
});

test("a member whose log has lost acknowledged entries does not vote as if it had them", async () => {
  set = await LocalSet.start({ a: 1, b: 0, c: 0 }, SHORT_LOG);
  const [dir] = await fill("c");
  const segment = fileEndingIn(dir, /^log.*\.log$/);
  truncateSync(segment, statSync(segment).size - 500);
  await set.open("c");
  expect(readFileSync(join(dir, "damaged", "DAMAGED"), "utf8")).toMatch(/cut short/);
});

test("the last voter of a set that has shrunk keeps its damaged files where they are", async () => {
  set = await LocalSet.start({ a: 1, b: 0 }, SHORT_LOG);
  await (await set.primary()).replica.changeMembership({ action: "remove", address: "local:b" }, soon());
  await set.stop("b");
  const [dir] = await fill("a");
  rmSync(fileEndingIn(dir, /\.ldb$/));
  expect(await openAlone(dir)).toMatch(ADVICE);
});

test("files that were set aside are kept until the set has rebuilt the member", async () => {
  set = await LocalSet.start({ a: 1, b: 0, c: 0 }, SHORT_LOG);
  const [dir] = await fill("c");
  for (const name of "ab") await set.stop(name);
  let first: string[] | undefined;
  for (let time = 0; time < 3; time++) {
    writeFileSync(fileEndingIn(dir, /^log.*\.log$/), "");
    await set.open("c");
    await set.stop("c");
    first ??= contentOf(join(dir, "damaged", "store"));
    expect(contentOf(join(dir, "damaged", "store"))).toEqual(first);
  }
  expect(first?.join()).toContain(".ldb");
});
