import { Doc } from "@sherd/document";
import { KEEP_READS } from "@sherd/protocol";
import { SYSTEM_CLOCK } from "@sherd/runtime";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { Cursor } from "./cursor.ts";
import { Cursors } from "./cursors.ts";

const MINUTE_MS = 60_000;
const sessionId = Buffer.alloc(16, 1);
const send = vi.fn();
let cursors: Cursors;

beforeEach(() => {
  vi.useFakeTimers();
  cursors = new Cursors({ send }, SYSTEM_CLOCK);
});
afterEach(() => {
  cursors.close();
  vi.useRealTimers();
});

function open(options = {}, user = "admin.ada") {
  const operation = { connection: { user }, command: { access: "read" }, sessionId, startedAt: Date.now() };
  return cursors.add(new Cursor(operation, "db.things", [Doc.EMPTY], options));
}

test("an idle cursor ends after ten minutes, and one without a timeout lasts as long as its session", () => {
  const close = vi.fn();
  const [idle, lasting] = [open({ reading: { close } }), open({ noTimeout: true })];
  vi.advanceTimersByTime(9 * MINUTE_MS);
  expect(cursors.get(idle)).toBeDefined();
  vi.advanceTimersByTime(MINUTE_MS);
  expect([cursors.get(idle), close.mock.calls.length]).toEqual([undefined, 1]);
  cursors.refreshSessions("admin.ada", [sessionId]);
  vi.advanceTimersByTime(29 * MINUTE_MS);
  expect(cursors.get(lasting)).toBeDefined();
  vi.advanceTimersByTime(MINUTE_MS);
  expect(cursors.get(lasting)).toBeUndefined();
});

test("ending a session leaves another user's cursor under the same session id", () => {
  const [own, foreign] = [open(), open({}, "admin.bob")];
  cursors.endSessions("admin.ada", [sessionId]);
  expect([...cursors.entries()].map(([id]) => id)).toEqual([foreign]);
  expect(cursors.get(own)).toBeUndefined();
});

test("the cursor after the ten thousandth is refused", () => {
  for (let count = 0; count < 10_000; count++) open();
  expect(open).toThrow(expect.objectContaining({ code: 365 }));
});

test("each member hears every minute of the reads that it holds", () => {
  for (const [id, restAt] of ["a:1", "b:1", "a:1"].entries()) cursors.shardReads.add({ id, restAt });
  vi.advanceTimersByTime(MINUTE_MS);
  expect(send.mock.calls).toEqual([
    ["a:1", KEEP_READS, [0, 2]],
    ["b:1", KEEP_READS, [1]],
  ]);
});
