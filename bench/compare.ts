// npm run bench [-- --peer postgres] [--json] [--chart FILE.svg]: the seven workloads on `sherd start`, through sherd/client.
import { writeFileSync } from "node:fs";
import { parseArgs } from "node:util";
import {
  formatRate,
  formatTable,
  type Measurement,
  medianOf,
  settle,
  WORKLOADS,
  type Workload,
} from "@sherd/tools/bench";
import { drawRatios } from "./chart.ts";
import { type Contender, openPostgres, openSherd, type Setting } from "./contenders.ts";
import { describeMachine } from "./process-usage.ts";

const { values: flags } = parseArgs({
  options: {
    peer: { type: "string" },
    json: { type: "boolean" },
    chart: { type: "string" },
    workloads: { type: "string", default: WORKLOADS.join(",") },
    documents: { type: "string", default: "400000" },
    seconds: { type: "string", default: "3" },
    rounds: { type: "string", default: "3" },
  },
});
const [documents, seconds, rounds] = [flags.documents, flags.seconds, flags.rounds].map(Number);
const chosen = flags.workloads.split(",");
if (!(documents > 0 && documents % 16 === 0 && seconds > 0 && rounds >= 1))
  throw new Error("--documents is a multiple of 16, and --seconds and --rounds are above 0");
if (!chosen.every((name) => WORKLOADS.includes(name as Workload))) throw new Error(`the workloads are ${WORKLOADS}`);

interface Result extends Measurement {
  readonly setting: string;
}

/** Warms each setting up and tries it briefly. */
async function bestSetting(settings: readonly Setting[]): Promise<Setting> {
  const rates: number[] = [];
  for (const setting of settings) {
    await settle();
    await setting.run(seconds / 6, documents / 4);
    rates.push((await setting.run(seconds / 3, documents / 4)).perSecond);
  }
  return settings[rates.indexOf(Math.max(...rates))];
}

/** The contenders take turns, and each goes first in turn. */
async function race(workload: Workload, contenders: readonly Contender[]): Promise<Result[]> {
  const lanes: { setting: Setting; rounds: Measurement[] }[] = [];
  for (const contender of contenders)
    lanes.push({ setting: await bestSetting(contender.settings(workload)), rounds: [] });
  for (let round = 0; round < rounds; round++) {
    for (const lane of round % 2 === 0 ? lanes : lanes.toReversed()) {
      await settle();
      lane.rounds.push(await lane.setting.run(seconds, documents));
    }
  }
  return lanes.map((lane) => ({ ...medianOf(lane.rounds), setting: lane.setting.label }));
}

function ratioOf([own, peer]: readonly Result[]): number {
  return Math.round((100 * own.perSecond) / peer.perSecond) / 100;
}

function print(contenders: readonly Contender[], results: ReadonlyMap<Workload, Result[]>): void {
  const header = ["workload", ...contenders.flatMap(({ name }) => [`${name} per s`, "p50 ms", "p99 ms"])];
  const rows = [...results].map(([workload, lanes]) => [
    workload,
    ...lanes.flatMap(({ perSecond, p50Ms, p99Ms }) => [perSecond, p50Ms, p99Ms].map(formatRate)),
    ...(flags.peer ? [lanes[1].setting, ratioOf(lanes).toFixed(2)] : []),
  ]);
  console.log(
    `${formatTable([...header, ...(flags.peer ? ["at its best", "ratio"] : [])], rows)}\n\n${describeMachine()}`,
  );
  if (!flags.json) return;
  const summary = [...results].map(([workload, lanes]) => [workload, flags.peer ? ratioOf(lanes) : lanes[0]]);
  console.log(JSON.stringify({ [flags.peer ? "ratios" : "results"]: Object.fromEntries(summary) }));
}

const contenders: Contender[] = [];
const results = new Map<Workload, Result[]>();
try {
  for (const open of flags.peer ? [openSherd, openPostgres] : [openSherd])
    contenders.push(await open({ documents, inFlight: 64 }));
  for (const contender of contenders) {
    await contender.load();
    // Compaction has replaced the files that were written, so a scan brings the new ones into the cache.
    await settle();
    await contender.settings("scan")[0].run(seconds / 3, documents);
  }
  for (const workload of WORKLOADS.filter((name) => chosen.includes(name))) {
    const lanes = await race(workload, contenders);
    results.set(workload, lanes);
    console.error(`${workload}: ${lanes.map(({ perSecond }) => `${formatRate(perSecond)}/s`).join(" against ")}`);
  }
  for (const contender of contenders) await contender.verify();
} finally {
  await Promise.all(contenders.map((contender) => contender.stop()));
}
if (flags.peer && flags.chart)
  writeFileSync(flags.chart, drawRatios([...results].map(([workload, lanes]) => [workload, ratioOf(lanes)])));
print(contenders, results);
