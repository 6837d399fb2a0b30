// npm run differential [-- FLAGS], which docs/internals/differential-testing.md lists.
// Runs generated commands on Sherd and on MongoDB, and prints each difference that the manual does not list.

import { parseArgs } from "node:util";
import { startCluster } from "@sherd/cli";
import { startMongodb } from "../testing/mongodb-server.ts";
import { compareEvents } from "./events.ts";
import { STEPS } from "./generators/steps.ts";
import { KNOWN_DIFFERENCES } from "./known-differences.ts";
import { KNOWN_EVENT_DIFFERENCES } from "./known-event-differences.ts";
import { COSTLY_SHARE, comparePlans } from "./plans.ts";
import { playRound, Tally } from "./round.ts";

const { values: flags } = parseArgs({
  options: {
    plans: { type: "boolean" },
    events: { type: "boolean" },
    commands: { type: "string" },
    seed: { type: "string", default: String(Date.now() % 100_000) },
    round: { type: "string" },
    kinds: { type: "string", default: Object.keys(STEPS).join(",") },
    jobs: { type: "string", default: "2" },
    "max-differences": { type: "string", default: "10" },
    mongos: { type: "string", default: process.env.SHERD_MONGOS_URI },
    sherd: { type: "string" },
    show: { type: "string" },
  },
});
const [defaultCommands, commandsPerRound] = flags.plans || flags.events ? [2000, 500] : [100_000, 2000];
const commands = Number(flags.commands ?? defaultCommands);
const [seed, jobs, maxDifferences] = [flags.seed, flags.jobs, flags["max-differences"]].map(Number);
const kinds = flags.kinds.split(",");
if (!kinds.every((kind) => kind in STEPS)) throw new Error(`The kinds are ${Object.keys(STEPS).join(", ")}.`);
if (![commands, jobs, maxDifferences].every((each) => each >= 1) || !Number.isInteger(seed))
  throw new Error("--commands, --jobs and --max-differences are at least 1, and --seed is a whole number.");

/** Plays the rounds, a few at once, until `play` gives false. */
async function eachRound(uris, play) {
  const rounds = flags.round
    ? flags.round.split(",").map(Number)
    : [...Array(Math.ceil(commands / commandsPerRound)).keys()];
  const work = async () => {
    while (rounds.length > 0)
      if (!(await play({ uris, seed, round: rounds.shift(), commands: Math.min(commands, commandsPerRound) }))) return;
  };
  await Promise.all(Array.from({ length: jobs }, work));
}

async function judgeAnswers(uris): Promise<boolean> {
  const known = KNOWN_DIFFERENCES.filter(({ subject }) => subject !== flags.show);
  const tally = new Tally();
  let differences = 0;
  const report = (text: string): boolean => {
    console.log(`${text}\n`);
    return ++differences < maxDifferences;
  };
  await eachRound(uris, (round) =>
    playRound({ ...round, kinds, known, tally, report }).then(() => differences < maxDifferences),
  );
  for (const [kind, count] of tally.kinds)
    console.log(`${kind}: ${count.commands} commands, ${count.errors} of them errors`);
  for (const [subject, count] of tally.excused) console.log(`listed in the manual, ${subject}: ${count}`);
  console.log(`Seed ${seed}: ${tally.commands} commands, ${differences} differences that the manual does not list.`);
  return differences === 0;
}

async function judgePlans(uris): Promise<boolean> {
  const costly: string[] = [];
  let queries = 0;
  await eachRound(uris, async (round) => {
    costly.push(...(await comparePlans(round)));
    queries += round.commands;
    return true;
  });
  for (const text of costly.slice(0, maxDifferences)) console.log(`${text}\n`);
  console.log(
    `Seed ${seed}: ${costly.length} of ${queries} plans examine more than twice what MongoDB's do, plus 100.`,
  );
  return costly.length <= COSTLY_SHARE * queries;
}

async function judgeEvents(uris): Promise<boolean> {
  const known = KNOWN_EVENT_DIFFERENCES.filter(({ subject }) => subject !== flags.show);
  const rounds = [];
  await eachRound(uris, async (round) => rounds.push(await compareEvents({ ...round, known })));
  const differences = rounds.flatMap((each) => each.differences);
  const sum = (count) => rounds.reduce((total, each) => total + (count(each) ?? 0), 0);
  for (const text of differences.slice(0, maxDifferences)) console.log(`${text}\n`);
  for (const { subject } of known)
    console.log(`listed in the manual, ${subject}: ${sum(({ excused }) => excused.get(subject))}`);
  console.log(
    `Seed ${seed}: ${sum(({ events }) => events)} events, ${differences.length} differences that the manual does not list.`,
  );
  return differences.length === 0;
}

const [started, uris] = [[], []];
try {
  for (const [uri, start] of [
    [flags.sherd, startCluster],
    [flags.mongos, startMongodb],
  ]) {
    if (uri === undefined) started.push(await start({ shards: 2 }));
    uris.push(uri ?? started.at(-1).uri);
  }
  process.exitCode = (await (flags.plans ? judgePlans : flags.events ? judgeEvents : judgeAnswers)(uris)) ? 0 : 1;
} finally {
  await Promise.all(started.map((each) => each.stop()));
}
