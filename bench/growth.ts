// npm run bench:growth: time to start, and how memory and time per document change with ten times the data.
import {
  DocumentTable,
  formatTable,
  loadTable,
  median,
  openDatabase,
  settle,
  WorkloadRunner,
} from "@sherd/tools/bench";
import { startOneProcess } from "./one-process.ts";
import { memoryMb } from "./process-usage.ts";

const CACHE_MB = Number(process.argv[2] ?? 1024);
const STARTS = 7;

async function rowFor(documents: number): Promise<string[]> {
  const scale = { documents, inFlight: 64 };
  const runner = new WorkloadRunner(scale);
  const node = await startOneProcess(CACHE_MB);
  try {
    const database = await openDatabase({ uri: node.http }, scale.inFlight);
    const table = await DocumentTable.create(database);
    const bulk = await loadTable(table, scale);
    await settle();
    await runner.run("scan", table, 3);
    const scan = await runner.run("scan", table, 5);
    for (const workload of ["read", "index", "unwind", "update"] as const) await runner.run(workload, table, 5);
    await runner.checkTotals(table);
    const peakMb = memoryMb(node.pid, "VmHWM");
    await database.close();
    const perDocument = [1e6 / bulk.perSecond, (1000 * scan.p50Ms) / documents].map((us) => us.toPrecision(3));
    return [documents.toLocaleString("en-US"), ...perDocument, peakMb.toFixed(0)];
  } finally {
    await node.stop();
  }
}

const startsMs: number[] = [];
while (startsMs.length < STARTS) {
  const node = await startOneProcess(CACHE_MB);
  startsMs.push(node.readyAfterMs);
  await node.stop();
}
console.log(`Ready after ${median(startsMs).toFixed(0)} ms on a new folder (the median of ${STARTS}).\n`);
const header = ["documents", "bulk µs per document", "scan µs per document", `peak MB with a cache of ${CACHE_MB}`];
console.log(formatTable(header, [await rowFor(400_000), await rowFor(4_000_000)]));
