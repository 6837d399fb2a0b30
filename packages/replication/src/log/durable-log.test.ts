import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { EntryKind } from "@sherd/protocol";
import { SYSTEM_CLOCK } from "@sherd/runtime";
import { afterEach, beforeEach, expect, test } from "vitest";
import { DamageError } from "../host/disk.ts";
import { nodeEnvironment } from "../host/environment.ts";
import { openNodeDisk } from "../host/node-disk.ts";
import { DurableLog } from "./durable-log.ts";

const FIRST_SEGMENT = "000000000001.log";
let dir: string;
beforeEach(() => {
  dir = mkdtempSync(join(tmpdir(), "sherd-log-"));
});
afterEach(() => rmSync(dir, { recursive: true }));

const entry = (index, term = 1, sizeBytes = 10) => ({
  index,
  term,
  time: 2 ** 51 + index,
  kind: EntryKind.Data,
  data: Buffer.alloc(sizeBytes, index),
});

async function open(segmentBytes = 1 << 20) {
  const limits = { segmentBytes, retainedBytes: 1 << 20, cachedBytes: 0 };
  return DurableLog.open(await openNodeDisk(dir), nodeEnvironment(SYSTEM_CLOCK).randomId, limits);
}

async function write(log, entries) {
  for (const each of entries) {
    log.append(each);
    await log.sync();
  }
}

function entriesOf(log) {
  const entries = [];
  while (log.baseIndex + entries.length < log.lastIndex) {
    entries.push(...log.read(log.baseIndex + entries.length + 1, log.lastIndex, 1 << 20));
  }
  return entries;
}

/** Every frame starts with the marker in the header. */
const lastFrameAt = (segment) => segment.lastIndexOf(segment.subarray(20, 28));

/** The entries that a folder with only this segment gives, or the error. */
async function recover(bytes) {
  for (const name of readdirSync(dir)) rmSync(join(dir, name));
  writeFileSync(join(dir, FIRST_SEGMENT), bytes);
  try {
    const log = await open();
    await log.close();
    return entriesOf(log);
  } catch (error) {
    return error;
  }
}

test("entries, overwrites, the term, the vote and the folder's id survive a restart", async () => {
  const log = await open(200);
  await write(log, [entry(1), entry(2, 1, 100_000), entry(3), entry(4)]);
  log.setTerm(2, "00112233445566ff");
  await write(log, [entry(3, 2, 0)]);
  await log.close();
  const reopened = await open(200);
  await reopened.close();
  expect(reopened).toMatchObject({ term: 2, votedFor: "00112233445566ff", folderId: log.folderId });
  expect(entriesOf(reopened)).toEqual([entry(1), entry(2, 1, 100_000), entry(3, 2, 0)]);
});

test("trimming keeps what the store has not synced and what a member still needs", async () => {
  const log = await open(100);
  await write(
    log,
    Array.from({ length: 10 }, (_, i) => entry(i + 1)),
  );
  await log.trim(3, 10);
  expect(log.baseIndex).toBe(3);
  await log.trim(10, 6);
  expect(log.baseIndex).toBe(6);
  await log.close();
  const reopened = await open(100);
  await reopened.close();
  expect(entriesOf(reopened)).toEqual([7, 8, 9, 10].map((index) => entry(index)));
});

test("a last write that is cut at any byte is dropped, and nothing before it", async () => {
  const log = await open();
  await write(log, [entry(1), entry(2)]);
  await log.close();
  const bytes = readFileSync(join(dir, FIRST_SEGMENT));
  for (let end = lastFrameAt(bytes); end < bytes.length; end++) {
    expect(await recover(bytes.subarray(0, end))).toEqual([entry(1)]);
    expect(await recover(Buffer.concat([bytes.subarray(0, end)], 2 * bytes.length))).toEqual([entry(1)]);
  }
});

test.each([false, true])("a log that was never closed loses only its padding (blocking: %s)", async (mayBlock) => {
  const log = await open(4000);
  const entries = Array.from({ length: 30 }, (_, i) => entry(i + 1, 1, 100 + i));
  for (const each of entries) {
    log.append(each);
    await log.sync(mayBlock);
  }
  const left = readdirSync(dir).map((name) => [name, readFileSync(join(dir, name))]);
  await log.close();
  const padded = left.filter(([name, bytes]) => bytes.length > readFileSync(join(dir, name)).length);
  expect([left.length, padded]).toEqual([2, [left[1]]]);
  for (const [name, bytes] of left) writeFileSync(join(dir, name), bytes);
  const reopened = await open();
  await reopened.close();
  expect(entriesOf(reopened)).toEqual(entries);
});

test("a segment that is written over a trimmed one brings none of its entries back", async () => {
  // The old segment must reach past the block that the new one has written.
  const log = await open(11_000);
  const entries = Array.from({ length: 25 }, (_, i) => entry(i + 1, 1, 1000));
  await write(log, entries.slice(0, 15));
  await log.trim(15, 15);
  expect(readdirSync(dir)).toEqual(["000000000002.log", "segment.spare"]);
  await write(log, entries.slice(15));
  const left = readdirSync(dir).map((name) => [name, readFileSync(join(dir, name))]);
  await log.close();
  expect(left.map(([name, bytes]) => [name, bytes.includes(entries[9].data)])).toEqual([
    ["000000000002.log", false],
    ["000000000003.log", true],
  ]);
  for (const [name, bytes] of left) writeFileSync(join(dir, name), bytes);
  const reopened = await open();
  await reopened.close();
  expect(entriesOf(reopened)).toEqual(entries.slice(11));
});

test("a flipped bit anywhere in what was acknowledged is reported, never dropped or served", async () => {
  const log = await open();
  await write(log, [entry(1), entry(2)]);
  log.seal();
  await log.sync();
  await log.close();
  const bytes = readFileSync(join(dir, FIRST_SEGMENT));
  for (let at = 0; at < lastFrameAt(bytes); at++) {
    const flipped = Buffer.from(bytes);
    flipped[at] ^= 1 << (at % 8);
    expect(await recover(flipped), `byte ${at}`).toBeInstanceOf(DamageError);
  }
});

test("a missing segment is reported", async () => {
  const log = await open(100);
  await write(log, [entry(1), entry(2), entry(3)]);
  await log.close();
  rmSync(join(dir, "000000000002.log"));
  await expect(open()).rejects.toThrow(/segment before .*3.log is missing/);
});

test("a newer format is refused, and not taken for damage", async () => {
  await (await open()).close();
  const bytes = readFileSync(join(dir, FIRST_SEGMENT));
  bytes.writeUInt32LE(2, 8);
  bytes.writeUInt32LE(crc32(bytes.subarray(0, 28)), 28);
  const error = await recover(bytes);
  expect(error.message).toMatch(/log format 2/);
  expect(error).not.toBeInstanceOf(DamageError);
});
