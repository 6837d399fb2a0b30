import type { ToolSettings } from "../server/connection.ts";
import { type Database, openDatabase } from "./database.ts";
import { DOCUMENTS_PER_USER } from "./documents.ts";
import { formatRate, formatTable, type Measurement, medianOf } from "./measure.ts";
import { DocumentTable } from "./table.ts";
import { loadTable, type Scale, WORKLOADS, WorkloadRunner } from "./workloads.ts";
import { YCSB_WORKLOADS, YcsbRunner } from "./ycsb.ts";

export interface BenchSettings extends ToolSettings, Scale {
  readonly workloads?: string;
  readonly seconds: number;
  readonly rounds: number;
  readonly json?: boolean;
}

const KNOWN: readonly string[] = [...WORKLOADS, ...YCSB_WORKLOADS];

function chosenWorkloads(list: string | undefined): string[] {
  const names = list?.toLowerCase().split(",") ?? KNOWN;
  const unknown = names.find((name) => name !== "ycsb" && !KNOWN.includes(name));
  if (unknown !== undefined)
    throw new Error(`there is no workload ${JSON.stringify(unknown)}; there are ${KNOWN.join(", ")}`);
  return KNOWN.filter((name) => names.includes(name) || (name.startsWith("ycsb") && names.includes("ycsb")));
}

async function* runAll(
  database: Database,
  chosen: readonly string[],
  settings: BenchSettings,
): AsyncGenerator<[string, Measurement]> {
  const scale = { ...settings, documents: Math.ceil(settings.documents / DOCUMENTS_PER_USER) * DOCUMENTS_PER_USER };
  const repeat = async (round: () => Promise<Measurement>, warmUps: number): Promise<Measurement> => {
    const rounds: Measurement[] = [];
    while (rounds.length < warmUps + settings.rounds) rounds.push(await round());
    return medianOf(rounds.slice(warmUps));
  };
  const onTable = WORKLOADS.filter((name) => name !== "bulk").filter((name) => chosen.includes(name));
  if (onTable.length > 0) {
    const [table, runner] = [await DocumentTable.create(database), new WorkloadRunner(scale)];
    await loadTable(table, scale);
    for (const name of onTable) yield [name, await repeat(() => runner.run(name, table, settings.seconds), 1)];
    await runner.checkTotals(table);
    await table.drop();
  }
  if (chosen.includes("bulk")) {
    const load = async (): Promise<Measurement> => {
      const table = await DocumentTable.create(database);
      return loadTable(table, scale).finally(() => table.drop());
    };
    yield ["bulk", await repeat(load, onTable.length > 0 ? 0 : 1)];
  }
  const mixes = YCSB_WORKLOADS.filter((name) => chosen.includes(name));
  if (mixes.length === 0) return;
  const runner = new YcsbRunner(await database.create(), scale);
  await runner.load();
  for (const name of mixes) yield [name, await repeat(() => runner.run(name, settings.seconds), 1)];
}

export async function runBench(settings: BenchSettings): Promise<void> {
  const chosen = chosenWorkloads(settings.workloads);
  const database = await openDatabase(settings, settings.inFlight);
  process.once("SIGINT", () => database.close().finally(() => process.exit(130)));
  const results: [string, Measurement][] = [];
  try {
    for await (const result of runAll(database, chosen, settings)) {
      results.push(result);
      process.stderr.write(`${result[0]}: ${formatRate(result[1].perSecond)}/s\n`);
    }
  } finally {
    await database.close();
  }
  const rows = results.map(([name, { perSecond, p50Ms, p99Ms }]) => [
    name,
    ...[perSecond, p50Ms, p99Ms].map(formatRate),
  ]);
  const table = formatTable(["workload", "per second", "p50 ms", "p99 ms"], rows);
  process.stdout.write(`${settings.json ? JSON.stringify({ results: Object.fromEntries(results) }) : table}\n`);
}
