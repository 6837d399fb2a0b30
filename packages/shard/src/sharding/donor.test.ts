import { Doc } from "@sherd/document";
import { FULL_RANGE } from "@sherd/protocol";
import { RecordCursor } from "@sherd/storage";
import { expect, onTestFinished, test, vi } from "vitest";
import { COLLECTION, doc, localShard, newRetry, remove, update } from "../testing/local-shard.ts";
import { Donor } from "./donor.ts";

const RANGE = { collectionId: COLLECTION, ...FULL_RANGE };
const ORDER = { ...RANGE, attemptId: "m", donor: "a", recipients: [{ min: FULL_RANGE.min, address: "b" }] };
const increment = (_id) => update({ _id }, { $inc: { n: 1 } });

/** A donor of 1,000 documents, which take several batches, and what a recipient would hold. */
async function donating() {
  const local = await localShard();
  await local.write(Array.from({ length: 1000 }, (_, _id) => doc({ _id, n: 0, pad: "x".repeat(1000) })));
  const [documents, sessions] = [new Map(), new Set()];
  const donor = new Donor(local.shard, undefined, async (_address, { scanned, removed, changed, retryRecords }) => {
    for (const packed of [scanned, removed, changed]) {
      for (const cursor = new RecordCursor(packed); cursor.next(); ) {
        if (packed === removed) documents.delete(cursor.key().toString("hex"));
        else documents.set(cursor.key().toString("hex"), Doc.fromBson(cursor.value()));
      }
    }
    for (const cursor = new RecordCursor(retryRecords); cursor.next(); )
      sessions.add(cursor.key().toString("hex", 2, 18));
  });
  const prepare = (position) => donor.prepare({ ...ORDER, position }, Date.now() + 60_000);
  await prepare();
  const send = async (goal = "clone") => donor.send(ORDER, goal, Date.now() + 60_000);
  const fetch = async (goal) => (await send(goal)).stage;
  const fetchUntil = async (stage) => {
    while ((await fetch(stage === "frozen" ? "freeze" : "drain")) !== stage);
  };
  const copied = () => [...documents.keys()].sort().map((key) => documents.get(key).bson.toString("hex"));
  const abort = () => donor.settle({ ...RANGE, committed: false });
  return { ...local, prepare, send, fetch, fetchUntil, copied, sessions, abort };
}

test("changes behind the scan, ahead of it and during it all arrive", async () => {
  const { write, fetch, fetchUntil, copied, stored } = await donating();
  expect(await fetch()).toBe("cloning");
  await write([increment(0), increment(999), remove({ _id: 1 }), remove({ _id: 998 }), doc({ _id: -1 })]);
  await Promise.all([write([increment(300)]), fetch(), write([remove({ _id: 301 })])]);
  await fetchUntil("ready");
  await Promise.all([write([increment(500)]), fetchUntil("frozen")]);
  expect(copied()).toEqual(stored().map(({ bson }) => bson.toString("hex")));
});

test("an attempt that goes on from a position mends what a later, lost one had sent", async () => {
  const { write, prepare, send, fetchUntil, abort, copied, stored } = await donating();
  const { position } = await send();
  await fetchUntil("ready");
  await abort();
  await write([increment(0), increment(999), remove({ _id: 1 }), remove({ _id: 998 })]);
  await prepare(position);
  await fetchUntil("ready");
  await fetchUntil("frozen");
  expect(copied()).toEqual(stored().map(({ bson }) => bson.toString("hex")));
});

test("a retry record goes along whenever it is written, whatever the clock says", async () => {
  const { write, fetchUntil, sessions } = await donating();
  const [early, late] = [newRetry(), newRetry()];
  await write([increment(1)], { retry: early });
  await fetchUntil("ready");
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() - 10_000 });
  onTestFinished(() => vi.useRealTimers());
  await write([increment(2)], { retry: late });
  await fetchUntil("frozen");
  expect(sessions).toEqual(new Set([early, late].map(({ session }) => session.toString("hex"))));
});

test("a write to a frozen range waits, and goes through when the migration aborts", async () => {
  const { write, fetch, fetchUntil, abort, shard, stored } = await donating();
  await fetchUntil("ready");
  await fetchUntil("frozen");
  const waiting = write([increment(0)]);
  await shard.staging.commit();
  await shard.replica.readIndex(Date.now() + 60_000);
  expect(stored()[0].get("n")).toBe(0);
  await abort();
  await waiting;
  expect(stored()[0].get("n")).toBe(1);
  await expect(fetch()).rejects.toThrow("interrupted");
});
