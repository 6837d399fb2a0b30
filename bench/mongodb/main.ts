// npm run bench -- --peer mongodb: an application's calls on Sherd and on MongoDB, through the official driver.
import { parseArgs } from "node:util";
import { formatRate, formatTable, settle } from "@sherd/tools/bench";
import { startIdleServer } from "../idle-server.ts";
import { describeMachine } from "../process-usage.ts";
import { DEPLOYMENTS, type Server, type ServerName, startServer } from "./deployments.ts";
import { checkSame, race } from "./race.ts";
import { formatResults, type Result, resultOf } from "./report.ts";
import type { Target } from "./suite.ts";
import { SUITES } from "./suites.ts";

const ROUND_SECONDS = 0.25;
const IDLE_SECONDS = 0.3;

const { values: flags } = parseArgs({
  options: {
    peer: { type: "string" },
    suites: { type: "string", default: Object.keys(SUITES)[0] },
    calls: { type: "string", default: "" },
    deployments: { type: "string", default: "one-node,two-shards" },
    size: { type: "string", default: "200000" },
    seconds: { type: "string" },
    "cache-mb": { type: "string", default: "1024" },
    rounds: { type: "string", default: "3" },
    "warm-up": { type: "string", default: "1.5" },
    repeat: { type: "string" },
    alone: { type: "boolean" },
    json: { type: "boolean" },
  },
});

function chosen(flag: "suites" | "deployments", table: object): string[] {
  const names = flags[flag].split(",");
  if (names.every((name) => Object.hasOwn(table, name))) return names;
  throw new Error(`--${flag} takes some of ${Object.keys(table).join(",")}`);
}

const [suites, deployments] = [chosen("suites", SUITES), chosen("deployments", DEPLOYMENTS)];
const [size, rounds, cacheMb] = [flags.size, flags.rounds, flags["cache-mb"]].map(Number);
if (!(Number.isInteger(cacheMb) && cacheMb >= 256))
  throw new Error("--cache-mb is at least 256, the least that MongoDB takes");
if (
  !(Number.isInteger(size) && size >= 2000 && Number(flags.seconds ?? 1) > 0 && Number.isInteger(rounds) && rounds >= 1)
)
  throw new Error("--size is at least 2000, and --seconds and --rounds are above 0");
const warmUpSeconds = Number(flags["warm-up"]);
if (!(warmUpSeconds >= 0)) throw new Error("--warm-up is a number of seconds");
const repeat = flags.repeat === undefined ? undefined : Number(flags.repeat);
if (repeat !== undefined && !(Number.isInteger(repeat) && repeat >= 1)) throw new Error("--repeat is at least 1");
const wanted = new RegExp(flags.calls.replaceAll(",", "|"));
const callsOf = (suite: string) => Object.entries(SUITES[suite].calls).filter(([name]) => wanted.test(name));
if (suites.some((suite) => callsOf(suite).length === 0))
  throw new Error(`--calls matches none of ${suites.flatMap((suite) => Object.keys(SUITES[suite].calls)).join(", ")}`);

async function runSuite(name: string, servers: readonly Server[]): Promise<Result[]> {
  const suite = SUITES[name];
  const seconds = Number(flags.seconds ?? suite.throughputSeconds ?? ROUND_SECONDS);
  const lanes = servers.map((server) => ({ server, target: server.target(name, size) }));
  for (const { server, target } of lanes) {
    const startedAt = performance.now();
    await suite.load(target);
    console.error(`${server.name} loaded ${name} in ${((performance.now() - startedAt) / 1000).toFixed(1)} s`);
  }
  await Promise.all(lanes.map(({ target }) => suite.warmUp?.(target)));
  await settle();
  const results: Result[] = [];
  for (const [call, definition] of callsOf(name))
    results.push(resultOf(call, await race(call, definition, lanes, { rounds, seconds, warmUpSeconds, repeat })));
  checkSame(`what ${name} has written`, await Promise.all(lanes.map(({ target }) => suite.summary?.(target))));
  await Promise.all(lanes.map(({ target }) => target.db.dropDatabase()));
  return results;
}

/** What this client gets from a server that does no work. */
async function idleLimits(name: string, { db, shard }: Target): Promise<string> {
  const server = await startIdleServer();
  try {
    const [lane, rows] = [{ server, target: { db, shard, size, uri: server.uri } }, [] as string[][]];
    for (const [call, definition] of callsOf(name)) {
      const { sherd } = resultOf(call, await race(call, definition, [lane], { rounds, seconds: IDLE_SECONDS, repeat }));
      rows.push([call, formatRate(1000 / sherd.ms)]);
    }
    return formatTable(["call", "idle server per s"], rows);
  } finally {
    server.stop();
  }
}

const all: Record<string, Result[]> = {};
for (const deployment of deployments) {
  const servers: Server[] = [];
  try {
    for (const name of (flags.alone ? ["Sherd"] : ["Sherd", "MongoDB"]) as ServerName[])
      servers.push(await startServer(name, DEPLOYMENTS[deployment], cacheMb));
    for (const suite of suites) {
      const results = await runSuite(suite, servers);
      all[`${suite}, ${deployment}`] = results;
      const table = formatResults(results, SUITES[suite].throughputSeconds !== undefined);
      const peer = flags.alone ? "" : `, beside MongoDB ${servers[1].version}`;
      console.log(`\n${suite}, ${deployment}, size ${size}${peer}\n\n${table}\n`);
      if (SUITES[suite].hasIdleLimit && deployment === deployments[0])
        console.log(`${await idleLimits(suite, servers[0].target(suite, size))}\n`);
    }
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
  }
}
console.log(describeMachine());
if (flags.json) console.log(JSON.stringify(all));
