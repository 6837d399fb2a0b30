// npm run differential [-- FLAGS], which docs/internals/differential-testing.md lists.
// Runs generated commands on Sherd and on MongoDB, and prints each difference that the manual does not list.
import { parseArgs } from "node:util";
import { startCluster } from "@sherd/cli";
import { startMongodb } from "../testing/mongodb-server.ts";
import { STEPS } from "./generators/steps.ts";
import { KNOWN_DIFFERENCES } from "./known-differences.ts";
import { playRound, Tally } from "./round.ts";

const COMMANDS_PER_ROUND = 2000;

const { values: flags } = parseArgs({
  options: {
    commands: { type: "string", default: "100000" },
    seed: { type: "string", default: String(Date.now() % 1_000_000) },
    round: { type: "string" },
    kinds: { type: "string", default: Object.keys(STEPS).join(",") },
    jobs: { type: "string", default: "2" },
    "max-differences": { type: "string", default: "10" },
    mongos: { type: "string", default: process.env.SHERD_MONGOS_URI },
    sherd: { type: "string" },
    show: { type: "string" },
  },
});
const [commands, seed, jobs, maxDifferences] = [flags.commands, flags.seed, flags.jobs, flags["max-differences"]].map(
  Number,
);
const kinds = flags.kinds.split(",");
if (!kinds.every((kind) => kind in STEPS)) throw new Error(`The kinds are ${Object.keys(STEPS).join(", ")}.`);
if (![commands, jobs, maxDifferences].every((each) => each >= 1) || !Number.isInteger(seed))
  throw new Error("--commands, --jobs and --max-differences are at least 1, and --seed is a whole number.");

const rounds = flags.round ? [Number(flags.round)] : [...Array(Math.ceil(commands / COMMANDS_PER_ROUND)).keys()];
const known = KNOWN_DIFFERENCES.filter(({ subject }) => subject !== flags.show);
const tally = new Tally();
let differences = 0;

function report(text: string): boolean {
  console.log(`${text}\n`);
  return ++differences < maxDifferences;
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
  const work = async () => {
    while (rounds.length > 0 && differences < maxDifferences)
      await playRound({
        uris,
        seed,
        round: rounds.shift(),
        commands: Math.min(commands, COMMANDS_PER_ROUND),
        kinds,
        known,
        tally,
        report,
      });
  };
  await Promise.all(Array.from({ length: jobs }, work));
} finally {
  await Promise.all(started.map((each) => each.stop()));
}

for (const [kind, count] of tally.kinds)
  console.log(`${kind}: ${count.commands} commands, ${count.errors} of them errors`);
for (const [subject, count] of tally.excused) console.log(`listed in the manual, ${subject}: ${count}`);
console.log(`Seed ${seed}: ${tally.commands} commands, ${differences} differences that the manual does not list.`);
process.exitCode = differences === 0 ? 0 : 1;
