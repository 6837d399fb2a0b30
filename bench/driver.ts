// npm run bench:driver: the official driver's rate against Sherd, beside its rate against a server that does nothing.
import {
  DocumentTable,
  documentAt,
  formatRate,
  formatTable,
  loadTable,
  measure,
  median,
  openDatabase,
  settle,
  type Table,
} from "@sherd/tools/bench";
import { serveIfAsked, startIdleServer } from "./idle-server.ts";
import { startOneProcess } from "./one-process.ts";

const SCALE = { documents: 400_000, inFlight: 64 };
const [SECONDS, ROUNDS] = [3, 3];

let nextId = SCALE.documents;
const anyId = (): number => Math.floor(Math.random() * SCALE.documents);
const CALLS: Readonly<Record<string, (table: Table) => Promise<unknown>>> = {
  read: (table) => table.read(anyId()),
  update: (table) => table.increment(anyId()),
  insert: (table) => table.insert(documentAt(nextId++, SCALE.documents)),
};

async function compare(tables: readonly Table[], name: string): Promise<string[]> {
  const rates = tables.map((): number[] => []);
  for (let round = 0; round <= ROUNDS; round++) {
    for (const [lane, table] of tables.entries()) {
      const call = async (): Promise<void> => {
        if (!(await CALLS[name](table))) throw new Error(`a ${name} had no effect`);
      };
      await settle();
      rates[lane].push((await measure(call, SCALE.inFlight, { seconds: SECONDS })).perSecond);
    }
  }
  const [own, idle] = rates.map((lane) => median(lane.slice(1)));
  return [name, formatRate(own), formatRate(idle), `${Math.round((100 * own) / idle)}%`];
}

async function main(): Promise<void> {
  const node = await startOneProcess(1024);
  const idle = await startIdleServer();
  try {
    const databases = await Promise.all([node.uri, idle.uri].map((uri) => openDatabase({ uri }, SCALE.inFlight)));
    const tables = await Promise.all(databases.map(DocumentTable.create));
    await loadTable(tables[0], SCALE);
    const rows: string[][] = [];
    for (const name of Object.keys(CALLS)) rows.push(await compare(tables, name));
    console.log(formatTable(["workload", "Sherd per s", "idle server per s", "share"], rows));
    await Promise.all(databases.map((database) => database.close()));
  } finally {
    idle.stop();
    await node.stop();
  }
}

await serveIfAsked();
await main();
