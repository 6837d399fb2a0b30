// A short run of `npm run differential -- --events`.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { compareEvents } from "../differential/events.ts";
import { KNOWN_EVENT_DIFFERENCES } from "../differential/known-event-differences.ts";
import { clusterForFile } from "../testing/cluster.ts";
import { sharedMongos } from "./shared-mongos.ts";

const [sherd, mongos] = await Promise.all([clusterForFile({ shards: 2 }), sharedMongos()]);
const compare = (options) => compareEvents({ uris: [sherd.uri, mongos.uri], seed: 1, commands: 100, ...options });

test.concurrent.for([2, 7])(
  "the events of round %i are MongoDB's, but for what the manual lists",
  { timeout: 300_000 },
  async (round, { expect }) => {
    const { events, differences } = await compare({ round });
    expect(differences.join("\n\n")).toBe("");
    expect(events).toBeGreaterThan(20);
  },
);

test.concurrent("a difference that is not excused is found", { timeout: 300_000 }, async ({ expect }) => {
  expect((await compare({ round: 6, known: [] })).differences[0]).toMatch(/Sherd, of \d+: .*\nMongoDB, of \d+: /);
});

test("the manual has a row for each difference that is excused", () => {
  const manual = readFileSync(new URL("../../docs/guides/change-streams.md", import.meta.url), "utf8");
  const subjects = manual.split("\n").map((line) => line.split("|")[1]?.trim());
  expect(subjects).toEqual(expect.arrayContaining(KNOWN_EVENT_DIFFERENCES.map(({ subject }) => subject)));
});
