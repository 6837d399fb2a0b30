import { randomInt } from "node:crypto";
import { parseArgs } from "node:util";
import { failover, silentFailover } from "./failover.ts";
import { delay, load, rejoin } from "./full-load.ts";
import { hotRange } from "./hot-range.ts";
import { migration, migrationFailover } from "./migration.ts";
import { reshard } from "./reshard.ts";
import { restore } from "./restore.ts";
import type { Scenario } from "./stage.ts";
import { storm } from "./storm.ts";
import { transactions } from "./transactions.ts";
import { unique } from "./unique.ts";

const SCENARIOS: Record<string, Scenario> = {
  storm,
  failover,
  "silent-failover": silentFailover,
  rejoin,
  load,
  delay,
  migration,
  transactions,
  unique,
  restore,
  "migration-failover": migrationFailover,
  reshard,
  "hot-range": hotRange,
};
/** What runs if none is named. */
const USUAL = ["storm", "migration", "transactions"];

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    seed: { type: "string", default: String(randomInt(1, 1_000_000)) },
    seconds: { type: "string", default: "120" },
    kills: { type: "string", default: "50" },
    megabytes: { type: "string", default: "1024" },
    documents: { type: "string", default: "100000" },
  },
});
const [seed, seconds, kills, megabytes] = [values.seed, values.seconds, values.kills, values.megabytes].map(Number);
const documents = Number(values.documents);
const names = positionals.length > 0 ? positionals : USUAL;
const isValid = [seed, seconds, kills, megabytes, documents].every((number) => Number.isInteger(number) && number > 0);
if (!isValid || !names.every((name) => Object.hasOwn(SCENARIOS, name))) {
  const flags = "[--seed N] [--seconds N] [--kills N] [--megabytes N] [--documents N]";
  console.error(`usage: npm run chaos -- [${Object.keys(SCENARIOS).join(" | ")}]… ${flags}`);
  process.exit(2);
}

const note = (line: string): void => console.error(`${new Date().toISOString().slice(11, 23)} ${line}`);
for (const scenario of names) {
  note(`${scenario}, seed ${seed}`);
  const figures = await SCENARIOS[scenario]({ seed, seconds, kills, megabytes, documents, note });
  console.log(JSON.stringify({ scenario, seed, passed: true, ...figures }));
}
