// A short run of the differential test. `npm run differential` is the long one.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { KNOWN_DIFFERENCES } from "../differential/known-differences.ts";
import { COSTLY_SHARE, comparePlans } from "../differential/plans.ts";
import { playRound, Tally } from "../differential/round.ts";
import { clusterForFile } from "../testing/cluster.ts";
import { SEED } from "../testing/random-queries.ts";
import { sharedMongos } from "./shared-mongos.ts";

const [sherd, mongos] = await Promise.all([clusterForFile({ shards: 2 }), sharedMongos()]);

async function play(options) {
  const [tally, differences] = [new Tally(), []];
  const report = (text) => differences.push(text) < (options.stopAfter ?? 3);
  await playRound({ uris: [sherd.uri, mongos.uri], seed: SEED, known: KNOWN_DIFFERENCES, tally, report, ...options });
  return { tally, differences };
}

test.concurrent.for([0, 1, 2, 3])(
  `round %i of seed ${SEED} shows no difference that the manual lacks`,
  async (round, { expect }) => {
    const { tally, differences } = await play({ round, commands: 600 });
    expect(differences.join("\n\n")).toBe("");
    expect(tally.commands).toBe(600);
  },
);

test("a difference that is not excused is found, and shrunk to at most two operators", async () => {
  const options = { seed: 1, round: 0, commands: 5000, kinds: ["expression"], known: [], stopAfter: 1 };
  const [difference] = (await play(options)).differences;
  expect(difference).toMatch(/only Sherd: .*\n.*only MongoDB: /);
  expect(/result: (\{.*)/.exec(difference)[1].match(/\{\$(?!literal)/g).length).toBeLessThanOrEqual(2);
});

test("nearly all plans examine at most twice what MongoDB's do, plus 100", async () => {
  const commands = 200;
  const costly = await comparePlans({ uris: [sherd.uri, mongos.uri], seed: SEED, round: 0, commands });
  expect(costly.length, costly.join("\n\n")).toBeLessThanOrEqual(COSTLY_SHARE * commands);
});

test("the manual has a row for each difference that is excused", () => {
  const manual = readFileSync(new URL("../../docs/reference/compatibility.md", import.meta.url), "utf8");
  const subjects = manual.split("\n").map((line) => line.split("|")[1]?.trim());
  expect(subjects).toEqual(expect.arrayContaining(KNOWN_DIFFERENCES.map(({ subject }) => subject)));
});
